"""The context variant as a kind of model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from gestfsm.fst.graph import Graph
from gestfsm.grammar.settings import Grammar
from gestfsm.kind.base import Network, Params
from gestfsm.language.language import Language
from gestfsm.language.transcription import Transcription
from gestfsm.models.streams.context.durations import fit_durations
from gestfsm.models.streams.context.graph import graph_shape
from gestfsm.models.streams.context.reading import read_path
from gestfsm.models.streams.context.segmental import Segmental
from gestfsm.models.streams.context.training import Token, fit
from gestfsm.models.streams.context.weights import Weighting, weight_axes
from gestfsm.results.tiers import Description
from gestfsm.search.lattice import Path


class ContextStreams(Segmental):
    prefix = "context"
    flag = "deleted"

    def __init__(self, grammar: Grammar, params: Params) -> None:
        super().__init__(grammar, params)
        outcomes = self._outcomes(self.inventory.phones)
        initial = Weighting.untrained(self.properties, self.settings.design, outcomes)
        weights = self._restore(weight_axes(self.properties), initial.weights)
        self.weighting: Weighting = replace(initial, weights=weights)

    def _network(self, language: Language) -> Network:
        shape = graph_shape(language.transducer(), self.properties, self.settings.allowed)

        def parts() -> dict[str, Graph]:
            assert shape.edits is not None
            emission = self.weighting.network(shape.edits).graph
            return {"emission": emission, **shape.parts, **language.parts()}

        return replace(self.weighting.network(shape), parts=parts)

    def _fit(
        self, language: Language, tokens: Sequence[Token], jobs: int
    ) -> tuple[Sequence[str], Mapping[str, np.ndarray], list[Token]]:
        weighting, aligned = fit(self.weighting, language, tokens, self.settings, jobs)
        arrays = {**weighting.weights, **fit_durations(weighting, aligned)}
        return weighting.outcomes, arrays, [token for token, _, _ in aligned]

    def _read(self, network: Network, observed: Transcription, path: Path) -> Description:
        return read_path(network.details["shape"], path, observed, self.properties, self.asynchrony)
