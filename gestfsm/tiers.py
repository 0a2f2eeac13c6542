"""An alignment as tiers of labelled intervals: the form in which every kind explains a path."""

import itertools
import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gestfsm.formats.labels import Interval
from gestfsm.plot import notebook_bundle

_CONTINUED = "·"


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


class Backdrop(NamedTuple):
    """A signal for the picture. The tier of the same name, if any, is drawn over it."""

    name: str
    values: np.ndarray  # a curve, (frames,), or an image such as a spectrogram, (frames, bins)
    step: float  # seconds from one frame to the next
    unit: str = ""
    span: tuple[float, float] | None = None  # of an image's bins, or the least that a curve shows
    below: bool = False  # whether it follows the tiers, where none lies over it


@dataclass(frozen=True)
class Description:
    tiers: Sequence[Tier]
    notes: Sequence[str] = ()  # lines of prose under the table
    timed: bool = True  # False where the times only give an order
    # The rest shows only in the picture.
    backdrops: Sequence[Backdrop] = ()
    canonical: Sequence[Tier] = ()  # what the tiers of the same names would be with no variation
    marked: Collection[str] = ()  # labels that stand out, as they show a departure from the targets


@dataclass(frozen=True, repr=False)
class Explanation:
    """The best alignment of an input with given words. Print it for a table."""

    text: str
    cost: float
    description: Description

    @property
    def tiers(self) -> dict[str, list[Interval]]:
        """Each tier's (start, end, label) intervals, with times in seconds."""
        return {name: list(intervals) for name, intervals in self.description.tiers}

    def __repr__(self) -> str:
        return self.table()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        from gestfsm.plot.alignment import explanations_picture

        return notebook_bundle(self, "image/png", lambda: explanations_picture([self], "png", ""))

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draws the tiers to a PNG, SVG or PDF file. It needs the extra ``gestfsm[plot]``."""
        from gestfsm.plot.alignment import plot_explanations

        plot_explanations([self], os.fspath(path))

    def table(self, width: int = 100) -> str:
        """A column wherever any tier changes, in blocks of at most `width` characters."""
        rows = _cells(self.description)
        widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
        blocks: list[list[int]] = []
        for column in range(1, len(widths)):
            if not blocks or sum(widths[k] for k in (*blocks[-1], column)) > width:
                blocks.append([0])
            blocks[-1].append(column)
        parts = [f"{self.text}  (cost {self.cost:.2f})"]
        for block in blocks:
            lines = ("".join(row[k].ljust(widths[k]) for k in block).rstrip() for row in rows)
            parts.append("\n".join(lines))
        return "\n\n".join(filter(None, [*parts, "\n".join(self.description.notes)]))


def _cells(description: Description) -> list[list[str]]:
    intervals = [interval for tier in description.tiers for interval in tier.intervals]
    edges = sorted({round(time, 6) for start, end, _ in intervals for time in (start, end)})
    column = {time: place for place, time in enumerate(edges, start=1)}
    rows = [["ms", *(f"{1000 * time:.0f}" for time in edges[:-1])]] if description.timed else []
    for tier in description.tiers:
        row = [tier.name] + [""] * (len(edges) - 1)
        for start, end, label in tier.intervals:
            first, stop = column[round(start, 6)], column[round(end, 6)]
            if label and stop > first:
                row[first:stop] = [label] + [_CONTINUED] * (stop - first - 1)
        rows.append(row)
    return rows
