"""The inner loops of the beam engine: a forward pass, and a lattice read back from it.

A token is a state of O ∘ G: a graph state reached after some number of rows. The forward pass
keeps only each token's best cost and no back-pointers. The backward pass then recovers the arcs
that lie within any given width of the best path, as in Soong and Huang's tree-trellis search.
"""

from typing import NamedTuple

import numpy as np

from gestfsm.fst.traverse import group_by
from gestfsm.runtime.kernels import kernel, small_kernel

_at = np.uint64  # numba tests a signed index for being negative, which doubles a short loop
# `rows_needed` is the fewest rows in which a path can end once it has taken the arc.
ARC = np.dtype([("column", "u4"), ("target", "u4"), ("cost", "f4"), ("rows_needed", "i4")])
NEVER = 2**31 - 1
GAIN = 2.5  # the beam narrows by this after a row with e times too many tokens


@kernel
def index(
    final: np.ndarray, source: np.ndarray, inputs: np.ndarray, target: np.ndarray, cost: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The arcs by source, as `ARC` records, and their numbers by target; each with its bounds.

    Both put a state's epsilon arcs before its others.
    """
    keys = np.empty(len(source), np.int32)
    for arc in range(len(keys)):
        keys[arc] = 2 * target[arc] + (inputs[arc] > 0)
    first_in, incoming = group_by(keys, 2 * len(final))
    rows_needed = rows_to_finish(final, first_in, incoming, source, inputs)
    for arc in range(len(keys)):
        keys[arc] = 2 * source[arc] + (inputs[arc] > 0)
    first, outgoing = group_by(keys, 2 * len(final))
    arcs = np.empty(len(keys), ARC)
    for place, arc in enumerate(outgoing):
        record = arcs[place]
        record.column, record.target, record.cost = inputs[arc] - 1, target[arc], cost[arc]
        record.rows_needed = rows_needed[target[arc]]
    return first.astype(np.uint32), arcs, first_in, incoming


@kernel
def rows_to_finish(
    final: np.ndarray,
    first_in: np.ndarray,
    arcs_in: np.ndarray,
    source: np.ndarray,
    inputs: np.ndarray,
) -> np.ndarray:
    """For each state, the fewest rows that lead from it to a final state."""
    rows = np.full(len(final), NEVER, np.int32)
    level = [np.int32(state) for state in range(len(final)) if final[state] < np.inf]
    count = 0
    while level:
        further = level[:0]
        while level:
            state = level.pop()
            if rows[state] == NEVER:
                rows[state] = count
                for arc in arcs_in[first_in[2 * state] : first_in[2 * state + 2]]:
                    if rows[source[arc]] == NEVER:
                        (further if inputs[arc] else level).append(source[arc])
        level = further
        count += 1
    return rows


@kernel
def grown(array: np.ndarray, size: int) -> np.ndarray:
    bigger = np.empty(max(size, 2 * len(array)), array.dtype)
    for place in range(len(array)):
        bigger[place] = array[place]
    return bigger


class Workspace(NamedTuple):
    """Scratch arrays of a forward pass: two by state, which it restores, and four by arc."""

    least: np.ndarray  # the cost of the state's token in the row under construction, or infinity
    idle: np.ndarray  # 1 if the state has epsilon arcs and is not waiting to follow them
    members: np.ndarray  # the states of that row
    waiting: np.ndarray
    offered_state: np.ndarray
    offered_cost: np.ndarray

    @classmethod
    def of(cls, first: np.ndarray) -> "Workspace":
        states, room = len(first) // 2, int(first[-1]) + 2
        idle = (first[1::2] > first[:-1:2]).view(np.uint8)
        lists = (np.empty(room, np.uint32) for _ in range(3))
        return cls(np.full(states, np.inf), idle, *lists, np.empty(room))  # type: ignore[call-arg]


@kernel
def forward(
    start: int,
    first: np.ndarray,
    arcs: np.ndarray,
    ahead: np.ndarray,
    scores: np.ndarray,
    widest: float,
    max_active: int,
    cutoffs: np.ndarray,
    *workspace: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, bool]:
    """Viterbi search, dropping tokens whose estimate is a beam worse than their row's best.

    The beam is `widest`, but narrows while rows hold more tokens than a `max_active` above 0.
    A token's estimate is its cost plus `bounds.lookahead`, in the last rows that `ahead` covers.
    `cutoffs`, (rows + 1,), has finite limits on that estimate; the beam lowers them in place.
    A state's epsilon arcs are ``arcs[first[2 * s]:first[2 * s + 1]]``, and its other arcs follow.

    Whether a token survives is too random for a processor to predict. So the lists here are
    written without branching: each entry is stored, and the list grows only if it is wanted.

    Returns:
        The tokens' states and costs; `bounds`, such that the tokens after t rows are
        ``bounds[t]:bounds[t + 1]``; and whether the beam dropped anything.
    """
    least, idle, members, waiting, offered_state, offered_cost = workspace
    num_rows = len(scores)
    state, cost = np.empty(2**14, np.uint32), np.empty(2**14, np.float64)
    bounds = np.zeros(num_rows + 2, np.int64)
    dropped = False
    best = 0
    beam = widest

    for row in range(num_rows + 1):
        rows_left = num_rows - row
        looking = rows_left < len(ahead)
        cutoff = cutoffs[row]
        if row == 0:
            offered_state[0], offered_cost[0], offers = start, 0.0, 1
            if looking:
                cutoff = min(cutoff, ahead[rows_left, start] + beam)
        else:
            offers = 0
            floor = ahead[rows_left, -1] if looking else 0.0
            low, high = bounds[row - 1], bounds[row]
            for turn in range(low, high):
                # The best token goes first, to tighten the cutoff early.
                token = _at(best if turn == low else low if turn == best else turn)
                before, here = cost[token], 2 * state[token]
                for place in range(first[_at(here + 1)], first[_at(here + 2)]):
                    arc = arcs[_at(place)]
                    estimate = total = before + arc.cost + scores[_at(row - 1), arc.column]
                    if looking:
                        # Most arcs fail here, which saves fetching their targets from memory.
                        if total + floor > cutoff:
                            dropped |= total + floor < np.inf
                            continue
                        estimate += ahead[_at(rows_left), arc.target]
                    if arc.rows_needed > rows_left:
                        estimate = np.inf
                    offered_state[_at(offers)], offered_cost[_at(offers)] = arc.target, total
                    offers += estimate <= cutoff
                    dropped |= (estimate > cutoff) & (estimate < np.inf)
                    cutoff = min(cutoff, estimate + beam)

        # Relax the offered tokens, and follow epsilons from each one that has improved.
        # The cutoff now stays, so that a token is kept only if its predecessor is.
        size = 0
        while offers:
            count = 0
            for offer in range(offers):
                here, total = offered_state[offer], offered_cost[offer]
                old = least[here]
                least[here] = min(old, total)
                members[_at(size)] = waiting[_at(count)] = here
                size += old == np.inf
                woken = idle[here] & (total < old)
                idle[here] -= woken
                count += woken
            offers = 0
            for turn in range(count):
                here = waiting[turn]
                idle[here] = 1
                before = least[here]
                if before + (ahead[_at(rows_left), here] if looking else 0.0) > cutoff:
                    continue
                for place in range(first[_at(2 * here)], first[_at(2 * here + 1)]):
                    arc = arcs[_at(place)]
                    estimate = total = before + arc.cost
                    if looking:
                        estimate += ahead[_at(rows_left), arc.target]
                    if arc.rows_needed > rows_left:
                        estimate = np.inf
                    offered_state[_at(offers)], offered_cost[_at(offers)] = arc.target, total
                    offers += estimate <= cutoff
                    dropped |= (estimate > cutoff) & (estimate < np.inf)

        best = end = bounds[row]
        if end + size > len(state):
            # Guess at the whole need, as room that is never written to takes no memory.
            room = (end + size) * min(8, 1 + num_rows // (row + 1))
            state, cost = grown(state[:end], room), grown(cost[:end], room)
        lowest = np.inf
        for member in range(size):
            here = members[member]
            estimate = total = least[here]
            least[here] = np.inf
            if looking:
                estimate += ahead[_at(rows_left), here]
            state[_at(end)], cost[_at(end)] = here, total
            if estimate < lowest:
                lowest, best = estimate, end
            end += estimate <= cutoff
            dropped |= (estimate > cutoff) & (estimate < np.inf)
        bounds[row + 1], cutoffs[row] = end, cutoff
        if max_active:
            beam += GAIN * np.log(max_active / max(1, end - bounds[row]))
            beam = min(max(beam, widest / 4), widest)
    return state[: bounds[-1]], cost[: bounds[-1]], bounds, dropped


@kernel
def backward(
    state: np.ndarray,
    cost: np.ndarray,
    bounds: np.ndarray,
    final: np.ndarray,
    first_in: np.ndarray,
    arcs_in: np.ndarray,
    source: np.ndarray,
    inputs: np.ndarray,
    arc_cost: np.ndarray,
    scores: np.ndarray,
    limit: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, bool]:
    """Finds the edges between tokens that lie on a complete path costing at most `limit`.

    ``slots[row % 2, state]`` points to a state's token. It is never cleared: an entry counts only
    if it lies among that row's tokens and the token points back to the state.

    Returns:
        Each edge's (source node, target node, arc, rows before it); each edge's cost; each
        node's token; and whether the limit left anything out.
    """
    slots = np.empty((2, len(final)), np.int32)
    node_of = np.full(len(state), -1, np.int32)
    tokens = [np.int64(0) for _ in range(0)]  # of each node
    remaining = [0.0 for _ in range(0)]  # each node's best cost to the end
    edges, edge_cost = np.empty(1024, np.int32), np.empty(256, np.float64)
    count = 0
    cut = False

    num_rows = len(scores)
    for token in range(bounds[num_rows], bounds[num_rows + 1]):
        slots[num_rows % 2, state[token]] = token - bounds[num_rows]
        total = cost[token] + final[state[token]]
        if total <= limit:
            node_of[token] = len(tokens)
            tokens.append(np.int64(token))
            remaining.append(np.float64(final[state[token]]))
        else:
            cut |= total < np.inf

    row_begins = 0
    stack = [0 for _ in range(0)]
    for row in range(num_rows, -1, -1):
        if row:
            side, low = _at((row - 1) % 2), bounds[row - 1]
            for place in range(bounds[row] - low):
                slots[side, state[_at(low + place)]] = place
        # First settle this row's costs to the end along epsilons; then record the edges.
        for recording in (False, True):
            row_ends = len(tokens)
            for node in range(row_begins, row_ends):
                stack.append(node)
            while stack:
                node = stack.pop()
                here = state[tokens[node]]
                for place in range(first_in[2 * here], first_in[2 * here + 1 + recording]):
                    arc = arcs_in[place]
                    from_row = row - 1 if inputs[arc] else row
                    if from_row < 0:
                        break
                    token = bounds[from_row] + slots[from_row % 2, source[arc]]
                    if not bounds[from_row] <= token < bounds[from_row + 1]:
                        continue
                    if state[token] != source[arc]:
                        continue
                    step = np.float64(arc_cost[arc])
                    if inputs[arc]:
                        step += scores[from_row, inputs[arc] - 1]
                    to_end = step + remaining[node]
                    if cost[token] + to_end > limit:
                        cut |= bool(to_end < np.inf)
                        continue
                    if node_of[token] < 0:
                        node_of[token] = len(tokens)
                        tokens.append(token)
                        remaining.append(np.inf)
                    before = node_of[token]
                    if to_end < remaining[before]:
                        remaining[before] = to_end
                        if not recording:
                            stack.append(before)
                    if recording:
                        if count == len(edge_cost):
                            edges, edge_cost = grown(edges, 0), grown(edge_cost, 0)
                        edges[4 * count], edges[4 * count + 1] = before, node
                        edges[4 * count + 2], edges[4 * count + 3] = arc, from_row
                        edge_cost[count] = step
                        count += 1
        row_begins = row_ends
    return edges[: 4 * count].reshape(count, 4), edge_cost[:count], np.array(tokens), cut


@small_kernel(lambda edges, outputs: len(edges))
def chain_outputs(edges: np.ndarray, outputs: np.ndarray) -> tuple[bool, np.ndarray]:
    """Whether the edges of `backward` are one path to node 0, and the words written along it."""
    words = np.zeros(len(edges), np.int32)
    for edge in range(len(edges)):
        source, target = edges[edge, 0], edges[edge, 1]
        if source != target + 1:
            return False, words
        words[len(edges) - source] = outputs[edges[edge, 2]]
    return True, words[words > 0]
