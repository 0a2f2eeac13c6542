"""The articulatory state space: configurations, the units' targets, and the static constraints.

A configuration is known by its index in the product of the articulators' positions.
Silence and garbage are two more states, numbered after those, which both lie at rest.
"""

import math
import re
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from gestfsm.grammar.settings import Grammar
from gestfsm.hmm.pauses import GARBAGE, SILENCE
from gestfsm.runtime.errors import suggestion

MOST_CONFIGURATIONS = 2_000_000
_MOST_IN_TARGET = 64
_MOST_ARTICULATORS = 20


class Target(NamedTuple):
    """A range of positions for each articulator, with both ends included."""

    low: tuple[int, ...]
    high: tuple[int, ...]
    states: tuple[int, ...]  # those in the ranges that the constraints allow


class Space:
    """Reads ``[articulators]``, ``[targets]`` and ``[constraints]``.

    Attributes:
        positions: (states, articulators).
        targets: each unit's, in the order in which it reaches them.
        forbids: for each constraint, a mask of the states that it rules out.
    """

    def __init__(self, grammar: Grammar, units: Sequence[str]) -> None:
        self.grammar = grammar
        section = grammar.section("articulators")
        section.only({"names", "positions", "rest"})
        self.articulators = _articulators(section)
        self.shape = tuple(map(len, self.articulators.values()))
        self.size = math.prod(self.shape)
        self.silence, self.garbage = self.size, self.size + 1
        rest = self._target(section, "rest", section.string("rest"))
        if rest.low != rest.high:
            raise section.error("rest", "must be one configuration, without ranges")
        grid = np.indices(self.shape, np.int16).reshape(len(self.shape), -1).T
        self.positions = np.vstack([grid, np.array([rest.low] * 2, np.int16)])

        table = grammar.section("targets")
        spoken = [unit for unit in units if unit not in (SILENCE, GARBAGE)]
        table.only(spoken)
        ranges = {unit: self._sequence(table, unit) for unit in spoken}
        aims = [state for targets in ranges.values() for each in targets for state in each.states]
        constraints = grammar.section("constraints")
        self.forbids = {
            name: self._forbidden(constraints.section(name), np.unique(aims))
            for name in constraints
            if constraints.table[name] is not False
        }
        self.allowed = self.allowed_without()
        self.targets = {
            SILENCE: [rest._replace(states=(self.silence,))],
            GARBAGE: [rest._replace(states=(self.garbage,))],
        }
        for unit, targets in ranges.items():
            self.targets[unit] = [self._narrowed(unit, target) for target in targets]
        self.distinct_targets = list(dict.fromkeys(chain.from_iterable(self.targets.values())))
        self.target_states = np.unique([s for each in self.distinct_targets for s in each.states])

    def allowed_without(self, *lifted: str) -> np.ndarray:
        """Returns a mask of the states that meet every constraint but these."""
        allowed = np.ones(len(self.positions), bool)
        for name, forbidden in self.forbids.items():
            if name not in lifted:
                allowed &= ~forbidden
        return allowed

    def name(self, state: int) -> str:
        if state >= self.size:
            return SILENCE if state == self.silence else GARBAGE
        return ("-" if max(self.shape) > 10 else "").join(map(str, self.positions[state]))

    def distances(self, states: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Returns Euclidean distances, (states, others)."""
        one, other = (self.positions[each].astype(np.float32) for each in (states, others))
        return np.sqrt((one**2).sum(axis=1)[:, None] + (other**2).sum(axis=1) - 2 * one @ other.T)

    def _sequence(self, table: Grammar, unit: str) -> list[Target]:
        if not isinstance(table.table.get(unit), list) or not table.table[unit]:
            raise table.error(unit, 'must list one or more targets, as in ["0 1-2 3", "1 1 3"]')
        return [self._target(table, unit, text) for text in table.strings(unit)]

    def _target(self, section: Grammar, key: str, text: str) -> Target:
        fields = text.split()
        if len(fields) != len(self.shape):
            cause = f"has {len(fields)} positions in {text!r}; give one for each of"
            raise section.error(key, f"{cause} {', '.join(self.articulators)}")
        ranges = []
        for field, name, count in zip(fields, self.articulators, self.shape, strict=True):
            match = re.fullmatch(r"([0-9]{1,7})(?:-([0-9]{1,7}))?", field)
            if not match or not int(match[1]) <= int(match[2] or match[1]) < count:
                cause = f"gives {name} as {field!r}; write a position from 0 to {count - 1}"
                raise section.error(key, f"{cause}, or a range such as 0-1")
            ranges.append(range(int(match[1]), int(match[2] or match[1]) + 1))
        if math.prod(map(len, ranges)) > _MOST_IN_TARGET:
            cause = f"has over {_MOST_IN_TARGET} configurations in {text!r}; narrow its ranges"
            raise section.error(key, cause)
        states = np.ravel_multi_index(np.ix_(*ranges), self.shape).ravel().tolist()
        return Target(tuple(r[0] for r in ranges), tuple(r[-1] for r in ranges), tuple(states))

    def _narrowed(self, unit: str, target: Target) -> Target:
        states = [state for state in target.states if self.allowed[state]]
        if not states:
            names = [name for name, mask in self.forbids.items() if mask[[*target.states]].any()]
            others = "".join(f" (with {name})" for name in names[1:])
            place = self.grammar.where("targets", unit)
            cause = f"forbids a target of {unit!r}{others}; relax it, or move the target at {place}"
            raise self.grammar.section("constraints").error(names[0], cause)
        return target._replace(states=tuple(states))

    def _forbidden(self, constraint: Grammar, aims: np.ndarray) -> np.ndarray:
        constraint.only({"if", "then", "near_target"})
        near_target = constraint.flag("near_target", False)
        if not near_target and not constraint.section("then").table:
            raise constraint.error("then", "is missing; give the positions that are allowed")
        applies, met = (self._matching(constraint.section(key)) for key in ("if", "then"))
        if near_target:
            near = np.zeros(len(applies), bool)
            for aim in aims[applies[aims]]:
                steps = tuple(slice(max(0, at - 1), at + 2) for at in self.positions[aim])
                near[: self.size].reshape(self.shape)[steps] = True
            met &= near
        applies[self.size :] = False
        return applies & ~met

    def _matching(self, condition: Grammar) -> np.ndarray:
        condition.only(self.articulators)
        matches = np.ones(len(self.positions), bool)
        for column, (name, known) in enumerate(self.articulators.items()):
            if name in condition:
                for wrong in sorted(set(condition.strings(name)) - set(known)):
                    hint = suggestion(wrong, known) or f" (known: {' '.join(known)})"
                    raise condition.error(name, f"has no position {wrong!r}{hint}")
                matches &= np.isin(known, condition.strings(name))[self.positions[:, column]]
        return matches


def _articulators(section: Grammar) -> dict[str, list[str]]:
    names, table = section.strings("names"), section.section("positions")
    if not 0 < len(set(names) - {"words", "phones"}) == len(names) <= _MOST_ARTICULATORS:
        cause = f"must be 1 to {_MOST_ARTICULATORS} different names, other than words and phones"
        raise section.error("names", cause)
    articulators = {name: table.strings(name) for name in names}
    for name, positions in articulators.items():
        if not 0 < len(set(positions)) == len(positions) <= 100:
            raise table.error(name, "must be 1 to 100 different names")
    size = math.prod(map(len, articulators.values()))
    if size > MOST_CONFIGURATIONS:
        cause = f"make {size:,} configurations, and {MOST_CONFIGURATIONS:,} is the limit"
        raise section.error("positions", f"{cause}; use fewer")
    return articulators
