"""The narrow variant as a kind of model."""

import itertools
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from gestfsm.audio.speech import Speech
from gestfsm.formats.corpus import Item
from gestfsm.fst.graph import Graph
from gestfsm.grammar.settings import Grammar, under
from gestfsm.hmm.confidence import ConfidenceSettings
from gestfsm.hmm.phones import Phones
from gestfsm.kind.base import Kind, Network, Params
from gestfsm.kind.protocols import Forced
from gestfsm.language.language import Language
from gestfsm.language.phonology import Variant
from gestfsm.language.transducer import LG
from gestfsm.models.streams.base import Streams
from gestfsm.models.streams.context import attested
from gestfsm.models.streams.context.model import ContextStreams
from gestfsm.models.streams.narrow import acoustics, learning
from gestfsm.models.streams.narrow.settings import NarrowSettings
from gestfsm.models.streams.narrow.surface import SurfaceLanguage, SurfaceTransducer
from gestfsm.results.tiers import Description
from gestfsm.runtime.errors import Error
from gestfsm.search.lattice import Path

_ACOUSTIC = "acoustic/"  # before the phone model's arrays, once it has been trained again
_LEAST = 1e-300  # probability, which a large weight could round to 0


class Narrow(Kind[Speech]):
    """The phone model does all the listening, in a language whose LG holds the variants."""

    keys = Streams.keys
    beam = 25.0

    def __init__(self, grammar: Grammar, params: Params) -> None:
        own = {k: v for k, v in params.items() if k.startswith(("context/", "narrow/", _ACOUSTIC))}
        super().__init__(grammar, own)
        self.settings = NarrowSettings.of(grammar.section("narrow"), self.inventory.phones)
        in_context = replace(grammar, table={**grammar.table, "variant": "context"})
        self.pronunciation = ContextStreams(in_context, own)
        self.phone_model = self._phone_model(under(_ACOUSTIC, own))
        self.phone_model.confidence = ConfidenceSettings.of(grammar.section("confidence"))

    def surface_language(self, language: Language, seed: int | None = None) -> Language:
        """Returns the language as the phone model is given it. A `seed` is for sampling."""
        seeds = iter(()) if seed is None else itertools.count(seed << 32)
        return SurfaceLanguage.of(
            language, lambda own: self._surface.apply(self._targets(own), next(seeds, None))
        )

    def build(self, language: Language) -> Network:
        lexical = self._targets(language)
        network = self.phone_model.network(self._surface.apply(lexical), self.phone_model.scale)

        def parts() -> dict[str, Graph]:
            return network.parts() | self._surface.parts(lexical) | language.parts(self._targets)

        return replace(network, parts=parts)

    def observe(self, items: Sequence[Item], jobs: int = 1) -> Iterator[Speech | Error]:
        return self.phone_model.observe(items, jobs)

    def unused_fields(self, item: Item) -> Collection[str]:
        return self.phone_model.unused_fields(item)

    def scorer(self, labels: np.ndarray) -> Callable[[Speech], np.ndarray]:
        return self.phone_model.scorer(labels)

    def describe(self, network: Network, observed: Speech, path: Path) -> Description:
        return self.phone_model.describe(network, observed, path)

    def align(
        self, language: Language, words: Sequence[str], observed: Speech, where: str = ""
    ) -> Forced | None:
        return self.phone_model.align(self.surface_language(language), words, observed, where)

    def align_transcript(
        self, language: Language, words: Sequence[str], observed: Speech, where: str = ""
    ) -> Description | None:
        language = self.surface_language(language)
        return self.phone_model.align_transcript(language, words, observed, where)

    def align_phones(
        self, phones: Sequence[str], observed: Speech, where: str = ""
    ) -> Description | None:
        return self.phone_model.align_phones(phones, observed, where)

    def variants(
        self, language: Language, words: Sequence[str], count: int | None
    ) -> Iterator[Variant]:
        for word in words:
            alone = self._with_attested(language.restricted_to([word]))
            yield from self.pronunciation.variants(alone, [word], count)

    def train(self, language: Language, items: Sequence[Item], jobs: int = 1) -> Params:
        """Recordings train the phone model, and then the pronunciations that it finds in them.

        An item without a recording gives its own transcription.
        """
        recorded = [item for item in items if item.path is not None]
        transcribed = [item for item in items if item.path is None]
        params, phrases = dict(self.params), []
        if recorded:
            surface = self.surface_language(language)
            counts = learning.phone_counts(
                learning.aligned(self.phone_model, lambda _: surface, recorded, jobs)
            )
            new = [phone for phone in counts if counts[phone] >= self.settings.new_unit_count]
            model = self._phone_model(acoustics.with_units(self.phone_model, new))
            arrays = acoustics.stored(model, model.train(surface, recorded, jobs))
            # Best paths would teach that the likeliest variant is the only one, so it samples.
            sampling = partial(self.surface_language, language)
            phrases = learning.aligned(self._phone_model(arrays), sampling, recorded, jobs)
            params = {k: v for k, v in params.items() if not k.startswith(_ACOUSTIC)}
            params |= {_ACOUSTIC + name: array for name, array in arrays.items()}
        if not phrases and not transcribed:
            raise Error("no recording fits its text; see why with gestfsm align", items[0].where)
        return params | dict(learning.fit(self.pronunciation, language, phrases, transcribed, jobs))

    def _phone_model(self, trained: Params) -> Phones:
        return acoustics.phone_model(self.grammar, self.settings.units, trained)

    @cached_property
    def _surface(self) -> SurfaceTransducer:
        audible = acoustics.audible(self.phone_model, self.inventory.phones)
        weighting, allowed = self.pronunciation.weighting, self.pronunciation.settings.allowed
        own = self.phone_model.units.names
        bonus = {phone: gain for phone, gain in self.settings.bonus.items() if phone not in own}
        return SurfaceTransducer(weighting, allowed, replace(self.settings, bonus=bonus), audible)

    def _targets(self, language: Language) -> LG:
        """Returns the LG of the dictionary's forms and the attested variants, costs weighted."""
        weight = self.settings.weight
        lexicon = {
            word: [
                each._replace(probability=max(each.probability**weight, _LEAST)) for each in said
            ]
            for word, said in self._with_attested(language).lexicon.items()
        }
        return Language.transducer(language._sharing_rules(replace(language, lexicon=lexicon)))

    def _with_attested(self, language: Language) -> Language:
        strength = self.pronunciation.settings.attested_strength
        # Rules rewrite targets, and would not know an attested phone.
        if learning.ATTESTED not in self.params or strength == math.inf or language.phonology.rules:
            return language
        mixed = attested.with_variants(language, self.params[learning.ATTESTED], strength)
        return language._sharing_rules(mixed)
