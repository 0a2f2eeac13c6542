"""Phone HMMs of three or four states, whose first and last depend on the neighbouring phone."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gestfsm.audio.speech import Speech
from gestfsm.formats.corpus import Item
from gestfsm.frames.gmm import SufficientStats
from gestfsm.frames.mlp import Mlp
from gestfsm.grammar.settings import Grammar
from gestfsm.hmm.aligning import AligningHmm
from gestfsm.hmm.boundaries import BoundarySettings, load_boundary_mlp, refine
from gestfsm.hmm.boundary_training import BoundaryTrainer
from gestfsm.hmm.pauses import GARBAGE, SILENCE
from gestfsm.hmm.segments import Alignment
from gestfsm.hmm.topology import Topology
from gestfsm.hmm.tying import grow_trees
from gestfsm.kind.base import Params
from gestfsm.language.language import Language


class Phones(AligningHmm):
    """A state is a unit, a position in it, and the neighbouring unit (0 in the core)."""

    keys = AligningHmm.keys | {"hmm", "boundaries"}

    def __init__(self, grammar: Grammar, params: Params) -> None:
        super().__init__(grammar, params)
        section = grammar.section("hmm")
        section.only({"states", "classes"})
        self._length = section.integer("states", 3, low=3, high=4)
        self._most_classes = section.integer("classes", 0)
        self._shape = len(self.units.index), self._length, len(self.units.index)
        hybrid = self.observation.model == "mlp"
        self._boundaries = BoundarySettings.of(grammar.section("boundaries"), hybrid)
        if params:
            self._parameter("tying", self.first_tying())

    def train(self, language: Language, items: Sequence[Item], jobs: int = 1) -> Params:
        return BoundaryTrainer(self, language, items, jobs, self._boundaries).run()

    def refined(self, alignment: Alignment, observed: Speech) -> Alignment:
        if self._boundary_mlp is None or observed.spectrum is None:
            return alignment
        return refine(self, self._boundary_mlp, self._boundaries, alignment, observed)

    @cached_property
    def _boundary_mlp(self) -> Mlp | None:
        return load_boundary_mlp(self)

    def states_of(self, left: str, unit: str, right: str) -> list[int]:
        core = [self._state(unit, position) for position in range(1, self._length - 1)]
        return [self._state(unit, 0, left), *core, self._state(unit, self._length - 1, right)]

    def core(self, unit: str) -> Topology:
        return Topology.left_to_right(self.states_of(SILENCE, unit, SILENCE)[1:-1])

    def diphone(self, left: str | None, right: str | None) -> Topology:
        """The ends of the utterance count as silence."""
        tail = [self._state(left, self._length - 1, right or SILENCE)] if left else []
        head = [self._state(right, 0, left or SILENCE)] if right else []
        return Topology.left_to_right(tail, head)

    def first_tying(self) -> np.ndarray:
        """Monophones. Garbage has one tied state."""
        classes = np.arange(self._shape[0] * self._length).reshape(-1, self._length)
        classes[self.units.index[GARBAGE]] = classes[self.units.index[GARBAGE], 0]
        return np.unique(classes.ravel(), return_inverse=True)[1].repeat(self._shape[2])

    def tie(self, stats: SufficientStats) -> np.ndarray:
        sums = np.hstack([stats.count, stats.total[:, 0], stats.squares[:, 0]])
        # Silence and garbage have no context: their states all count as having neighbour 0.
        tying = self.first_tying().reshape(self._shape)
        return grow_trees(sums.reshape(*self._shape, -1), tying, self._most_classes).ravel()

    def state_name(self, state: int) -> str:
        unit, position, _ = np.unravel_index(state, self._shape)
        return f"{self.units.names[unit]}.{position + 1}"

    def label_caption(self) -> str:
        return "A label PHONE.1.50 is the phone's first state, scored by class 50"

    def _state(self, unit: str, position: int, neighbour: str | None = None) -> int:
        index = self.units.index
        context = 0 if neighbour is None or unit in (SILENCE, GARBAGE) else index[neighbour]
        return (index[unit] * self._length + position) * self._shape[2] + context
