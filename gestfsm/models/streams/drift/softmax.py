"""Log-linear distributions whose logits are a sum of small tables.

    logit(context, outcome) = Σ ψ(key) · W · [φ(outcome); a(key, outcome)] + offset(key, outcome)

The sum is over tables, each of which sees a part of the context, its key. There are far fewer keys
than contexts. φ holds an outcome's properties, and a its agreements with the key.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from gestfsm.runtime.kernels import kernel

Weights = Mapping[str, np.ndarray]

_FLOOR = -25.0  # below a table's greatest logit: products of three must stay normal in float32


@dataclass(frozen=True, eq=False)
class Table:
    name: str  # of W, which is (rows, D + K)
    key_of: np.ndarray  # (contexts,)
    psi: Any  # (keys, rows): a `Psi`, or for `gradient` and `curvature` its sparse form
    phi: np.ndarray  # (outcomes, D)
    agreements: np.ndarray | None = None  # (keys, outcomes, K)
    offset: np.ndarray | None = None  # (keys, outcomes); -inf forbids an outcome

    def logits(self, weights: Weights) -> np.ndarray:
        """(keys, outcomes)."""
        array, (outcomes, size) = weights[self.name], self.phi.shape
        if outcomes < size:  # the same product, in the order that is cheaper for a few outcomes
            hidden = self.psi @ np.hstack([array[:, :size] @ self.phi.T, array[:, size:]])
            logits, size = hidden[:, :outcomes], outcomes
        else:
            hidden = self.psi @ array
            logits = hidden[:, :size] @ self.phi.T
        if self.agreements is not None:
            logits += (self.agreements @ hidden[:, size:, None])[..., 0]
        return logits if self.offset is None else logits + self.offset

    def gradient(self, upstream: np.ndarray) -> np.ndarray:
        """Backpropagates a gradient of `logits` to W."""
        return self._transposed @ self._sums(upstream, 1)

    def curvature(self, expected: np.ndarray) -> np.ndarray:
        """Roughly the diagonal of the Hessian in W, given each outcome's expected count."""
        total = expected.sum(axis=1, keepdims=True) + 1e-9
        variance = self._sums(expected, 2) - self._sums(expected, 1) ** 2 / total
        return self._transposed.power(2) @ np.maximum(variance, 0)

    @cached_property
    def _transposed(self) -> Any:
        return self.psi.T.tocsr()

    def _sums(self, counts: np.ndarray, power: int) -> np.ndarray:
        sums = counts @ self.phi**power
        if self.agreements is None:
            return sums
        agreements = self.agreements if power == 1 else self.agreements**power
        return np.hstack([sums, (counts[:, None] @ agreements)[:, 0]])


class Softmax:
    """One distribution over outcomes for each of some contexts, under given weights."""

    def __init__(self, tables: Sequence[Table], weights: Weights) -> None:
        # All tables in one array, so that one kernel serves any number of them.
        self._logits = np.vstack([table.logits(weights) for table in tables])
        self._starts = np.cumsum([0, *(table.psi.shape[0] for table in tables)])
        keys = [table.key_of + start for table, start in zip(tables, self._starts, strict=False)]
        self._keys = np.stack(keys, axis=1, dtype=np.int32)

    def logits(self, context: np.ndarray, outcome: np.ndarray | slice) -> np.ndarray:
        return reduce(np.add, (self._logits[keys[context], outcome] for keys in self._keys.T))

    @cached_property
    def normalisers(self) -> np.ndarray:
        """ln Z of each context."""
        factors, tops = self._factors
        return np.log(_totals(factors, self._keys)) + tops[self._keys].sum(axis=1)

    def expected(self, counts: np.ndarray) -> list[np.ndarray]:
        """The gradient of Σ counts · ln Z with respect to each table's logits."""
        sums = _expectations(self._factors[0], self._keys, counts.astype(np.float32))
        return np.split(sums, self._starts[1:-1])

    @cached_property
    def _factors(self) -> tuple[np.ndarray, np.ndarray]:
        tops = self._logits.max(axis=1)
        factors = np.exp(np.maximum(self._logits - tops[:, None], _FLOOR))
        factors *= self._logits > -np.inf
        return factors, tops


@kernel
def _product(factors: np.ndarray, keys: np.ndarray, out: np.ndarray) -> None:
    first = factors[keys[0]]
    for outcome in range(len(out)):
        out[outcome] = first[outcome]
    for key in keys[1:]:
        row = factors[key]
        for outcome in range(len(out)):
            out[outcome] *= row[outcome]


@kernel
def _totals(factors: np.ndarray, keys: np.ndarray) -> np.ndarray:
    totals, odds = np.empty(len(keys)), np.empty_like(factors[0])
    ones = np.ones_like(odds)  # a dot product is vectorised, and a sum is not
    for context in range(len(keys)):
        _product(factors, keys[context], odds)
        totals[context] = np.dot(odds, ones)
    return totals


@kernel
def _expectations(factors: np.ndarray, keys: np.ndarray, counts: np.ndarray) -> np.ndarray:
    sums, odds = np.zeros_like(factors), np.empty_like(factors[0])
    ones = np.ones_like(odds)
    for context in range(len(keys)):
        _product(factors, keys[context], odds)
        scale = counts[context] / np.dot(odds, ones)
        for key in keys[context]:
            row = sums[key]
            for outcome in range(len(odds)):
                row[outcome] += scale * odds[outcome]
    return sums
