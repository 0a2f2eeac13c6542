import itertools

import numpy as np
import pytest

from gestfsm.search.chain import Band, median_path

FRAMES, POSITIONS = 11, 5


@pytest.mark.parametrize("seed", range(20))
def test_the_medians_are_those_of_every_path_enumerated(seed):
    random = np.random.default_rng(seed)
    edges = np.array([0, *sorted(random.choice(range(1, FRAMES), POSITIONS - 1, False)), FRAMES])
    reach = random.integers(0, 5)
    starts, ends = edges[:-1] - reach, edges[1:] + reach
    costs = random.uniform(0, 3, (FRAMES, POSITIONS))
    initial, final, frames = (0, 1), (3, 4), np.arange(FRAMES)

    posterior = np.zeros_like(costs)
    for first, steps in itertools.product(initial, itertools.product((0, 1), repeat=FRAMES - 1)):
        path = np.cumsum([first, *steps])
        if path[-1] in final and ((starts[path] <= frames) & (frames < ends[path])).all():
            posterior[frames, path] += np.exp(-costs[frames, path].sum())
    expected = (posterior.cumsum(axis=1) < posterior.sum(axis=1, keepdims=True) / 2).sum(axis=1)

    band = Band.of(starts, ends, FRAMES)
    np.testing.assert_array_equal(median_path(band, costs[band.cells()], initial, final), expected)
