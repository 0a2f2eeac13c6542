"""The weights that best tell the right word strings of a corpus from their rivals."""

from collections.abc import Sequence

import numpy as np

from gestfsm.models.combination.rescoring import NBestList
from gestfsm.results.evaluation import word_errors

# Added to each item's probability, so that a few wrong transcripts cannot decide the weights.
_DOUBT = 0.01
# The pull towards the first weights, in nats for a factor of e. It decides where no item does.
_PULL = 0.25
_DIGITS = 3


def training_example(
    nbest_list: NBestList, reference: Sequence[str]
) -> tuple[np.ndarray, np.ndarray] | None:
    """The costs of the possible candidates, and which have the fewest errors; None if all do."""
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
        won = np.add.reduceat(shares * right, starts)
        slope = (shares * (right - won[item]) / (won + _DOUBT)[item]) @ costs * weights
        drift = logs - centre
        return _PULL * drift @ drift - np.log(won + _DOUBT).sum(), slope + 2 * _PULL * drift

    bounds = [(-12, 5)] * len(first)
    weights = np.exp(minimize(loss, centre, jac=True, method="L-BFGS-B", bounds=bounds).x)
    return np.array([float(f"{weight:.{_DIGITS}g}") for weight in weights / weights.sum()])
