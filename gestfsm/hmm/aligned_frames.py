"""Sums and samples of an aligned corpus's frames, made in bounded memory."""

from collections.abc import Iterator, Sequence

import numpy as np

from gestfsm.audio.corpus import Utterance
from gestfsm.audio.examples import Labelled, chunks
from gestfsm.audio.feature_store import FeatureStore
from gestfsm.frames.gmm import SufficientStats

_SORTED = 20_000  # frames that are sorted by class at once


class AlignedFrames:
    """The frames of utterances, with their HMM states. A frame whose state is -1 is left out."""

    def __init__(self, utterances: Sequence[Utterance], states: Sequence[np.ndarray]) -> None:
        self._utterances, self._states = utterances, states

    def __iter__(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for utterance, states in zip(self._utterances, self._states, strict=True):
            if len(rows := np.flatnonzero(states >= 0)):
                yield utterance.frames[rows], states[rows]

    def counts(self, tying: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns each tied state's frames, and how many of them are followed by the same state."""
        frames, loops = np.zeros((2, int(tying.max()) + 1), np.int64)
        for states in self._states:
            known = states >= 0
            np.add.at(frames, tying[states[known]], 1)
            np.add.at(loops, tying[states[known & (np.diff(states, append=-1) == 0)]], 1)
        return frames, loops

    def stats(self, size: int) -> SufficientStats:
        """Returns those of one Gaussian for each of the `size` states."""
        sums = None
        for frames, states in self:
            powers = np.hstack([np.ones((len(frames), 1)), frames, frames**2])
            sums = np.zeros((size, powers.shape[1])) if sums is None else sums
            starts = np.flatnonzero(np.diff(states, prepend=-1))
            np.add.at(sums, states[starts], np.add.reduceat(powers, starts))
        assert sums is not None
        return SufficientStats(sums[:, :1], *np.split(sums[:, None, 1:], 2, axis=2))

    def by_class(
        self, tying: np.ndarray, steps: np.ndarray
    ) -> tuple[Iterator[np.ndarray], np.ndarray, np.ndarray]:
        """Returns one frame in ``steps[k]`` of each class k in turn, and the mean and the variance
        of all frames. The classes wait in a temporary file."""
        store, seen, runs = FeatureStore(), np.zeros(len(steps), np.int64), []
        total = squares = np.zeros(1)
        for chunk in chunks(self, _SORTED):
            frames, states = map(np.concatenate, zip(*chunk, strict=True))
            total = total + frames.sum(axis=0, dtype=float)
            squares = squares + (frames**2).sum(axis=0, dtype=float)
            order = np.argsort(tying[states], kind="stable")
            classes = tying[states[order]]
            places = seen[classes] + np.arange(len(order)) - np.searchsorted(classes, classes)
            seen += np.bincount(classes, minlength=len(seen))
            chosen = places % steps[classes] == 0
            first = np.searchsorted(classes[chosen], np.arange(len(seen) + 1))
            runs.append((store.keep(frames[order[chosen]]), first))
        classes_frames = (
            np.concatenate([np.asarray(kept[first[k] : first[k + 1]]) for kept, first in runs])
            for k in range(len(steps))
        )
        mean = total / seen.sum()
        return classes_frames, mean, np.maximum(0, squares / seen.sum() - mean**2)

    def sample(self, most: int) -> Labelled:
        """Returns about `most` frames at most, evenly spaced, and their states."""
        step = 1 + sum(map(len, self._states)) // most
        pairs = ((frames[::step].copy(), states[::step]) for frames, states in self)
        frames, states = zip(*pairs, strict=True)
        return np.concatenate(frames), np.concatenate(states)
