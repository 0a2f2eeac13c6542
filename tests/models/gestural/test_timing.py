"""Learned timing, against brute force and against tokens whose timing is known."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

from gestfsm.models.gestural.likely import Pruning, likely_schemes
from gestfsm.models.gestural.timing import Timing, Token

UNTRAINED = Timing.untrained(0.9)
EVERYTHING = Pruning(1000, 0, math.inf)
DISTINCT = (0, 90, 40, 300, 100, 130)  # onset and offset of three gestures
TIED = (0, 90, 0, 300, 90, 130, 0, 90)


def schemes(machine):
    """Each sequence of active sets, with its probability over all durations."""
    stay = np.zeros(len(machine.active))
    loops = machine.source == machine.target
    stay[machine.source[loops]] = np.exp(-machine.cost[loops])
    found = Counter()

    def walk(state, sets, probability):
        if state == len(machine.active) - 1:
            found[tuple(key for key, _ in itertools.groupby(sets))] += probability
        for arc in np.flatnonzero((machine.source == state) & ~loops):
            target, step = machine.target[arc], math.exp(-machine.cost[arc]) / (1 - stay[state])
            walk(target, [*sets, machine.active[target]], probability * step)

    walk(0, [], 1.0)
    return found


def active_sets(times):
    order = np.argsort(times, kind="stable").tolist()
    return tuple(itertools.accumulate((1 << event // 2 for event in order), int.__xor__))


def jittered(times, jitter, count, seed=0):
    random = np.random.default_rng(seed)
    tokens = np.array(times) + jitter * random.standard_normal((count, len(times)))
    return [Token(times, np.sort(each.reshape(-1, 2)).ravel()) for each in tokens]


def fitted(tokens):
    return UNTRAINED.with_durations(tokens).with_deviations(tokens)


def test_unpruned_it_holds_every_order_in_which_onsets_precede_their_offsets():
    orders = [
        p for p in itertools.permutations(range(6)) if p[0] < p[1] and p[2] < p[3] and p[4] < p[5]
    ]
    machine = likely_schemes(DISTINCT, UNTRAINED, EVERYTHING)
    found = schemes(machine)
    assert set(found) == {active_sets(order) for order in orders}
    assert machine.schemes == len(orders) == 90
    assert max(found, key=found.get) == active_sets(DISTINCT)


@pytest.mark.parametrize(
    "pruning", [Pruning(2, 0, math.inf), Pruning(9, 0.05, 1e9), Pruning(9, 0, 7)]
)
def test_a_pruned_machine_is_a_distribution_that_keeps_the_canonical_scheme(pruning):
    timing = fitted(jittered(TIED, 40, 50))
    machine = likely_schemes(TIED, timing, pruning)
    found = schemes(machine)
    assert 1 < len(found) == machine.schemes <= pruning.schemes
    assert sum(found.values()) == pytest.approx(1)
    assert (0b1011, 0b0110, 0b0010, 0) in found
    assert len(schemes(likely_schemes(TIED, timing, Pruning(0, 0, math.inf)))) == 1


@pytest.mark.parametrize("jitter", [3, 20, 60])
def test_the_learned_probabilities_are_those_of_fresh_tokens(jitter):
    timing = fitted(jittered(DISTINCT, jitter, 400))
    model = schemes(likely_schemes(DISTINCT, timing, EVERYTHING))
    fresh = Counter(active_sets(token.observed) for token in jittered(DISTINCT, jitter, 4000, 1))
    assert sum(abs(model[each] - fresh[each] / 4000) for each in model) / 2 < 0.15


def test_the_cost_of_crossing_is_learned():
    times, join = (0, 90, 90, 130, 130, 220, 130, 430), (130,)
    early = (0, 90, 90, 130, 60, 220, 60, 430)  # the second word starts before the first's release
    tokens = [Token(times, early, join)] * 60 + [Token(times, times, join)] * 140
    found = schemes(likely_schemes(times, fitted(tokens), EVERYTHING, join))
    assert sum(found.values()) == pytest.approx(1)
    assert found[0b0001, 0b1101, 0b1110, 0b1100, 0b1000, 0] == pytest.approx(0.3, abs=0.06)
    assert found[0b0001, 0b0010, 0b1100, 0b1000, 0] == pytest.approx(0.7, abs=0.06)


def test_durations_have_the_mean_and_spread_of_the_tokens():
    random = np.random.default_rng(0)
    frames = 4 + random.negative_binomial(4, 0.2, 2000)
    timing = UNTRAINED.with_durations([Token((0, 100), (0, 5 * each)) for each in frames])
    (stages,), (stay,) = timing.durations(np.array([100]))
    assert stages == 4 and stay == pytest.approx(0.8, abs=0.01)
