"""Learned timing: which onset or offset comes next, and how long a state lasts until it does.

A state is the set of events that have happened. A move is one event, all that remain of several
simultaneous ones, or a crossing: the onsets that start a word while the last is under way. Moves
compete in a conditional logit model of their canonical times, and a state's duration is negative
binomial. Both depend on times alone, so they serve words that training never saw.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from gestfsm.kind.base import Params
from gestfsm.models.gestural.score import Score
from gestfsm.models.gestural.tract import FRAME_MS
from gestfsm.runtime.errors import Error

TIMING = "timing."  # the prefix of the parameters

# Learned curves are linear between these canonical times, in milliseconds, and flat beyond them.
_LEADS = np.array([0, 10, 30, 60, 100, 150, 220, 320, 500, 1000])
_GAPS = np.array([-200, -100, -50, -20, 0, 10, 30, 60, 100, 150, 250])
_LENGTHS = np.array([30, 90, 300])
_OVERLAPS = np.array([0, 50, 100, 200, 1000])

_PRIOR_LEAD_MS = 30  # untrained, a move costs a nat for coming so much too early
_PRIOR_PART = 2.0  # and this for parting simultaneous events
_PRIOR_CROSSING = 2.0  # and this for crossing, besides its lead
_PRIOR_WEIGHT = 0.5  # the precision of the Gaussian prior on each cost
_PRIOR_VISITS = 5  # what the grammar's self_loop counts for, at each gap
_MOST_STAGES = 8
_MOST_EVENTS = 40_000  # that are learned from


class Moves(NamedTuple):
    """The moves from some states, ordered by state. All are (moves,), but for `events`."""

    state: np.ndarray
    events: np.ndarray  # (moves, events): which ones it does
    lead: np.ndarray  # how long after the earliest pending event it is due
    gap: np.ndarray  # how long after the latest event that has happened
    length: np.ndarray  # the canonical duration of the gesture that it alone ends, or 0
    parts: np.ndarray  # whether it leaves a simultaneous event behind
    overlap: np.ndarray  # a crossing's lead, in place of which it has the next event's; else -1


class Events:
    """A score's onsets and offsets, in canonical order. Sets of them are rows of booleans."""

    def __init__(self, times: Sequence[float], joins: Sequence[float] = ()) -> None:
        """`times` holds each activation's onset and then its offset; words meet at `joins`."""
        self.order = np.argsort(times, kind="stable")
        self.position = np.argsort(self.order)
        self.times = np.array(times, float)[self.order]
        self._is_onset = self.order % 2 == 0
        self._onset = self.position[self.order & ~1]
        self._firsts = np.flatnonzero(np.diff(self.times, prepend=-np.inf))
        self._tie = np.searchsorted(self.times[self._firsts], self.times)
        self.starts_word = self._is_onset & np.isin(self.times, joins)

    def __len__(self) -> int:
        return len(self.times)

    def _bounds(self, done: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the times of each set's latest event, and of the earliest that it lacks."""
        latest = np.where(done, self.times, self.times[0]).max(axis=1)
        return latest, self.times[done.argmin(axis=1)]

    def gaps(self, done: np.ndarray) -> np.ndarray:
        """Returns each set's duration in the canonical score; negative if it is out of order."""
        latest, due = self._bounds(done)
        return due - latest

    def moves(self, done: np.ndarray) -> Moves:
        latest, due = self._bounds(done)
        free = ~done & (self._is_onset | done[:, self._onset])
        free &= self.times <= due[:, None] + _LEADS[-1]
        tied = np.add.reduceat(free, self._firsts, axis=1, dtype=int)
        # Offsets sort before the onsets that they tie with, so a crossing leaves the due event.
        starting = free & self.starts_word & ~self.starts_word[done.argmin(axis=1), None]
        crossings = np.add.reduceat(starting, self._firsts, axis=1, dtype=int)
        alone = free & ~(starting & (crossings[:, self._tie] == 1))
        whole = (tied > 1) & (tied > crossings)
        state, column = np.nonzero(np.hstack([alone, whole, crossings > 0]))
        single, crosses = column < len(self), column >= len(self) + len(self._firsts)
        event = np.concatenate([np.arange(len(self)), self._firsts, self._firsts])[column]
        events = free[state] & (self._tie == self._tie[event, None])
        events[single] = np.arange(len(self)) == event[single, None]
        events[crosses] &= self.starts_word
        overlap = np.where(crosses, self.times[event] - due[state], -1)
        time = np.where(crosses, due[state], self.times[event])
        length = np.where(single, time - self.times[self._onset[event]], 0)
        parts = single & (tied[state, self._tie[event]] > 1)
        return Moves(state, events, time - due[state], time - latest[state], length, parts, overlap)


def event_times(score: Score) -> tuple[float, ...]:
    return tuple(time for activation in score for time in (activation.start, activation.end))


class Token(NamedTuple):
    """The `event_times` of a canonical score, and when each event really came."""

    canonical: Sequence[float]
    observed: Sequence[float]
    joins: Sequence[float] = ()  # as for `Events`


@dataclass(frozen=True, eq=False)
class Timing:
    """The learned curves, by their values at the knots."""

    lead: np.ndarray  # the cost of a move, by each of the fields of `Moves`
    gap: np.ndarray
    length: np.ndarray
    parts: np.ndarray
    overlap: np.ndarray
    mean: np.ndarray  # a state's frames, by the gap to its earliest pending event
    variance: np.ndarray

    @classmethod
    def untrained(cls, self_loop: float, strictness: float = 1) -> "Timing":
        """`strictness` scales the costs of deviating within a word."""
        mean = np.full(len(_GAPS), 1 / max(1 - self_loop, 1e-3))
        lead, parts = strictness * _LEADS / _PRIOR_LEAD_MS, np.array([strictness * _PRIOR_PART])
        overlap = _PRIOR_CROSSING + _OVERLAPS / _PRIOR_LEAD_MS
        return cls(lead, 0.0 * _GAPS, 0.0 * _LENGTHS, parts, overlap, mean, mean * (mean - 1))

    @classmethod
    def load(cls, params: Params, prefix: str, where: str) -> "Timing | None":
        if not any(name.startswith(prefix) for name in params):
            return None
        arrays = []
        for name, usual in cls.untrained(0.5).to_params(prefix).items():
            array = params.get(name, np.empty(0))
            if array.shape != usual.shape or array.dtype.kind != "f" or not all(abs(array) < 1e9):
                raise Error(f"the trained {name} is damaged; train the model again", where)
            arrays.append(array)
        return cls(*arrays)

    def to_params(self, prefix: str) -> dict[str, np.ndarray]:
        return {prefix + field.name: getattr(self, field.name) for field in fields(self)}

    def move_costs(self, moves: Moves) -> np.ndarray:
        """Returns -ln P(move | its state is left)."""
        costs = np.interp(moves.lead, _LEADS, self.lead) + np.interp(moves.gap, _GAPS, self.gap)
        costs += np.interp(moves.length, _LENGTHS, self.length) * (moves.length > 0)
        costs += np.interp(moves.overlap, _OVERLAPS, self.overlap) * (moves.overlap >= 0)
        return normalised(costs + self.parts * moves.parts, moves.state)

    def durations(self, gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the stages of states with these gaps, and each stage's self-loop probability.

        A chain of k stages lasts at least k frames. Its mean m and variance v = m (m - k) / k are
        matched to the learned ones.
        """
        mean = np.interp(gaps, _GAPS, self.mean).clip(1.01)
        variance = np.interp(gaps, _GAPS, self.variance).clip(0)
        stages = np.round(mean**2 / (variance + mean)).clip(1, _MOST_STAGES).astype(int)
        return stages, (1 - stages / mean).clip(0.01)

    def with_durations(self, tokens: Sequence[Token]) -> "Timing":
        """Learns how long the canonical states last. The present curves are the prior."""
        return self._timed(_sample(tokens), _GAPS > 0)

    def with_deviations(self, tokens: Sequence[Token]) -> "Timing":
        """Likewise learns the costs of moves, and how long states out of order last."""
        visits = _sample(tokens)
        return self._timed(visits, _GAPS <= 0)._with_moves(visits) if visits else self

    def _timed(self, visits: Sequence["_Visits"], knots: np.ndarray) -> "Timing":
        gaps = np.concatenate([[], *(events.gaps(done[1:-1]) for events, done, _ in visits)])
        frames = np.concatenate([[], *(np.diff(starts).clip(1) for _, _, starts in visits)])
        shares = _basis(gaps, _GAPS) * knots
        count = shares.sum(axis=0) + _PRIOR_VISITS
        mean = (frames @ shares + _PRIOR_VISITS * self.mean) / count
        square = (frames**2 @ shares + _PRIOR_VISITS * (self.variance + self.mean**2)) / count
        return replace(self, mean=mean, variance=square - mean**2)

    def _with_moves(self, visits: Sequence["_Visits"]) -> "Timing":
        from scipy.optimize import minimize
        from scipy.sparse import csr_array, vstack

        features, states, taken, count = [], [], [], 0
        for events, done, _ in visits:
            moves = events.moves(done[:-1])
            features.append(csr_array(_features(moves)))
            states.append(count + moves.state)
            taken.append((moves.events == (done[1:] ^ done[:-1])[moves.state]).all(axis=1))
            count += len(done)
        x, state, chosen = vstack(features), np.concatenate(states), np.concatenate(taken)
        prior = np.concatenate([self.lead, self.gap, self.length, self.parts, self.overlap])
        usable = (np.bincount(state, chosen) > 0)[state]  # not where an event came far too early

        def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
            costs, change = normalised(x @ weights, state), weights - prior
            value = costs[chosen].sum() + _PRIOR_WEIGHT * change @ change / 2
            return value, (chosen - usable * np.exp(-costs)) @ x + _PRIOR_WEIGHT * change

        weights = minimize(loss, prior, jac=True, method="L-BFGS-B", options={"ftol": 1e-7}).x
        ends = np.cumsum([len(_LEADS), len(_GAPS), len(_LENGTHS), 1])
        lead, gap, length, parts, overlap = np.split(weights, ends)
        return replace(self, lead=lead, gap=gap, length=length, parts=parts, overlap=overlap)


def normalised(costs: np.ndarray, state: np.ndarray) -> np.ndarray:
    """Shifts the costs of each state's moves, so that their probabilities sum to 1."""
    return (costs + np.log(np.bincount(state, np.exp(-costs))[state])).clip(0)


class _Visits(NamedTuple):
    events: Events
    done: np.ndarray  # the sets that a token passes through, from none to all
    starts: np.ndarray  # the frame of each move


def _sample(tokens: Sequence[Token]) -> list[_Visits]:
    """A few dozen numbers need no more, and the features of every move must fit in memory."""
    step = 1 + sum(len(token.observed) for token in tokens) // _MOST_EVENTS
    return [_visited(token) for token in tokens[::step]]


def _visited(token: Token) -> _Visits:
    """Events in one frame are taken in canonical order, and make one move where they can."""
    events = Events(token.canonical, token.joins)
    observed = np.array(token.observed)[events.order]
    frames = np.ceil(observed / FRAME_MS)
    order = np.argsort(frames, kind="stable")
    done = np.arange(len(events) + 1)[:, None] > np.argsort(order)
    times, frames = events.times[order], frames[order]
    starts = events.starts_word[order]
    last_of_tie = np.array([frames[times == time].max() for time in times])
    last_start = np.array([frames[starts & (times == time)].max(initial=-1) for time in times])
    together = (frames == last_of_tie) | (starts & (frames == last_start))
    inside = (np.diff(times) == 0) & (np.diff(frames) == 0) & together[:-1]
    ends = np.append(~inside, True)
    return _Visits(events, done[np.append(True, ends)], frames[ends])


def _features(moves: Moves) -> np.ndarray:
    """The matrix whose product with the knots' values gives the costs of `Timing.move_costs`."""
    lengths = _basis(moves.length, _LENGTHS) * (moves.length > 0)[:, None]
    curves = _basis(moves.lead, _LEADS), _basis(moves.gap, _GAPS), lengths
    overlaps = _basis(moves.overlap, _OVERLAPS) * (moves.overlap >= 0)[:, None]
    return np.column_stack([*curves, moves.parts, overlaps])


def _basis(values: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """Each knot's share in linear interpolation, as (values, knots)."""
    return np.column_stack([np.interp(values, knots, row) for row in np.eye(len(knots))])
