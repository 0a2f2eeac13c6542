"""The N best different word strings of a lattice, and the rule that breaks ties.

Costs within `tie_width` of the first of their group are equal, and equal costs rank by their
words, in code point order. Both engines use this rule, so homophones always rank alike.
"""

import heapq
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gestfsm.runtime.kernels import small_kernel
from gestfsm.search.lattice import Lattice


class Hypothesis(NamedTuple):
    """A word string and the cost of its best path."""

    words: tuple[str, ...]
    cost: float

    @property
    def text(self) -> str:
        return " ".join(self.words)

    @property
    def tier(self) -> str:
        """Which list it belongs to, from a model that gives several; otherwise empty."""
        return ""


def tie_width(cost: float) -> float:
    """Room for the rounding of OpenFst's 32-bit weights."""
    return 1e-4 + 1e-6 * abs(cost)


def ranked(hypotheses: Iterable[Hypothesis]) -> list[Hypothesis]:
    level = -math.inf
    keyed: list[tuple[float, Hypothesis]] = []
    for hypothesis in sorted(hypotheses, key=lambda each: each.cost):
        if not keyed or hypothesis.cost > level + tie_width(level):
            level = hypothesis.cost
        keyed.append((level, hypothesis))
    return [hypothesis for _, hypothesis in sorted(keyed)]


class _Prefix(NamedTuple):
    """The words so far, and the nodes at which they can end; none once the string is whole."""

    words: tuple[str, ...]
    unfinished: bool
    best: float  # the cost of the best complete path that begins so
    nodes: np.ndarray
    costs: np.ndarray


def distinct_best(lattice: Lattice, count: int) -> list[Hypothesis]:
    """A* over word prefixes, which determinises only as much of the lattice as it visits.

    Tied prefixes are walked depth first in the order of their words, so a sentence full of
    homophones takes no longer than one without.
    """
    outputs = lattice.graph.output[lattice.arc]
    best = float(lattice.remaining[lattice.start])
    later = [(best, _Prefix((), True, best, np.array([lattice.start], np.int32), np.zeros(1)))]
    found: list[Hypothesis] = []
    while later and len(found) < count:
        ceiling = later[0][0] + tie_width(later[0][0])
        # Past this cost the lattice may lack a string, or a string's best path.
        if ceiling > lattice.complete_to + 1e-3 * tie_width(ceiling):
            break
        tied: list[_Prefix] = []
        while later and later[0][0] <= ceiling:
            heapq.heappush(tied, heapq.heappop(later)[1])
        while tied and len(found) < count:
            prefix = heapq.heappop(tied)
            if not prefix.unfinished:
                found.append(Hypothesis(prefix.words, prefix.best))
                continue
            for longer in _extensions(lattice, outputs, prefix):
                if longer.best <= ceiling:
                    heapq.heappush(tied, longer)
                else:
                    heapq.heappush(later, (longer.best, longer))
    return found


def _extensions(lattice: Lattice, outputs: np.ndarray, prefix: _Prefix) -> Iterator[_Prefix]:
    ending, edges, costs = _next_words(
        prefix.nodes,
        prefix.costs,
        lattice.final,
        lattice.first,
        lattice.target,
        lattice.cost,
        outputs,
    )
    if ending < math.inf:
        yield _Prefix(prefix.words, False, ending, edges[:0], costs[:0])
    if not len(edges):
        return
    order = np.argsort(outputs[edges], kind="stable")
    words, nodes, costs = outputs[edges[order]], lattice.target[edges[order]], costs[order]
    starts = [0, *(np.flatnonzero(words[1:] != words[:-1]) + 1).tolist()]
    bests = np.minimum.reduceat(costs + lattice.remaining[nodes], starts).tolist()
    for low, high, best in zip(starts, [*starts[1:], len(words)], bests, strict=True):
        word = lattice.graph.output_symbols[words[low]]
        yield _Prefix((*prefix.words, word), True, best, nodes[low:high], costs[low:high])


@small_kernel(lambda nodes, costs, final, *_: 20 + len(final) / 4)
def _next_words(
    nodes: np.ndarray,
    costs: np.ndarray,
    final: np.ndarray,
    first: np.ndarray,
    target: np.ndarray,
    cost: np.ndarray,
    outputs: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray]:
    """Follows edges that write no word: the cost of ending, and the word edges met, with costs."""
    heap = [(nodes[k], costs[k]) for k in range(len(nodes))]
    heapq.heapify(heap)
    ending = np.inf
    edges, totals = [np.int64(0) for _ in range(0)], [0.0 for _ in range(0)]
    last = -1
    while heap:
        # Nodes come up in topological order, each one first at its least cost.
        node, before = heapq.heappop(heap)
        if node == last:
            continue
        last = node
        ending = min(ending, before + final[node])
        for edge in range(first[node], first[node + 1]):
            if outputs[edge]:
                edges.append(np.int64(edge))
                totals.append(before + cost[edge])
            else:
                heapq.heappush(heap, (target[edge], before + cost[edge]))
    return ending, np.array(edges), np.array(totals)
