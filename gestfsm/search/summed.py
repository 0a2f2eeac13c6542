"""Word strings ranked by all their paths together: equation 3 of Hu et al. (2010).

A best-path search picks the rivals, and each is then summed exactly, so the two engines agree.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pynini

from gestfsm.fst.binary import to_fst
from gestfsm.fst.graph import Graph
from gestfsm.fst.sentences import Sentences
from gestfsm.search.beam import Trellis
from gestfsm.search.capacity import within_memory
from gestfsm.search.forward_backward import total_cost
from gestfsm.search.nbest import Hypothesis, distinct_best, ranked
from gestfsm.search.openfst import OpenFstSearch

MOST_COMPETITORS = 10  # unless more answers are asked for


class SummedSearch:
    """The rivals are the `count` best strings, and the others within `width` of the best."""

    def __init__(self, graph: Graph, width: float) -> None:
        self.graph = graph
        self.width = width

    def by_beam(self, trellis: Trellis, count: int) -> list[Hypothesis]:
        if trellis.best_cost == math.inf:
            return []
        found = distinct_best(trellis.lattice(self.width), max(count, MOST_COMPETITORS))
        if len(found) < count:
            found = trellis.search.best(trellis.scores, count, trellis.beam)
        competitors = self._competitors(found, count)
        return ranked(Hypothesis(w, self._forward(w, trellis.scores)) for w in competitors)[:count]

    def by_openfst(self, search: OpenFstSearch, scores: np.ndarray, count: int) -> list[Hypothesis]:
        competitors = self._competitors(search.best(scores, max(count, MOST_COMPETITORS)), count)
        strings = {words: to_fst(self._string(words)) for words in competitors}

        def summed() -> list[Hypothesis]:
            lattice = search.compose(scores)
            return [Hypothesis(w, _total(pynini.compose(lattice, s))) for w, s in strings.items()]

        return ranked(within_memory(summed, self.graph, scores))[:count]

    def _competitors(self, found: Sequence[Hypothesis], count: int) -> list[tuple[str, ...]]:
        near = [each for each in found[count:] if each.cost <= found[0].cost + self.width]
        return [each.words for each in (*found[:count], *near)]

    @cached_property
    def _sentences(self) -> Sentences:
        return Sentences(self.graph)

    def _string(self, words: Sequence[str]) -> Graph:
        labels = self._sentences.labels
        arcs = [(k, labels[w], labels[w], k + 1, 0.0) for k, w in enumerate(words)]
        symbols = self.graph.output_symbols
        return Graph.from_arcs(arcs, [(len(words), 0)], symbols, symbols)

    def _forward(self, words: Sequence[str], scores: np.ndarray) -> float:
        return total_cost(self._sentences.restricted_to(words), scores)


def _total(paths: pynini.Fst) -> float:
    """The cost of all the paths together."""
    paths = pynini.arcmap(paths, map_type="to_log64").topsort()
    return float(pynini.shortestdistance(paths, delta=1e-12, reverse=True)[paths.start()])
