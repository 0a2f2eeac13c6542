"""Word acceptors: which strings of words may be said, and at what cost. State 0 starts."""

from collections.abc import Mapping, Sequence

from gestfsm.fst.graph import EPSILON, Graph


def one_word(costs: Mapping[str, float]) -> Graph:
    symbols = [EPSILON, *costs]
    arcs = [(0, label, label, 1, cost) for label, cost in enumerate(costs.values(), start=1)]
    return Graph.from_arcs(arcs, [(1, 0)], symbols, symbols)


def word_loop(costs: Mapping[str, float]) -> Graph:
    """One word or more."""
    symbols = [EPSILON, *costs]
    arcs = [(0, label, label, 1, cost) for label, cost in enumerate(costs.values(), start=1)]
    return Graph.from_arcs([*arcs, (1, 0, 0, 0, 0)], [(1, 0)], symbols, symbols)


def sentence(words: Sequence[str], costs: Sequence[float]) -> Graph:
    labels = {word: label for label, word in enumerate(dict.fromkeys(words), start=1)}
    symbols = [EPSILON, *labels]
    arcs = [(k, labels[word], labels[word], k + 1, costs[k]) for k, word in enumerate(words)]
    return Graph.from_arcs(arcs, [(len(words), 0)], symbols, symbols)
