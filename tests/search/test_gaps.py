import numpy as np
import pynini
import pytest

from gestfsm.fst.graph import Graph
from gestfsm.fst.operations import bare_fst
from gestfsm.search import gaps
from gestfsm.search.gaps import GAP, PAUSE, rough_path

GAP_COST, SKIP_COST = 2.0, 0.5


def by_openfst(costs, words):
    """The columns read by the shortest path through the same model as a transducer."""
    arcs, free = [], 2 * len(words) + 2  # state 2k stands before word k, and 2k + 1 is its gap
    for k in range(len(words) + 1):
        here, gap = 2 * k, 2 * k + 1
        arcs += [(here, PAUSE + 1, 0, here, 0), (here, 0, 0, gap, GAP_COST)]
        arcs += [(gap, GAP + 1, 0, gap, 0)]
        if k < len(words):
            arcs += [(gap, 0, 0, gap + 2, SKIP_COST)]
            sources = [here, gap]
            for column in words[k]:
                arcs += [(source, column + 1, 0, free, 0) for source in [*sources, free]]
                sources, free = [free], free + 1
            arcs += [(sources[0], 0, 0, here + 2, 0)]
    graph = Graph.from_arcs(arcs, [(here, 0), (gap, 0)], [], [])
    cells = [(row, c + 1, c + 1, row + 1, cost) for (row, c), cost in np.ndenumerate(costs)]
    rows = Graph.from_arcs(cells, [(len(costs), 0)], [], [])
    best = pynini.shortestpath(pynini.compose(bare_fst(rows), bare_fst(graph)))
    return [label - 1 for label in best.paths().ilabels() if label]


@pytest.mark.parametrize("seed", range(20))
def test_the_path_is_openfsts_whatever_the_checkpoints(seed, monkeypatch):
    monkeypatch.setattr(gaps, "_BLOCK", 7)
    random = np.random.default_rng(seed)
    words = [random.integers(2, 7, size).tolist() for size in random.integers(1, 4, 9)]
    costs = 4 * random.random((random.integers(3, 50), 7), np.float32)
    path = rough_path(costs, words, GAP_COST, SKIP_COST)
    assert path.column.tolist() == by_openfst(costs, words)


def test_the_band_of_words_follows_the_speech(monkeypatch):
    monkeypatch.setattr(gaps, "_BLOCK", 10)
    monkeypatch.setattr(gaps, "MOST_SKIPPED", 30)
    random = np.random.default_rng(0)
    words = [(2 + random.permutation(30)[:3]).tolist() for _ in range(200)]
    said = [*range(80), *range(95, 200)]
    costs = np.full((3 * len(said), 32), 3, np.float32)
    costs[np.arange(len(costs)), np.ravel([words[k] for k in said])] = 0
    assert rough_path(costs, words, GAP_COST, SKIP_COST).word[1::3].tolist() == said
