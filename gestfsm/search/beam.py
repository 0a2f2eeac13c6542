"""The beam engine: O ∘ G composed on the fly over the graph's arrays."""

import math
import sys
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gestfsm.fst.graph import Graph
from gestfsm.fst.traverse import topological_order
from gestfsm.runtime.errors import Error
from gestfsm.search import kernels
from gestfsm.search.bounds import HORIZON, least_to_read, lookahead
from gestfsm.search.index import Index
from gestfsm.search.lattice import Lattice
from gestfsm.search.nbest import Hypothesis, distinct_best, tie_width
from gestfsm.search.one_word import SeparateWords

_TRIES = (0.2, 0.5, 1.0)  # fractions of the beam, tried in turn
_MANY_EDGES = 20_000  # of a lattice, past which N-best does without one if it can


class Edges(NamedTuple):
    """What `kernels.backward` returns."""

    edges: np.ndarray
    costs: np.ndarray
    tokens: np.ndarray
    cut: bool


class BeamSearch:
    """Searches one graph, for any number of score matrices and from any number of threads."""

    def __init__(self, graph: Graph, max_active: int = 0, stored: Index | None = None) -> None:
        self.graph = graph
        self.max_active = max_active
        self.num_columns = int(graph.input.max(initial=0))
        self._stored = stored
        self.order = stored.order if stored else _epsilon_order(graph)
        self._workspaces: list[kernels.Workspace] = []  # those that no thread is using

    @cached_property
    def index(self) -> Index:
        if self._stored:
            return self._stored
        graph, arcs = self.graph, (self.first_in, self.incoming)
        rows_needed = kernels.rows_to_finish(graph.final, *arcs, graph.source, graph.input)
        return Index(self.order, rows_needed, self.first.view("i4"), self._cheapest, self._ahead)

    @cached_property
    def _arcs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        graph = self.graph
        return kernels.index(graph.final, graph.source, graph.input, graph.target, graph.cost)

    first = property(lambda self: self._arcs[0])
    arcs = property(lambda self: self._arcs[1])
    first_in = property(lambda self: self._arcs[2])
    incoming = property(lambda self: self._arcs[3])

    @cached_property
    def _ahead(self) -> np.ndarray:
        if self._stored:
            return self._stored.ahead
        return lookahead(self.graph.final, self.first, self.arcs, self.order)

    @cached_property
    def _cheapest(self) -> np.ndarray:
        if self._stored:
            return self._stored.cheapest
        least = np.full(1 + self.num_columns, np.inf, np.float32)
        np.minimum.at(least, self.graph.input, self.graph.cost)
        return least[1:]

    @cached_property
    def separate_words(self) -> SeparateWords | None:
        return SeparateWords.of(self.graph)

    def checked(self, scores: np.ndarray) -> np.ndarray:
        """Returns float32 scores, or raises: the kernels check neither bounds nor NaN."""
        scores = np.require(scores, np.float32, ["C", "W"])
        if scores.ndim != 2 or scores.shape[1] < self.num_columns:
            raise Error(f"scores of shape {scores.shape} do not cover {self.num_columns} labels")
        if not scores.min(initial=0) > -np.inf:
            raise Error("the scores hold NaN or minus infinity")
        return scores

    def trellis(
        self, scores: np.ndarray, beam: float = math.inf, best_only: bool = False
    ) -> "Trellis":
        """The forward pass. If pruning loses every path, the beam widens until there is one.

        With `best_only`, it may also drop whatever is sure to cost more than the best path, and
        narrow the beam to keep to `max_active`.
        """
        scores = self.checked(scores)
        if self.graph.start < 0:
            bounds = np.zeros(len(scores) + 2, np.int64)
            return Trellis(self, scores, np.empty(0, np.uint32), np.empty(0), bounds, False, beam)
        if best_only and beam < math.inf and len(scores) < HORIZON:
            return self._bounded(scores, beam)
        return self._widening(scores, beam, self.max_active if best_only else 0)

    def lattice(
        self, scores: np.ndarray, beam: float = math.inf, width: float = 0
    ) -> Lattice | None:
        """The paths within `width` of the best one, or None where there is no path."""
        trellis = self.trellis(scores, beam)
        return trellis.lattice(width) if trellis.best_cost < math.inf else None

    def best(self, scores: np.ndarray, count: int = 1, beam: float = math.inf) -> list[Hypothesis]:
        """The `count` best word strings, all different; fewer only if no more exist."""
        if count == 1:
            return self.trellis(scores, beam, best_only=True).best(1)
        width = beam
        while True:
            trellis = self.trellis(scores, width)
            found = trellis.best(count)
            if not trellis.pruned:
                return found
            if len(found) < count:
                width = _wider(trellis.beam)
                continue
            # Require the last string to have 3/4 of the beam that the first has.
            spread = found[-1].cost - found[0].cost
            if spread + 0.75 * beam <= trellis.beam:
                return found
            width = spread + beam

    def _widening(self, scores: np.ndarray, beam: float, max_active: int = 0) -> "Trellis":
        while True:
            trellis = self._forward(scores, beam, _no_limits(scores), max_active)
            if trellis.best_cost < math.inf or not trellis.pruned:
                return trellis
            beam, max_active = _wider(beam), 0

    def _bounded(self, scores: np.ndarray, beam: float) -> "Trellis":
        """Branch and bound: a narrow search finds some path, and no better one can pass through a
        token whose estimate, plus the least that the remaining rows can cost, exceeds that path's.
        """
        limits, rest = _no_limits(scores), self._least_to_read(scores)
        best = None
        for share in _TRIES:
            cutoffs = limits.copy()
            found = self._forward(scores, beam * share, cutoffs)
            if found.best_cost < math.inf and (not best or found.best_cost <= best.best_cost):
                best = found
            if best:
                limits = best.best_cost + 10 * tie_width(best.best_cost) - rest
                if (limits <= cutoffs).all():
                    break
        return best or self._widening(scores, _wider(beam))

    def _least_to_read(self, scores: np.ndarray) -> np.ndarray:
        return least_to_read(scores, self._cheapest)

    def _forward(
        self, scores: np.ndarray, beam: float, cutoffs: np.ndarray, max_active: int = 0
    ) -> "Trellis":
        try:
            workspace = self._workspaces.pop()
        except IndexError:
            workspace = kernels.Workspace.of(self.first)
        ahead = self._ahead if beam < math.inf else np.empty((0, 0), np.float32)
        graph = self.graph.start, self.first, self.arcs, ahead
        state, cost, bounds, pruned = kernels.forward(
            *graph, scores, float(beam), max_active, cutoffs, *workspace
        )
        self._workspaces.append(workspace)
        return Trellis(self, scores, state, cost, bounds, pruned, beam)

    def backward(self, trellis: "Trellis", limit: float) -> Edges:
        """Finds the edges of the trellis that lie on a complete path costing at most `limit`."""
        graph, tokens = self.graph, (trellis.state, trellis.cost, trellis.bounds)
        arcs = self.first_in, self.incoming, graph.source, graph.input, graph.cost
        return Edges(*kernels.backward(*tokens, graph.final, *arcs, trellis.scores, limit))


