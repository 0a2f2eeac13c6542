"""Tract variables, and how the gestures on one of them blend (Saltzman and Munhall 1989)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gestfsm.formats.tada import Gesture
from gestfsm.grammar.settings import Grammar

FRAME_MS = 5  # tract variables are sampled at 200 Hz


class Spring(NamedTuple):
    """z'' = -stiffness (z - target) - friction z'."""

    target: float
    stiffness: float
    friction: float

    @classmethod
    def of(cls, target: float, frequency: float, damping: float = 1) -> "Spring":
        omega = 2 * math.pi * frequency
        return cls(target, omega**2, 2 * damping * omega)

    @property
    def frequency(self) -> float:
        return math.sqrt(self.stiffness) / (2 * math.pi)


class Variable:
    """One table under a grammar's ``[variables]``."""

    def __init__(self, name: str, section: Grammar) -> None:
        section.only(
            {"unit", "neutral", "rest", "range", "levels", "stiffness", "average_springs"}
            | {"weights", "descriptors"}
        )
        self.name = name
        self.unit = section.string("unit", "")
        self.neutral = section.number("neutral", low=-1e6, high=1e6)
        self.rest = Spring.of(self.neutral, section.number("rest", low=0.01, high=1000))
        self.range = section.number("range", low=1e-6, high=1e6)
        self.levels = section.numbers("levels", low=-1e6, high=1e6)
        self.frequencies = section.numbers("stiffness", low=0.01, high=1000)
        if not self.levels or not self.frequencies:
            raise section.error("stiffness" if self.levels else "levels", "may not be empty")
        self._average_springs = section.flag("average_springs", False)

    def spring(self, active: Sequence[Gesture]) -> Spring:
        """Returns the blend of the active gestures."""
        if not active:
            return self.rest
        total = sum(gesture.alpha for gesture in active)
        target, stiffness, friction = self.neutral, 0.0, 0.0
        for gesture in active:
            share = 1 / (1 + gesture.beta * (total - gesture.alpha))
            target += share * (gesture.target - self.neutral)
            if self._average_springs and not total:
                share = 1 / len(active)
            own = Spring.of(gesture.target, gesture.frequency, gesture.damping)
            stiffness += share * own.stiffness
            friction += share * own.friction
        return Spring(target, stiffness, friction)

    def setting(self, active: Sequence[Gesture]) -> tuple[float, float]:
        """The blend's target and frequency, each at its nearest level; (0, 0) with no gesture."""
        if not active:
            return 0.0, 0.0
        spring = self.spring(active)
        return _nearest(self.levels, spring.target), _nearest(self.frequencies, spring.frequency)


def read_variables(grammar: Grammar) -> list[Variable]:
    section = grammar.section("variables")
    if not section.table:
        raise grammar.error("variables", "is missing; list the tract variables")
    return [Variable(name, section.section(name)) for name in section]


def _nearest(levels: Sequence[float], value: float) -> float:
    # Rounded, so that the order in which gestures were blended cannot break a tie.
    return min(levels, key=lambda level: round(abs(level - value), 9))
