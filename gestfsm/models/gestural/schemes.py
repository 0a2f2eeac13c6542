"""The timing-scheme FSM of Hu et al. (2010, section 3), with equivalent states merged.

The paper's recursion grows a tree. What may follow a node depends only on which onsets and offsets
have happened and on the deviation spent so far, so nodes that agree on both are one state here.

Event 2k is the onset of activation k, and event 2k + 1 its offset.
"""

import bisect
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gestfsm.models.gestural import reordering
from gestfsm.models.gestural.score import Score

MOST_ARCS = 1_000_000  # of one word


class TooLarge(Exception):
    """A word's FSM would be too large, or would take more than about a second to find."""


class Machine(NamedTuple):
    """A word's states, with self-loops on all or on none, between a null state and an end."""

    active: Sequence[int]  # the activations under way in each state, as the bits of a number
    source: np.ndarray  # (arcs,), like the next two
    target: np.ndarray
    cost: np.ndarray  # n, for a likelihood of e^-n
    schemes: int = 0  # how many paths it has
    threshold: float = 1.0  # 0 if it was pruned otherwise
    thirds: Sequence[int] = ()  # of each state, as in `labels`; none if all are whole


def order_numbers(score: Score) -> tuple[int, ...]:
    """Each event's rank in time. Simultaneous events share one, as in 1, 2, 2, 4."""
    times = [time for activation in score for time in (activation.start, activation.end)]
    ordered = sorted(times)
    return tuple(bisect.bisect_left(ordered, time) + 1 for time in times)


@lru_cache(maxsize=4096)
def above_threshold(order: tuple[int, ...], threshold: float) -> Machine:
    """The schemes whose average onset/offset likelihood never falls below `threshold`."""
    return _Schemes(order).machine(-math.log(threshold))


@lru_cache(maxsize=4096)
def within_budget(order: tuple[int, ...], budget: float) -> Machine:
    """The FSM of the lowest threshold that leaves at most `budget` schemes."""
    schemes, events = _Schemes(order), len(order)
    low, high = 0.0, 1 / events
    while schemes.count(high) <= budget:
        if high >= events:  # no event can be further than this from its rank
            return schemes.machine(high)
        low, high = high, 1.25 * high + 1 / events
    # The language changes only where the mean deviation passes a fraction n / N.
    steps = sorted(
        {
            spent / done
            for done in range(1, events + 1)
            for spent in range(math.floor(low * done) + 1, math.ceil(high * done))
        }
    )
    fitting = bisect.bisect_right(steps, budget, key=schemes.count)
    return schemes.machine(steps[fitting - 1] if fitting else low)


class _Schemes:
    """The schemes of one score, for any `mean`: the greatest mean deviation, -ln(threshold)."""

    def __init__(self, order: Sequence[int]) -> None:
        events = np.argsort(order, kind="stable")
        self._position = np.argsort(events)  # of each event, among all in canonical order
        self._ranks = np.array(order)[events]
        self._onsets = np.where(events % 2, self._position[events - 1], -1)

    def count(self, mean: float) -> float:
        sets, paths, _ = self._explore(mean)
        return paths[sets[:, 0] == len(self._ranks)].sum()

    def machine(self, mean: float) -> Machine:
        sets, paths, moves = self._explore(mean)
        (everything,) = np.flatnonzero(sets[:, 0] == len(self._ranks))
        done, arcs = reordering.merged_states(paths, moves, everything, MOST_ARCS)
        if len(arcs) > MOST_ARCS:
            raise TooLarge
        used, which = np.unique(done[::-1], return_inverse=True)
        active = self._under_way(sets[used])
        sources, targets, costs = arcs[::-1].T
        last = len(done) - 1
        return Machine(
            [active[each] for each in which.tolist()],
            last - sources,
            last - targets,
            costs.copy(),
            int(paths[everything].sum()),
            math.exp(-mean),
        )

    def _explore(self, mean: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        limits = np.floor(mean * np.arange(len(self._ranks) + 1) + 1e-9).astype(np.int64)
        # No scheme deviates by more than this, however low the threshold.
        limits = limits.clip(max=len(self._ranks) ** 2)
        sets, paths, moves = reordering.explore(self._ranks, self._onsets, limits)
        if not len(sets):
            raise TooLarge
        return sets, paths, moves

    def _under_way(self, sets: np.ndarray) -> list[int]:
        beyond = self._position - sets[:, :1]
        done = (beyond < 0) | (sets[:, 1:] >> beyond.clip(0, reordering.WINDOW) & 1 > 0)
        rows = np.packbits(done[:, ::2] & ~done[:, 1::2], axis=1, bitorder="little")
        return [int.from_bytes(row.tobytes(), "little") for row in rows]
