import numpy as np
import pytest

from gestfsm.fst.graph import Graph
from gestfsm.search import beam
from gestfsm.search.one_word import SeparateWords
from gestfsm.search.openfst import OpenFstSearch

SYMBOLS = ["<eps>", *"abcdef"]


def words(random, *more):
    """Seven forms of six words, each of four states, that meet in two states which read nothing."""
    arcs = [(0, 1, 0, 0, 0.5), (29, 0, 0, 30, 0.5), *more]
    for form in range(7):
        first = 1 + 4 * form
        arcs += [
            (0, 0, 1 + form % 6, first, random.random()),
            (first + 3, 0, 0, 29 + form % 2, 1.0),
        ]
        for state in range(first, first + 4):
            for target in range(state, min(state + 3, first + 4)):
                label = int(random.integers(target == state, 7))
                arcs.append((state, label, 0, target, 3 * random.random()))
    return Graph.from_arcs(arcs, [(30, 0.25)], SYMBOLS, SYMBOLS)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("count", [1, 4, 9])
def test_the_last_row_ranks_words_as_openfst_does(seed, count, monkeypatch):
    random = np.random.default_rng(seed)
    graph, scores = words(random), 9 * random.standard_normal((12, 6), np.float32)
    monkeypatch.setattr(beam, "_MANY_EDGES", 0)
    monkeypatch.delattr(beam, "distinct_best")
    found = beam.BeamSearch(graph).best(scores, count, 500)
    expected = OpenFstSearch(graph).best(scores, count)
    assert [each.words for each in found] == [each.words for each in expected]
    assert [each.cost for each in found] == pytest.approx([h.cost for h in expected], abs=0.01)


@pytest.mark.parametrize(
    "arc",
    [(30, 1, 0, 30, 0.0), (30, 1, 0, 0, 0.0), (0, 0, 0, 30, 0.0), (4, 1, 2, 5, 0.0)],
    ids=["shared silence", "loop", "no word", "two words"],
)
def test_other_graphs_are_left_to_the_lattice(arc):
    assert SeparateWords.of(words(np.random.default_rng(0), arc)) is None
