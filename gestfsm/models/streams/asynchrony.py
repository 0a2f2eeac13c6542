"""The streams, and the ways in which they may lag behind one another."""

import itertools
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gestfsm.grammar.settings import Grammar
from gestfsm.runtime.errors import suggestion

MAX_CONFIGURATIONS = 500
MAX_STREAMS = 8

Lags = tuple[int, ...]


@dataclass(frozen=True)
class Constraint:
    """A sync variable of the paper: it holds the mean indices of two groups together."""

    name: str
    groups: tuple[tuple[int, ...], ...]  # two lists of streams; a stream may count several times
    limit: float
    decay: float

    def degree(self, lags: Lags) -> Fraction:
        one, other = (Fraction(sum(lags[s] for s in group), len(group)) for group in self.groups)
        return abs(one - other)


class Asynchrony:
    """The configurations that the hard limits allow, and the moves between them.

    A configuration is each stream's lag behind the leading one; configuration 0 is full
    synchrony. A move is one frame, in which each stream stays or advances by one.

    Attributes:
        features: for each stream, its features' numbers.
        lags: (configurations, streams).
        before, after: (moves,) configurations.
        advances: (moves, streams) flags.
        leads: (moves,) whether the move reaches a target that no stream had reached.
        degrees: for each constraint, its distinct degrees in rising order.
        degree_of: (constraints, configurations) indices in `degrees`.
    """

    def __init__(self, grammar: Grammar, features: list[str], allowed: bool) -> None:
        self.names, self.features = _read_streams(grammar, features)
        members = {features[f]: s for s, own in enumerate(self.features) for f in own}
        members |= {name: stream for stream, name in enumerate(self.names)}
        section = grammar.section("asynchrony")
        self.constraints = [_read_constraint(section, name, members) for name in section]

        configurations: list[Lags] = [(0,) * len(self.names)]
        number = {configurations[0]: 0}
        moves = []
        for before, lags in enumerate(configurations):  # the list grows as it is walked
            for advances in itertools.product((0, 1), repeat=len(lags)):
                behind = [lag - step for lag, step in zip(lags, advances, strict=True)]
                new = tuple(lag - min(behind) for lag in behind)
                if any(new) and not (allowed and self.within_limits(new)):
                    continue
                if new not in number:
                    number[new] = len(configurations)
                    configurations.append(new)
                moves.append((before, number[new], min(behind) < 0, advances))
            if len(configurations) > MAX_CONFIGURATIONS:
                cause = f"lets the streams drift into more than {MAX_CONFIGURATIONS} configurations"
                raise grammar.error("asynchrony", f"{cause}; limit every stream, and more tightly")
        self.lags = np.array(configurations)
        self.before, self.after, self.leads, self.advances = map(np.array, zip(*moves, strict=True))

        self.degrees: list[np.ndarray] = []
        self.degree_of: list[np.ndarray] = []
        for constraint in self.constraints:
            degrees = [float(constraint.degree(lags)) for lags in configurations]
            self.degrees.append(np.unique(degrees))
            self.degree_of.append(np.searchsorted(self.degrees[-1], degrees))

    def initial_probabilities(self) -> list[np.ndarray]:
        """The soft limits as the grammar sets them: p(degree) for each constraint."""
        weights = [c.decay**d for c, d in zip(self.constraints, self.degrees, strict=True)]
        return [each / each.sum() for each in weights]

    def within_limits(self, lags: Lags) -> bool:
        return all(each.degree(lags) <= each.limit for each in self.constraints)


def _read_streams(grammar: Grammar, features: list[str]) -> tuple[list[str], list[list[int]]]:
    section = grammar.section("streams")
    streams: dict[str, list[int]] = {}
    seen: set[str] = set()
    for name in section:
        for feature in section.strings(name):
            if feature not in features:
                hint = suggestion(feature, features)
                raise section.error(name, f"has no feature {feature!r}{hint}")
            if feature in seen:
                raise section.error(name, f"has {feature}, which is in a stream already")
            seen.add(feature)
            streams.setdefault(name, []).append(features.index(feature))
    if missing := [feature for feature in features if feature not in seen]:
        raise grammar.error("streams", f"leaves out {missing[0]}; put every feature in one stream")
    if len(streams) > MAX_STREAMS:
        raise grammar.error("streams", f"has {len(streams)} streams; the limit is {MAX_STREAMS}")
    return list(streams), list(streams.values())


def _read_constraint(constraints: Grammar, name: str, members: dict[str, int]) -> Constraint:
    section = constraints.section(name)
    section.only({"between", "and", "limit", "decay"})
    groups = []
    for key in ("between", "and"):
        names = section.strings(key)
        for member in names or [""]:
            if member not in members:
                cause = f"has {member!r}, neither a stream nor a feature"
                raise section.error(key, cause + suggestion(member, members))
        groups.append(tuple(members[member] for member in names))
    decay = section.number("decay", 1, low=1e-9, high=1)
    return Constraint(name, tuple(groups), section.number("limit"), decay)
