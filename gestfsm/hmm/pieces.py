"""Cuts a recording and its transcript into short pieces, and sets aside what only one of them has.

Costs here are ln(1 + rank) of a unit among all units, so they mean the same for every model.
recipes/doubt measures what these numbers do.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from gestfsm.search.gaps import GAP, PAUSE, RoughPath, rough_path

ROW = 3  # frames in a row of the rough search: the least that a phone lasts
UNKNOWN = GAP + 1  # the column of a word without phones; those of the phones follow

_WORST_RANK = 40  # ranks are scaled to this, whatever the number of units
_FILLER = 1.5  # a row in a gap: right words cost less on average, and wrong words about as much
# Music and noise can be nearer to one phone than the filler is. So where a phone is held for so
# many rows, it must fit very well.
_LONGEST_PHONE, _HELD_FILLER = 33, 0.2
_GAP_COST, _SKIP_COST = 12.0, 1.0
_FORBIDDING = 100.0
_ROWS_PER_PHONE = 1, 6  # a gap with so much speech for its words is taken to hold them
_LEAST_STRAY = 25  # rows of sound; less is a breath or a hesitation, and is left to the pauses
_SHORTEST, LONGEST = 1000, 3000  # frames in a piece of a long recording
_MOST_ROOM = 10  # frames for a run of unsaid words
_MARGIN = 100  # frames of a long pause that a piece keeps


class Piece(NamedTuple):
    """The frames from `first` up to `stop`, with some of the transcript's words."""

    first: int
    stop: int
    words: range
    status: Literal["said", "unsaid", "stray"] = "said"


def row_costs(unit_costs: np.ndarray) -> np.ndarray:
    """Returns the rough search's costs, given (frames, units) with silence first."""
    sums = np.add.reduceat(unit_costs, np.arange(0, len(unit_costs), ROW))
    ranks = sums.argsort(axis=1).argsort(axis=1) * (_WORST_RANK / max(1, sums.shape[1] - 1))
    costs = np.log1p(ranks).astype(np.float32)
    pause, filler = costs[:, :1], np.full((len(costs), 1), _FILLER, np.float32)
    return np.hstack([pause, np.minimum(pause, filler), filler, costs[:, 1:]])


def cut(costs: np.ndarray, words: list[list[int]], frames: int) -> list[Piece]:
    """Returns pieces in order, which hold every word once. Long pauses lie between them.

    Args:
        costs: from `row_costs`.
        words: the columns of each word's phones.
    """
    path = rough_path(costs, words, _GAP_COST, _SKIP_COST)
    if (held := _held(path)).any():
        costs = costs.copy()
        costs[held, GAP] = np.minimum(costs[held, GAP], _HELD_FILLER)
        path = rough_path(costs, words, _GAP_COST, _SKIP_COST)
    sound = costs[:, PAUSE] > _FILLER
    said = np.unique(path.word[path.column > GAP])
    if 2 * len(said) < len(words) and len(costs) < sum(map(len, words)) and frames <= LONGEST:
        return [Piece(0, frames, range(len(words)))]  # too short for its words
    for first, stop, skipped in list(_between_words(path, len(words))):
        phones = sum(len(words[k]) for k in skipped)
        low, high = _ROWS_PER_PHONE
        # They may be the right words, badly heard. If not, their fit will show it.
        if phones and low * phones <= sound[first:stop].sum() <= high * phones + _LEAST_STRAY:
            dear = costs[first:stop] + _FORBIDDING * (np.arange(costs.shape[1]) == GAP).astype("f4")
            forced = rough_path(dear, words[skipped.start : skipped.stop], 0.0, _FORBIDDING)
            path.word[first:stop] = forced.word + skipped.start
            path.column[first:stop] = forced.column

    pieces: list[Piece] = []
    for gap in _gaps(path, sound, len(words), frames):
        pieces += _said_before(gap, pieces, path)
        pieces.append(gap)
    end = Piece(frames, frames, range(len(words), len(words)))
    return [*pieces, *_said_before(end, pieces, path)]


def _held(path: RoughPath) -> np.ndarray:
    """Returns which rows belong to a phone that lasts too long for speech."""
    run = np.cumsum(np.diff(path.column, prepend=-1) != 0)
    return (np.bincount(run)[run] > _LONGEST_PHONE) & (path.column > UNKNOWN)


def _between_words(path: RoughPath, count: int) -> Iterator[tuple[int, int, range]]:
    """Yields the first row, the stop row and the skipped words of each gap, with its pauses."""
    rows = np.flatnonzero(path.column > GAP)
    edges = np.concatenate([[-1], rows, [len(path.word)]])
    words = np.concatenate([[-1], path.word[rows], [count]])
    in_gaps = np.append(0, np.cumsum(path.column == GAP))
    gapped = (in_gaps[edges[1:]] > in_gaps[edges[:-1] + 1]) | (np.diff(words) > 1)
    for k in np.flatnonzero(gapped).tolist():
        yield int(edges[k]) + 1, int(edges[k + 1]), range(words[k] + 1, words[k + 1])


def _gaps(path: RoughPath, sound: np.ndarray, count: int, frames: int) -> Iterator[Piece]:
    """Yields the stray sound, and the unsaid words, which get about a millisecond each."""
    for first, stop, skipped in _between_words(path, count):
        loud = first + np.flatnonzero(sound[first:stop])
        stray = len(loud) >= _LEAST_STRAY
        low, high = min(frames, ROW * first), min(frames, ROW * stop)
        start = ROW * int(loud[0]) if stray else low
        if skipped:
            room = max(1, min(_MOST_ROOM, len(skipped) // 10, high - low))
            if not stray and first:  # in the pause; without one, in the last frame before
                start = frames - room if high == frames else (low + high - room) // 2
            yield Piece(start, start + room, skipped, "unsaid")
            start += room
        if stray:
            end = min(frames, ROW * (int(loud[-1]) + 1))
            yield Piece(start, end, range(skipped.stop, skipped.stop), "stray")


def _said_before(gap: Piece, earlier: list[Piece], path: RoughPath) -> Iterator[Piece]:
    """Yields the words between the earlier pieces and a gap, cut at the longest pauses."""
    first, word = (earlier[-1].stop, earlier[-1].words.stop) if earlier else (0, 0)
    stop, last = gap.first, gap.words.start
    if word >= last:
        return
    if stop - first <= LONGEST:
        yield Piece(first, stop, range(word, last))
        return
    low, high = np.searchsorted(path.word, [word, last])
    rows = low + np.flatnonzero(path.column[low:high] > GAP)
    firsts = np.searchsorted(path.word[rows], np.arange(word, last + 1))
    starts, ends = ROW * rows[firsts[:-1]], ROW * (rows[firsts[1:] - 1] + 1)
    pauses = np.append(starts[1:] - ends[:-1], np.inf)  # after each word
    k = 0
    while k < len(starts):
        low, high = np.searchsorted(ends, starts[k] + np.array([_SHORTEST, LONGEST]))
        high = max(high, k + 1)
        low = min(max(low, k), high - 1)
        after = int(low + pauses[low:high].argmax()) + 1
        middle = stop if after == len(starts) else (ends[after - 1] + starts[after]) // 2
        span = max(first, starts[k] - _MARGIN), min(middle, ends[after - 1] + _MARGIN)
        yield Piece(int(span[0]), int(span[1]), range(word + k, word + after))
        first, k = middle, after
