"""Walks over bare (source, target) arrays, shared by graphs and lattices."""

import heapq

import numpy as np

from gestfsm.runtime.kernels import kernel, small_kernel

UNREACHED = -2


@small_kernel(lambda keys, count: 2 * len(keys) + count)
def group_by(keys: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """A stable counting sort: ``order[first[k]:first[k + 1]]`` are the places that hold key k."""
    first = np.zeros(count + 1, np.int64)
    for key in keys:
        first[key + 1] += 1
    for key in range(count):
        first[key + 1] += first[key]
    filled = first.copy()
    order = np.empty(len(keys), np.int32)
    for place in range(len(keys)):
        order[filled[keys[place]]] = place
        filled[keys[place]] += 1
    return first, order


@kernel
def reachable(seeds: np.ndarray, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The states that can be reached from a mask of seeds, as a mask."""
    first, arcs = group_by(source, len(seeds))
    seen = seeds.copy()
    stack = [state for state in range(len(seeds)) if seeds[state]]
    while stack:
        state = stack.pop()
        for place in range(first[state], first[state + 1]):
            successor = np.int64(target[arcs[place]])
            if not seen[successor]:
                seen[successor] = True
                stack.append(successor)  # type: ignore[arg-type]
    return seen


@small_kernel(lambda count, source, target: 2 * len(source) + count)
def topological_order(count: int, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """States so ordered that every arc leads forwards. Short of `count` if there is a cycle."""
    first, arcs = group_by(source, count)
    waiting = np.zeros(count, np.int32)
    for state in target:
        waiting[state] += 1
    order = np.empty(count, np.int32)
    size = 0
    for state in range(count):
        if waiting[state] == 0:
            order[size] = state
            size += 1
    done = 0
    while done < size:
        state = order[done]
        done += 1
        for place in range(first[state], first[state + 1]):
            successor = target[arcs[place]]
            waiting[successor] -= 1
            if waiting[successor] == 0:
                order[size] = successor
                size += 1
    return order[:size]


@kernel
def shortest_tree(
    initial: np.ndarray, source: np.ndarray, target: np.ndarray, cost: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Dijkstra's search from the states whose `initial` cost is finite. No arc's may be negative.

    Returns:
        The last arc of each state's best path, -1 if that is empty, or `UNREACHED`; and the
        reached states, nearest first.
    """
    first, arcs = group_by(source, len(initial))
    best, last = initial.astype(np.float64), np.where(initial < np.inf, -1, UNREACHED)
    queue = [(best[state], state) for state in range(len(best)) if best[state] < np.inf]
    heapq.heapify(queue)
    order, size = np.empty(len(best), np.int32), 0
    while queue:
        distance, state = heapq.heappop(queue)
        if distance > best[state]:
            continue
        order[size], size = state, size + 1
        for arc in arcs[first[state] : first[state + 1]]:
            if distance + cost[arc] < best[target[arc]]:
                best[target[arc]], last[target[arc]] = distance + cost[arc], arc
                heapq.heappush(queue, (distance + cost[arc], np.int64(target[arc])))  # type: ignore[misc]
    return last, order[:size]


def following_arcs(states: np.ndarray, source: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs each of `states` with each arc that leaves it: (places in `states`, arcs)."""
    size = 1 + max(states.max(initial=0), source.max(initial=0))
    first, order = group_by(np.require(source, np.int32, ["C", "W"]), int(size))
    counts = np.diff(first)[states]
    offsets = np.repeat(first[states] - (np.cumsum(counts) - counts), counts)
    return np.repeat(np.arange(len(states)), counts), order[offsets + np.arange(len(offsets))]
