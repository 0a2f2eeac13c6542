"""The FSM of learned timing: the likeliest sets of events, and every move between them.

Hu et al. (2010) prune each path by the deviation that it has spent, so a set of events has a state
for each amount. Pruning the sets themselves leaves one state each, and so far more schemes in a
machine of the same size. The size is also linear in the events, which lets it hold a whole phrase.
"""

import bisect
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gestfsm.models.gestural.labels import third_of
from gestfsm.models.gestural.schemes import Machine
from gestfsm.models.gestural.timing import Events, Timing, normalised
from gestfsm.runtime.kernels import small_kernel


class Pruning(NamedTuple):
    width: int  # the most sets of one size, besides the canonical one
    floor: float  # the least probability of reaching a set, as a share of what pruning has left
    schemes: float  # the most paths


class _Lattice(NamedTuple):
    """Sets in order of size, and the moves between them in the order of their targets."""

    done: np.ndarray  # (sets, events)
    reached: np.ndarray  # (sets,): the probability of passing through it; inf if canonical
    source: np.ndarray  # (moves,), like the next two
    target: np.ndarray
    cost: np.ndarray


@lru_cache(maxsize=1024)
def likely_schemes(
    times: tuple[float, ...], timing: Timing, pruning: Pruning, joins: tuple[float, ...] = ()
) -> Machine:
    """Returns the machine of a score's `event_times`, with its own self-loops."""
    events = Events(times, joins)
    lattice = _explored(events, timing, pruning)
    kept, count = _connected(lattice, 0)
    if count > pruning.schemes:
        floors = [*np.unique(lattice.reached)]
        over = bisect.bisect_left(
            floors, True, key=lambda floor: _connected(lattice, floor)[1] <= pruning.schemes
        )
        kept, count = _connected(lattice, floors[over])
    moves = kept[lattice.source] & kept[lattice.target]
    number = np.cumsum(kept) - 1
    source, target = number[lattice.source[moves]], number[lattice.target[moves]]
    cost = normalised(lattice.cost[moves], source)
    return _with_durations(events, timing, lattice.done[kept], source, target, cost, count)


def _explored(events: Events, timing: Timing, pruning: Pruning) -> _Lattice:
    """Grows the sets one size at a time. Those that are kept may still lead nowhere."""
    size = len(events)
    # For each size, the moves into it: (sets, sources, costs, probabilities).
    arriving: list[list[tuple[np.ndarray, ...]]] = [[] for _ in range(size + 1)]
    done = np.zeros((1, size), bool)
    reached: np.ndarray = np.ones(1)
    layers, arcs, count = [(done, np.full(1, np.inf))], [], 1
    inflow = np.zeros(size + 1)  # the probability of the moves so far, by the size that they reach
    for layer in range(1, size + 1):
        if len(done):
            moves = events.moves(done)
            costs, sizes = timing.move_costs(moves), moves.events.sum(axis=1)
            after = np.packbits(done[moves.state] | moves.events, axis=1)
            flow = reached[moves.state] * np.exp(-costs)
            columns = after, count - len(done) + moves.state, costs, flow
            np.add.at(inflow, layer - 1 + sizes, flow)
            for step in set(sizes.tolist()):
                chosen = sizes == step
                arriving[layer - 1 + step].append(tuple(each[chosen] for each in columns))
        if not arriving[layer]:
            done = done[:0]
            continue
        after, source, costs, flow = map(np.concatenate, zip(*arriving[layer], strict=True))
        arriving[layer].clear()
        keys = after.view(f"S{after.shape[1]}").ravel()
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        sets = np.unpackbits(after[first], axis=1, count=size) > 0
        reached = np.bincount(which, flow)
        ends_tie = layer == size or events.times[layer - 1] < events.times[layer]
        rank = np.where(ends_tie & sets[:, :layer].all(axis=1), np.inf, reached)
        best = np.argsort(-rank, kind="stable")[: pruning.width + ends_tie]
        best = best[rank[best] >= pruning.floor * inflow[layer:].sum()]
        number = np.full(len(sets), -1)
        number[best] = count + np.arange(len(best))
        used = number[which] >= 0
        arcs.append((source[used], number[which[used]], costs[used]))
        done, reached, count = sets[best], reached[best], count + len(best)
        layers.append((done, rank[best]))
    parts = *zip(*layers, strict=True), *zip(*arcs, strict=True)
    return _Lattice(*map(np.concatenate, parts))


def _connected(lattice: _Lattice, floor: float) -> tuple[np.ndarray, float]:
    """Returns which sets lie on a path whose sets all reach `floor`, and the number of paths."""
    allowed = lattice.reached >= floor
    paths = _count_paths(lattice.source, lattice.target, allowed, 0)
    # Reversed, the moves into a set come after those out of it, which have larger targets.
    back = _count_paths(
        lattice.target[::-1].copy(), lattice.source[::-1].copy(), allowed, len(allowed) - 1
    )
    return (paths > 0) & (back > 0), paths[-1]


@small_kernel(lambda source, *_: len(source))
def _count_paths(
    source: np.ndarray, target: np.ndarray, allowed: np.ndarray, start: int
) -> np.ndarray:
    paths = np.zeros(len(allowed))
    paths[start] = 1
    for arc in range(len(source)):
        if allowed[target[arc]]:
            paths[target[arc]] += paths[source[arc]]
    return paths


def _with_durations(
    events: Events,
    timing: Timing,
    done: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    cost: np.ndarray,
    schemes: float,
) -> Machine:
    """Makes each set, but the first and the last, a chain of stages with self-loops."""
    stages, stay = timing.durations(events.gaps(done))
    stages[[0, -1]], stay[[0, -1]] = 1, 0
    owner, ends = np.repeat(np.arange(len(done)), stages), np.cumsum(stages)
    looped, inner = np.arange(1, len(owner) - 1), np.flatnonzero(owner[:-1] == owner[1:])
    leave = -np.log1p(-stay)
    under_way = done[:, events.position[::2]] & ~done[:, events.position[1::2]]
    rows = np.packbits(under_way, axis=1, bitorder="little")
    active = [int.from_bytes(row.tobytes(), "little") for row in rows]
    thirds = third_of(np.arange(len(owner)) - (ends - stages)[owner], stages[owner])
    return Machine(
        [active[each] for each in owner.tolist()],
        np.concatenate([ends[source] - 1, inner, looped]),
        np.concatenate([(ends - stages)[target], inner + 1, looped]),
        np.concatenate([cost + leave[source], leave[owner[inner]], -np.log(stay[owner[looped]])]),
        int(min(schemes, 1e300)),
        0.0,
        thirds.tolist(),
    )
