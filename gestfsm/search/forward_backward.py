"""The E-step of Baum-Welch for many inputs of one graph, without building their lattices.

The forward pass sums over paths. The backward pass shares each token's posterior among the arcs
into it, by their forward probabilities, so it visits only the tokens with some posterior.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gestfsm.fst.graph import Graph
from gestfsm.runtime.kernels import kernel
from gestfsm.search.beam import BeamSearch
from gestfsm.search.kernels import grown

_NEGLIGIBLE = 20.0  # a term this much costlier than another is left out of their sum
_MIN_POSTERIOR = math.exp(-_NEGLIGIBLE)
_at = np.uint64  # as in `kernels`


class Occupancies(NamedTuple):
    costs: np.ndarray  # (inputs,): of all paths together; infinite, and not counted, without any
    occupancy: np.ndarray  # (rows, labels): the posterior of each cell of the scores
    arc_counts: np.ndarray  # (arcs,): expected counts, summed over the inputs

    @classmethod
    def nothing(cls, graph: Graph, scores: np.ndarray, lengths: Sequence[int]) -> "Occupancies":
        return cls(np.full(len(lengths), np.inf), np.zeros(scores.shape), np.zeros(graph.num_arcs))


def expect(
    search: BeamSearch, scores: np.ndarray, lengths: Sequence[int], beam: float = math.inf
) -> Occupancies:
    """`scores` holds the inputs one after another. The beam widens where it finds no path."""
    graph, scores = search.graph, search.checked(scores)
    found = Occupancies.nothing(graph, scores, lengths)
    if graph.start < 0:
        return found
    depth = _depths(search.first, search.arcs, search.order)
    outgoing = graph.start, graph.final, search.first, search.arcs, depth
    incoming = search.first_in, search.incoming, graph.source, graph.input, graph.cost, depth
    end = 0
    for place, length in enumerate(lengths):
        rows, end, width = slice(end, end + length), end + length, float(beam)
        while True:
            total, pruned, *tokens = _forward(*outgoing, scores[rows], width)
            if total < math.inf or not pruned:
                break
            width = 2 * width + 1
        if total < math.inf:
            found.costs[place] = total
            sums = found.occupancy[rows], found.arc_counts
            _backward(*tokens, total, graph.final, *incoming, scores[rows], *sums)
    return found


def total_cost(graph: Graph, scores: np.ndarray) -> float:
    """Returns -ln of the summed probability of all paths: the forward pass alone, unpruned."""
    search = BeamSearch(graph)
    depth = _depths(search.first, search.arcs, search.order)
    arrays = graph.start, graph.final, search.first, search.arcs, depth
    return _forward(*arrays, search.checked(scores), math.inf)[0]


@kernel
def _depths(first: np.ndarray, arcs: np.ndarray, order: np.ndarray) -> np.ndarray:
    """The longest chain of epsilons into each state."""
    depth = np.zeros(len(order), np.int32)
    for state in order:
        for arc in arcs[first[2 * state] : first[2 * state + 1]]:
            depth[arc.target] = max(depth[arc.target], depth[state] + 1)
    return depth


@kernel
def _plus(one: float, other: float) -> float:
    least, most = min(one, other), max(one, other)
    return least - math.log(1 + math.exp(least - most)) if most < least + _NEGLIGIBLE else least


@kernel
def _forward(
    start: int,
    final: np.ndarray,
    first: np.ndarray,
    arcs: np.ndarray,
    depth: np.ndarray,
    scores: np.ndarray,
    beam: float,
) -> tuple[float, bool, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The cost of all paths; whether the beam dropped any; and tokens as in `kernels.forward`,
    with each row's cutoff. A token past its cutoff is kept, but reads no further row."""
    num_rows, deepest = len(scores), depth.max()
    now = np.full(len(final), np.inf)
    state, cost = np.empty(4096, np.uint32), np.empty(4096)
    bounds, cutoffs = np.zeros(num_rows + 2, np.int64), np.empty(num_rows + 1)
    state[0], now[start], end, pruned = start, 0.0, 1, False
    for row in range(num_rows + 1):
        low = bounds[row]
        if low + len(final) >= len(state):
            room = 2 * (low + len(final))
            state, cost = grown(state[:end], room), grown(cost[:low], room)
        # Turn -1 reads the row. The others follow epsilons, one depth after another.
        for turn in range(-1 if row else 0, deepest):
            reads = turn < 0
            for token in range(bounds[row - 1] if reads else low, low if reads else end):
                here = state[_at(token)]
                if reads and cost[_at(token)] > cutoffs[row - 1]:
                    pruned = True
                    continue
                if not reads and depth[here] != turn:
                    continue
                before, group = cost[_at(token)] if reads else now[here], 2 * here + reads
                for place in range(first[_at(group)], first[_at(group + 1)]):
                    arc = arcs[_at(place)]
                    total = before + arc.cost + (scores[row - 1, arc.column] if reads else 0.0)
                    if arc.rows_needed <= num_rows - row and total < np.inf:
                        state[_at(end)] = arc.target
                        end += now[arc.target] == np.inf
                        now[arc.target] = _plus(now[arc.target], total)
        lowest = np.inf
        for token in range(low, end):
            here = state[_at(token)]
            cost[_at(token)], lowest, now[here] = now[here], min(lowest, now[here]), np.inf
        bounds[row + 1], cutoffs[row] = end, lowest + beam
    total = np.inf
    for token in range(bounds[num_rows], end):
        total = _plus(total, cost[token] + final[state[token]])
    return total, pruned, state, cost, bounds, cutoffs


