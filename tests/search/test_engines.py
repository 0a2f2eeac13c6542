"""The beam engine against OpenFst, and both against listing every path."""

import math
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pynini
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gestfsm.fst.binary import to_fst
from gestfsm.fst.graph import Graph
from gestfsm.runtime.errors import Error
from gestfsm.search.beam import BeamSearch
from gestfsm.search.forward_backward import expect
from gestfsm.search.openfst import OpenFstSearch

LABELS = ["<eps>", "x", "y", "z"]
WORDS = ["<eps>", "two", "to", "too"]


@st.composite
def problems(draw, rows=5):
    """A graph with epsilons, loops and negative costs, and scores with forbidden cells."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    # Whole numbers make many ties, and fractions none.
    step = draw(st.sampled_from([1, 1 / 64]))

    def costs(*shape):
        return np.round(rng.uniform(-1, 4, shape) / step) * step

    states = int(rng.integers(1, 7))
    height = rng.permutation(states)  # epsilons only lead upwards, so they make no cycle
    arcs = []
    for _ in range(rng.integers(states, 4 * states + 2)):
        source, target = rng.integers(states, size=2)
        label = rng.integers(0 if height[source] < height[target] else 1, 4)
        arcs.append((source, label, rng.integers(4) * (rng.random() < 0.6), target, float(costs())))
    final = [(state, float(costs())) for state in range(states) if rng.random() < 0.6]
    scores = costs(int(rng.integers(rows + 1)), 3)
    scores[rng.random(scores.shape) < 0.1] = np.inf
    return Graph.from_arcs(arcs, final, LABELS, WORDS), scores


def all_paths(graph, scores, state=0, row=0):
    """Every complete path, as its (arc, row) steps and its cost."""
    if row == len(scores) and graph.final[state] < math.inf:
        yield (), float(graph.final[state])
    for arc in np.flatnonzero(graph.source == state):
        label = graph.input[arc]
        if label and (row == len(scores) or scores[row, label - 1] == math.inf):
            continue
        cost = graph.cost[arc] + (scores[row, label - 1] if label else 0)
        for steps, rest in all_paths(graph, scores, graph.target[arc], row + bool(label)):
            yield ((arc, row), *steps), float(cost + rest)


def assert_same(found, expected):
    assert [each[0] for each in found] == [each[0] for each in expected]
    assert [each[1] for each in found] == pytest.approx([each[1] for each in expected], abs=1e-3)


@settings(max_examples=400)
@given(problems(rows=7), st.integers(1, 12))
def test_an_unpruned_beam_gives_the_n_best_of_openfst(problem, count):
    graph, scores = problem
    assert_same(BeamSearch(graph).best(scores, count), OpenFstSearch(graph).best(scores, count))


@settings(max_examples=200)
@given(problems(rows=3), st.integers(1, 12))
def test_n_best_equals_brute_force(problem, count):
    graph, scores = problem
    best = defaultdict(lambda: math.inf)
    for steps, cost in all_paths(graph, scores):
        words = tuple(WORDS[graph.output[arc]] for arc, _ in steps if graph.output[arc])
        best[words] = min(best[words], cost)
    expected = sorted(best.items(), key=lambda each: (each[1], each[0]))[:count]
    assert_same(BeamSearch(graph).best(scores, count), expected)


@settings(max_examples=300)
@given(problems(rows=7))
def test_forward_backward_equals_shortestdistance_in_the_log_semiring(problem):
    graph, scores = problem
    composed = pynini.arcmap(OpenFstSearch(graph).compose(scores), map_type="to_log64")
    lattice = BeamSearch(graph).lattice(scores, width=math.inf)
    if composed.num_states() == 0:
        assert lattice is None
        return
    distances = pynini.shortestdistance(composed.topsort(), reverse=True, delta=1e-9)
    total, posteriors = lattice.posteriors()
    assert total == pytest.approx(float(distances[composed.start()]), abs=1e-4)
    assert lattice.occupancy(posteriors, scores.shape).sum(axis=1) == pytest.approx(1)


@settings(max_examples=200)
@given(problems(rows=3))
def test_posteriors_and_the_best_path_equal_brute_force(problem):
    graph, scores = problem
    paths = dict(all_paths(graph, scores))
    lattice = BeamSearch(graph).lattice(scores, width=math.inf)
    if not paths:
        assert lattice is None
        return
    total = sum(math.exp(-cost) for cost in paths.values())
    counts = np.zeros(graph.num_arcs)
    for steps, cost in paths.items():
        for arc, _ in steps:
            counts[arc] += math.exp(-cost) / total
    assert lattice.arc_counts(lattice.posteriors()[1]) == pytest.approx(counts, abs=1e-6)
    path = BeamSearch(graph).lattice(scores).best_path()
    assert paths[tuple(zip(path.arcs, path.rows, strict=True))] == min(paths.values()) == path.cost


@settings(max_examples=200)
@given(problems(rows=7), st.sampled_from([0, 0.5, 2]))
def test_a_narrow_beam_finds_a_whole_path_whenever_one_exists(problem, beam):
    graph, scores = problem
    search = BeamSearch(graph)
    exact, pruned = search.best(scores, 3), search.best(scores, 3, beam)
    assert len(pruned) == len(exact)
    assert all(ours.cost >= true.cost - 1e-6 for ours, true in zip(pruned, exact, strict=True))


def test_the_lattice_is_a_pynini_fst_with_the_same_best_path():
    graph = Graph.from_arcs([(0, 1, 1, 1, 0.5), (0, 2, 2, 1, 0)], [(1, 1)], LABELS, WORDS)
    lattice = BeamSearch(graph).lattice(np.array([[1.0, 2.0, 0.0]]), width=10)
    fst = to_fst(lattice.to_graph())
    assert list(fst.paths(fst.input_symbols(), fst.output_symbols()).ostrings()) == ["two", "to"]
    assert float(pynini.shortestpath(fst).paths().weight()) == 2.5


@pytest.mark.parametrize("engine", [BeamSearch, OpenFstSearch])
def test_a_long_sentence_of_homophones_ranks_alphabetically(engine):
    graph = Graph.from_arcs([(0, 1, word, 0, 0) for word in (1, 2, 3)], [(0, 0)], LABELS, WORDS)
    first, second = engine(graph).best(np.ones((60, 3)), 2)
    assert (first.words, second.words) == (("to",) * 60, ("to",) * 59 + ("too",))


def test_what_a_search_cannot_take_is_refused():
    with pytest.raises(Error, match="cycle that reads no input"):
        BeamSearch(Graph.from_arcs([(0, 0, 0, 1, -1), (1, 0, 0, 0, 0)], [(0, 0)], LABELS, WORDS))
    search = BeamSearch(Graph.from_arcs([(0, 3, 1, 0, 0)], [(0, 0)], LABELS, WORDS))
    with pytest.raises(Error, match="do not cover 3 labels"):
        search.best(np.zeros((2, 2)))
    with pytest.raises(Error, match="NaN"):
        search.best(np.full((2, 3), np.nan))


@settings(max_examples=200)
@given(problems(rows=14))
def test_a_wide_beam_loses_nothing_by_looking_ahead(problem):
    graph, scores = problem
    search = BeamSearch(graph)
    assert_same(search.best(scores, 1, 500), OpenFstSearch(graph).best(scores, 1))


def test_looking_ahead_charges_a_long_word_for_what_it_must_delete():
    long_word = [(0, 1, 1, 1, 0), (1, 1, 0, 2, 0), (2, 0, 0, 5, 9)]
    short_word = [(0, 1, 2, 3, 3), (3, 1, 0, 5, 0)]
    graph = Graph.from_arcs(long_word + short_word, [(5, 0)], LABELS, WORDS)
    assert BeamSearch(graph).best(np.zeros((2, 3)), 1, beam=1) == [(("to",), 3)]


def test_a_tie_between_ending_and_going_on_ranks_by_words():
    graph = Graph.from_arcs([(0, 1, 1, 1, 0), (1, 0, 2, 2, 0)], [(2, 0), (1, 0)], LABELS, WORDS)
    assert BeamSearch(graph).best(np.zeros((1, 3)))[0].words == ("two",)


def test_threads_may_share_a_search():
    arcs = [(k % 50, 1 + k % 3, k % 4, k * 7 % 50, k % 5) for k in range(400)]
    search = BeamSearch(Graph.from_arcs(arcs, [(0, 0)], LABELS, WORDS))
    matrices = np.random.default_rng(0).uniform(0, 9, (40, 300, 3))
    with ThreadPoolExecutor(4) as pool:
        costs = list(pool.map(lambda scores: search.trellis(scores, 20).best_cost, matrices))
    assert costs == [search.trellis(scores, 20).best_cost for scores in matrices]


@settings(max_examples=400)
@given(problems(rows=7), st.sampled_from([1, 3, 6, 12]))
def test_bounding_loses_nothing_that_the_beam_alone_finds(problem, beam):
    graph, scores = problem
    search = BeamSearch(graph)
    plain, bounded = (search.trellis(scores, beam, best_only) for best_only in (False, True))
    if plain.beam == beam:
        assert bounded.best_cost <= plain.best_cost
    if bounded.best_cost == plain.best_cost == search.trellis(scores).best_cost and beam == 12:
        assert bounded.best(1) == plain.best(1)


@settings(max_examples=300)
@given(problems(rows=7), st.sampled_from([0, 1, math.inf]))
def test_forward_backward_without_a_lattice_equals_that_with_one(problem, beam):
    graph, scores = problem
    search = BeamSearch(graph)
    inputs = [scores, scores[1:], scores[::-1]]
    lengths = [len(each) for each in inputs]
    costs, occupancy, arc_counts = expect(search, np.vstack(inputs), lengths, beam)
    lattices = [search.lattice(each, width=math.inf) for each in inputs]
    assert np.isfinite(costs).tolist() == [lattice is not None for lattice in lattices]
    assert occupancy.sum(axis=1) == pytest.approx(np.repeat(np.isfinite(costs), lengths) * 1.0)
    if beam < math.inf:
        return
    counts = np.zeros(graph.num_arcs)
    parts = np.split(occupancy, np.cumsum(lengths)[:-1])
    for lattice, cost, cells in zip(lattices, costs, parts, strict=True):
        if lattice:
            total, posteriors = lattice.posteriors()
            counts += lattice.arc_counts(posteriors)
            assert cost == pytest.approx(total, abs=1e-6)
            assert cells == pytest.approx(lattice.occupancy(posteriors, cells.shape), abs=1e-6)
    assert arc_counts == pytest.approx(counts, abs=1e-6)


def test_max_active_keeps_fewer_tokens_and_never_loses_every_path():
    # Each of 60 words loops on x. Word k starts k / 4 behind, and only the last can read the y.
    arcs = [(0, 1, 1, k + 1, k / 4) for k in range(60)] + [(k, 1, 0, k, 0) for k in range(1, 61)]
    graph = Graph.from_arcs(
        [*arcs, (60, 2, 2, 61, 0)], [(k, 0) for k in range(1, 62)], LABELS, WORDS
    )
    scores = np.tile([0, np.inf, np.inf], (30, 1))
    free, limited = (BeamSearch(graph, n).trellis(scores, 16, best_only=True) for n in (0, 20))
    assert np.diff(free.bounds)[-1] == 60
    assert np.diff(limited.bounds)[-1] <= 21
    assert limited.best(1) == free.best(1)
    scores[-1] = np.inf, 0, np.inf
    assert BeamSearch(graph, 20).best(scores, 1, 16) == [(("two", "to"), 59 / 4)]
