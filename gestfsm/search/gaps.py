"""A rough alignment of words with a recording, in which either may have stretches of its own.

It is Viterbi search with one state for each phone, and Gotoh's (1982) affine gaps between words.
The graph is never built: as a transducer it would keep every later word within any beam.

Before word k stand a pause state and a gap state. A gap skips words and reads rows, in any number.
"""

from typing import NamedTuple

import numpy as np

from gestfsm.runtime.kernels import kernel

PAUSE, GAP = 0, 1  # the columns of the costs that those states read
MOST_SKIPPED = 2000  # words in one gap; the search looks no further, and so takes linear time
_BLOCK = 500  # rows between checkpoints
_BEAM = 300.0  # for the words behind the best one


class RoughPath(NamedTuple):
    word: np.ndarray  # (rows,) the word that reads each row, or that comes after its pause or gap
    column: np.ndarray  # (rows,) the column that it reads


def rough_path(
    costs: np.ndarray, words: list[list[int]], gap_cost: float, skip_cost: float
) -> RoughPath:
    """Returns the best path. Only checkpoints are kept, and each block is searched again for it.

    Args:
        costs: (rows, columns) float32.
        words: the columns of each word's phones; never none, `PAUSE` or `GAP`.
        gap_cost: of opening a gap.
        skip_cost: of each word in a gap.
    """
    columns = np.array([c for word in [*words, []] for c in (PAUSE, GAP, *word)], np.int32)
    first = np.append(np.flatnonzero(columns == PAUSE), len(columns))  # each word's pause state
    word_of = np.cumsum(columns == PAUSE) - 1
    total = np.full(len(columns), np.inf)
    total[0] = 0

    def advance(row: int, low: int, high: int, remembered: int) -> np.ndarray:
        back = np.empty((remembered, first[high] - first[low]), np.int32)
        band = slice(first[low], first[high])
        chain = columns[band], first[low : high + 1] - first[low]
        _advance(costs[row : row + _BLOCK], *chain, gap_cost, skip_cost, total[band], back)
        return back

    checkpoints, low, high = [], 0, 1
    for row in range(0, len(costs), _BLOCK):
        band = total[first[low] : first[high]]
        best, near = word_of[first[low] + np.array([band.argmin(), _first_within_beam(band)])]
        low = max(near, best - MOST_SKIPPED)
        high = min(max(high, best + MOST_SKIPPED), len(words) + 1)
        checkpoints.append((row, low, total[first[low] : first[high]].copy()))
        advance(row, low, high, 1)

    # The words that are left at the end make a last gap. Only a word's end may come before it.
    left = len(words) - word_of - (columns > GAP)
    ending = total + skip_cost * left + gap_cost * ((left > 0) & (columns != GAP))
    ending[:-1][(columns[:-1] > GAP) & (columns[1:] > GAP)] = np.inf
    state = first[low] + int(ending[first[low] : first[high]].argmin())
    states = np.empty(len(costs), np.int64)
    for row, low, saved in reversed(checkpoints):
        total[first[low] : first[low] + len(saved)] = saved
        back = advance(row, low, word_of[state] + 1, min(_BLOCK, len(costs) - row))
        for step in range(len(back) - 1, -1, -1):
            states[row + step] = state
            state = first[low] + back[step, state - first[low]]
    return RoughPath(word_of[states], columns[states])


def _first_within_beam(totals: np.ndarray) -> int:
    return int((totals <= totals.min() + _BEAM).argmax())


@kernel
def _advance(
    costs: np.ndarray,
    columns: np.ndarray,
    first: np.ndarray,
    gap_cost: float,
    skip_cost: float,
    total: np.ndarray,
    back: np.ndarray,
) -> None:
    """Reads the rows, updating each state's `total`, and its predecessor in ``back[row]``.

    Where `back` has fewer rows, they are overwritten.
    """
    for row in range(len(costs)):
        scores, came = costs[row], back[row % len(back)]
        ended, gap, gap_from = np.inf, np.inf, 0  # the previous word's last state, and its gap
        for word in range(len(first) - 1):
            pause = first[word]
            ready, ready_from = (
                (ended, pause - 1) if ended < total[pause] else (total[pause], pause)
            )
            gap += skip_cost
            if total[pause + 1] < gap:
                gap, gap_from = total[pause + 1], pause + 1
            if ready + gap_cost < gap:
                gap, gap_from = ready + gap_cost, ready_from
            total[pause], came[pause] = ready + scores[PAUSE], ready_from
            total[pause + 1], came[pause + 1] = gap + scores[GAP], gap_from
            ended, source = (gap, gap_from) if gap < ready else (ready, ready_from)
            for state in range(np.uint64(pause + 2), np.uint64(first[word + 1])):
                stay = total[state]
                came[state] = source if ended < stay else np.int64(state)
                total[state] = min(ended, stay) + scores[np.uint32(columns[state])]
                ended, source = stay, np.int64(state)
