"""A multi-stream alignment as the tiers of the paper's Figure 2."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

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
    indices: Sequence[int]  # of each stream
    parts: Sequence[Part]  # of each stream


def stream_figure(
    steps: Sequence[Stretch], features: Features, streams: Asynchrony, timed: bool
) -> Description:
    times = [step.start for step in steps] + [step.end for step in steps[-1:]]
    # Lags are relative to the stream with most features: the tongue, in English.
    anchor = max(range(len(streams.names)), key=lambda stream: len(streams.features[stream]))
    observed = [step.phone for step in steps]
    tiers = [Tier.from_rows("heard", observed, times, [step.position for step in steps])]
    marked = set()
    for stream, name in enumerate(streams.names):
        positions = []
        for step in steps:
            lead = step.indices[stream] - step.indices[anchor]
            position = f"{step.indices[stream]}:{step.parts[stream].name}"
            positions.append(f"{position}{lead:+d}" if lead else position)
            if lead:
                marked.add(positions[-1])
        tiers.append(Tier.from_rows(name, positions, times))
        for feature in streams.features[stream]:
            targets, surface = [], []
            for step in steps:
                wanted, value = step.parts[stream].targets, step.surface[feature]
                reached = wanted[features.slices[feature]][value] > 0
                targets.append(features.target_name(wanted, feature))
                surface.append(features.values[feature][value] + ("" if reached else "!"))
                if not reached:
                    marked.add(surface[-1])
            tiers.append(Tier.from_rows(f"  {features.names[feature]} target", targets, times))
            tiers.append(Tier.from_rows(f"  {features.names[feature]} surface", surface, times))
    drifts = any(len(set(step.indices)) > 1 for step in steps)
    lags = f"; +1 or -1 marks asynchrony with the {streams.names[anchor]}" if drifts else ""
    notes = [f"{_STREAMS}{lags}.", _FEATURES]
    return Description(tiers, notes, timed, marked=marked)
