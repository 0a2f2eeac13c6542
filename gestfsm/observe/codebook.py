"""Vector quantisation: each frame becomes the number of its nearest codeword."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gestfsm.errors import Error

FRAMES_PER_CODEWORD = 100  # k-means gains little from more
_ITERATIONS = 12
_CELLS = 2**22  # distances held at once


@dataclass(frozen=True, eq=False)
class Codebook:
    """A frame is cut into equal parts, the streams, and each has codewords of its own."""

    centres: np.ndarray  # (streams, size, width of a stream)
    scale: np.ndarray  # (width,): what a frame is divided by first

    @classmethod
    def fit(
        cls,
        frames: np.ndarray,
        size: int,
        streams: int = 1,
        *,
        standardise: bool = True,
        seed: int = 0,
        where: str = "",
    ) -> "Codebook":
        """By k-means. Unless `standardise` is false, every dimension counts alike."""
        from sklearn.cluster import KMeans
        from sklearn.exceptions import ConvergenceWarning
        from threadpoolctl import threadpool_limits

        check_enough(len(frames), size, where)
        width = frames.shape[1]
        if width % streams:
            cause = f"frames of {width} numbers do not divide into {streams} streams"
            raise Error(f"{cause}; change codebook.streams", where)
        rows = np.random.default_rng(seed).permutation(len(frames))[: size * FRAMES_PER_CODEWORD]
        sample = frames[rows].astype(np.float32)
        scale = sample.std(axis=0) + 1e-3 if standardise else np.ones(width, np.float32)
        # Frames drawn at random put codewords where the speech is dense, as rare ones would
        # have too few counts; k-means++ favours outliers.
        means = KMeans(size, init="random", n_init=1, max_iter=_ITERATIONS, random_state=seed)
        # Threads would add up in any order, and change the last bits from run to run.
        with threadpool_limits(1), warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # a repeated codeword is just idle
            parts = np.split(sample / scale, streams, axis=1)
            centres = [means.fit(part).cluster_centers_ for part in parts]
        return cls(np.array(centres, np.float16), scale)

    def codewords(self, frames: np.ndarray) -> np.ndarray:
        """The nearest codeword of each stream and frame, (streams, frames)."""
        streams, size, _ = self.centres.shape
        parts = np.split((frames / self.scale).astype(np.float32), streams, axis=1)
        found = np.empty((streams, len(frames)), np.int64)
        for stream, (part, centres) in enumerate(zip(parts, self._centres, strict=True)):
            # |x - c|² = |x|² - 2 (x·c - |c|² / 2), and the first term is the same for every c.
            halves = (centres**2).sum(axis=1) / 2
            blocks = np.array_split(part, 1 + len(part) * size // _CELLS)
            found[stream] = np.concatenate([(b @ centres.T - halves).argmax(1) for b in blocks])
        return found

    @cached_property
    def _centres(self) -> np.ndarray:
        return self.centres.astype(np.float32)


def check_enough(frames: int, size: int, where: str) -> None:
    if frames < size:
        cause = f"the corpus has {frames:,} labelled frames, fewer than the {size:,} codewords"
        raise Error(f"{cause}; give more speech, or lower codebook.size", where)
