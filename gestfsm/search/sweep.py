"""An exact search of a graph whose only cycles are self-loops, one state at a time.

A beam drops a word that fits badly early and well later. Here each state's costs at all times are
one vector, which is fast enough to need no beam: a state is dropped only when no path through it
can come near a path that is already known.
"""

import math
from dataclasses import replace

import numpy as np

from gestfsm.fst.traverse import group_by, topological_order
from gestfsm.runtime.kernels import kernel
from gestfsm.search.beam import BeamSearch, Trellis

_FIRST_BEAM = 20.0  # of the quick search whose best cost is the upper bound
_MOST_CELLS = 2**26  # active states × rows: 256 MB
_BLOCK = 32  # rows are padded to a multiple of this, which vector instructions take whole
_ROUNDING = 1e-4  # of a float32 sum, as a share of it


class Sweep:
    def __init__(self, search: BeamSearch) -> None:
        self.search = search
        graph = search.graph
        moves = graph.source != graph.target
        self._order = topological_order(graph.num_states, graph.source[moves], graph.target[moves])
        # The bound on the rest of a path counts its scores alone, so no weight may be negative.
        least = min(graph.cost.min(initial=0), graph.final.min(initial=0))
        self._applies = len(self._order) == graph.num_states and least >= 0
        # A state's self-loops come after its other arcs.
        self._first, arcs = group_by(2 * graph.target + ~moves, 2 * graph.num_states)
        self._arcs = graph.source[arcs], graph.input[arcs], graph.cost[arcs]

    def trellis(self, scores: np.ndarray, width: float, beam: float) -> Trellis:
        """Returns a trellis with every path within `width` of the best. Falls back on a search
        with `beam` if the graph has longer cycles or too many states stay active."""
        search, graph = self.search, self.search.graph
        if not self._applies:
            return search.trellis(scores, beam)
        quick = search.trellis(scores, _FIRST_BEAM)
        if not quick.pruned:
            return replace(quick, beam=beam)
        least = quick.scores.min(axis=1, keepdims=True)
        excess = quick.best_cost - least.sum(dtype=float)
        margin = width + _ROUNDING * (1 + excess + width)
        rows = len(scores)
        columns = np.zeros((quick.scores.shape[1], rows + _BLOCK - rows % _BLOCK), np.float32)
        columns[:, :rows] = (quick.scores - least).T
        ends = graph.start, graph.final, self._order
        near = _near_best(*ends, self._first, *self._arcs, columns, rows, excess + margin, margin)
        if not near.any():
            return search.trellis(scores, beam)

        states, arcs = np.flatnonzero(near), near[graph.source] & near[graph.target]
        number = np.cumsum(near, dtype=np.int32) - 1
        part = replace(
            graph.with_arcs(arcs), start=int(number[graph.start]), final=graph.final[near]
        )
        part = replace(part, source=number[part.source], target=number[part.target])
        exact = BeamSearch(part).trellis(scores, math.inf)
        state = states[exact.state].astype(exact.state.dtype)
        return replace(exact, search=search, state=state, pruned=True, beam=beam)


@kernel
def _near_best(
    start: int,
    final: np.ndarray,
    order: np.ndarray,
    first: np.ndarray,
    source: np.ndarray,
    inputs: np.ndarray,
    cost: np.ndarray,
    columns: np.ndarray,
    rows: int,
    limit: float,
    width: float,
) -> np.ndarray:
    """Which states lie on a path within `width` of the best; none if memory runs out.

    `columns` is (labels, padded rows), and never negative. Paths that exceed `limit` are dropped.
    """
    padded = columns.shape[1]
    near = np.zeros(len(final), np.bool_)
    before = np.empty((min(len(final), _MOST_CELLS // padded), padded), np.float32)
    slot = np.full(len(final), -1, np.int32)  # each state's index in `before`, if it is active
    entry, loop = np.empty(padded, np.float32), np.empty(padded, np.float32)
    used, best = 0, np.inf
    for state in order:
        if used == len(before):
            return near
        reached = state == start
        for arc in range(first[2 * state], first[2 * state + 1]):
            reached |= slot[source[arc]] >= 0
        if not reached:
            continue
        here = before[used]
        here[:] = np.inf
        if state == start:
            here[0] = 0
        entry[:] = np.inf
        for arc in range(first[2 * state], first[2 * state + 1]):
            origin, weight = slot[source[arc]], cost[arc]
            if origin >= 0 and inputs[arc]:
                column = inputs[arc] - 1
                for t in range(padded):
                    total = before[origin, t] + weight + columns[column, t]
                    entry[t] = total if total < entry[t] else entry[t]
            elif origin >= 0:
                for t in range(rows + 1):
                    here[t] = min(here[t], before[origin, t] + weight)
        loop[:] = np.inf
        for arc in range(first[2 * state + 1], first[2 * state + 2]):
            column, weight = inputs[arc] - 1, cost[arc]
            for t in range(padded):
                total = weight + columns[column, t]
                loop[t] = total if total < loop[t] else loop[t]
        held = here[0]
        reached = held <= limit
        for t in range(rows):
            held = here[t + 1] = min(min(here[t + 1], entry[t]), held + loop[t])
            reached |= held <= limit
        if reached:
            slot[state] = used
            used += 1
            best = min(best, here[rows] + final[state])

    # Backwards, only the few states near the best path pass their costs on.
    after = {np.int32(state): before[0] for state in range(0)}
    for state in order[::-1]:
        if slot[state] < 0 or (final[state] == np.inf and state not in after):
            continue
        here = after[state] if state in after else np.full(padded, np.inf, np.float32)
        here[rows] = min(here[rows], final[state])
        for t in range(rows - 1, -1, -1):
            for arc in range(first[2 * state + 1], first[2 * state + 2]):
                here[t] = min(here[t], here[t + 1] + cost[arc] + columns[inputs[arc] - 1, t])
        near[state] = (before[slot[state]] + here).min() <= best + width
        for arc in range(first[2 * state], first[2 * state + 1] if near[state] else 0):
            if source[arc] not in after:
                after[source[arc]] = np.full(padded, np.inf, np.float32)
            earlier = after[source[arc]]
            for t in range(rows + (inputs[arc] == 0)):
                rest = here[t + 1] + columns[inputs[arc] - 1, t] if inputs[arc] else here[t]
                earlier[t] = min(earlier[t], cost[arc] + rest)
    return near
