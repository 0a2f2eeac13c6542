"""ψ as a matrix, whose products do without scipy: its import would be a fifth of a look-up."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np


class Term(NamedTuple):
    """Some columns of ψ. A key has ``values[row[key]]`` in the columns ``columns[row[key]]``."""

    row: np.ndarray  # (keys,)
    columns: np.ndarray  # (rows, n), like the next
    values: np.ndarray


@dataclass(frozen=True, eq=False)
class Psi:
    shape: tuple[int, int]  # keys, names
    terms: Sequence[Term] = ()

    def __matmul__(self, dense: np.ndarray) -> np.ndarray:
        product = np.zeros((self.shape[0], dense.shape[1]), dense.dtype)
        for row, columns, values in self.terms:
            product += (values[:, None] @ dense.take(columns, axis=0))[:, 0].take(row, axis=0)
        return product

    @cached_property
    def sparse(self) -> Any:
        """The same matrix in scipy's CSR form, for training."""
        from scipy import sparse

        if not self.terms:
            return sparse.csr_matrix(self.shape, dtype=np.float32)
        column = np.hstack([term.columns[term.row] for term in self.terms])
        value = np.hstack([term.values[term.row] for term in self.terms])
        first = np.append(0, np.cumsum((value != 0).sum(axis=1)))
        return sparse.csr_matrix((value[value != 0], column[value != 0], first), self.shape)
