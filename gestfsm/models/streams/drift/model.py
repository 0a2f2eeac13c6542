"""The async-context variant as a kind of model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from gestfsm.fst.graph import Graph
from gestfsm.grammar.settings import Grammar
from gestfsm.kind.base import Network, Params
from gestfsm.language.language import Language
from gestfsm.language.transcription import Transcription
from gestfsm.models.streams.context.segmental import Segmental
from gestfsm.models.streams.context.training import Token
from gestfsm.models.streams.drift import habits, training
from gestfsm.models.streams.drift.choices import Choices
from gestfsm.models.streams.drift.network import compiled
from gestfsm.models.streams.drift.reading import read_path
from gestfsm.models.streams.drift.steps import Steps
from gestfsm.models.streams.drift.streams import Drifts
from gestfsm.models.streams.drift.weights import Weighting, initial_weights
from gestfsm.models.streams.settings import OVERLAP
from gestfsm.results.tiers import Description
from gestfsm.search.lattice import Path

_STEPS = 256  # of a stored weight, in each unit


class DriftingStreams(Segmental):
    prefix = "drift"
    flag = "manner"

    def __init__(self, grammar: Grammar, params: Params) -> None:
        super().__init__(grammar, params)
        if self.params:  # so that a compiled model can still be set to the context variant
            self.params = {k: v for k, v in params.items() if k.startswith(("drift/", "context/"))}
        if not set(self.reduction.weak_stress) <= set(self.inventory.stress):
            grammar.section("reduction").unused(
                "weak_stress", "for a mark that the inventory lacks"
            )
        design, allowed = self.settings.design, self.settings.allowed
        # A drift is an overlap of two neighbours in one phone.
        drifts = Drifts(self.properties, self.asynchrony, OVERLAP in allowed and design.neighbours)
        choices = Choices(Steps(drifts, allowed, self.reduction), design)
        axes = choices.axes()
        weights = self._restore(axes, initial_weights(choices, axes))
        self.weighting: Weighting = Weighting(
            choices, weights, self._outcomes(drifts.possible_phones)
        )
        words, tilts = (self.params.get(f"drift/{name}", ()) for name in ("words", "tilts"))
        self._tilts = dict(zip(map(str, words), map(int, tilts), strict=True))

    def _network(self, language: Language) -> Network:
        if self.reduction.by_word:
            language = habits.with_tilts(language, self._tilts)
        built = compiled(self.weighting, language.transducer(), self.reduction.threshold)
        graph = self.weighting.named(built.graph, built.labels)

        def parts() -> dict[str, Graph]:
            emission = replace(built.emission.graph, input_symbols=graph.input_symbols)
            return {"emission": emission, **built.parts, **language.parts()}

        return Network(graph, built.labels, parts, {"compiled": built})

    def _duration_labels(self, labels: np.ndarray) -> np.ndarray:
        return training.duration_labels(labels)

    def _fit(
        self, language: Language, tokens: Sequence[Token], jobs: int
    ) -> tuple[Sequence[str], Mapping[str, np.ndarray], list[Token]]:
        fitted, aligned = training.fit(
            self.weighting, language, tokens, self.settings, self.reduction, jobs
        )
        # Rounded weights compress to half the size, and change a cost by thousandths.
        arrays = {name: np.round(_STEPS * each) / _STEPS for name, each in fitted.weights.items()}
        arrays |= training.fit_durations(fitted, aligned)
        tilts = self._tilts | training.fit_tilts(fitted, aligned)
        words = sorted(word for word in tilts if tilts[word])
        arrays["words"] = np.array(words, str)
        arrays["tilts"] = np.array([tilts[word] for word in words], np.int8)
        return fitted.outcomes, arrays, [token for token, _ in aligned]

    def _read(self, network: Network, observed: Transcription, path: Path) -> Description:
        return read_path(network.details["compiled"], path, observed, self.weighting.choices.steps)
