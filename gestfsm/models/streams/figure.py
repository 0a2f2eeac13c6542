"""A multi-stream alignment as the tiers of the paper's Figure 2."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gestfsm.formats.labels import Interval
from gestfsm.models.streams.asynchrony import Asynchrony
from gestfsm.models.streams.features import Features, Part
from gestfsm.results.tiers import Description, Tier

_STREAMS = "Each stream shows its index and the phoneme there"
_FEATURES = "Each feature shows its target, and under it the surface value; ! marks a substitution."


class Stretch(NamedTuple):
    """An interval in which no stream moves."""

    start: float
    end: float
    position: int  # of the phone, in the transcription
    phone: str
    surface: np.ndarray
    indices: Sequence[int]  # of each stream; empty, like `parts`, for a phone with no target
    parts: Sequence[Part]  # of each stream
    word: int  # its position in the sentence


def main_stream(streams: Asynchrony) -> int:
    """The one with most features (the tongue, in English). Lags and words' times refer to it."""
    return max(range(len(streams.names)), key=lambda stream: len(streams.features[stream]))


def stream_figure(
    steps: Sequence[Stretch],
    words: Sequence[str],
    features: Features,
    streams: Asynchrony,
    timed: bool,
) -> Description:
    times = [step.start for step in steps] + [step.end for step in steps[-1:]]
    anchor = main_stream(streams)
    observed = [step.phone for step in steps]
    places = [step.position for step in steps]
    tiers = [_words_tier(steps, words), Tier.from_rows("heard", observed, times, places)]
    marked = set()
    for stream, name in enumerate(streams.names):
        positions = []
        for step in steps:
            if not step.parts:
                positions.append("")
                continue
            lead = step.indices[stream] - step.indices[anchor]
            position = f"{step.indices[stream]}:{step.parts[stream].name}"
            positions.append(f"{position}{lead:+d}" if lead else position)
            if lead:
                marked.add(positions[-1])
        tiers.append(Tier.from_rows(name, positions, times))
        for feature in streams.features[stream]:
            targets, surface = [], []
            for step in steps:
                value = step.surface[feature]
                wanted = step.parts[stream].targets if step.parts else None
                reached = wanted is None or wanted[features.slices[feature]][value] > 0
                targets.append("" if wanted is None else features.target_name(wanted, feature))
                surface.append(features.values[feature][value] + ("" if reached else "!"))
                if not reached:
                    marked.add(surface[-1])
            tiers.append(Tier.from_rows(f"  {features.names[feature]} target", targets, times))
            tiers.append(Tier.from_rows(f"  {features.names[feature]} surface", surface, times))
    drifts = any(len(set(step.indices)) > 1 for step in steps)
    lags = f"; +1 or -1 marks asynchrony with the {streams.names[anchor]}" if drifts else ""
    notes = [f"{_STREAMS}{lags}.", _FEATURES]
    return Description(tiers, notes, timed, marked=marked)


def _words_tier(steps: Sequence[Stretch], words: Sequence[str]) -> Tier:
    """A word with no stretch of its own, as it overlaps a neighbour, shares the nearest evenly."""
    if not steps:
        return Tier("words", [])
    firsts = np.searchsorted([step.word for step in steps], np.arange(len(words)))
    starts: list[float] = []
    for first, sharing in itertools.groupby(firsts.clip(max=len(steps) - 1).tolist()):
        step = steps[first]
        starts += np.linspace(step.start, step.end, len([*sharing]), endpoint=False).tolist()
    return Tier("words", [*map(Interval, starts, [*starts[1:], steps[-1].end], words)])
