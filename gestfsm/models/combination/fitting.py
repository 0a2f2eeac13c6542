"""Fits the weights that best separate correct word strings from competing hypotheses."""

from collections.abc import Sequence

import numpy as np

from gestfsm.models.combination.rescoring import NBestList
from gestfsm.results.evaluation import word_errors

# Added to each item's probability, so that a few wrong transcripts cannot decide the weights.
_FLOOR = 0.01
# The penalty for leaving the initial weights, in nats for a factor of e.
_PRIOR = 0.25
_DIGITS = 3


def training_example(
    nbest_list: NBestList, reference: Sequence[str]
) -> tuple[np.ndarray, np.ndarray] | None:
    """Returns the finite costs, and which candidates have fewest errors; None if all do."""
    costs = np.where(nbest_list.scoring_members, nbest_list.costs, 0)
    possible = np.isfinite(costs).all(axis=1)
    errors = np.array([word_errors(reference, words) for words in nbest_list.candidates])[possible]
    if len(set(errors.tolist())) < 2:
        return None
    return costs[possible] - costs[possible].min(axis=0), errors == errors.min()


def fit_weights(examples: Sequence[tuple[np.ndarray, np.ndarray]], first: np.ndarray) -> np.ndarray:
    """Maximises the probability of the best candidates, taking P ∝ exp(-weights · costs).

    The paper counts errors on a grid instead. On a few hundred items that count is flat or
    jagged, and a grid does not scale to many members. The weights returned sum to 1.
    """
    from scipy.optimize import minimize

    costs, right = map(np.concatenate, zip(*examples, strict=True))
    sizes = [len(each) for _, each in examples]
    starts, item = np.cumsum([0, *sizes[:-1]]), np.repeat(np.arange(len(sizes)), sizes)
    centre = np.log(np.maximum(first / first.sum(), 0.01))

    def loss(logs: np.ndarray) -> tuple[float, np.ndarray]:
        weights = np.exp(logs)
        totals = costs @ weights
        shares = np.exp(-totals - np.logaddexp.reduceat(-totals, starts)[item])
        mass = np.add.reduceat(shares * right, starts)
        slope = (shares * (right - mass[item]) / (mass + _FLOOR)[item]) @ costs * weights
        drift = logs - centre
        return _PRIOR * drift @ drift - np.log(mass + _FLOOR).sum(), slope + 2 * _PRIOR * drift

    bounds = [(-12, 5)] * len(first)
    weights = np.exp(minimize(loss, centre, jac=True, method="L-BFGS-B", bounds=bounds).x)
    return np.array([float(f"{weight:.{_DIGITS}g}") for weight in weights / weights.sum()])
