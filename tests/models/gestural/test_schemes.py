import itertools
import math
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gestfsm.formats.tada import Gesture
from gestfsm.models.gestural import schemes
from gestfsm.models.gestural.score import Activation

SPANS = st.lists(st.tuples(st.integers(0, 4), st.integers(1, 4)), min_size=1, max_size=4)


def score_of(spans):
    gestures = (Gesture("LA", at, at + length, 0, 8, 1, "JA=1", 1, 1) for at, length in spans)
    return [Activation((gesture,), ("",)) for gesture in gestures]


def recursion(spans, threshold):
    """The paper's Recursive_FSM_Generation. A path is its (active gestures, n) at each state."""
    times = {("on", k): at for k, (at, _) in enumerate(spans)}
    times |= {("off", k): at + length for k, (at, length) in enumerate(spans)}
    canonical = {e: 1 + sum(other < t for other in times.values()) for e, t in times.items()}

    def grow(done, likelihood, path):
        if len(done) == len(times):
            yield path
            return
        possible = [e for e in times if e not in done and (e[0] == "on" or ("on", e[1]) in done)]
        for size in range(1, len(possible) + 1):
            for changes in itertools.combinations(possible, size):
                n = sum(abs(len(done) + 1 - canonical[event]) for event in changes)
                after, product = done | set(changes), likelihood * math.exp(-n)
                if product ** (1 / len(after)) >= threshold - 1e-12:
                    active = sum(1 << k for e, k in after if e == "on" and ("off", k) not in after)
                    yield from grow(after, product, (*path, (active, n)))

    return Counter(grow(set(), 1.0, ()))


def paths(machine):
    leaving = {}
    for source, target, cost in zip(machine.source, machine.target, machine.cost, strict=True):
        leaving.setdefault(source, []).append((target, cost))

    def walk(state, path):
        if state == len(machine.active) - 1:
            yield path
            return
        for target, cost in leaving[state]:  # a dead end would be a KeyError
            yield from walk(target, (*path, (machine.active[target], cost)))

    return Counter(walk(0, ()))


@settings(max_examples=60)
@given(SPANS, st.floats(0.25, 1))
def test_merged_states_have_the_paths_and_weights_of_the_papers_tree(spans, threshold):
    machine = schemes.above_threshold(schemes.order_numbers(score_of(spans)), threshold)
    found = paths(machine)
    assert found == recursion(spans, threshold)
    assert machine.schemes == found.total()
    for path, gesture in itertools.product(found, range(len(spans))):
        bits = [0, *(active >> gesture & 1 for active, _ in path)]
        assert [bit for bit, _ in itertools.groupby(bits)] == [0, 1, 0]


@settings(max_examples=30)
@given(SPANS.filter(lambda spans: len(spans) < 4), st.integers(1, 500))
def test_a_budget_gets_the_largest_fsm_that_any_threshold_fits_in_it(spans, budget):
    order = schemes.order_numbers(score_of(spans))
    means = {spent / done for done in range(1, 7) for spent in range(5 * done + 1)}
    sizes = [schemes.above_threshold(order, math.exp(-mean)).schemes for mean in means]
    machine = schemes.within_budget(order, budget)
    assert machine.schemes == max(size for size in sizes if size <= budget)
    assert paths(machine) == recursion(spans, machine.threshold)


def test_many_simultaneous_gestures_are_refused_before_their_subsets_are_listed():
    order = schemes.order_numbers(score_of([(0, 1)] * 40))
    assert schemes.above_threshold(order, 1).schemes == 1
    with pytest.raises(schemes.TooLarge):
        schemes.above_threshold(order, 0.001)
