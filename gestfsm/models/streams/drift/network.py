"""steps ∘ context ∘ targets ∘ LG."""

from dataclasses import dataclass

import numpy as np

from gestfsm.fst.graph import Graph
from gestfsm.fst.operations import by_arc, compose
from gestfsm.language.transducer import LG
from gestfsm.models.streams.context.graph import target_windows
from gestfsm.models.streams.drift.graph import Machine, step_transducer
from gestfsm.models.streams.drift.steps import OPERATION, Steps
from gestfsm.models.streams.drift.weights import Weighting
from gestfsm.models.streams.settings import PASS


@dataclass(frozen=True)
class Compiled:
    graph: Graph
    labels: np.ndarray
    emission: Machine
    arc: np.ndarray  # (arcs,) in `emission`; -1 where only the lexicon moves
    parts: dict[str, Graph]  # the machines between `emission` and LG

    def steps(self, arcs: np.ndarray) -> np.ndarray:
        """Returns the steps that these arcs take."""
        steps = self.emission.steps[self.arc[arcs]]
        steps[self.arc[arcs] < 0] = 0
        steps[self.arc[arcs] < 0, OPERATION] = PASS
        return steps

    def codes(self, steps: Steps) -> np.ndarray:
        return steps.codes(self.steps(np.arange(len(self.arc))))

    @property
    def lexical_costs(self) -> np.ndarray:
        """The share of each arc's cost that is the lexicon's and the syntax's."""
        return self.graph.cost - by_arc(self.emission.graph.cost, self.arc)


def compiled(weighting: Weighting, lexical: LG, threshold: float = 0) -> Compiled:
    targets, context, target_of = target_windows(lexical, weighting.properties)
    machine = step_transducer(context, target_of, weighting.choices.steps)
    emission, labels = weighting.weighted(machine, threshold)
    del machine
    graph, arc, _ = compose(emission.graph, context.composed.graph)
    parts = {"context": context.transducer, "targets": targets}
    return Compiled(graph, labels, emission, arc, parts)
