"""How well an alignment fits, and where it should not be trusted. See docs/doubt.md."""

from collections.abc import Iterator, Sequence

import numpy as np

from gestfsm.audio.mfcc import STEP
from gestfsm.formats.labels import Interval
from gestfsm.hmm.pauses import WRITTEN_PAUSE

POOR_FIT = 0.5
_EVIDENCE = 40.0  # fit under POOR_FIT, summed over frames, that makes part of an item doubtful
_LONGEST_PHONE, _LONGEST_UNKNOWN = 1.5, 4.0  # seconds
_NEIGHBOURS = 0.25  # seconds on each side of unsaid words

STRAY = "speech or other sound that is not in the transcript"
_MISMATCH = "the transcript does not match the speech"


def frame_fits(aligned: np.ndarray, unit_costs: np.ndarray) -> np.ndarray:
    """Returns 1 where no unit is likelier than the aligned state, 0 where half are, -1 for all.

    Args:
        aligned: (frames,) the cost of each frame in its state.
        unit_costs: (frames, units) its cost in the best state of each unit.
    """
    return 1 - 2 * (unit_costs < aligned[:, None]).mean(axis=1)


def unsaid(words: Sequence[Interval], duration: float) -> Interval:
    start, end = max(0, words[0].start - _NEIGHBOURS), min(duration, words[-1].end + _NEIGHBOURS)
    return Interval(start, end, f"text that was not said: {_quoted(words)}")


def mismatches(words: Sequence[Interval], fits: np.ndarray) -> Iterator[Interval]:
    """Yields the runs of words that fit poorly. `fits` is by frame, and NaN where there is none."""
    sums = np.append(0, np.nancumsum(POOR_FIT - fits))
    edges = np.round(np.array([word[:2] for word in words]) / STEP).astype(int).clip(0, len(fits))
    runs, first, total, best, stop = [], 0, 0.0, 0.0, 0
    for k, shortfall in enumerate([*(sums[edges[:, 1]] - sums[edges[:, 0]]).tolist(), -np.inf]):
        total += shortfall
        if total > best:
            best, stop = total, k + 1
        if total <= max(0, best - _EVIDENCE):
            if best > _EVIDENCE:
                runs.append(words[first:stop])
            first, total, best = k + 1, 0.0, 0.0
    # A poor whole is doubtful however short it is, and whatever small parts fit by chance.
    if sums[-1] > 0 and (not runs or 2 * sum(map(len, runs)) > len(words)):
        runs = [words]
    for run in runs:
        yield Interval(run[0].start, run[-1].end, f"{_MISMATCH}: {_quoted(run)}")


def long_phones(phones: Sequence[Interval], unknown: str) -> Iterator[Interval]:
    for start, end, label in phones:
        longest = _LONGEST_UNKNOWN if label == unknown else _LONGEST_PHONE
        if end - start > longest and label != WRITTEN_PAUSE:
            what = "a word without phones" if label == unknown else f"the phone {label}"
            yield Interval(start, end, f"{what} lasts {end - start:.1f} s, as over music or noise")


def _quoted(words: Sequence[Interval]) -> str:
    labels = [word.label for word in words]
    if len(labels) <= 8:
        return f"'{' '.join(labels)}'"
    return f"'{' '.join([*labels[:4], '...', *labels[-3:]])}' ({len(labels)} words)"
