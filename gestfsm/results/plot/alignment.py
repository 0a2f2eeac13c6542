"""Explanations as rows along time, laid out on a page. Lengths are in inches."""

import logging
import textwrap
from collections.abc import Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from gestfsm.formats.output import write_file
from gestfsm.grammar.legend import Entry, Legend
from gestfsm.results.plot import key, painters, picture_format, warn_illegible
from gestfsm.results.plot.figures import GREY, PAGE_WIDTH, render, text_width
from gestfsm.results.plot.rows import (
    Curve,
    Labels,
    Row,
    Stretch,
    Track,
    Waveform,
    WideBand,
    rows_of,
)
from gestfsm.results.plot.view import MAX_HZ, View
from gestfsm.results.tiers import Description, Sound

log = logging.getLogger(__name__)

FORMATS = ("png", "svg", "pdf")
MOST_EXPLANATIONS = 6

_TITLE, _TIME_AXIS, _KEY_LINE, _GAP, _EDGE = 0.28, 0.4, 0.135, 0.045, 0.06
_RIGHT = 0.15  # for the last time's label
_WAVEFORM, _SPECTROGRAM, _CURVE, _LEVEL = 0.6, 1.5, 0.42, 0.105
_TICK_SIZE, _NAME_SIZE, _KEY_SIZE = 6.5, 8, 6.5  # points
_WIDEST = {"png": 40, "pdf": 199, "svg": 1000}
_MOST_PIXELS = 6000  # across
_SMALLEST_IN_PNG = 4  # points; SVG and PDF can be magnified
_BOUNDARIES = ("phones", "heard", "words")  # the first of these tiers is ruled through the tracks


class Panel(NamedTuple):
    title: str
    description: Description
    sound: Sound | None = None
    legend: Legend = MappingProxyType({})


class _Part(NamedTuple):
    """A panel, with its stretch and rows chosen."""

    panel: Panel
    stretch: Stretch
    rows: Sequence[Row]
    key: Sequence[str]


def plot_panels(panels: Sequence[Panel], path: str, view: View) -> None:
    form = picture_format(path, FORMATS)
    if len(panels) > MOST_EXPLANATIONS:
        log.warning(f"{path}: shows the first {MOST_EXPLANATIONS} of {len(panels)} items")
    write_file(path, panels_picture(panels[:MOST_EXPLANATIONS], view, form, path))


