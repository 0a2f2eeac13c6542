"""Vector quantisation: each frame becomes its nearest codeword, or a blend of a few."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gestfsm.runtime.errors import Error

FRAMES_PER_CODEWORD = 100  # the most that k-means is given
_ITERATIONS = 12
_NEIGHBOURS = 8
_CELLS = 2**18  # distances held at once: few enough for the processor's cache


class Codewords(NamedTuple):
    numbers: np.ndarray  # (frames, neighbours), the nearest first
    shares: np.ndarray  # the same shape; each row sums to 1


@dataclass(frozen=True, eq=False)
class Codebook:
    centres: np.ndarray  # (size, width)
    scale: np.ndarray  # (width,): what a frame is divided by first

    @classmethod
    def fit(
        cls, frames: np.ndarray, size: int, *, standardise: bool = True, seed: int = 0
    ) -> "Codebook":
        """Runs k-means, on dimensions scaled to unit variance if `standardise` is set."""
        from sklearn.cluster import KMeans
        from sklearn.exceptions import ConvergenceWarning
        from threadpoolctl import threadpool_limits

        check_enough(len(frames), size)
        rows = np.random.default_rng(seed).permutation(len(frames))[: size * FRAMES_PER_CODEWORD]
        sample = frames[rows].astype(np.float32)
        scale = sample.std(axis=0) + 1e-3 if standardise else np.ones_like(sample[0])
        # Frames drawn at random put codewords where the speech is dense, and so give each its
        # share of the counts. k-means++ would favour outliers.
        means = KMeans(size, init="random", n_init=1, max_iter=_ITERATIONS, random_state=seed)
        # Threads would add up in any order, and change the last bits from run to run.
        with threadpool_limits(1), warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # a repeated codeword is never used
            means.fit(sample / scale)
        return cls(means.cluster_centers_.astype(np.float16), scale)

    def quantise(self, frames: np.ndarray, softness: float = 0) -> Codewords:
        """With a `softness` s, a frame x is shared among the nearest codewords c in proportion to
        exp(-|x - c|² / s), as in a semi-continuous HMM."""
        scaled = (frames / self.scale).astype(np.float32)
        blocks = np.array_split(scaled, 1 + len(scaled) * len(self.centres) // _CELLS)
        columns = zip(*(self._nearest(block, softness) for block in blocks), strict=True)
        return Codewords(*map(np.concatenate, columns))

    @cached_property
    def _terms(self) -> tuple[np.ndarray, np.ndarray]:
        """-2c and |c|², of |x - c|² = |x|² - 2 x·c + |c|², where |x|² is the same for all c."""
        centres = self.centres.astype(np.float32)
        return -2 * centres.T, (centres**2).sum(axis=1)

    def _nearest(self, frames: np.ndarray, softness: float) -> Codewords:
        distances = frames @ self._terms[0] + self._terms[1]
        shape = len(frames), min(_NEIGHBOURS if softness else 1, len(self.centres))
        numbers, least, rows = np.empty(shape, np.int64), np.empty(shape), np.arange(len(frames))
        for rank in range(shape[1]):
            numbers[:, rank] = nearest = distances.argmin(axis=1)
            least[:, rank], distances[rows, nearest] = distances[rows, nearest], np.inf
        shares = np.exp((least[:, :1] - least) / (softness or 1))
        return Codewords(numbers, shares / shares.sum(axis=1, keepdims=True))


def check_enough(frames: int, size: int, where: str = "") -> None:
    if frames < size:
        cause = f"the corpus has {frames:,} labelled frames, fewer than the {size:,} codewords"
        raise Error(f"{cause}; give more speech, or lower codebook.size", where)
