"""The reference engine: ``pynini.compose`` and ``pynini.shortestpath``, literally."""

from collections.abc import Sequence

import numpy as np
import pynini

from gestfsm.fst.binary import from_fst, to_fst
from gestfsm.fst.graph import Graph
from gestfsm.search.capacity import within_memory
from gestfsm.search.lattice import Lattice
from gestfsm.search.nbest import Hypothesis, distinct_best, ranked, tie_width

_WIDEST = 1e7


def acceptor(scores: np.ndarray, symbols: Sequence[str]) -> pynini.Fst:
    """O: a chain of states with an arc for each finite cell of the score matrix."""
    rows, columns = np.nonzero(np.isfinite(scores))
    final = np.append(np.full(len(scores), np.inf), 0)
    labels, costs = columns + 1, scores[rows, columns]
    return to_fst(Graph(0, final, rows, labels, labels, rows + 1, costs, symbols, symbols))


class OpenFstSearch:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.fst = to_fst(graph)

    def compose(self, scores: np.ndarray) -> pynini.Fst:
        """O ∘ G. Call it through `within_memory`."""
        return pynini.compose(acceptor(scores, self.graph.input_symbols), self.fst)

    def best_inputs(self, scores: np.ndarray) -> tuple[np.ndarray, float]:
        def search() -> tuple[np.ndarray, float]:
            path = pynini.shortestpath(self.compose(scores)).paths()
            return np.array([label for label in path.ilabels() if label]), float(path.weight())

        return within_memory(search, self.graph, scores)

    def best(self, scores: np.ndarray, count: int = 1) -> list[Hypothesis]:
        """The `count` best word strings, all different."""
        found = within_memory(lambda: self._best_or_tied(scores, count), self.graph, scores, count)
        return distinct_best(_as_lattice(found), count) if isinstance(found, Graph) else found

    def _best_or_tied(self, scores: np.ndarray, count: int) -> list[Hypothesis] | Graph:
        """The best strings or, if their list ends inside a tie, a word lattice that holds them."""
        composed = self.compose(scores).project("output")
        if composed.start() == pynini.NO_STATE_ID:
            return []
        # Removing epsilons and repeated strings can take for ever on all of O ∘ G, so only the
        # paths near the best are kept. Half of the width is a margin for rounding.
        width = 1.0
        while True:
            words = pynini.prune(composed, weight=width)
            whole = _num_arcs(words) == _num_arcs(composed) or width > _WIDEST
            found = self._shortest(words.rmepsilon(), count + 1)
            costs = sorted(hypothesis.cost for hypothesis in found)
            if whole or (len(costs) > count and costs[-1] <= costs[0] + width / 2):
                break
            width *= 2
        if len(costs) <= count or costs[-1] > costs[-2] + tie_width(costs[-2]):
            return ranked(found)[:count]
        # The list ends inside a tie, of which OpenFst kept an arbitrary part.
        near = pynini.prune(words, weight=costs[-1] - costs[0] + 10 * tie_width(costs[-1]))
        return from_fst(near)

    def _shortest(self, words: pynini.Fst, count: int) -> list[Hypothesis]:
        paths = pynini.shortestpath(words, nshortest=count, unique=True).paths()
        found = []
        while not paths.done():
            string = tuple(self.graph.output_symbols[label] for label in paths.olabels() if label)
            found.append(Hypothesis(string, float(paths.weight())))
            paths.next()
        return found


def _num_arcs(fst: pynini.Fst) -> int:
    return sum(map(fst.num_arcs, fst.states()))


def _as_lattice(graph: Graph) -> Lattice:
    arcs = np.arange(graph.num_arcs)
    edges = np.column_stack([graph.source, graph.target, arcs, np.zeros_like(arcs)])
    return Lattice.sorted(graph, graph.start, graph.final, edges, graph.cost)
