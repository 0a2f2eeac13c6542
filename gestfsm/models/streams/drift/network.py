"""steps ∘ context ∘ targets ∘ LG."""

from dataclasses import dataclass

import numpy as np

from gestfsm.fst.graph import Graph
from gestfsm.fst.operations import by_arc, compose
from gestfsm.language.transducer import LG
from gestfsm.models.streams.context.graph import target_windows
from gestfsm.models.streams.drift import habits
from gestfsm.models.streams.drift.graph import Machine, step_transducer
from gestfsm.models.streams.drift.steps import MANNER, OPERATION, Steps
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
    properties = weighting.properties
    # A symbol of the context transducer is a target with its word's tilt, if it has the mark.
    numbers = []
    for unit in lexical.units:
        phone, tilt = habits.unmarked(unit.phone)
        target = properties.target(unit._replace(phone=phone))
        numbers.append(target + properties.count * (tilt % len(habits.TILTS)))
    tilts = np.roll(habits.TILTS, habits.TILTS[0])  # from 0

    def name(number: int) -> str:
        index, target = divmod(number, properties.count)
        return properties.name(target) + habits.mark(int(tilts[index]))

    targets, context, number_of = target_windows(lexical, numbers, name)
    tilt_of, target_of = np.divmod(number_of, properties.count)
    emission, labels = weighting.weighted(
        step_transducer(context, target_of, weighting.choices.steps), threshold
    )
    costs = habits.tilt_costs(weighting.log_manners)[tilts - habits.TILTS[0]]
    pending = np.append(0, tilt_of[context.windows[:, 1]])[emission.graph.output]
    emission.graph.cost[:] += costs[pending, emission.steps[:, MANNER] - 1]
    graph, arc, _ = compose(emission.graph, context.composed.graph)
    parts = {"context": context.transducer, "targets": targets}
    return Compiled(graph, labels, emission, arc, parts)
