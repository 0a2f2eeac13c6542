"""Mixtures for thousands of states that have few frames each, or none."""

from dataclasses import replace

import numpy as np

from gestfsm.frames.base import log_shares
from gestfsm.frames.gmm import Gmm, SufficientStats
from gestfsm.models.hamm.space import Space

_PRIOR_FRAMES = 8.0  # of a Gaussian's old mean and the pooled variance, added to its own frames
_FRAMES_TO_SPLIT = 120


def select(gmm: Gmm, classes: np.ndarray) -> Gmm:
    return Gmm(*(array[classes] for array in _arrays(gmm)))


def interpolated(space: Space, gmm: Gmm, known: np.ndarray, states: np.ndarray, seed: int) -> Gmm:
    """Returns mixtures for `states`, given those of the `known` ones, both in order.

    Equations 2 and 3: each Gaussian of a new state has the mean and variance of a blend, with one
    Gaussian drawn from every target and weighted by the inverse of its distance.
    """
    indices = np.searchsorted(known, states).clip(max=len(known) - 1)
    weights, means, variances, log_priors = _arrays(select(gmm, indices))
    new = known[indices] != states
    targets = np.flatnonzero(np.isin(known, space.target_states) & (known < space.size))
    closeness = 1 / space.distances(states[new], known[targets])
    closeness /= closeness.sum(axis=1, keepdims=True)
    random = np.random.default_rng(seed)
    sizes = (gmm.weights[targets] > 0).sum(axis=1)
    count = min(2, gmm.weights.shape[1])
    # Each target's Gaussians are drawn in a random order.
    order = np.argsort(random.random(gmm.weights[targets].shape) + (gmm.weights[targets] == 0))
    weights[new] = 0
    for gaussian in range(count):
        drawn = targets, order[np.arange(len(targets)), gaussian % sizes]
        mean, variance = gmm.means[drawn].astype(float), gmm.variances[drawn]
        means[new, gaussian] = blend = closeness @ mean
        variances[new, gaussian] = np.maximum(closeness @ (variance + mean**2) - blend**2, 1e-8)
        weights[new, gaussian] = 1 / count
    log_priors[new] = gmm.log_priors.min()
    return Gmm(weights, means, variances, log_priors)


def reestimated(gmm: Gmm, stats: SufficientStats) -> Gmm:
    """The M-step, smoothed so that a Gaussian of a few frames does not fit those alone."""
    frames = stats.count.sum()
    within = stats.squares - stats.total**2 / np.maximum(stats.count, 1e-10)[..., None]
    pooled = within.sum(axis=(0, 1)) / frames
    prior = _PRIOR_FRAMES * (gmm.weights > 0) * (stats.count.sum(axis=1, keepdims=True) > 1)
    smoothed = SufficientStats(
        stats.count + prior,
        stats.total + prior[..., None] * gmm.means,
        stats.squares + prior[..., None] * (pooled + gmm.means.astype(float) ** 2),
    )
    updated = gmm.reestimated(smoothed, stats.variance_floor(frames))
    return replace(updated, log_priors=log_shares(stats.count.sum(axis=1)))


def widened(gmm: Gmm, size: int) -> Gmm:
    """Returns a copy with room for at least `size` Gaussians a state."""
    extra = (0, 0), (0, max(0, size - gmm.weights.shape[1]))
    means, variances = (np.pad(each, (*extra, (0, 0)), "edge") for each in _arrays(gmm)[1:3])
    return Gmm(np.pad(gmm.weights, extra), means, variances, gmm.log_priors)


def split(gmm: Gmm, frames: float, size: int) -> Gmm:
    """Splits each state's heaviest Gaussian while it has enough frames, up to `size`."""
    weights, means, variances, _ = _arrays(widened(gmm, size))
    own = frames * np.exp(gmm.log_priors)
    for _ in range(size - 1):
        rows = np.flatnonzero(
            (own * weights.max(axis=1) >= _FRAMES_TO_SPLIT) & ((weights > 0).sum(axis=1) < size)
        )
        old, new = (rows, weights[rows].argmax(axis=1)), (rows, weights[rows].argmin(axis=1))
        shift = 0.2 * np.sqrt(variances[old])
        weights[old] = weights[new] = weights[old] / 2
        means[old], means[new] = means[old] - shift, means[old] + shift
        variances[new] = variances[old]
    return Gmm(weights, means, variances, gmm.log_priors)


def _arrays(gmm: Gmm) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    return gmm.weights, gmm.means, gmm.variances, gmm.log_priors
