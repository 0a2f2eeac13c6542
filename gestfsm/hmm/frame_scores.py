"""A recording's score matrix, computed a stretch at a time, and how the units rank in it."""

from collections.abc import Callable, Iterator

import numpy as np

from gestfsm.audio import mfcc
from gestfsm.audio.feature_store import FeatureStore, StoredArray
from gestfsm.audio.speech import Speech
from gestfsm.runtime.kernels import kernel

BLOCK = 3000  # frames
_AHEAD = 5 * BLOCK  # frames scored at once
_CONTEXT = 100  # frames on each side of a stretch: more than an observation model looks at
_MOST_CELLS = 20_000_000  # a larger matrix is never whole in memory
_MOST_STORED = 500_000_000  # cells, or 1 GB; a larger matrix is scored again when it is needed
_MOST_HALF = 60_000


def excerpt(speech: Speech, first: int, stop: int) -> Speech:
    """Returns these frames as a recording of their own."""
    end = speech.duration if stop >= len(speech.frames) else stop * mfcc.STEP
    return speech._replace(
        frames=speech.frames[first:stop],
        duration=round(end - first * mfcc.STEP, 7),
        spectrum=None if speech.spectrum is None else speech.spectrum[first:stop],
        voicing=None if speech.voicing is None else speech.voicing[first:stop],
    )


class FrameScores:
    """The rows of ``score(speech)``, which has `width` columns."""

    def __init__(self, score: Callable[[Speech], np.ndarray], speech: Speech, width: int) -> None:
        self._score, self._speech = score, speech
        self._small = len(speech.frames) * width <= _MOST_CELLS
        self._storable = not self._small and len(speech.frames) * width <= _MOST_STORED
        self._first, self._kept = 0, np.empty((0, width), np.float32)
        self._stored: list[np.ndarray | StoredArray] = []  # what `blocks` has yielded

    def rows(self, first: int, stop: int) -> np.ndarray:
        """Scores some rows beyond these too, so it is quickest when asked in order."""
        count = len(self._speech.frames)
        stop = min(stop, count)
        if first < stop <= BLOCK * len(self._stored):
            starts = range(first - first % BLOCK, stop, BLOCK)
            parts = (self._stored[t // BLOCK][max(0, first - t) : stop - t] for t in starts)
            return np.concatenate([*map(np.asarray, parts)], dtype=np.float32)
        if first < self._first or stop > self._first + len(self._kept):
            low, high = (0, count) if self._small else (first, max(stop, first + _AHEAD))
            before = max(0, low - _CONTEXT)
            scores = self._score(excerpt(self._speech, before, high + _CONTEXT))
            self._first, self._kept = low, scores[low - before : high - before]
        return self._kept[first - self._first : stop - self._first]

    def blocks(self) -> Iterator[np.ndarray]:
        """Yields all the rows. Those of a long recording are kept in a temporary file, in half
        precision, which is quicker than scoring them again."""
        store, self._stored = FeatureStore(), []
        for first in range(0, len(self._speech.frames), BLOCK):
            rows = self.rows(first, first + BLOCK)
            if self._storable:
                self._stored.append(store.keep(rows.clip(None, _MOST_HALF).astype(np.float16)))
            yield rows


@kernel
def least_by_group(scores: np.ndarray, columns: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Returns (rows, groups): the least score in ``columns[first[k]:first[k + 1]]``."""
    least = np.empty((len(scores), len(first) - 1), np.float32)
    for row in range(len(scores)):
        own = scores[row]
        for group in range(len(first) - 1):
            best = np.float32(np.inf)
            for place in range(np.uint64(first[group]), np.uint64(first[group + 1])):
                best = min(best, own[np.uint32(columns[place])])
            least[row, group] = best
    return least
