import numpy as np
import pytest

from gestfsm.fst.graph import Graph
from gestfsm.search import sweep
from gestfsm.search.beam import BeamSearch
from gestfsm.search.openfst import OpenFstSearch

SYMBOLS = ["<eps>", *"abcdef"]


def problem(seed, cycle=False):
    """Six words of five states, with skips, epsilons and loops; scores that mislead a beam."""
    random = np.random.default_rng(seed)
    arcs = [(0, 1, 0, 0, 0.5), (31, 1, 0, 31, 0.5), *([(31, 2, 0, 0, 1.0)] if cycle else [])]
    for word in range(1, 7):
        first = 5 * word - 4
        arcs += [(0, 0, word, first, random.random()), (first + 4, 0, 0, 31, 0.0)]
        for state in range(first, first + 5):
            for target in range(state, min(state + 3, first + 5)):
                label = int(random.integers(target == state, 7))
                arcs.append((state, label, 0, target, 3 * random.random()))
    scores = 100 * random.standard_normal((random.integers(3, 40), 6))
    return Graph.from_arcs(arcs, [(31, 0.25)], SYMBOLS, SYMBOLS), scores.astype(np.float32)


@pytest.mark.parametrize("seed", range(20))
def test_every_word_near_the_best_is_found_as_by_openfst(seed):
    graph, scores = problem(seed)
    expected = OpenFstSearch(graph).best(scores, 6)
    expected = [each for each in expected if each.cost < expected[0].cost + 150]
    trellis = sweep.Sweep(BeamSearch(graph)).trellis(scores, 150, beam=1)
    found = trellis.best(len(expected))
    assert [each.words for each in found] == [each.words for each in expected]
    assert [each.cost for each in found] == pytest.approx([h.cost for h in expected], abs=0.01)


def test_a_longer_cycle_is_left_to_the_beam():
    graph, scores = problem(0, cycle=True)
    search = BeamSearch(graph)
    assert sweep.Sweep(search).trellis(scores, 1, 50).best(1) == search.trellis(scores, 50).best(1)
