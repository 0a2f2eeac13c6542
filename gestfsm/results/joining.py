"""The alignments of a recording's pieces, as one alignment of the whole."""

from collections.abc import Sequence

import numpy as np

from gestfsm.formats.labels import Interval
from gestfsm.formats.textgrid import without_gaps
from gestfsm.results.tiers import Description, SignalTrack, Tier


def joined(pieces: Sequence[tuple[float, Description]], duration: float) -> Description:
    """Returns the tiers and signals of (start in seconds, description), which are in order.

    Between the pieces, a tier has no label and a signal is NaN.
    """
    tiers: dict[str, list[Interval]] = {}
    signals: dict[str, SignalTrack] = {}
    for offset, piece in pieces:
        for name, intervals in piece.tiers:
            moved = (Interval(offset + a, offset + b, label) for a, b, label in intervals if label)
            tiers.setdefault(name, []).extend(moved)
        for track in piece.signals:
            if track.name not in signals:
                frames = round(duration / track.step) + 1
                signals[track.name] = track._replace(values=np.full(frames, np.nan, np.float32))
            first = round(offset / track.step)
            signals[track.name].values[first : first + len(track.values)] = track.values
    # A piece without speech has few tiers, so the fullest piece gives their order.
    fullest = max((piece.tiers for _, piece in pieces), key=len)
    return Description(
        [
            Tier(name, [Interval(*span) for span in without_gaps(tiers[name], duration)])
            for name in dict.fromkeys([*(tier.name for tier in fullest), *tiers])
        ],
        signals=[*signals.values()],
    )


def labelled(description: Description, name: str) -> list[Interval]:
    """Returns the intervals of a tier that have a label."""
    return [each for each in dict(description.tiers)[name] if each.label]
