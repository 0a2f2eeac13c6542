"""An alignment as tiers of labelled intervals: the form in which every kind explains a path."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from gestfsm.formats.corpus import Item
from gestfsm.formats.labels import Interval
from gestfsm.formats.textgrid import without_gaps


class Tier(NamedTuple):
    name: str
    intervals: Sequence[Interval]  # in order, without overlaps; there may be gaps

    @classmethod
    def from_rows(
        cls,
        name: str,
        labels: Sequence[str],
        times: Sequence[float],
        keys: Sequence[Any] | None = None,
    ) -> "Tier":
        """Joins neighbouring rows with equal labels, or equal `keys` if those are given.

        Row k lasts from ``times[k]`` to ``times[k + 1]``.
        """
        intervals, start = [], 0
        for _, run in itertools.groupby(labels if keys is None else keys):
            end = start + len(list(run))
            intervals.append(Interval(float(times[start]), float(times[end]), labels[start]))
            start = end
        return cls(name, intervals)


class SignalTrack(NamedTuple):
    """A curve for the picture, which belongs to the tier of the same name."""

    name: str
    values: np.ndarray  # (frames,); NaN where there is none
    step: float  # seconds from one frame to the next
    unit: str = ""
    span: tuple[float, float] | None = None  # the least that its axis shows
    levels: Sequence[str] = ()  # the names of the values 0, 1 and so on, if they are positions


class Gesture(NamedTuple):
    """A gesture for the picture. Unlike a tier's intervals, those of one row may overlap."""

    start: float
    end: float
    label: str
    target: float
    canonical: bool  # whether this is its planned timing, and not what was found


class Sound(NamedTuple):
    samples: np.ndarray  # with full scale at 1
    rate: int


class Said(NamedTuple):
    """What a search knows of a word's phones, beyond which they are.

    Attributes:
        confidence: the probability that they are right, if it is known.
        alternatives: pronunciations that hold every change that the graph allowed there; None if
            it allows any.
        begins_phrase: whether the graph began here, so that no rule saw the word before.
    """

    confidence: float | None
    alternatives: tuple[tuple[str, ...], ...] | None
    begins_phrase: bool = False


@dataclass(frozen=True)
class Description:
    tiers: Sequence[Tier]
    notes: Sequence[str] = ()  # lines of prose under the table
    timed: bool = True  # False where the times only give an order
    # The next four show only in the picture.
    signals: Sequence[SignalTrack] = ()
    gestures: Mapping[str, Sequence[Gesture]] = field(default_factory=dict)  # by tier
    canonical: Sequence[Tier] = ()  # what the tiers of the same names would be with no variation
    marked: Collection[str] = ()  # labels that stand out, as they show a departure from the targets
    # Of a recording that was aligned with a transcript; see docs/doubt.md.
    fit: float | None = None  # higher is better
    doubts: Sequence[Interval] = ()  # doubtful stretches, each labelled with its cause
    said: Sequence[Said | None] = ()  # for each word of the tiers; None if it was not said

    @property
    def end(self) -> float:
        return max((span.end for tier in self.tiers for span in tier.intervals), default=1)


def with_timed_phones(item: Item, description: Description) -> Item:
    """Returns the item with the phones of an alignment. A transcription stays as it was."""
    tier = next((tier for tier in description.tiers if tier.name == "phones"), None)
    if tier is None or item.path is None or not description.timed:
        return item
    spans = without_gaps(tier.intervals, description.end)
    durations = tuple(round(1000 * (end - start), 3) for start, end, _ in spans)
    return replace(item, phones=tuple(label for _, _, label in spans), durations_ms=durations)
