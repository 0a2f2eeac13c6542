"""The context variant as a kind of model."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from gestfsm.formats.corpus import Item
from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.grammar.settings import Grammar
from gestfsm.kind.base import Network, Params
from gestfsm.language.language import Language
from gestfsm.language.phonology import Variant
from gestfsm.language.transcription import Transcription
from gestfsm.models.streams.audio import Recognised, mixed
from gestfsm.models.streams.base import Streams
from gestfsm.models.streams.context import attested
from gestfsm.models.streams.context.durations import duration_axes, duration_costs, fit_durations
from gestfsm.models.streams.context.forwards import likeliest
from gestfsm.models.streams.context.graph import graph_shape
from gestfsm.models.streams.context.named import restored, stored
from gestfsm.models.streams.context.properties import Properties
from gestfsm.models.streams.context.reading import read_path
from gestfsm.models.streams.context.training import Token, fit
from gestfsm.models.streams.context.weights import Weighting, weight_axes
from gestfsm.models.streams.settings import OPERATIONS
from gestfsm.results.plot.diagram import Diagram
from gestfsm.results.tiers import Description
from gestfsm.runtime.errors import Error, raising
from gestfsm.search.lattice import Path

_OUTCOMES, _ATTESTED = "context/outcomes", "context/attested"
_VARIANTS = 5  # of a word, unless told otherwise: the model has infinitely many

Observed = Transcription | Recognised


class ContextStreams(Streams[Observed]):
    beam = 15.0

    def __init__(self, grammar: Grammar, params: Params) -> None:
        super().__init__(grammar, {k: v for k, v in params.items() if k.startswith("context/")})
        self.properties = Properties(grammar, self.inventory, self.features, self.substitutions)
        # A phone that the grammar has gained since training needs its share too.
        outcomes = sorted({*map(str, self.params.get(_OUTCOMES, ())), *self.inventory.phones})
        initial = Weighting.untrained(self.properties, self.settings.design, outcomes)
        self._axes = weight_axes(self.properties) | duration_axes(self.properties)
        arrays = {
            name: restored(self.params, f"context/{name}", axes, initial.weights.get(name))
            for name, axes in self._axes.items()
        }
        weights = {name: arrays.pop(name) for name in initial.weights}
        self.weighting = replace(initial, weights=weights)
        self.durations = arrays
        timed = arrays["durations/slopes"].any()
        self._duration_weight = self.settings.duration_weight if timed else 0.0

    def build(self, language: Language) -> Network:
        strength = self.settings.attested_strength
        if language.counts and _ATTESTED in self.params and strength < math.inf:
            language = attested.with_variants(language, self.params[_ATTESTED], strength)
        shape = graph_shape(language.transducer(), self.properties, self.settings.allowed)

        def parts() -> dict[str, Graph]:
            assert shape.edits is not None
            emission = self.weighting.network(shape.edits).graph
            return {"emission": emission, **shape.parts, **language.parts()}

        return replace(self.weighting.network(shape), parts=parts)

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
        timing = cache(partial(duration_costs, self.properties, self.durations, labels, weight))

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
        weighting, aligned = fit(self.weighting, language, tokens, self.settings, jobs)
        timing = fit_durations(weighting, aligned)
        params = dict(self.params) | {_OUTCOMES: np.array(weighting.outcomes)}
        for name, array in {**weighting.weights, **timing}.items():
            params |= stored(f"context/{name}", array, self._axes[name])
        if language.counts:
            params[_ATTESTED] = attested.count_variants(
                (token.words[0], (self.inventory.parse(phone).base for phone in token.phones))
                for token, _, _ in aligned
                if len(token.words) == 1
            )
        return params

    def diagram(self, language: Language) -> Diagram:
        """Most of a cost lies in the scores, so each arc is drawn with its likeliest phone's."""
        network = self.build(language)
        graph, costs = network.graph, self.weighting.label_costs(network.labels)(None)
        phones = (self.weighting.outcomes[best] for best in costs.argmin(axis=0))
        operations = (OPERATIONS[operation] for operation in network.labels[:, 0])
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
        return read_path(network.details["shape"], path, observed, self.properties, self.asynchrony)
