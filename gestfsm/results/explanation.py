"""The alignment of one input with given words, as a table or a picture."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from rich.cells import cell_len

from gestfsm.formats.labels import Interval
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.legend import Legend
from gestfsm.results.phone_labels import respelt
from gestfsm.results.plot import notebook_bundle
from gestfsm.results.plot.alignment import Panel, panels_picture, plot_panels
from gestfsm.results.plot.view import View
from gestfsm.results.tiers import Description, Sound
from gestfsm.runtime import arguments

_CONTINUED = "·"
_NOTEBOOK_DPI = 130


@dataclass(frozen=True, repr=False)
class Explanation:
    """The best alignment of an input with given words. Print it for a table."""

    text: str
    cost: float
    description: Description
    # For the picture, and for IPA.
    _sound: Sound | None = field(default=None, compare=False)
    _legend: Legend = field(default_factory=dict, compare=False)
    _inventory: Inventory | None = field(default=None, compare=False)

    @property
    def tiers(self) -> dict[str, list[Interval]]:
        """Each tier's (start, end, label) intervals, with times in seconds."""
        return {name: list(intervals) for name, intervals in self.description.tiers}

    def _panel(self, ipa: bool = False) -> Panel:
        description = self.description
        if ipa and self._inventory is not None:
            description = respelt(description, self._inventory.to_ipa)
        title = f"{self.text}  (cost {self.cost:.2f})"
        return Panel(title, description, self._sound, self._legend)

    def __repr__(self) -> str:
        return self.table()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        def picture() -> bytes:
            return panels_picture([self._panel()], View(), "png", "", _NOTEBOOK_DPI)

        return notebook_bundle(self, "image/png", picture)

    def plot(
        self,
        path: str | os.PathLike[str],
        *,
        start: float | None = None,
        end: float | None = None,
        rows: str | Iterable[str] | None = None,
        ipa: bool = False,
        max_hz: float | None = None,
    ) -> None:
        """Draws the tiers, under the waveform and spectrogram if a recording was heard.

        Args:
            path: a PNG, SVG or PDF file. Drawing needs the extra ``gestfsm[plot]``.
            start, end: the seconds to draw. Unless both are given, at most 10 are drawn.
            rows: the names of the rows to draw, in order, or ``"all"``; by default, those that
                move or depart from their targets.
            ipa: whether phones are written in IPA.
            max_hz: the top of the spectrogram; by default 5000, and at most 8000.

        Raises:
            Error: there is no such row or stretch, or `path` cannot be written.
        """
        view = View.checked(start, end, rows, max_hz)
        plot_explanations([self], arguments.path(path, "path"), view, ipa)

    def table(self, width: int = 100, *, ipa: bool = False) -> str:
        """Formats a column wherever any tier changes, in blocks at most `width` characters wide."""
        panel = self._panel(ipa)
        rows, width = _cells(panel.description), arguments.whole(width, "width")
        widths = [max(map(cell_len, column)) + 2 for column in zip(*rows, strict=True)]
        blocks: list[list[int]] = []
        for column in range(1, len(widths)):
            if not blocks or sum(widths[k] for k in (*blocks[-1], column)) > width:
                blocks.append([0])
            blocks[-1].append(column)
        parts = [panel.title]
        for block in blocks:
            lines = ("".join(_padded(row[k], widths[k]) for k in block).rstrip() for row in rows)
            parts.append("\n".join(lines))
        return "\n\n".join(filter(None, [*parts, "\n".join(self.description.notes)]))


def plot_explanations(
    explanations: Sequence[Explanation], path: str, view: View, ipa: bool
) -> None:
    """Draws the explanations one above another."""
    plot_panels([explanation._panel(ipa) for explanation in explanations], path, view)


def _padded(text: str, width: int) -> str:
    return text + " " * (width - cell_len(text))  # a combining mark takes no room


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
