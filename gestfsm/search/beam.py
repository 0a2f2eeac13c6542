"""The beam engine: O ∘ G composed on the fly over the graph's arrays."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gestfsm.errors import Error
from gestfsm.fst.graph import Graph
from gestfsm.fst.traverse import group_by, topological_order
from gestfsm.search import kernels
from gestfsm.search.lattice import Lattice
from gestfsm.search.nbest import Hypothesis, distinct_best, tie_width


class BeamSearch:
    """Searches one graph, for any number of score matrices and from any number of threads."""

    def __init__(self, graph: Graph) -> None:
        epsilon = graph.input == 0
        order = topological_order(graph.num_states, graph.source[epsilon], graph.target[epsilon])
        if len(order) < graph.num_states:
            raise Error("the graph has a cycle that reads no input, so a search would never end")
        self.graph = graph
        self.num_columns = int(graph.input.max(initial=0))
        # Both indexes put a state's epsilon arcs before its others.
        self.first, outgoing = group_by(2 * graph.source + ~epsilon, 2 * graph.num_states)
        self.first_in, self.incoming = group_by(2 * graph.target + ~epsilon, 2 * graph.num_states)
        rows_needed = kernels.rows_to_finish(
            graph.final, self.first_in[::2].copy(), self.incoming, graph.source, graph.input
        )
        self.arcs = np.empty(graph.num_arcs, kernels.ARC)
        self.arcs["column"] = graph.input[outgoing] - 1
        self.arcs["target"] = graph.target[outgoing]
        self.arcs["cost"] = graph.cost[outgoing]
        self.arcs["rows_needed"] = rows_needed[graph.target[outgoing]]

    def trellis(self, scores: np.ndarray, beam: float = math.inf) -> "Trellis":
        """The forward pass. If pruning loses every path, the beam widens until there is one."""
        scores = np.require(scores, np.float32, ["C", "W"])
        # The kernels check no bounds, and NaN would pass every comparison with the cutoff.
        if scores.ndim != 2 or scores.shape[1] < self.num_columns:
            raise Error(f"scores of shape {scores.shape} do not cover {self.num_columns} labels")
        if not scores.min(initial=0) > -np.inf:
            raise Error("the scores hold NaN or minus infinity")
        if self.graph.start < 0:
            bounds = np.zeros(len(scores) + 2, np.int64)
            return Trellis(self, scores, np.empty(0, np.int32), np.empty(0), bounds, False, beam)
        while True:
            state, cost, bounds, pruned = kernels.forward(
                self.graph.start, self.first, self.arcs, scores, float(beam)
            )
            trellis = Trellis(self, scores, state, cost, bounds, pruned, beam)
            if trellis.best_cost < math.inf or not trellis.pruned:
                return trellis
            beam = _wider(beam)

    def lattice(
        self, scores: np.ndarray, beam: float = math.inf, width: float = 0
    ) -> Lattice | None:
        """The paths within `width` of the best one, or None where there is no path."""
        trellis = self.trellis(scores, beam)
        return trellis.lattice(width) if trellis.best_cost < math.inf else None

    def best(self, scores: np.ndarray, count: int = 1, beam: float = math.inf) -> list[Hypothesis]:
        """The `count` best word strings, all different; fewer only if no more exist."""
        width = beam
        while True:
            trellis = self.trellis(scores, width)
            found = trellis.best(count)
            if not trellis.pruned:
                return found
            if len(found) < count:
                width = _wider(trellis.beam)
                continue
            # The last string deserves most of the margin that the beam gives the first.
            spread = found[-1].cost - found[0].cost
            if spread + 0.75 * beam <= trellis.beam:
                return found
            width = spread + beam


def _wider(beam: float) -> float:
    return 2 * beam + 1


@dataclass(frozen=True, eq=False)
class Trellis:
    """The tokens of a forward pass, from which lattices of any width can be read."""

    search: BeamSearch
    scores: np.ndarray
    state: np.ndarray
    cost: np.ndarray
    bounds: np.ndarray
    pruned: bool
    beam: float

    @cached_property
    def best_cost(self) -> float:
        last = slice(self.bounds[-2], self.bounds[-1])
        totals = self.cost[last] + self.search.graph.final[self.state[last]]
        return float(totals.min(initial=np.inf))

    def lattice(self, width: float) -> Lattice:
        """The paths within `width` of the best one, which must exist."""
        search, graph = self.search, self.search.graph
        limit = min(self.best_cost + width + tie_width(self.best_cost), np.finfo(float).max)
        edges, costs, tokens, cut = kernels.backward(
            *(self.state, self.cost, self.bounds, graph.final, search.first_in, search.incoming),
            *(graph.source, graph.input, graph.cost, self.scores, limit),
        )
        final = np.where(tokens >= self.bounds[-2], graph.final[self.state[tokens]], np.inf)
        start = int(tokens.argmin())  # the first token of all is the start
        return Lattice.sorted(graph, start, final, edges, costs, limit if cut else math.inf)

    def best(self, count: int) -> list[Hypothesis]:
        if self.best_cost == math.inf:
            return []
        width = 0.0 if count == 1 else 4.0
        while True:
            lattice = self.lattice(width)
            found = distinct_best(lattice, count)
            if len(found) == count or lattice.complete_to == math.inf:
                return found
            width = _wider(width)
