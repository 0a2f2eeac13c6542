"""What training minimises, over lattices that stay fixed for a round:

    Σ -ln p(phones | word)  +  discriminative · Σ -ln p(word | phones)  +  |w - w₀|² / 2

as in the context variant. Here an edge's code is that of its step, and its outcome is its phone.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from gestfsm.models.streams.context.objective import Contest, Edges
from gestfsm.models.streams.drift.choices import Choice
from gestfsm.models.streams.drift.softmax import Softmax, Weights
from gestfsm.models.streams.drift.weights import Weighting, reads_phone

_MEMORY = 6  # of L-BFGS, in steps


class Objective:
    """A function of the rows of the weights that some edge has: no other row can move."""

    def __init__(
        self,
        weighting: Weighting,
        right: Sequence[Edges],
        competitors: Sequence[Edges | None] = (),
        discriminative: float = 0,
    ) -> None:
        self._contest = Contest(right, competitors, discriminative)
        choices, width = weighting.choices, len(weighting.outcomes)
        # Many edges are the same event, which is scored once.
        events = self._contest.codes * width + self._contest.outcomes
        events, self._event = np.unique(events, return_inverse=True)
        steps, phones = choices.steps.decoded(events // width), events % width
        self._size = len(events)
        used = list(choices.of_steps(steps))
        reads = np.flatnonzero(reads_phone(steps))
        for each in choices.of_labels(choices.labels(steps[reads])):
            tables, rows = choices.phone_tables(each, weighting.observed), reads[each.rows]
            used.append(Choice(tables, rows, each.context, phones[rows]))

        self.active: dict[str, np.ndarray] = {}
        for table in (table for choice in used for table in choice.tables):
            self.active[table.name] = np.union1d(
                self.active.get(table.name, []), table.psi.sparse.indices
            ).astype(int)
        self._choices: list[Choice] = []
        for choice in used:
            tables = [replace(t, psi=t.psi.sparse[:, self.active[t.name]]) for t in choice.tables]
            self._choices.append(choice._replace(tables=tables))

    def __call__(self, weights: Weights) -> tuple[float, dict[str, np.ndarray]]:
        """Returns the objective without its prior, and the gradient."""
        costs, softmaxes = self._costs(weights)
        value, by_edge = self._contest(costs)
        by_event = np.bincount(self._event, by_edge, self._size)
        gradient = {name: np.zeros_like(array) for name, array in weights.items()}
        for (tables, rows, context, outcome), softmax in zip(self._choices, softmaxes, strict=True):
            counts = by_event[rows].astype(np.float32)
            expected = softmax.expected(np.bincount(context, counts))
            for table, upstream in zip(tables, expected, strict=True):
                cells = table.key_of[context] * upstream.shape[1] + outcome
                np.subtract.at(upstream.reshape(-1), cells, counts)
                gradient[table.name] += table.gradient(upstream)
        return value, gradient

    def curvature(self, weights: Weights) -> dict[str, np.ndarray]:
        """Roughly the diagonal of the likelihood's Hessian."""
        costs, softmaxes = self._costs(weights)
        by_event = np.bincount(self._event, self._contest.posteriors(costs), self._size)
        diagonal = {name: np.zeros_like(array) for name, array in weights.items()}
        for (tables, rows, context, _), softmax in zip(self._choices, softmaxes, strict=True):
            expected = softmax.expected(np.bincount(context, by_event[rows]))
            for table, counts in zip(tables, expected, strict=True):
                diagonal[table.name] += table.curvature(counts)
        return diagonal

    def posteriors(self, weights: Weights) -> np.ndarray:
        """Each edge's probability in its token's own lattice, given all rows of the weights."""
        rows = {name: weights[name][active] for name, active in self.active.items()}
        return self._contest.posteriors(self._costs(rows)[0])

    def _costs(self, weights: Weights) -> tuple[np.ndarray, list[Softmax]]:
        costs = np.zeros(self._size)
        softmaxes = [Softmax(choice.tables, weights) for choice in self._choices]
        for (_, rows, context, outcome), softmax in zip(self._choices, softmaxes, strict=True):
            costs[rows] += softmax.normalisers[context] - softmax.logits(context, outcome)
        return costs[self._event], softmaxes


def minimise(
    objective: Objective, start: Weights, prior: Weights, steps: int
) -> tuple[Weights, float]:
    """L-BFGS from `start`, with a unit Gaussian prior round `prior`."""
    first = {name: start[name][rows] for name, rows in objective.active.items()}
    ends = np.cumsum([array.size for array in first.values()])[:-1]

    def pack(arrays: Weights) -> np.ndarray:
        return np.concatenate([arrays[name].ravel() for name in first])

    def unpack(vector: np.ndarray) -> dict[str, np.ndarray]:
        blocks = zip(first, np.split(vector, ends), strict=True)
        return {name: block.reshape(first[name].shape) for name, block in blocks}

    centre = pack({name: prior[name][rows] for name, rows in objective.active.items()})

    def function(vector: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = objective(unpack(vector))
        offset = vector - centre
        return value + float(offset @ offset) / 2, pack(gradient) + offset

    scale = 1 / (1 + pack(objective.curvature(first)))
    vector, value = _lbfgs(function, pack(first), scale, steps)
    weights = {name: array.copy() for name, array in start.items()}
    for name, array in unpack(vector).items():
        weights[name][objective.active[name]] = array
    return weights, value


def _lbfgs(
    function: Callable[[np.ndarray], tuple[float, np.ndarray]],
    point: np.ndarray,
    scale: np.ndarray,
    steps: int,
) -> tuple[np.ndarray, float]:
    """Algorithm 7.5 of Nocedal and Wright (2006), with backtracking.

    SciPy's works in float64 and keeps bounds, and its steps cost more than this objective does.

    Args:
        scale: the diagonal of the first estimate of the inverse Hessian.
    """
    value, gradient = function(point)
    pairs: list[tuple[np.ndarray, np.ndarray, float]] = []
    gamma = 1 / max(1.0, float(np.abs(scale * gradient).max()) * 10)
    for _ in range(steps):
        direction, alphas = -gradient, []
        for s, y, rho in reversed(pairs):
            alphas.append(rho * (s @ direction))
            direction -= alphas[-1] * y
        direction *= gamma * scale
        for (s, y, rho), alpha in zip(pairs, reversed(alphas), strict=True):
            direction += (alpha - rho * (y @ direction)) * s
        for _ in range(10):
            new_value, new_gradient = function(point + direction)
            if new_value < value + 1e-4 * (gradient @ direction):
                break
            direction *= 0.3
        else:
            break
        change = new_gradient - gradient
        if (curvature := float(direction @ change)) > 0:
            pairs = [*pairs, (direction, change, 1 / curvature)][-_MEMORY:]
            gamma = curvature / float(change @ (scale * change))
        point, value, gradient = point + direction, new_value, new_gradient
    return point, value
