"""What the two departures from a path share: the articulator that departs, and the constraints."""

from typing import NamedTuple

import numpy as np

from gestfsm.grammar.settings import Grammar
from gestfsm.models.hamm.space import Space

KEYS = frozenset({"articulator", "position", "lifts"})


class Switch(NamedTuple):
    """An articulator with two positions, one of which can be heard. Arrays are by state.

    Attributes:
        on: whether the articulator has that position.
        other: the state with the other position. For silence and garbage, the state itself.
        free: whether the constraints that a departure must keep allow `other`.
    """

    column: int
    position: int
    on: np.ndarray
    other: np.ndarray
    free: np.ndarray

    @classmethod
    def of(cls, section: Grammar, space: Space) -> "Switch | None":
        """Returns None if the grammar names no such articulator."""
        name = section.string("articulator", "")
        if not name:
            return None
        position, positions = section.string("position"), space.articulators.get(name, [])
        # A grammar with articulators of its own still inherits this table.
        if len(positions) != 2 or position not in positions:
            for key in section:
                section.unused(key, f"unless {name} has two positions, of which one is {position}")
            return None
        lifted = section.strings("lifts", "")
        if unknown := set(lifted) - set(space.grammar.section("constraints")):
            section.unused("lifts", f"on {min(unknown)}, which is not a constraint")
        column, states = list(space.articulators).index(name), np.arange(len(space.positions))
        flipped = np.flip(states[: space.size].reshape(space.shape), column)
        other = np.append(flipped.ravel(), states[space.size :])
        on = space.positions[:, column] == positions.index(position)
        return cls(
            column, positions.index(position), on, other, space.allowed_without(*lifted)[other]
        )

    def set(self, states: np.ndarray, on: np.ndarray) -> np.ndarray:
        """Returns the states with the articulator on where `on` is true, and off elsewhere."""
        return np.where(on == self.on[states], states, self.other[states])
