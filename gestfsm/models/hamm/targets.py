"""The units as bare strings of targets: the model that segmental k-means trains (section 3.1)."""

import math
from collections.abc import Sequence

import numpy as np

from gestfsm.formats.corpus import Item
from gestfsm.grammar.settings import Grammar
from gestfsm.hmm.model import Hmm
from gestfsm.hmm.topology import Topology
from gestfsm.hmm.training import Trainer
from gestfsm.kind.base import Params
from gestfsm.language.language import Language
from gestfsm.models.hamm.space import Space, Target

_SHORTEST = 3  # frames in a unit; with fewer, a flat start lets whole phones shrink to nothing


class Targets(Hmm):
    """A state is a position in a unit. States with the same target are tied, across units."""

    keys = Hmm.keys | {
        "articulators",
        "targets",
        "constraints",
        "diphones",
        "departures",
        "measured",
    }

    def __init__(self, grammar: Grammar, params: Params) -> None:
        super().__init__(grammar, params)
        self.space = Space(grammar, self.units.names)
        self._targets: list[Target] = []
        self._chains: dict[str, range] = {}
        for unit, targets in self.space.targets.items():
            first, repeats = len(self._targets), math.ceil(_SHORTEST / len(targets))
            self._targets += [target for target in targets for _ in range(repeats)]
            self._chains[unit] = range(first, len(self._targets))

    def train(self, language: Language, items: Sequence[Item], jobs: int = 1) -> Params:
        return Trainer(self, language, items, jobs).run()

    def states_of(self, left: str, unit: str, right: str) -> list[int]:
        return list(self._chains[unit])

    def core(self, unit: str) -> Topology:
        return Topology.left_to_right(self._chains[unit])

    def diphone(self, left: str | None, right: str | None) -> Topology:
        return Topology.left_to_right([])

    def first_tying(self) -> np.ndarray:
        return np.array([self.space.distinct_targets.index(target) for target in self._targets])

    def state_name(self, state: int) -> str:
        return self.space.name(self._targets[state].states[0])
