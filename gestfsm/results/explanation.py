"""The alignment of one input with given words, as a table or a picture."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gestfsm.formats.labels import Interval
from gestfsm.results.plot import notebook_bundle
from gestfsm.results.plot.alignment import Panel, panels_picture, plot_panels
from gestfsm.results.tiers import Description
from gestfsm.runtime import arguments

_CONTINUED = "·"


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

    @property
    def _panel(self) -> Panel:
        return Panel(f"{self.text}  (cost {self.cost:.2f})", self.description)

    def __repr__(self) -> str:
        return self.table()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return notebook_bundle(self, "image/png", lambda: panels_picture([self._panel], "png", ""))

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draws the tiers to a PNG, SVG or PDF file. It needs the extra ``gestfsm[plot]``."""
        plot_panels([self._panel], arguments.path(path, "path"))

    def table(self, width: int = 100) -> str:
        """Formats a column wherever any tier changes, in blocks at most `width` characters wide."""
        rows, width = _cells(self.description), arguments.whole(width, "width")
        widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
        blocks: list[list[int]] = []
        for column in range(1, len(widths)):
            if not blocks or sum(widths[k] for k in (*blocks[-1], column)) > width:
                blocks.append([0])
            blocks[-1].append(column)
        parts = [self._panel.title]
        for block in blocks:
            lines = ("".join(row[k].ljust(widths[k]) for k in block).rstrip() for row in rows)
            parts.append("\n".join(lines))
        return "\n\n".join(filter(None, [*parts, "\n".join(self.description.notes)]))


def plot_explanations(explanations: Sequence[Explanation], path: str) -> None:
    """Draws the explanations one above another."""
    plot_panels([explanation._panel for explanation in explanations], path)


def _cells(description: Description) -> list[list[str]]:
    intervals = [interval for tier in description.tiers for interval in tier.intervals]
    edges = sorted({round(time, 6) for start, end, _ in intervals for time in (start, end)})
    column = {time: index for index, time in enumerate(edges, start=1)}
    rows = [["ms", *(f"{1000 * time:.0f}" for time in edges[:-1])]] if description.timed else []
    for tier in description.tiers:
        row = [tier.name] + [""] * (len(edges) - 1)
        for start, end, label in tier.intervals:
            first, stop = column[round(start, 6)], column[round(end, 6)]
            if label and stop > first:
                row[first:stop] = [label] + [_CONTINUED] * (stop - first - 1)
        rows.append(row)
    return rows
