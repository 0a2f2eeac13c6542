"""Durations as evidence: a stressed vowel, a word's end or an overlap lasts longer than usual.

z is a phone's log duration less that phone's mean. Given its label, z is normal with a mean
μ that is linear in the target's properties. A cell's cost gains -ln [N(z; μ, σ) / N(z; 0, σ)].
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from gestfsm.models.streams.context.choices import AFTER_DELETION, CURRENT
from gestfsm.models.streams.context.graph import distinct_contexts
from gestfsm.models.streams.context.objective import Edges
from gestfsm.models.streams.context.properties import Properties
from gestfsm.models.streams.context.training import Token
from gestfsm.models.streams.context.weights import Weighting
from gestfsm.models.streams.settings import INSERT, MATCH, OPERATIONS, OVERLAP, REALISE
from gestfsm.runtime.kernels import kernel

_SHORTEST_MS = 10.0
_RIDGE = 30.0  # the weight, in segments, of the prior that a slope is 0


def duration_axes(properties: Properties, flag: str) -> dict[str, list[list[str]]]:
    """`flag` names the first column of a context."""
    return {
        "durations/means": [properties.names["phone"]],
        "durations/slopes": [[*properties.target_names, *OPERATIONS[:MATCH], flag]],
        "durations/precision": [["all"]],
    }


def fit_durations(
    weighting: Weighting, aligned: Sequence[tuple[Token, Edges, np.ndarray]]
) -> dict[str, np.ndarray]:
    """Ridge regression, each edge weighted by its posterior. Empty if no token has durations."""
    properties = weighting.properties
    blocks = []
    for token, edges, posteriors in aligned:
        if token.durations_ms:
            reads = edges.outcomes.any(axis=0)
            bases, logs = log_durations(properties, token.phones, token.durations_ms)
            row, (of_target, of_gap) = edges.row[reads], edges.outcomes[:, reads]
            overlaps = of_target > len(weighting.outcomes)
            operation = np.where(of_gap > 0, INSERT, np.where(overlaps, OVERLAP, REALISE))
            codes = edges.codes[:, reads].max(axis=0, where=[of_gap == 0, of_gap > 0], initial=0)
            blocks.append((bases[row], logs[row], operation, codes, posteriors[reads]))
    if not blocks:
        return {}
    bases, logs, operation, codes, weights = map(np.concatenate, zip(*blocks, strict=True))
    contexts, index = distinct_contexts(codes, properties.count)
    labels = np.column_stack([operation, contexts[index]])
    return regression(properties, bases, logs, labels, weights)


def regression(
    properties: Properties,
    bases: np.ndarray,
    logs: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
) -> dict[str, np.ndarray]:
    """Fits the `log_durations` of segments, each with a label and a weight."""
    size = properties.phone.max() + 1
    overall = np.average(logs, weights=weights)
    sums, counts = np.bincount(bases, weights * logs, size), np.bincount(bases, weights, size)
    means = (sums + overall) / (counts + 1)
    design, z = _design(properties, labels[:, 0], labels[:, 1:]), logs - means[bases]
    weighted = design.multiply(weights[:, None]).T
    gram = (weighted @ design).toarray() + _RIDGE * np.eye(design.shape[1])
    slopes = np.linalg.solve(gram, weighted @ z)
    variance = (weights @ (z - design @ slopes) ** 2 + 1) / (weights.sum() + 1)
    return {
        "durations/means": means,
        "durations/slopes": slopes,
        "durations/precision": np.array([1 / variance]),
    }


def duration_costs(
    properties: Properties, params: Mapping[str, np.ndarray], labels: np.ndarray, weight: float
) -> Callable[[Sequence[np.ndarray], Sequence[str], Sequence[float]], np.ndarray]:
    """The function from the phones' rows, the phones and their durations to the score matrix."""
    mean = _design(properties, labels[:, 0], labels[:, 1:]) @ params["durations/slopes"]
    terms = np.array([mean**2 / 2, -mean]) * weight * params["durations/precision"]
    constant, slope = terms.astype(np.float32)

    def costs(
        rows: Sequence[np.ndarray], phones: Sequence[str], durations_ms: Sequence[float]
    ) -> np.ndarray:
        bases, logs = log_durations(properties, phones, durations_ms)
        z = np.clip(logs - params["durations/means"][bases], -2, 2)  # limits outliers
        scores = np.empty((len(rows), len(labels)), np.float32)
        for row, deviation, timed in zip(rows, z.astype(np.float32), scores, strict=True):
            _add_line(row, constant, slope, deviation, timed)
        return scores

    return costs


@kernel
def _add_line(
    row: np.ndarray, constant: np.ndarray, slope: np.ndarray, z: float, out: np.ndarray
) -> None:
    """In one pass: a full dictionary's rows are too long for the processor's cache."""
    for label in range(len(row)):
        out[label] = row[label] + constant[label] + slope[label] * z


def log_durations(
    properties: Properties, phones: Sequence[str], durations_ms: Sequence[float]
) -> tuple[np.ndarray, np.ndarray]:
    bases = np.array([properties.base_of(phone) for phone in phones])
    return bases, np.log(np.maximum(durations_ms, _SHORTEST_MS))


def _design(properties: Properties, operation: np.ndarray, contexts: np.ndarray) -> Any:
    """The target's properties, the operation, and the context's flag."""
    listed, amounts, size = properties.of_targets
    own = contexts[:, CURRENT]
    has_target = (operation <= OVERLAP)[:, None]
    last = np.full(len(own), size + MATCH)
    columns = np.column_stack([listed[own], size + np.minimum(operation, INSERT), last])
    values = np.column_stack(
        [amounts[own] * has_target, operation != MATCH, contexts[:, AFTER_DELETION]]
    )
    first = np.arange(len(own) + 1) * columns.shape[1]
    from scipy import sparse  # only here, as a look-up without durations need not wait for it

    return sparse.csr_matrix((values.ravel(), columns.ravel(), first), (len(own), size + MATCH + 1))
