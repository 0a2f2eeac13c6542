"""N-best without a lattice, for a graph of single words whose paths meet only after the last row.

A word of many timing schemes has so many paths between its best one and the N-th word's that a
lattice of them takes seconds to build. The last row of the forward pass has every word's cost.
"""

from typing import NamedTuple

import numpy as np

from gestfsm.fst.graph import Graph
from gestfsm.fst.traverse import group_by
from gestfsm.runtime.kernels import kernel
from gestfsm.search.nbest import Hypothesis, ranked, tie_width

_UNSEEN, _SEVERAL = -2, -1


class SeparateWords(NamedTuple):
    graph: Graph
    word: np.ndarray  # (states,): the one that every path to it has written; 0 or less if none
    ending: np.ndarray  # (states,): the least cost of ending without reading a row

    @classmethod
    def of(cls, graph: Graph) -> "SeparateWords | None":
        """Returns None for a graph of any other shape."""
        first, arcs = group_by(graph.source, graph.num_states)
        word = _words(graph.start, first, arcs, graph.target, graph.output)
        before, joins = word[graph.source], word[graph.target] == _SEVERAL
        reads, writes = graph.input > 0, graph.output > 0
        if (joins & (reads | writes | (before == 0))).any() or (
            graph.final[word == 0] < np.inf
        ).any():
            return None
        ending, epsilons = graph.final.astype(float), graph.with_arcs(~reads & (before != 0))
        while True:
            through = epsilons.cost + ending[epsilons.target]
            if not (through < ending[epsilons.source]).any():
                return cls(graph, word, ending)
            np.minimum.at(ending, epsilons.source, through)

    def best(self, states: np.ndarray, costs: np.ndarray, count: int) -> list[Hypothesis]:
        """Returns the best words, from the tokens that have read every row."""
        totals = np.full(len(self.graph.output_symbols), np.inf)
        np.minimum.at(totals, self.word[states].clip(0), costs + self.ending[states])
        words = 1 + np.flatnonzero(totals[1:] < np.inf)
        last = np.sort(totals[words])[:count].max(initial=-np.inf)
        near = words[totals[words] <= last + tie_width(last)].tolist()
        symbols = self.graph.output_symbols
        return ranked(Hypothesis((symbols[k],), float(totals[k])) for k in near)[:count]


@kernel
def _words(
    start: int, first: np.ndarray, arcs: np.ndarray, target: np.ndarray, output: np.ndarray
) -> np.ndarray:
    """What the paths to each state have written: one word, 0 for none, or else `_SEVERAL`."""
    word = np.full(len(first) - 1, _UNSEEN, np.int32)
    word[start], pending = 0, [np.int64(start)]
    while pending:
        state = pending.pop()
        for arc in arcs[first[state] : first[state + 1]]:
            brought, there = word[state], target[arc]
            if output[arc]:
                brought = _SEVERAL if brought else output[arc]
            if word[there] != brought and word[there] != _SEVERAL:
                word[there] = brought if word[there] == _UNSEEN else _SEVERAL
                pending.append(np.int64(there))
    return word
