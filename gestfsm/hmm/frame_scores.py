"""A recording's score matrix, computed a stretch at a time, and how the units rank in it."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from gestfsm.audio import mfcc
from gestfsm.audio.feature_store import FeatureStore, StoredArray, local_reader
from gestfsm.audio.speech import Speech
from gestfsm.runtime.kernels import kernel
from gestfsm.runtime.parallel import map_threads

T = TypeVar("T")

BLOCK = 3000  # frames
_AHEAD = 5 * BLOCK  # frames scored at once
_CONTEXT = 100  # frames on each side of a stretch: more than an observation model looks at
_MOST_CELLS = 20_000_000  # a larger matrix is never whole in memory
_MOST_STORED = 500_000_000  # cells, or 1 GB; a larger matrix is scored again when it is needed
_STEP = np.float32(1 / 256)  # nats
_WAVE = 16  # blocks that threads score at once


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
        self._storable = len(speech.frames) * width <= _MOST_STORED
        self._first, self._kept = 0, np.empty((0, width), np.float32)
        # For each block of `map_blocks`: each row's least score, and the others' steps above it.
        self._stored: list[tuple[np.ndarray, np.ndarray | StoredArray]] = []

    def rows(self, first: int, stop: int) -> np.ndarray:
        """Scores some rows beyond these too, so it is quickest when asked in order."""
        count = len(self._speech.frames)
        stop = min(stop, count)
        if first < self._first or stop > self._first + len(self._kept):
            low, high = (0, count) if self._small else (first, max(stop, first + _AHEAD))
            self._first, self._kept = low, self._computed(low, high)
        return self._kept[first - self._first : stop - self._first]

    def deferred(self, first: int, stop: int) -> Callable[[], np.ndarray]:
        """Returns a function that gives `rows`, here or in a worker. After `map_blocks` it reads
        a long recording's from the file."""
        if not self._stored or first >= stop:
            return partial(np.asarray, self.rows(first, stop))
        parts = []
        for t in range(first - first % BLOCK, min(stop, len(self._speech.frames)), BLOCK):
            least, steps = self._stored[t // BLOCK]
            own = slice(max(0, first - t), stop - t)
            parts.append((least[own], local_reader(steps[own])))
        return partial(_from_steps, parts)

    def map_blocks(self, work: Callable[[np.ndarray], T]) -> list[T]:
        """Returns `work` of each block of rows. A long recording's rows are then kept in a
        temporary file, in 16 bits, which is quicker than scoring them again."""
        firsts = range(0, len(self._speech.frames), BLOCK)
        if self._small:
            return [work(self.rows(first, first + BLOCK)) for first in firsts]

        def scored(first: int) -> tuple[T, tuple[np.ndarray, np.ndarray] | None]:
            rows = self._computed(first, first + BLOCK)
            return work(rows), _in_steps(rows) if self._storable else None

        results, store, self._stored = [], FeatureStore(), []
        for wave in range(0, len(firsts), _WAVE):
            for result, coded in map_threads(scored, firsts[wave : wave + _WAVE]):
                results.append(result)
                if coded:
                    self._stored.append((coded[0], store.keep(coded[1])))
        return results

    def _computed(self, first: int, stop: int) -> np.ndarray:
        before = max(0, first - _CONTEXT)
        scores = self._score(excerpt(self._speech, before, stop + _CONTEXT))
        return scores[first - before : stop - before]


def _in_steps(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """It rounds down, so that no state seems worse than the exact score of its own unit."""
    least = rows.min(axis=1, keepdims=True).astype(np.float32)
    steps = rows - least
    steps /= _STEP
    return least, np.minimum(steps, 2**16 - 1, out=steps).astype(np.uint16)


def _from_steps(parts: list[tuple[np.ndarray, Callable[[], np.ndarray]]]) -> np.ndarray:
    rows = np.concatenate([read() for _, read in parts]) * _STEP
    rows += np.concatenate([least for least, _ in parts])
    return rows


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
