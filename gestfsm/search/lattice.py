"""The acyclic part of O ∘ G that a search kept: its best path, and sums over all its paths."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gestfsm.fst.graph import Graph
from gestfsm.fst.traverse import group_by, topological_order
from gestfsm.runtime.kernels import kernel, small_kernel


@dataclass(frozen=True, eq=False)
class Path:
    """One path through a graph."""

    arcs: np.ndarray  # the graph's arcs, in order
    rows: np.ndarray  # how many rows were read before each: the row that it reads, if it does
    cost: float


@dataclass(frozen=True, eq=False)
class Lattice:
    """Each edge is an arc of `graph` taken at some row, and its cost includes that row's score.

    Nodes are in topological order, and edges in the order of their sources.
    """

    graph: Graph
    start: int
    final: np.ndarray  # (nodes,)
    first: np.ndarray  # (nodes + 1,): node n has the edges first[n]:first[n + 1]
    source: np.ndarray  # (edges,), like the rest
    target: np.ndarray
    arc: np.ndarray
    row: np.ndarray
    cost: np.ndarray
    complete_to: float  # every path that the search found up to this cost is here

    @classmethod
    def sorted(
        cls,
        graph: Graph,
        start: int,
        final: np.ndarray,
        edges: np.ndarray,
        costs: np.ndarray,
        complete_to: float = math.inf,
    ) -> "Lattice":
        """Builds from rows of (source, target, arc, row) in any order."""
        number, first, columns, order = _sort(len(final), np.require(edges, np.int32, "C"))
        in_order = np.empty(len(final))
        in_order[number] = final
        source, target, arc, row = columns
        costs = costs[order].astype(np.float64, copy=False)
        return cls(
            graph, int(number[start]), in_order, first, source, target, arc, row, costs, complete_to
        )

    @cached_property
    def remaining(self) -> np.ndarray:
        """Each node's best cost to the end."""
        return _costs_to_end(self.final, self.source, self.target, self.cost, False)

    @property
    def labels(self) -> np.ndarray:
        """Each edge's input label."""
        return self.graph.input[self.arc]

    def best_path(self) -> Path:
        edges = _descend(self.start, self.final, self.first, self.target, self.cost, self.remaining)
        return Path(self.arc[edges], self.row[edges], float(self.remaining[self.start]))

    def posteriors(self) -> tuple[float, np.ndarray]:
        """Forward-backward: the cost of all paths together, and each edge's probability."""
        beta = _costs_to_end(self.final, self.source, self.target, self.cost, True)
        total = float(beta[self.start])
        return total, _edge_posteriors(self.start, self.source, self.target, self.cost, beta)

    def arc_counts(self, posteriors: np.ndarray) -> np.ndarray:
        """How often each arc of the graph is expected to be taken."""
        return np.bincount(self.arc, posteriors, self.graph.num_arcs)

    def occupancy(self, posteriors: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """The probability of each cell of a score matrix of the given shape."""
        labels = self.labels
        reads = labels > 0
        cells = self.row[reads].astype(np.int64) * shape[1] + labels[reads] - 1
        return np.bincount(cells, posteriors[reads], shape[0] * shape[1]).reshape(shape)

    def to_graph(self) -> Graph:
        labels, words = self.labels, self.graph.output[self.arc]
        symbols = self.graph.input_symbols, self.graph.output_symbols
        return Graph(
            self.start, self.final, self.source, labels, words, self.target, self.cost, *symbols
        )


@small_kernel(lambda count, edges: 2 * len(edges) + count)
def _sort(count: int, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    source = edges[:, 0].copy()
    number = np.empty(count, np.int32)
    for place, node in enumerate(topological_order(count, source, edges[:, 1].copy())):
        number[node] = place
    for edge in range(len(source)):
        source[edge] = number[source[edge]]
    first, order = group_by(source, count)
    columns = np.empty((4, len(order)), np.int32)
    for place, edge in enumerate(order):
        columns[0, place], columns[1, place] = source[edge], number[edges[edge, 1]]
        columns[2, place], columns[3, place] = edges[edge, 2], edges[edge, 3]
    return number, first, columns, order


@small_kernel(lambda final, source, *_: 2 * len(source))
def _costs_to_end(
    final: np.ndarray, source: np.ndarray, target: np.ndarray, cost: np.ndarray, summed: bool
) -> np.ndarray:
    """Shortest distance to the end, in the log semiring if `summed`, and else the tropical."""
    to_end = final.copy()
    for edge in range(len(source) - 1, -1, -1):
        old, new = to_end[source[edge]], cost[edge] + to_end[target[edge]]
        least = min(old, new)
        if summed and max(old, new) < np.inf:
            least -= math.log1p(math.exp(-abs(old - new)))
        to_end[source[edge]] = least
    return to_end


@kernel
def _edge_posteriors(
    start: int, source: np.ndarray, target: np.ndarray, cost: np.ndarray, beta: np.ndarray
) -> np.ndarray:
    # With the backward costs known, a node's probability just flows along its edges. Those are
    # plain probabilities, so this half needs no logarithms and cannot overflow.
    mass = np.zeros(len(beta))
    mass[start] = 1.0
    posteriors = np.zeros(len(source))
    for edge in range(len(source)):
        if mass[source[edge]] > 0:
            share = math.exp(beta[source[edge]] - cost[edge] - beta[target[edge]])
            posteriors[edge] = mass[source[edge]] * share
            mass[target[edge]] += posteriors[edge]
    return posteriors


@kernel
def _descend(
    node: int,
    final: np.ndarray,
    first: np.ndarray,
    target: np.ndarray,
    cost: np.ndarray,
    remaining: np.ndarray,
) -> np.ndarray:
    edges = np.empty(len(final), np.int64)
    length = 0
    while final[node] != remaining[node]:
        edge = first[node]
        while cost[edge] + remaining[target[edge]] != remaining[node]:
            edge += 1
        edges[length] = edge
        length += 1
        node = target[edge]
    return edges[:length]
