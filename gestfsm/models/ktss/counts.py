"""N-gram counts, kept by sound so that they serve any classes and any smaller k."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gestfsm.language.ktss import KTSS


class NgramCounts(NamedTuple):
    """Labels are those of `KTSS`: 0 before a string, j + 1 for symbol j, and then the end."""

    owners: np.ndarray  # (ngrams,): the sound whose string had it
    labels: np.ndarray  # (ngrams, k)
    counts: np.ndarray  # (ngrams,)

    @classmethod
    def of(
        cls, joined: np.ndarray, lengths: np.ndarray, owners: np.ndarray, size: int, k: int
    ) -> "NgramCounts":
        """Counts strings that are `joined` end to end, over an alphabet of `size` symbols."""
        labels = np.insert(joined + 1, np.cumsum(lengths), size + 1)
        starts = np.cumsum(lengths + 1) - lengths - 1
        positions = np.arange(len(labels))[:, None] + np.arange(1 - k, 1)
        inside = positions >= np.repeat(starts, lengths + 1)[:, None]
        ngrams = np.where(inside, labels[positions.clip(0)], 0).astype(np.uint16)
        return cls(np.repeat(owners, lengths + 1), ngrams, np.ones(len(labels), np.uint32))

    @classmethod
    def pooled(cls, parts: Sequence["NgramCounts"]) -> "NgramCounts":
        """Returns the summed counts, with each n-gram once, sorted."""
        owners, labels, counts = map(np.concatenate, zip(*parts, strict=True))
        order = np.lexsort([*labels.T[::-1], owners])
        rows = np.column_stack([owners, labels])[order]
        firsts = np.flatnonzero(np.diff(rows, axis=0, prepend=-1).any(axis=1))
        totals = np.add.reduceat(counts[order], firsts).astype(np.uint32)
        return cls(owners[order][firsts].astype(np.uint16), labels[order][firsts], totals)

    def shortened(self, k: int) -> "NgramCounts":
        return self._replace(labels=self.labels[:, -k:])

    def only(self, kept: np.ndarray) -> "NgramCounts":
        return NgramCounts(self.owners[kept], self.labels[kept], self.counts[kept])

    def model(self, alphabet: Sequence[str]) -> KTSS:
        return KTSS.from_windows(self.labels, self.counts, alphabet)

    def fits(self, owners: int, size: int) -> bool:
        """Whether stored arrays are valid for so many owners and symbols."""
        return bool(
            all(array.dtype.kind == "u" for array in self)
            and self.labels.ndim == 2
            and self.labels.size
            and self.owners.shape == self.counts.shape == self.labels.shape[:1]
            and self.owners.max() < owners
            and self.labels.max() <= size + 1
            and self.labels[:, -1].min() > 0
            and self.counts.min() > 0
        )
