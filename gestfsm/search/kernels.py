"""The inner loops of the beam engine: a forward pass, and a lattice read back from it.

A token is a state of O ∘ G: a graph state reached after some number of rows. The forward pass
keeps only each token's best cost and no back-pointers. The backward pass then recovers the arcs
that lie within any given width of the best path, as in Soong and Huang's tree-trellis search.

``slot[state]`` points to a state's token. It is never cleared: an entry counts only if it lies
among the current row's tokens and that token points back to the state.
"""

import numpy as np

from gestfsm.fst.traverse import kernel

# `rows_needed` is the fewest rows in which a path can end once it has taken the arc.
ARC = np.dtype([("column", "i4"), ("target", "i4"), ("cost", "f4"), ("rows_needed", "i4")])
NEVER = 2**31 - 1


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
                for arc in arcs_in[first_in[state] : first_in[state + 1]]:
                    if rows[source[arc]] == NEVER:
                        (further if inputs[arc] else level).append(source[arc])
        level = further
        count += 1
    return rows


@kernel
def _grown(array: np.ndarray, size: int) -> np.ndarray:
    bigger = np.empty(max(size, 2 * len(array)), array.dtype)
    bigger[: len(array)] = array
    return bigger


@kernel
def forward(
    start: int, first: np.ndarray, arcs: np.ndarray, scores: np.ndarray, beam: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, bool]:
    """Viterbi search, dropping tokens that cost `beam` more than their row's best.

    A state's epsilon arcs are ``arcs[first[2 * s]:first[2 * s + 1]]``, and its other arcs follow.

    Returns:
        The tokens' states and costs; `bounds`, such that the tokens after t rows are
        ``bounds[t]:bounds[t + 1]``; and whether the beam dropped anything.
    """
    num_states, num_rows = len(first) // 2, len(scores)
    slot = np.empty(num_states, np.int32)
    # The row under construction, which never has more tokens than the graph has states.
    row_state, row_cost = np.empty(num_states, np.int32), np.empty(num_states, np.float64)
    queue, queued = np.empty(num_states, np.int32), np.empty(num_states, np.bool_)
    state, cost = np.empty(1024, np.int32), np.empty(1024, np.float64)
    bounds = np.zeros(num_rows + 2, np.int64)
    pruned = False
    best = 0

    for row in range(num_rows + 1):
        rows_left = num_rows - row
        width = beam if rows_left else np.inf
        cutoff = np.finfo(np.float64).max
        if row == 0:
            slot[start], row_state[0], row_cost[0], size = 0, start, 0.0, 1
        else:
            size = 0
            heard = scores[row - 1]
            low, high = bounds[row - 1], bounds[row]
            for turn in range(low, high):
                # The best token goes first, to tighten the cutoff early.
                token = best if turn == low else low if turn == best else turn
                before, here = cost[token], state[token]
                for place in range(first[2 * here + 1], first[2 * here + 2]):
                    arc = arcs[place]
                    total = before + arc.cost + heard[arc.column]
                    if total > cutoff:
                        pruned |= total < np.inf
                        continue
                    if arc.rows_needed > rows_left:
                        continue
                    at = slot[arc.target]
                    if 0 <= at < size and row_state[at] == arc.target:
                        row_cost[at] = min(row_cost[at], total)
                    else:
                        slot[arc.target], row_state[size], row_cost[size] = size, arc.target, total
                        size += 1
                    cutoff = min(cutoff, total + width)

        # Follow epsilons, first in first out, in a ring that holds each token at most once.
        head = waiting = 0
        for at in range(size):
            here = row_state[at]
            queued[at] = row_cost[at] <= cutoff and first[2 * here] < first[2 * here + 1]
            if queued[at]:
                queue[waiting] = at
                waiting += 1
        tail = waiting % num_states
        while waiting:
            token = queue[head]
            head = head + 1 if head + 1 < num_states else 0
            waiting -= 1
            queued[token] = False
            before, here = row_cost[token], row_state[token]
            for place in range(first[2 * here], first[2 * here + 1]):
                arc = arcs[place]
                total = before + arc.cost
                if total > cutoff:
                    pruned |= total < np.inf
                    continue
                if arc.rows_needed > rows_left:
                    continue
                at = slot[arc.target]
                if not (0 <= at < size and row_state[at] == arc.target):
                    at = slot[arc.target] = size
                    row_state[at], row_cost[at], queued[at] = arc.target, np.inf, False
                    size += 1
                if total < row_cost[at]:
                    row_cost[at] = total
                    if not queued[at] and first[2 * arc.target] < first[2 * arc.target + 1]:
                        queued[at] = True
                        queue[tail] = at
                        tail = tail + 1 if tail + 1 < num_states else 0
                        waiting += 1

        best = end = bounds[row]
        if end + size > len(state):
            state, cost = _grown(state, end + size), _grown(cost, end + size)
        for at in range(size):
            if row_cost[at] > cutoff:
                pruned = True
                continue
            state[end], cost[end] = row_state[at], row_cost[at]
            if cost[end] < cost[best]:
                best = end
            end += 1
        bounds[row + 1] = end
    return state[: bounds[-1]], cost[: bounds[-1]], bounds, pruned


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
    for row in range(num_rows, -1, -1):
        if row:
            for token in range(bounds[row - 1], bounds[row]):
                slots[(row - 1) % 2, state[token]] = token - bounds[row - 1]
        # First settle this row's costs to the end along epsilons; then record the edges.
        for recording in (False, True):
            row_ends = len(tokens)
            stack = list(range(row_begins, row_ends))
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
                            edges, edge_cost = _grown(edges, 0), _grown(edge_cost, 0)
                        edges[4 * count], edges[4 * count + 1] = before, node
                        edges[4 * count + 2], edges[4 * count + 3] = arc, from_row
                        edge_cost[count] = step
                        count += 1
        row_begins = row_ends
    return edges[: 4 * count].reshape(count, 4), edge_cost[:count], np.array(tokens), cut
