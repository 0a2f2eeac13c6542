"""The paths from one target to the next (section 2.3), and the diphones that they make."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gestfsm.fst.traverse import reachable
from gestfsm.hmm.pauses import GARBAGE, SILENCE
from gestfsm.models.hamm.diphone import Diphone
from gestfsm.models.hamm.space import Space, Target
from gestfsm.runtime.errors import Error

_MOST_MOVES = 20_000_000  # between two targets


class Leg(NamedTuple):
    """The nodes are one target's states, those between, and the next target's."""

    states: np.ndarray
    source: np.ndarray  # (moves,), like the next
    target: np.ndarray
    to_go: np.ndarray  # (nodes,): the positions that the articulators have yet to move, in all


def connect(space: Space, left: str, right: str) -> Diphone:
    """Returns the untrained diphone, from the last target of `left` to the last of `right`."""
    targets = [space.targets[left][-1], *space.targets[right]]
    entries, exits = len(targets[0].states), len(targets[-1].states)
    legs = [leg(space, *pair, space.allowed) for pair in itertools.pairwise(targets)]
    states, sources, ends = list(targets[0].states), [], []
    for start, each in zip(targets, legs, strict=False):
        offset = len(states) - len(start.states)
        states += each.states[len(start.states) :].tolist()
        sources.append(each.source + offset)
        ends.append(each.target + offset)

    # The second phone begins halfway to its first target, but a pause has no share in a movement.
    to_go = legs[0].to_go
    between = to_go[entries : len(to_go) - len(targets[1].states)]
    tails = len(between) if right == SILENCE else int((between > to_go[:entries].min() / 2).sum())
    heads = entries + (0 if left == SILENCE else tails)
    loops = np.arange(len(states) - exits)
    source, target = np.concatenate([*sources, loops]), np.concatenate([*ends, loops])
    order = np.lexsort((target, source))
    arcs = source[order], target[order], np.ones(len(order))
    graph = Diphone(np.array(states, np.int32), *arcs, entries, exits, heads)
    return graph.connected(np.ones(len(states), bool)).uniform()


def leg(space: Space, start: Target, goal: Target, allowed: np.ndarray) -> Leg:
    """Every move that keeps between the targets (equation 1) and gets closer to the second."""
    source, target, closer = np.zeros(1, int), np.zeros(1, int), np.zeros(1, bool)
    for count, *ranges in zip(space.shape, *start[:2], *goal[:2], strict=True):
        here, there, outside = np.array(list(_steps(*ranges))).T
        if len(source) * len(here) > _MOST_MOVES:
            cause = f"allow over {_MOST_MOVES:,} moves between two targets; use fewer"
            raise space.grammar.section("articulators").error("positions", cause)
        source = (count * source[:, None] + here).ravel()
        target = (count * target[:, None] + there).ravel()
        closer = (closer[:, None] | (outside > 0)).ravel()

    # Silence and garbage take the place of the configuration at which they lie.
    first, last = (_configurations(space, each) for each in (start, goal))
    usable = allowed.copy()
    usable[first] = usable[last] = True
    kept = closer & usable[source] & usable[target]
    source, target = source[kept], target[kept]
    between = np.setdiff1d(source, first)
    between = between[np.argsort(-_to_go(space, between, goal), kind="stable")]
    node = np.full(space.size, -1)
    node[first], node[between] = np.arange(len(first)), len(first) + np.arange(len(between))
    source = node[source]
    # A configuration of both targets is a node of each, and the one leads to the other.
    shared = last[np.isin(last, first)]
    source = np.append(source, node[shared])
    node[last] = len(first) + len(between) + np.arange(len(last))
    target = node[np.append(target, shared)]
    states = np.concatenate([start.states, between, goal.states])
    return Leg(states, source[target >= 0], target[target >= 0], _to_go(space, states, goal))


def joined(space: Space, start: Target, goal: Target, allowed: np.ndarray) -> bool:
    """Whether every configuration of `start` has a path to `goal`."""
    here = space.positions[list(start.states)]
    # Most often the straight path is allowed, which is quick to see.
    steps = np.arange(1, max(space.shape))[:, None, None]
    straight = here + (np.clip(here, goal.low, goal.high) - here).clip(-steps, steps)
    passed = np.ravel_multi_index(tuple(straight.T), space.shape)
    if allowed[passed].all():
        return True
    way = leg(space, start, goal, allowed)
    arrived = np.arange(len(way.states)) >= len(way.states) - len(goal.states)
    return bool(reachable(arrived, way.target, way.source)[: len(start.states)].all())


def check_paths(space: Space) -> None:
    """Raises an error that names a diphone with no path, and the constraint in its way."""
    legs: dict[tuple[Target, Target], tuple[str, str]] = {}
    units = [unit for unit in space.targets if unit != GARBAGE]
    for left, right in itertools.product(units, repeat=2):
        for pair in itertools.pairwise([space.targets[left][-1], *space.targets[right]]):
            legs.setdefault(pair, (left, right))
    blocked = [pair for pair in legs if not joined(space, *pair, space.allowed)]
    if blocked:
        raise _no_path(space, blocked[0], "-".join(legs[blocked[0]]), len(blocked) - 1)


def _no_path(space: Space, pair: tuple[Target, Target], diphone: str, others: int) -> Error:
    # Drop all constraints, then restore each that leaves a path. The user's own come last.
    needed = list(space.forbids)
    for name in space.forbids:
        fewer = [each for each in needed if each != name]
        if joined(space, *pair, space.allowed_without(*fewer)):
            needed = fewer
    together = "".join(f" (with {name})" for name in needed[:-1])
    more = f", and blocks {others} more pairs of targets" if others else ""
    cause = f"leaves the diphone {diphone} with no path{together}{more}; relax it, or move a target"
    return space.grammar.section("constraints").error(needed[-1], cause)


def _steps(first: int, last: int, low: int, high: int) -> Iterator[tuple[int, int, bool]]:
    """One articulator's moves from a range to another, and whether each brings it closer."""
    for here in range(min(first, low), max(last, high) + 1):
        yield here, here, False
        if not low <= here <= high:
            yield here, here + (1 if here < low else -1), True
        else:
            yield from ((here, to, False) for to in (here - 1, here + 1) if low <= to <= high)


def _configurations(space: Space, target: Target) -> np.ndarray:
    return np.ravel_multi_index(tuple(space.positions[list(target.states)].T), space.shape)


def _to_go(space: Space, states: np.ndarray, goal: Target) -> np.ndarray:
    positions = space.positions[states]
    return np.abs(positions - np.clip(positions, goal.low, goal.high)).sum(axis=1)
