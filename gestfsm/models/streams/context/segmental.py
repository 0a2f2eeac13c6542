"""What the variants share whose rows are whole phones, with log-linear weights."""

import math
from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import ClassVar

import numpy as np

from gestfsm.formats.corpus import Item
from gestfsm.fst.graph import EPSILON
from gestfsm.grammar.settings import Grammar
from gestfsm.kind.base import Network, Params
from gestfsm.language.language import Language
from gestfsm.language.phonology import Variant
from gestfsm.language.transcription import Transcription
from gestfsm.models.streams.audio import Recognised, mixed
from gestfsm.models.streams.base import Streams
from gestfsm.models.streams.context import attested
from gestfsm.models.streams.context.durations import duration_axes, duration_costs
from gestfsm.models.streams.context.forwards import PhoneCosts, likeliest
from gestfsm.models.streams.context.named import Axes, restored, stored
from gestfsm.models.streams.context.properties import Properties
from gestfsm.models.streams.context.training import Token
from gestfsm.results.plot.diagram import Diagram
from gestfsm.results.tiers import Description
from gestfsm.runtime.errors import Error, raising
from gestfsm.search.lattice import Path

_VARIANTS = 5  # of a word, unless told otherwise: the model has infinitely many

Observed = Transcription | Recognised


class Segmental(Streams[Observed]):
    """A label begins with (operation, flag, previous target, target, next target)."""

    beam = 15.0
    prefix: ClassVar[str]  # of the names of its parameters
    flag: ClassVar[str]  # what a label's second column means
    weighting: PhoneCosts

    def __init__(self, grammar: Grammar, params: Params) -> None:
        own = {k: v for k, v in params.items() if k.startswith(f"{self.prefix}/")}
        super().__init__(grammar, own)
        self.properties = Properties(grammar, self.inventory, self.features, self.substitutions)
        self._axes: dict[str, Axes] = {}
        self.durations = self._restore(duration_axes(self.properties, self.flag), {})
        timed = self.durations["durations/slopes"].any()
        self._duration_weight = self.settings.duration_weight if timed else 0.0

    def _restore(
        self, axes: Mapping[str, Axes], initial: Mapping[str, np.ndarray]
    ) -> dict[str, np.ndarray]:
        """Returns these arrays as trained, or else `initial`, and has `train` store them."""
        self._axes |= axes
        return {
            name: restored(self.params, f"{self.prefix}/{name}", each, initial.get(name))
            for name, each in axes.items()
        }

    def _outcomes(self, phones: Sequence[str]) -> list[str]:
        """Returns the phones of training and these, which the grammar may have gained since."""
        return sorted({*map(str, self.params.get(f"{self.prefix}/outcomes", ())), *phones})

    @abstractmethod
    def _network(self, language: Language) -> Network:
        """As `build`, for a language that has its attested variants."""

    @abstractmethod
    def _fit(
        self, language: Language, tokens: Sequence[Token], jobs: int
    ) -> tuple[Sequence[str], Params, list[Token]]:
        """Returns the phones that are normalised over, the arrays, and the tokens that aligned."""

    @abstractmethod
    def _read(self, network: Network, observed: Transcription, path: Path) -> Description:
        """As `describe`."""

    def _duration_labels(self, labels: np.ndarray) -> np.ndarray:
        return labels

    def build(self, language: Language) -> Network:
        strength, counted = self.settings.attested_strength, f"{self.prefix}/attested"
        if language.counts and counted in self.params and strength < math.inf:
            language = attested.with_variants(language, self.params[counted], strength)
        return self._network(language)

    def observe(self, items: Sequence[Item], jobs: int = 1) -> Iterator[Observed | Error]:
        return self.front_end.observe(items, jobs)

    def recognised(self, observed: Observed) -> Recognised | None:
        return observed if isinstance(observed, Recognised) else None

    def observation_of(self, recognised: Recognised) -> Observed:
        return recognised

    def unused_fields(self, item: Item) -> Collection[str]:
        unused = set(super().unused_fields(item))
        return unused if self._duration_weight else unused | {"durations_ms"}

    def scorer(self, labels: np.ndarray) -> Callable[[Observed], np.ndarray]:
        rows = self.weighting.label_costs(labels)
        plain_row = cache(lambda phone: rows([phone])[0])
        row = cache(lambda phone: plain_row(self.properties.simplified(phone)))
        all_rows = cache(lambda phones: rows([*map(self.properties.simplified, phones)]))
        weight = self._duration_weight
        timed = self._duration_labels(labels)
        timing = cache(partial(duration_costs, self.properties, self.durations, timed, weight))

        def score(observed: Observed) -> np.ndarray:
            if isinstance(observed, Recognised):
                return mixed(observed.probabilities, all_rows(observed.competitors))
            plain = [row(phone) for phone in observed.phones]
            if observed.durations_ms and weight:
                return timing()(plain, observed.phones, observed.durations_ms)
            return np.array(plain, np.float32).reshape(len(plain), len(labels))

        return score

    def train(self, language: Language, items: Sequence[Item], jobs: int = 1) -> Params:
        tokens = []
        for item, observed in zip(items, raising(self.observe(items, jobs)), strict=True):
            phones, lengths = observed.best if isinstance(observed, Recognised) else observed
            words = tuple(language.words_of(item.text))
            phones = tuple(map(self.properties.simplified, phones))
            tokens.append(Token(words, phones, lengths, item.where))
        outcomes, arrays, aligned = self._fit(language, tokens, jobs)
        params = dict(self.params) | {f"{self.prefix}/outcomes": np.array(outcomes)}
        for name, array in arrays.items():
            key = f"{self.prefix}/{name}"
            params |= stored(key, array, self._axes[name]) if name in self._axes else {key: array}
        if language.counts:
            params[f"{self.prefix}/attested"] = attested.count_variants(
                (token.words[0], (self.inventory.parse(phone).base for phone in token.phones))
                for token in aligned
                if len(token.words) == 1
            )
        return params

    def diagram(self, language: Language) -> Diagram:
        """Most of a cost lies in the scores, so each arc is drawn with its likeliest phone's."""
        network = self.build(language)
        graph, costs = network.graph, self.weighting.label_costs(network.labels)(None)
        phones = (self.weighting.outcomes[best] for best in costs.argmin(axis=0))
        operations = (name.partition(":")[0] for name in graph.input_symbols[1:])
        symbols = [EPSILON, *map("{} [{}]".format, operations, phones)]
        cost = graph.cost + np.append(0, costs.min(axis=0))[graph.input]
        caption = ["each arc with its likeliest phone; ε deletes a target or only moves on"]
        return Diagram(replace(graph, cost=cost, input_symbols=symbols), caption=caption)

    def variants(
        self, language: Language, words: Sequence[str], count: int | None
    ) -> Iterator[Variant]:
        for word in words:
            network = self.build(language.restricted_to([word]))
            for indices, probability in likeliest(network, self.weighting, count or _VARIANTS):
                phones = tuple(self.inventory.phones[k] for k in indices)
                yield Variant(word, phones, -math.log(probability))

    def describe(self, network: Network, observed: Observed, path: Path) -> Description:
        if isinstance(observed, Recognised):
            return observed.retimed(self.describe(network, observed.best, path))
        return self._read(network, observed, path)
