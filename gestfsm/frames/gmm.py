"""A mixture of diagonal Gaussians for each class."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from gestfsm.frames.base import FrameModel, log_shares
from gestfsm.fst.traverse import group_by
from gestfsm.runtime.kernels import kernel
from gestfsm.runtime.parallel import map_batches

# Of the variance of all frames. Without a floor, a Gaussian can collapse on one frame.
_VARIANCE_FLOOR = 0.01
_FRAMES_PER_GAUSSIAN = 40
_MOST_FRAMES_PER_GAUSSIAN = 400  # more would cost time and change little
_CLASSES = 8  # fitted in one batch
_NEGLIGIBLE = 1e-8
_CELLS = 2**18  # scored at once, so that they stay in the processor's cache
_BLOCK = 512  # frames, likewise


@dataclass(eq=False)
class SufficientStats:
    """Occupancy, and occupancy-weighted sums of the frames and of their squares."""

    count: np.ndarray  # (classes, gaussians)
    total: np.ndarray  # (classes, gaussians, width), like the next
    squares: np.ndarray

    def __iadd__(self, other: "SufficientStats") -> "SufficientStats":
        self.count += other.count
        self.total += other.total
        self.squares += other.squares
        return self

    def variance_floor(self, frames: float) -> np.ndarray:
        total, squares = self.total.sum(axis=(0, 1)), self.squares.sum(axis=(0, 1))
        return _VARIANCE_FLOOR * (squares / frames - (total / frames) ** 2) + 1e-8


@dataclass(frozen=True, eq=False)
class Gmm(FrameModel):
    weights: np.ndarray  # (classes, gaussians); 0 where a class has fewer
    means: np.ndarray  # (classes, gaussians, width), like the next
    variances: np.ndarray
    log_priors: np.ndarray

    @classmethod
    def fit(
        cls, frames: np.ndarray, labels: np.ndarray, num_classes: int, gaussians: int, seed: int = 0
    ) -> "Gmm":
        """Fits each class to its frames. A rare class gets fewer Gaussians, and one that is
        never seen gets that of all the frames."""
        sample = frames[:: 1 + len(frames) // 100_000]
        moments = sample.mean(axis=0, dtype=np.float64), sample.var(axis=0, dtype=np.float64)
        first, order = group_by(np.require(labels, np.int32, "C"), num_classes)
        counts = np.diff(first)
        spans = zip(first, first[1:], sampling_steps(counts, gaussians), strict=False)
        samples = (frames[order[low:high:step]] for low, high, step in spans)
        return cls.fit_classes(samples, *moments, counts, gaussians, seed)

    @classmethod
    def fit_classes(
        cls,
        samples: Iterable[np.ndarray],
        mean: np.ndarray,
        variance: np.ndarray,
        counts: np.ndarray,
        gaussians: int,
        seed: int,
        jobs: int = 1,
    ) -> "Gmm":
        """As `fit`, for frames that need not be in memory together.

        Args:
            samples: each class's frames, thinned by `sampling_steps`.
            mean, variance: of all the frames.
            counts: each class's frames before thinning.
        """
        scale = np.sqrt(variance + 1e-6)
        weights = np.zeros((len(counts), gaussians))
        means = np.zeros((len(counts), gaussians, len(mean)))
        variances = np.ones_like(means)
        sizes = np.clip(counts // _FRAMES_PER_GAUSSIAN, 1, gaussians).tolist()
        work = partial(_fit_mixtures, mean, scale, seed)
        batches = map_batches(work, zip(samples, sizes, strict=True), _CLASSES, jobs)
        for k, (size, fitted) in enumerate(zip(sizes, chain.from_iterable(batches), strict=True)):
            weights[k, :size], means[k, :size], variances[k, :size] = fitted
        return cls(weights, mean + scale * means, scale**2 * variances, log_shares(counts))

    @property
    def width(self) -> int:
        return self.means.shape[2]

    def costs(self, frames: np.ndarray, classes: np.ndarray | None = None) -> np.ndarray:
        terms = self._terms if classes is None else self._terms[:, classes]
        frames = np.require(frames, np.float64, "C")
        costs = np.empty((len(frames), terms.shape[1]), np.float32)
        step = min(_BLOCK, 32 + _CELLS // max(1, terms[..., 0].size))
        for start in range(0, len(frames), step):
            joint = _powers(frames[start : start + step]) @ terms.transpose(0, 2, 1)
            if len(terms) == 1:
                costs[start : start + step] = -joint[0]
                continue
            joint = joint.astype(np.float32)  # (gaussians, frames, classes)
            best = joint.max(axis=0)
            np.maximum(joint - best, -50, out=joint)  # exp is slow where it underflows
            costs[start : start + step] = -best - np.log(np.exp(joint, out=joint).sum(axis=0))
        return costs

    def to_params(self, prefix: str = "") -> dict[str, np.ndarray]:
        names = ("weights", "means", "variances", "log_priors")
        return {f"{prefix}gmm.{name}": getattr(self, name).astype(np.float32) for name in names}

    def empty_stats(self) -> SufficientStats:
        return SufficientStats(np.zeros(self.weights.shape), *np.zeros((2, *self.means.shape)))

    def accumulate(
        self, stats: SufficientStats, frames: np.ndarray, occupancy: np.ndarray, classes: np.ndarray
    ) -> None:
        """The E-step: ``occupancy[t, k]`` is the probability that frame t is of ``classes[k]``."""
        terms = np.ascontiguousarray(self._terms[:, classes].transpose(1, 0, 2))
        sums = _weighted_powers(
            np.require(frames, np.float64, "C"), np.require(occupancy, np.float64, "C"), terms
        )
        np.add.at(stats.count, classes, sums[..., 0])
        np.add.at(stats.total, classes, sums[..., 1 : 1 + self.width])
        np.add.at(stats.squares, classes, sums[..., 1 + self.width :])

    def reestimated(self, stats: SufficientStats, floor: np.ndarray | float) -> "Gmm":
        """The M-step, with no variance under `floor`. A Gaussian of few frames is kept."""
        count = np.maximum(stats.count, 1e-10)[..., None]
        seen = count > 2
        means = np.where(seen, stats.total / count, self.means)
        # A variance that starts under the floor may stay there, or the likelihood could fall.
        spread = np.maximum(stats.squares / count - means**2, np.minimum(floor, self.variances))
        totals = stats.count.sum(axis=1, keepdims=True)
        weights = np.where(totals > 2, stats.count / np.maximum(totals, 2), self.weights)
        return Gmm(weights, means, np.where(seen, spread, self.variances), log_shares(totals[:, 0]))

    @cached_property
    def log_constants(self) -> np.ndarray:
        """ln(weight × density at the mean), as (classes, gaussians); -inf for an unused one."""
        log_weights = np.where(self.weights > 0, np.log(np.maximum(self.weights, 1e-30)), -np.inf)
        return log_weights - np.log(2 * np.pi * self.variances.astype(np.float64)).sum(axis=2) / 2

    @cached_property
    def _terms(self) -> np.ndarray:
        """ln(weight × density) as coefficients of `_powers`: (gaussians, classes, 1 + 2 width)."""
        means, variances = self.means.astype(np.float64), self.variances.astype(np.float64)
        constant = np.maximum(self.log_constants - (means**2 / variances).sum(axis=2) / 2, -1e30)
        terms = np.concatenate([constant[..., None], means / variances, -0.5 / variances], axis=2)
        return np.ascontiguousarray(terms.transpose(1, 0, 2))


def sampling_steps(counts: np.ndarray, gaussians: int) -> np.ndarray:
    """Returns, for each class, of how many of its frames one is enough."""
    return 1 + counts // (gaussians * _MOST_FRAMES_PER_GAUSSIAN)


def _fit_mixtures(
    mean: np.ndarray, scale: np.ndarray, seed: int, classes: list[tuple[np.ndarray, int]]
) -> list[tuple[ArrayLike, ...]]:
    """Returns weights, means and variances on standardised frames, for (frames, size) pairs."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    fitted: list[tuple[ArrayLike, ...]] = []
    for frames, size in classes:
        if len(frames) < 3:
            fitted.append((1, 0, 1))
            continue
        mixture = GaussianMixture(
            size,
            covariance_type="diag",
            reg_covar=_VARIANCE_FLOOR + 1 / len(frames),
            max_iter=12,
            tol=0.02,
            init_params="k-means++" if size > 1 else "random",
            random_state=seed,
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            mixture.fit((frames - mean) / scale)
        fitted.append((mixture.weights_, mixture.means_, mixture.covariances_))
    return fitted


@kernel
def _powers(frames: np.ndarray) -> np.ndarray:
    """Returns rows of 1, each value, and each value squared."""
    powers = np.empty((len(frames), 1 + 2 * frames.shape[1]))
    for row in range(len(frames)):
        _fill_powers(frames[row], powers[row])
    return powers


@kernel
def _fill_powers(frame: np.ndarray, powers: np.ndarray) -> None:
    powers[0] = 1
    values, squares = powers[1:], powers[1 + len(frame) :]
    for k in range(len(frame)):
        values[k] = frame[k]
    for k in range(len(frame)):
        squares[k] = frame[k] * frame[k]


@kernel
def _weighted_powers(frames: np.ndarray, occupancy: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Sums the frames' powers for each class and Gaussian, weighted by its posterior."""
    classes, gaussians, size = terms.shape
    sums, powers, shares = np.zeros(terms.shape), np.empty(size), np.ones(gaussians)
    for row in range(len(frames)):
        _fill_powers(frames[row], powers)
        for column in range(classes):
            if occupancy[row, column] <= _NEGLIGIBLE:
                continue
            if gaussians > 1:
                joint = terms[column] @ powers
                shares = np.exp(joint - joint.max())
                shares /= shares.sum()
            for gaussian in range(gaussians):
                weight = occupancy[row, column] * shares[gaussian]
                for k in range(size):
                    sums[column, gaussian, k] += weight * powers[k]
    return sums
