"""Gesture times from phone times: a canonical score, warped to a phone alignment."""

from collections.abc import Sequence

import numpy as np

from gestfsm.formats.labels import Interval
from gestfsm.models.gestural.score import Score
from gestfsm.models.gestural.tract import FRAME_MS


def phone_ends(score: Score) -> dict[int, float]:
    """Returns the end of each phone, by position: the median end of its gestures.

    Onsets would not do, as a vowel's gesture starts with the consonant before it, and a closure
    is not audible until the articulator arrives. The last phone lasts until the score ends.
    """
    ends: dict[int, list[float]] = {}
    for activation in score:
        ends.setdefault(activation.position, []).extend(g.end for g in activation.gestures)
    positions = sorted(ends)
    times = np.maximum.accumulate([np.median(ends[k]) for k in positions])
    times[-1] = max(activation.end for activation in score)
    return dict(zip(positions, times.tolist(), strict=True))


def warped(score: Score, phones: Sequence[Interval]) -> Score:
    """Stretches a score piecewise, so that each phone ends with its interval."""
    ends = phone_ends(score)
    # A phone that ends with the one before it still needs a stretch of its own.
    planned = np.array([min(each.start for each in score), *ends.values()])
    planned += 1e-3 * np.arange(len(planned))
    observed = 1000 * np.array([phones[0].start, *(phones[k].end for k in ends)])
    observed[-1] = 1000 * phones[-1].end
    timed = []
    for activation in score:
        times = np.interp((activation.start, activation.end), planned, observed)
        start, end = (FRAME_MS * round(time / FRAME_MS) for time in times)
        start = min(start, round(observed[-1]) - FRAME_MS)
        timed.append(activation.during(start, max(end, start + FRAME_MS)))
    return timed