@kernel
def _backward(
    state: np.ndarray,
    cost: np.ndarray,
    bounds: np.ndarray,
    cutoffs: np.ndarray,
    total: float,
    final: np.ndarray,
    first_in: np.ndarray,
    arcs_in: np.ndarray,
    source: np.ndarray,
    inputs: np.ndarray,
    arc_cost: np.ndarray,
    depth: np.ndarray,
    scores: np.ndarray,
    occupancy: np.ndarray,
    arc_counts: np.ndarray,
) -> None:
    """Adds to `occupancy` and `arc_counts`. Scratch arrays are indexed by the row's parity."""
    num_rows, deepest = len(scores), depth.max()
    forward, mass = np.full((2, len(final)), np.inf), np.zeros((2, len(final)))
    live, sizes = np.empty((2, len(final)), np.uint32), np.zeros(2, np.int64)
    side = _at(num_rows % 2)
    for token in range(bounds[num_rows], bounds[num_rows + 1]):
        here = state[token]
        forward[side, here] = cost[token]
        if cost[token] + final[here] < total + _NEGLIGIBLE:
            mass[side, here] = math.exp(total - cost[token] - final[here])
            live[side, sizes[side]] = here
            sizes[side] += 1

    for row in range(num_rows, -1, -1):
        side, other = _at(row % 2), _at(1 - row % 2)
        for token in range(bounds[row - 1] if row else 0, bounds[row]):
            forward[other, state[_at(token)]] = cost[_at(token)]
        for turn in range(deepest, -1, -1):
            for member in range(sizes[side]):
                here = live[side, member]
                if depth[here] != turn or mass[side, here] < _MIN_POSTERIOR:
                    continue
                for place in range(first_in[2 * here], first_in[2 * here + 1 + (row > 0)]):
                    arc = _at(arcs_in[_at(place)])
                    label, origin = inputs[arc], _at(source[arc])
                    back = other if label else side
                    brought = forward[back, origin]
                    if label:
                        if brought > cutoffs[row - 1]:
                            continue
                        brought += scores[row - 1, label - 1]
                    excess = brought + arc_cost[arc] - forward[side, here]
                    if excess < _NEGLIGIBLE:
                        share = mass[side, here] * math.exp(-excess)
                        if mass[back, origin] == 0:
                            live[back, sizes[back]] = origin
                            sizes[back] += 1
                        mass[back, origin] += share
                        arc_counts[arc] += share
                        if label:
                            occupancy[row - 1, label - 1] += share
        for token in range(bounds[row], bounds[row + 1]):
            forward[side, state[_at(token)]], mass[side, state[_at(token)]] = np.inf, 0.0
        sizes[side] = 0