def panels_picture(
    panels: Sequence[Panel], view: View, form: str, where: str, dpi: int = 300
) -> bytes:
    """Renders the panels one above another."""
    parts = [_part(panel, view, where) for panel in panels]
    if view.max_hz and not any(isinstance(row, WideBand) for part in parts for row in part.rows):
        log.warning("--max-hz: has no effect, as this picture has no spectrogram")

    def paint(figure: Any) -> None:
        left = max(_margin(row, part.panel.legend) for part in parts for row in part.rows)
        needed = left + max(map(_length, parts)) + _RIGHT
        page = _Page(figure, min(max(PAGE_WIDTH, needed), _WIDEST[form]), left)
        for part in parts:
            page.add(part, view.max_hz or MAX_HZ)
        page.finish()
        figure.set_dpi(min(dpi, _MOST_PIXELS // page.width))
        if form == "png":
            _drop_small_labels(figure, where)

    return render(paint, (PAGE_WIDTH, 1), form, where, layout="none")


def _part(panel: Panel, view: View, where: str) -> _Part:
    description, sound = panel.description, panel.sound
    ends = [description.end, *(len(each.values) * each.step for each in description.signals)]
    duration = len(sound.samples) / sound.rate if sound else max(1e-3, *ends)
    stretch = view.stretch(duration, description.timed, where)
    every = rows_of(description, sound, panel.legend, stretch)
    rows = view.chosen(every)
    shown = {row.name for row in rows}
    left_out = [] if view.rows else [*{row.name: 0 for row in every if row.name not in shown}]
    return _Part(panel, stretch, rows, key.phrases(rows, left_out, panel.legend))


def _name(row: Row, legend: Legend) -> str:
    if isinstance(row, Waveform | WideBand):
        return "amplitude" if isinstance(row, Waveform) else "frequency\n(Hz)"
    entry = legend.get(row.name, Entry())
    name = row.name if row.name.isupper() else textwrap.fill(entry.name or row.name, 12)
    if isinstance(row, Curve) and row.signal.unit:
        name += f" ({row.signal.unit})"
    has_direction = isinstance(row, Curve) or (isinstance(row, Track) and len(row.axis) > 1)
    return f"{name}\n↑ {entry.up}" if entry.up and has_direction else name


def _margin(row: Row, legend: Legend) -> float:
    """Returns the room that a row's name and the labels of its axis need."""
    ticks = row.axis if isinstance(row, Track) else getattr(row, "axis", ()) or ["-0.000"]
    widest = max((text_width(tick, _TICK_SIZE) for tick in ticks), default=0)
    name = max(text_width(line, _NAME_SIZE) for line in _name(row, legend).split("\n"))
    return _EDGE + (name + (0 if isinstance(row, Labels) else widest) + 12) / 72


def _length(part: _Part) -> float:
    """Returns the length of the time axis at which nine labels in ten of each row are legible."""
    scales = [0.0]
    for row in part.rows:
        if isinstance(row, Labels) and row.found:
            own = [(text_width(text, 6) + 1) / 72 / (end - start) for start, end, text in row.found]
            scales.append(float(np.quantile(own, 0.9, method="lower")))
    return max(scales) * (part.stretch[1] - part.stretch[0])


def _height(row: Row) -> float:
    if isinstance(row, Labels):
        return painters.LINE_HEIGHT * (1 if row.expected is None else 2)
    if isinstance(row, Track) or (isinstance(row, Curve) and row.axis):
        return _LEVEL * (max(1, len(row.axis)) + 0.8)
    return {Waveform: _WAVEFORM, WideBand: _SPECTROGRAM}.get(type(row), _CURVE)


class _Page:
    """A figure that is filled from the top down, and given its height at the end."""

    def __init__(self, figure: Any, width: float, left: float) -> None:
        from matplotlib.transforms import Affine2D, ScaledTranslation

        self.figure, self.width, self.left = figure, width, left
        self.depth = 0.0
        self._placed: list[tuple[Any, float, float]] = []  # axes, top and height
        # From inches right of and below the top left corner.
        top = ScaledTranslation(0, 1, figure.transFigure)
        self._inches = Affine2D().scale(1, -1) + figure.dpi_scale_trans + top

    def add(self, part: _Part, max_hz: float) -> None:
        description, length = part.panel.description, self.width - self.left - _RIGHT
        self._text(self.left, self.depth + _TITLE / 2, _shortened(part.panel.title, 12 * length), 9)
        self.depth += _TITLE
        tiers = dict(description.tiers)
        ruled = next((tiers[name] for name in _BOUNDARIES if name in tiers), ())
        edges = {time for start, end, label in ruled if label for time in (start, end)}
        edges = {time for time in edges if part.stretch[0] < time < part.stretch[1]}
        for row in part.rows:
            axes = self.figure.add_axes((0, 0, 1, 1))
            self._placed.append((axes, self.depth, _height(row)))
            _paint(axes, row, part.stretch, length, max_hz)
            if not isinstance(row, Labels):
                style = {"color": GREY, "linewidth": 0.4, "linestyles": [(0, (2, 3))]}
                axes.vlines(sorted(edges), 0, 1, transform=axes.get_xaxis_transform(), **style)
            axes.set_xlim(*part.stretch)
            axes.tick_params(labelsize=_TICK_SIZE, length=2, width=0.5, pad=1.5)
            name = _name(row, part.panel.legend)
            self._text(_EDGE, self.depth + _height(row) / 2, name, _NAME_SIZE)
            self.depth += _height(row) + _GAP
            if row is part.rows[-1] and description.timed:
                axes.xaxis.get_major_locator().set_params(nbins=int(1.7 * length), steps=[1, 2, 5])
                axes.ticklabel_format(axis="x", useOffset=False)
                axes.set_xlabel("time (s)", labelpad=2)
                self.depth += _TIME_AXIS - 2 * _GAP
            else:
                axes.set_xticks([])
        self._key(key.colours(part.rows), part.key)
        self.depth += _EDGE

    def finish(self) -> None:
        self.figure.set_size_inches(self.width, self.depth)
        across = self.left / self.width, 1 - (self.left + _RIGHT) / self.width
        for axes, top, height in self._placed:
            bottom = 1 - (top + height) / self.depth
            axes.set_position((across[0], bottom, across[1], height / self.depth))

    def _text(self, x: float, y: float, text: str, size: float, **style: Any) -> None:
        self.figure.text(x, y, text, size=size, va="center", transform=self._inches, **style)

    def _key(self, colours: dict[str, str], phrases: Sequence[str]) -> None:
        x = _EDGE
        for meaning, colour in colours.items():
            self._text(x, self.depth + _KEY_LINE / 2, "■", _KEY_SIZE + 2, color=colour)
            self._text(x + 0.14, self.depth + _KEY_LINE / 2, meaning, _KEY_SIZE)
            x += 0.3 + text_width(meaning, _KEY_SIZE) / 72
        self.depth += _KEY_LINE * bool(colours)
        lines: list[str] = []
        for phrase in phrases:
            longer = f"{lines[-1]};  {phrase}" if lines else phrase
            if lines and text_width(longer, _KEY_SIZE) < 72 * (self.width - 2 * _RIGHT):
                lines[-1] = longer
            else:
                lines.append(phrase)
        for line in lines:
            self._text(_EDGE, self.depth + _KEY_LINE / 2, line, _KEY_SIZE)
            self.depth += _KEY_LINE


def _paint(axes: Any, row: Row, stretch: Stretch, length: float, max_hz: float) -> None:
    match row:
        case Waveform():
            painters.paint_waveform(axes, row.sound, stretch)
        case WideBand():
            painters.paint_spectrogram(axes, row.sound, stretch, max_hz)
        case Labels():
            painters.paint_labels(axes, row, 72 * length / (stretch[1] - stretch[0]))
        case Track():
            painters.paint_track(axes, row)
        case Curve():
            painters.paint_curve(axes, row, stretch)


def _shortened(title: str, letters: float) -> str:
    """Leaves out the middle, since the cost stands at the end."""
    half = int(letters) // 2
    return title if len(title) <= 2 * half + 3 else f"{title[:half]} … {title[-half:]}"


def _drop_small_labels(figure: Any, where: str) -> None:
    labels = [text for axes in figure.axes for text in axes.texts]
    small = [text for text in labels if text.get_fontsize() < _SMALLEST_IN_PNG]
    for text in small:
        text.remove()
    if small:
        counts = f"{len(small):,} of {len(labels):,}"
        cause = f"leaves out the labels that are too small to read, {counts}"
        warn_illegible(cause, where, "choose a shorter stretch with --start and --end, or ")
