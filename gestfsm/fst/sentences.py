"""A graph restricted to given strings of words, by composition on its output side."""

from collections.abc import Collection, Sequence

import pynini

from gestfsm.fst.graph import Graph
from gestfsm.fst.operations import bare_fst, from_bare_fst


class Sentences:
    """Composes one graph with any number of word strings."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.labels = {word: label for label, word in enumerate(graph.output_symbols)}
        self._fst = bare_fst(graph).arcsort("olabel")

    def restricted_to(self, words: Sequence[str]) -> Graph:
        """Returns the graph composed with one string of its words."""
        labels = [self.labels[word] for word in words]
        return self._composed([(k, w, w, k + 1, 0) for k, w in enumerate(labels)], len(words))

    def within(self, words: Collection[str]) -> "Sentences":
        """Returns the same over fewer words, which is faster for many strings of them."""
        labels = [self.labels[word] for word in words]
        return Sentences(self._composed([(0, w, w, 0, 0) for w in labels], 0))

    def _composed(self, arcs: list[tuple[int, int, int, int, float]], final: int) -> Graph:
        fst = pynini.compose(self._fst, bare_fst(Graph.from_arcs(arcs, [(final, 0)], [], [])))
        return from_bare_fst(fst, self.graph.input_symbols, self.graph.output_symbols)
