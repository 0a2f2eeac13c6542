"""The timing-scheme FSM of Hu et al. (2010, section 3), with equal futures merged.

The paper's recursion grows a tree. What may follow a node depends only on which onsets and offsets
have happened and on the deviation spent so far, so nodes that agree on both are one state here.

Event 2k is the onset of activation k, and event 2k + 1 its offset. Sets are the bits of an integer.
"""

import bisect
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gestfsm.models.gestural.score import Score

MOST_STEPS = 800_000  # moves weighed for one word at one threshold: a second or two


class TooLarge(Exception):
    """A word's FSM would take more than `MOST_STEPS` to build."""


class Machine(NamedTuple):
    """A word's states without their self-loops. The first is the null state, the last the end."""

    active: Sequence[int]  # the set of activations under way in each state
    source: np.ndarray  # (arcs,), like the next two
    target: np.ndarray
    cost: np.ndarray  # n, for a likelihood of e^-n
    schemes: int = 0  # how many paths it has
    threshold: float = 1.0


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
def within_budget(order: tuple[int, ...], budget: int) -> Machine:
    """The FSM of the lowest threshold that leaves at most `budget` schemes."""
    schemes, events = _Schemes(order), len(order)
    low, high = 0.0, 1 / events
    while schemes.count(high) <= budget:
        if high >= events:  # no event can be further than this from its place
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
        self._order = order
        self._events = sorted(range(len(order)), key=order.__getitem__)
        self._known_moves: dict[int, tuple[int, list[tuple[int, int, int, int]]]] = {}
        self._steps = 0

    def count(self, mean: float) -> int:
        return sum(self._explore(mean)[-1].get(2 ** len(self._order) - 1, {}).values())

    def machine(self, mean: float) -> Machine:
        arcs: list[tuple[tuple[int, int], tuple[int, int], int]] = []
        (ends,) = self._explore(mean, arcs)[-1].values()
        everything = 2 ** len(self._order) - 1
        # Numbered from the end backwards, which leaves out the states that lead nowhere.
        number = {(everything, spent): 0 for spent in ends}
        done = [everything]
        kept = []
        for source, target, cost in reversed(arcs):
            if target in number:
                if source not in number:
                    number[source] = len(done)
                    done.append(source[0])
                kept.append((number[source], number[target], cost))
        sources, targets, costs = np.array(kept[::-1], np.int32).T
        active = {each: _under_way(each) for each in set(done)}
        last = len(done) - 1
        return Machine(
            [active[each] for each in reversed(done)],
            last - sources,
            last - targets,
            costs,
            sum(ends.values()),
            math.exp(-mean),
        )

    def _explore(
        self, mean: float, arcs: list[tuple[tuple[int, int], tuple[int, int], int]] | None = None
    ) -> list[dict[int, dict[int, int]]]:
        """``layers[N][done][spent]`` counts the paths to a state. Fills `arcs` in their order."""
        limits = [math.floor(mean * size + 1e-9) for size in range(len(self._order) + 1)]
        layers: list[dict[int, dict[int, int]]] = [{} for _ in limits]
        layers[0][0] = {0: 1}
        self._steps = 0
        for layer in layers[:-1]:
            for done, paths in layer.items():
                least = min(paths)
                moves = self._moves(done, limits[-1] - least)
                self._spend(len(moves) * len(paths))
                for after, size, cost, owed in moves:
                    room = min(limits[size], limits[-1] - owed) - cost
                    if least > room:
                        continue
                    reached = layers[size].setdefault(after, {})
                    for spent, count in paths.items():
                        if spent <= room:
                            reached[spent + cost] = reached.get(spent + cost, 0) + count
                            if arcs is not None:
                                arcs.append(((done, spent), (after, spent + cost), cost))
        return layers

    def _moves(self, done: int, slack: int) -> list[tuple[int, int, int, int]]:
        """The sets of events that may come next, at least those that `slack` can pay for.

        Each is (events done after it, their number, its deviation n, the least deviation that
        the events left behind will cost).
        """
        known, moves = self._known_moves.get(done, (-1, []))
        if slack <= known:
            return moves
        now = done.bit_count() + 1
        waiting = [(e, self._order[e]) for e in self._events if not done >> e & 1]
        spare = slack - sum(now - rank for _, rank in waiting if rank < now)
        # (events, how many, what the early ones cost, what the late ones do, due ones passed over)
        subsets = [(0, 0, 0, 0, 0)]
        for event, rank in waiting:
            early, late = max(0, rank - now), max(0, now - rank)
            if early > spare:
                break
            grown = subsets
            if not early:
                grown = [(bits, size, e, x, passed + 1) for bits, size, e, x, passed in subsets]
            if event % 2 == 0 or done >> (event - 1) & 1:
                grown = grown + [
                    (bits | 1 << event, size + 1, e + early, x + late, passed)
                    for bits, size, e, x, passed in subsets
                ]
            # Each event taken puts each due one that was passed over a place further back.
            subsets = [each for each in grown if each[2] + each[4] * max(1, each[1]) <= spare]
            self._spend(len(subsets))
        moves = []
        for bits, size, early, late, _ in subsets:
            owed = 0
            for event, rank in waiting:
                if rank >= now + size:
                    break
                owed += 0 if bits >> event & 1 else now + size - rank
            if size and early + late + owed <= slack:
                moves.append((done | bits, now - 1 + size, early + late, owed))
        self._known_moves[done] = slack, moves
        return moves

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MOST_STEPS:
            raise TooLarge


def _under_way(done: int) -> int:
    return sum(1 << k for k in range((done.bit_length() + 1) // 2) if done >> 2 * k & 3 == 1)
