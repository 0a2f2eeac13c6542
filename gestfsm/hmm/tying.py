"""Tree-based state tying (Young, Odell and Woodland 1994).

The questions are not a linguist's: as in Kaldi, they come from clustering the phones by sound, so
any inventory works. Throughout, a set of frames is one row of sums: count, totals, squares.
"""

import heapq
import itertools

import numpy as np

_FEWEST_FRAMES = 150  # in a class
_LEAST_GAIN = 150.0  # in log likelihood, for a split


def grow_trees(sums: np.ndarray, tying: np.ndarray, most: int) -> np.ndarray:
    """Splits tied states by neighbour, the greatest gain first, until there are `most`.

    Args:
        sums: (units, positions, neighbours, sums).
        tying: (units, positions, neighbours), with one class for all the neighbours.
    """
    floor = 0.01 * _variance(sums.sum(axis=(0, 1, 2))) + 1e-8
    # Neighbours are clustered by their state that is next to the phone.
    questions = {0: _clusters(sums[:, -1].sum(axis=1), floor)}
    questions[sums.shape[1] - 1] = _clusters(sums[:, 0].sum(axis=1), floor)
    splits: list[tuple[float, int, int, int, np.ndarray, np.ndarray]] = []
    serial = itertools.count()

    def consider(unit: int, position: int, members: np.ndarray) -> None:
        asked = questions[position] & members
        whole, yes = members @ sums[unit, position], asked @ sums[unit, position]
        gains = (
            _likelihood(yes, floor) + _likelihood(whole - yes, floor) - _likelihood(whole, floor)
        )
        gains[np.minimum(yes[:, 0], whole[0] - yes[:, 0]) < _FEWEST_FRAMES] = 0
        if gains.max() > _LEAST_GAIN:
            best = asked[gains.argmax()]
            split = -gains.max(), next(serial), unit, position, best, members & ~best
            heapq.heappush(splits, split)

    for unit, position in itertools.product(range(len(sums)), questions):
        consider(unit, position, np.ones(sums.shape[2], bool))
    tying, count = tying.copy(), tying.max() + 1
    while splits and count < most:
        _, _, unit, position, yes, no = heapq.heappop(splits)
        tying[unit, position, yes] = count
        count += 1
        consider(unit, position, yes)
        consider(unit, position, no)
    return tying


def _clusters(sums: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Returns every set of units that bottom-up clustering forms, as rows of a mask."""
    # Equal weights, or all the rare units would be merged first, whatever their sound.
    sums = sums / np.maximum(sums[:, :1], 1)
    groups = list(np.eye(len(sums), dtype=bool))
    formed = list(groups)
    groups = [group for group in groups if sums[group, 0].any()]
    while len(groups) > 2:
        own = np.array(groups) @ sums
        alone = _likelihood(own, floor)
        losses = alone[:, None] + alone - _likelihood(own[:, None] + own, floor)
        np.fill_diagonal(losses, np.inf)
        first, second = sorted(divmod(int(losses.argmin()), len(groups)))
        groups[first] = groups[first] | groups.pop(second)
        formed.append(groups[first])
    return np.array(formed)


def _variance(sums: np.ndarray) -> np.ndarray:
    totals, squares = np.split(sums[..., 1:] / np.maximum(sums[..., :1], 1e-9), 2, axis=-1)
    return squares - totals**2


def _likelihood(sums: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Returns the frames' log likelihood under their own Gaussian, up to a constant a frame."""
    return -0.5 * sums[..., 0] * np.log(np.maximum(_variance(sums), floor)).sum(axis=-1)
