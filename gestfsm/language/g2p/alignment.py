"""Alignment of letters with phones by EM, after Jiampojamarn, Kondrak and Sherif (2007).

Each letter takes a chunk of no, one or several phones. Several letters that spell one phone
come out as one letter with the phone and the others with none.
"""

import numpy as np

from gestfsm.runtime.kernels import kernel

_ITERATIONS = 8
_BAND = 5  # how many phones an alignment may stray from the diagonal
_WIDTH_PRIOR = 0.3  # the factor for each phone that a chunk has more or fewer than one


def align(
    letters: np.ndarray, lengths: np.ndarray, phones: np.ndarray, sizes: np.ndarray, widest: int
) -> np.ndarray:
    """Returns how many phones each letter takes, (all letters,).

    Args:
        letters, phones: the entries' letters and phones end to end, as numbers from 0.
        lengths, sizes: (entries,) how many letters and phones each has. No entry may have more
            than `widest` phones for each letter.
        widest: the most phones in a chunk.
    """
    # chunks[w, p] numbers the w phones from place p on.
    chunks = np.zeros((widest + 1, len(phones) + 1), np.int64)
    padded = np.pad(phones, (0, widest))
    for width in range(1, widest + 1):
        keys = chunks[width - 1] * (phones.max() + 1) + padded[width - 1 :][: len(phones) + 1]
        chunks[width] = chunks[width - 1].max() + 1 + np.unique(keys, return_inverse=True)[1]
    first, arcs, widths = _lattices(letters, lengths, sizes, chunks)
    prior = _WIDTH_PRIOR ** np.abs(widths - 1.0)
    weights = prior
    for _ in range(_ITERATIONS):
        counts = _expected_counts(first, arcs, weights)
        weights = prior * (counts / counts.sum() + 1e-30)
    # Whole numbers add exactly, so that ties, as in a doubled letter, all break the same way.
    costs = np.round(-1000 * np.log(weights)).astype(np.int64)
    return widths[_best_pairs(first, arcs, costs, lengths)]


@kernel
def _lattices(
    letters: np.ndarray, lengths: np.ndarray, sizes: np.ndarray, chunks: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Lists the alignments of each entry as a lattice, whose last arc enters its final state.

    Returns:
        Each entry's first arc, (entries + 1,); the arcs in topological order, (arcs, 3), as
        source, target and letter-chunk pair; and the width of each pair's chunk.
    """
    widest, base = len(chunks) - 1, chunks.max() + 1
    first = np.zeros(len(lengths) + 1, np.int64)
    arcs = np.empty((len(letters) * (2 * _BAND + 1) * (widest + 1), 3), np.int32)
    pairs, widths = {-1: 0}, [0]
    count = letter = phone = 0
    for entry in range(len(lengths)):
        length, size = lengths[entry], sizes[entry]
        low = high = 0
        for i in range(1, length + 1):
            middle = i * size // length
            next_low = max(0, middle - _BAND, size - (length - i) * widest)
            next_high = min(size, middle + _BAND, i * widest)
            for j in range(low, high + 1):
                for k in range(max(j, next_low), min(j + widest, next_high) + 1):
                    key = letters[letter] * base + chunks[k - j, phone + j]
                    if key not in pairs:
                        pairs[key] = len(widths)
                        widths.append(k - j)
                    arcs[count, 0], arcs[count, 1] = (i - 1) * (size + 1) + j, i * (size + 1) + k
                    arcs[count, 2] = pairs[key]
                    count += 1
            low, high, letter = next_low, next_high, letter + 1
        first[entry + 1], phone = count, phone + size
    return first, arcs[:count], np.array(widths)


@kernel
def _expected_counts(first: np.ndarray, arcs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    counts = np.zeros(len(weights))
    for entry in range(len(first) - 1):
        start, stop = first[entry], first[entry + 1]
        final = arcs[stop - 1, 1]
        forward, backward = np.zeros(final + 1), np.zeros(final + 1)
        forward[0] = 1
        for arc in range(start, stop):
            forward[arcs[arc, 1]] += forward[arcs[arc, 0]] * weights[arcs[arc, 2]]
        if forward[final] < 1e-290:  # too long an entry to count without underflow
            continue
        backward[final] = 1 / forward[final]
        for arc in range(stop - 1, start - 1, -1):
            rest = weights[arcs[arc, 2]] * backward[arcs[arc, 1]]
            backward[arcs[arc, 0]] += rest
            counts[arcs[arc, 2]] += forward[arcs[arc, 0]] * rest
    return counts + 1e-20


@kernel
def _best_pairs(
    first: np.ndarray, arcs: np.ndarray, costs: np.ndarray, lengths: np.ndarray
) -> np.ndarray:
    pairs, done = np.empty(lengths.sum(), np.int64), 0
    for entry in range(len(lengths)):
        state = arcs[first[entry + 1] - 1, 1]
        best, came_by = np.full(state + 1, 2**60), np.zeros(state + 1, np.int64)
        best[0] = 0
        for arc in range(first[entry], first[entry + 1]):
            cost = best[arcs[arc, 0]] + costs[arcs[arc, 2]]
            if cost <= best[arcs[arc, 1]]:
                best[arcs[arc, 1]], came_by[arcs[arc, 1]] = cost, arc
        done += lengths[entry]
        for back in range(lengths[entry]):
            pairs[done - 1 - back], state = arcs[came_by[state], 2], arcs[came_by[state], 0]
    return pairs
