"""The kernels of `schemes`: every way to reorder a score's events within a limit on deviation.

Events are numbered in canonical order here. A set of them is (first, bits): all those before
`first`, and `first + k` for each bit k. Events stray only a few places, so a word of any length
fits in 64 bits.
"""

import numpy as np

from gestfsm.runtime.kernels import kernel

WINDOW = 62  # the bits that a set may use
_MOST_STEPS = 10_000_000  # for one word at one threshold


@kernel
def _has(first: int, bits: int, event: int) -> bool:
    return event < first or (event - first < WINDOW and (bits >> (event - first)) & 1 == 1)


@kernel
def _next_events(
    ranks: np.ndarray, onsets: np.ndarray, first: int, bits: int, now: int, slack: int, most: int
) -> tuple[list[tuple[int, int, int, int]], int]:
    """The sets of events that may have the order number `now`, and the steps taken to find them.

    Each is (the bits after it, its size, its deviation n, the least deviation that the events left
    behind will cost). Those two deviations sum to `slack` at most. It gives up after `most` steps.
    """
    spare = slack
    for event in range(first, len(ranks)):
        if ranks[event] < now and not _has(first, bits, event):
            spare -= now - ranks[event]
    found = [(0, 0, 0, 0) for _ in range(0)]
    # (the event to decide, bits, size, what early events cost, what late ones do, due ones passed)
    pending = [(first, bits, 0, 0, 0, 0)]
    steps = 0
    while pending and steps <= most:
        steps += 1
        event, taken, size, early, late, passed = pending.pop()
        # Each event taken puts each due one that was passed over a place further back.
        if early + passed * max(1, size) > spare:
            continue
        while event < len(ranks) and _has(first, bits, event):
            event += 1
        if event < len(ranks) and early + max(0, ranks[event] - now) <= spare:
            if event - first >= WINDOW:
                return found, most + 1
            ahead = ranks[event] - now
            pending.append((event + 1, taken, size, early, late, passed + (ahead <= 0)))
            if _has(first, bits, onsets[event]):
                taken |= 1 << (event - first)
                early, late = early + max(0, ahead), late + max(0, -ahead)
                pending.append((event + 1, taken, size + 1, early, late, passed))
        elif size:
            owed, event = 0, first
            while event < len(ranks) and ranks[event] < now + size:
                owed += 0 if _has(first, taken, event) else now + size - ranks[event]
                event += 1
            if early + late + owed <= slack:
                found.append((taken, size, early + late, owed))
    return found, steps


@kernel
def explore(
    ranks: np.ndarray, onsets: np.ndarray, limits: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sets of events that a scheme can have done; none if that takes too long.

    Args:
        ranks: each event's canonical order number.
        onsets: the onset that each offset must follow, and -1 for an onset.
        limits: the deviation that may have been spent when N events are done, for each N.

    Returns:
        The sets; ``paths[set, spent]``, the number of ways to each; and the moves between them in
        topological order, as (source, target, n, the most that may have been spent before).
    """
    width = limits[-1] + 1
    sets, number = [(0, 0)], {(0, 0): 0}
    layers = [[0 for _ in range(size == 0)] for size in range(len(limits))]
    paths = np.zeros((16, width))
    paths[0, 0] = 1
    moves = [(0, 0, 0, 0) for _ in range(0)]
    left = _MOST_STEPS
    for done in range(len(ranks)):
        for source in layers[done]:
            first, bits = sets[source]
            least = 0
            while paths[source, least] == 0:
                least += 1
            slack = limits[-1] - least
            found, steps = _next_events(ranks, onsets, first, bits, done + 1, slack, left)
            left -= steps + len(found) * (1 + width // 4)
            if left < 0:
                return np.empty((0, 2), np.int64), paths, np.empty((0, 4), np.int64)
            for taken, size, cost, owed in found:
                room = min(limits[done + size], limits[-1] - owed) - cost
                if room < least:
                    continue
                shift = 0
                while (taken >> shift) & 1:
                    shift += 1
                after = first + shift, taken >> shift
                if after not in number:
                    number[after] = len(sets)
                    layers[done + size].append(len(sets))
                    sets.append(after)
                    if len(sets) > len(paths):
                        paths = np.concatenate((paths, np.zeros_like(paths)))
                target = number[after]
                for spent in range(least, room + 1):
                    paths[target, spent + cost] += paths[source, spent]
                moves.append((source, target, cost, room))
    return np.array(sets), paths[: len(sets)], np.array(moves)


@kernel
def merged_states(
    paths: np.ndarray, moves: np.ndarray, everything: int, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """A state for each set and deviation spent: the set of each, and arcs as (source, target, n).

    They are numbered from the end backwards, which leaves out the states that lead nowhere. It
    stops soon after `most` arcs.
    """
    state = np.full(paths.shape, -1, np.int32)
    state[everything] = 0
    sets = [everything]
    arcs = [(0, 0, 0) for _ in range(0)]
    for move in range(len(moves) - 1, -1, -1):
        source, target, cost, room = moves[move]
        for spent in range(room + 1):
            if paths[source, spent] and state[target, spent + cost] >= 0:
                if state[source, spent] < 0:
                    state[source, spent] = len(sets)
                    sets.append(source)
                arcs.append((int(state[source, spent]), int(state[target, spent + cost]), cost))
        if len(arcs) > most:
            break
    return np.array(sets), np.array(arcs, np.int32)
