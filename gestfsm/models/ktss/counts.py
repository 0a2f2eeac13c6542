"""All that training keeps of a sample of strings: how often each window of k labels occurred.

Counts are kept by sound and not by feature value. So the same ones serve any classes and any
smaller k, and more speech can be added to them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gestfsm.language.ktss import KTSS


class NgramCounts(NamedTuple):
    """Labels are those of `KTSS`: 0 before a string, j + 1 for symbol j, and then the end."""

    owners: np.ndarray  # (windows,): whose string each was seen in
    labels: np.ndarray  # (windows, k)
    counts: np.ndarray  # (windows,)

    @classmethod
    def of(
        cls, joined: np.ndarray, lengths: np.ndarray, owners: np.ndarray, size: int, k: int
    ) -> "NgramCounts":
        """Of strings with these `lengths` and `owners`, `joined` end to end, of `size` symbols."""
        labels = np.insert(joined + 1, np.cumsum(lengths), size + 1)
        starts = np.cumsum(lengths + 1) - lengths - 1
        places = np.arange(len(labels))[:, None] + np.arange(1 - k, 1)
        inside = places >= np.repeat(starts, lengths + 1)[:, None]
        windows = np.where(inside, labels[places.clip(0)], 0).astype(np.uint16)
        return cls(np.repeat(owners, lengths + 1), windows, np.ones(len(labels), np.uint32))

    @classmethod
    def pooled(cls, parts: Sequence["NgramCounts"]) -> "NgramCounts":
        """With each window once, in order."""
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
        """Whether stored arrays are sound, for so many owners and symbols."""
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