def _epsilon_order(graph: Graph) -> np.ndarray:
    """Returns the states, so ordered that epsilons lead forwards."""
    epsilon = graph.input == 0
    order = topological_order(graph.num_states, graph.source[epsilon], graph.target[epsilon])
    if len(order) < graph.num_states:
        raise Error("the graph has a cycle that reads no input, so a search would never end")
    return order


def _no_limits(scores: np.ndarray) -> np.ndarray:
    return np.full(len(scores) + 1, sys.float_info.max)


def _wider(beam: float) -> float:
    return 2 * beam + 1


@dataclass(frozen=True, eq=False)
class Trellis:
    """The tokens of a forward pass, from which lattices of any width can be read."""

    search: BeamSearch
    scores: np.ndarray
    state: np.ndarray  # this and the next three: as `kernels.forward` returns them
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
        return self._sorted(*self._edges(width))

    def _edges(self, width: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        limit = min(self.best_cost + width + tie_width(self.best_cost), sys.float_info.max)
        edges, costs, tokens, cut = self.search.backward(self, limit)
        return edges, costs, tokens, limit if cut else math.inf

    def _sorted(
        self, edges: np.ndarray, costs: np.ndarray, tokens: np.ndarray, complete_to: float
    ) -> Lattice:
        graph = self.search.graph
        final = np.where(tokens >= self.bounds[-2], graph.final[self.state[tokens]], np.inf)
        start = int(tokens.argmin())  # the first token of all is the start
        return Lattice.sorted(graph, start, final, edges, costs, complete_to)

    def best(self, count: int) -> list[Hypothesis]:
        if self.best_cost == math.inf:
            return []
        width = 0.0 if count == 1 else 4.0
        while True:
            edges, costs, tokens, complete_to = self._edges(width)
            if count == 1 and (only := self._only_path(edges, tokens)):
                return [only]
            if len(edges) > _MANY_EDGES and (words := self.search.separate_words):
                last = slice(self.bounds[-2], self.bounds[-1])
                return words.best(self.state[last], self.cost[last], count)
            lattice = self._sorted(edges, costs, tokens, complete_to)
            found = distinct_best(lattice, count)
            if len(found) == count or lattice.complete_to == math.inf:
                return found
            width = _wider(width)

    def _only_path(self, edges: np.ndarray, tokens: np.ndarray) -> Hypothesis | None:
        """Returns the hypothesis if the edges are one chain, with no tie to break; else None."""
        graph = self.search.graph
        is_chain, labels = kernels.chain_outputs(edges, graph.output)
        if not is_chain or len(tokens) != len(edges) + 1:
            return None
        # The nodes at which a path may end are numbered first.
        if (
            len(edges)
            and tokens[1] >= self.bounds[-2]
            and graph.final[self.state[tokens[1]]] < np.inf
        ):
            return None
        return Hypothesis(tuple(graph.output_symbols[k] for k in labels.tolist()), self.best_cost)
