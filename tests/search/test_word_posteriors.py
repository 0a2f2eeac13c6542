"""Word posteriors and alternatives, against the enumeration of every path."""

import numpy as np
import pytest

from gestfsm.fst.graph import Graph
from gestfsm.language.alternatives import alternatives
from gestfsm.language.transducer import LG, PositionalPhone
from gestfsm.search.beam import BeamSearch
from gestfsm.search.word_posteriors import word_posteriors

# Two words: a b, a c or a; then c a, c or b. Each arc is (source, phone, begins, ends, target).
ARCS = [
    *[(0, "a", 1, 0, 1), (1, "b", 0, 1, 3), (1, "", 0, 0, 2), (2, "c", 0, 1, 3), (0, "a", 1, 1, 3)],
    *[(3, "", 0, 0, 4), (4, "c", 1, 0, 5), (5, "a", 0, 1, 6), (4, "c", 1, 1, 6), (3, "b", 1, 1, 6)],
]
UNITS = [PositionalPhone(p, bool(b), bool(e)) for _, p, b, e, _ in ARCS]


def test_alternatives_take_every_arc():
    arcs = [(a[0], k * bool(a[1]), 0, a[4], 0.1 * k) for k, a in enumerate(ARCS, 1)]
    arcs.append((5, len(ARCS) + 1, 0, 5, 1))  # any number of insertions
    units = [*UNITS, PositionalPhone("x", False, False)]
    found = alternatives(LG(Graph.from_arcs(arcs[::-1], [(6, 0)], [], []), units))
    assert [sorted(map("".join, word)) for word in found] == [
        ["a", "ab", "ac"],
        ["b", "c", "ca", "cxa"],
    ]


@pytest.mark.parametrize("seed", range(5))
def test_posteriors_sum_over_times_and_over_the_other_words(seed):
    random, column = np.random.default_rng(seed), {"": 0, "a": 1, "b": 2, "c": 3}
    arcs = [(s, column[p], 0, t, random.random()) for s, p, _, _, t in ARCS]
    arcs += [(state, 4, 0, state, 0.5) for state in (0, 1, 3, 5, 6)]  # frames that begin no phone
    labels = np.array([(column[u.phone], u.ends) for u in UNITS] + [(0, 0)] * 5, np.int32)
    scores = 2 * random.random((6, 4))

    def paths(state, row, said, cost):
        if (state, row) == (6, len(scores)):
            yield cost, said.split()
        for (source, label, _, target, more), (phone, ends) in zip(arcs, labels, strict=True):
            if source == state and row + bool(label) <= len(scores):
                more += scores[row, label - 1] if label else 0
                text = said + (str(phone) if phone else "") + " " * ends
                yield from paths(target, row + bool(label), text, cost + more)

    costs, words = map(np.array, zip(*paths(0, 0, "", 0), strict=True))
    weights = np.exp(-costs / 2)
    expected = weights @ (words == words[costs.argmin()]) / weights.sum()
    lattice = BeamSearch(Graph.from_arcs(arcs, [(6, 0)], [], [])).lattice(scores, width=np.inf)
    found = word_posteriors(lattice, lattice.best_path(), labels, 2)
    np.testing.assert_allclose(found, expected, atol=1e-5)
