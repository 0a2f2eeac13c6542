"""How each type of row is drawn on its matplotlib axes. Sizes of text are in points."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from gestfsm.formats.labels import Interval
from gestfsm.results.plot.figures import BLUE, INK, ORANGE, text_width
from gestfsm.results.plot.rows import Curve, Labels, Stretch, Track
from gestfsm.results.plot.spectrogram import DYNAMIC_RANGE, wide_band
from gestfsm.results.tiers import Sound

EXPECTED, MARKED = "#d0d0d0", "#f8d4b5"
LABEL_SIZE, SMALL_SIZE = 8.0, 5.0
LINE_HEIGHT = 0.24  # of a line of labels, in inches
_MOST_SAMPLES = 20_000  # that are drawn one by one


def paint_waveform(axes: Any, sound: Sound, stretch: Stretch) -> None:
    first, stop = (int(np.clip(round(t * sound.rate), 0, len(sound.samples))) for t in stretch)
    samples = sound.samples[first:stop]
    times = (np.arange(first, stop) + 0.5) / sound.rate
    if len(samples) > _MOST_SAMPLES:  # the extremes of each run look the same, in a smaller file
        runs = np.linspace(0, len(samples), _MOST_SAMPLES // 2, endpoint=False).astype(int)
        extremes = np.minimum.reduceat(samples, runs), np.maximum.reduceat(samples, runs)
        times, samples = np.repeat(times[runs], 2), np.column_stack(extremes).ravel()
    axes.plot(times, samples, color=INK, linewidth=0.3)
    peak = float(np.abs(samples).max(initial=0)) or 1
    axes.set_ylim(-1.3 * peak, 1.3 * peak)
    axes.set_yticks([-peak, 0, peak], [_number(-peak, 2), "0", _number(peak, 2)])


def paint_spectrogram(axes: Any, sound: Sound, stretch: Stretch, max_hz: float) -> None:
    found = wide_band(sound.samples, sound.rate, *stretch, max_hz)
    half = found.frequencies[1] / 2
    axes.imshow(
        found.decibels,
        "gray_r",
        vmin=-DYNAMIC_RANGE,
        vmax=0,
        origin="lower",
        aspect="auto",
        interpolation="bilinear",
        extent=(*stretch, -half, found.frequencies[-1] + half),
    )
    axes.set_ylim(0, max_hz)
    axes.yaxis.get_major_locator().set_params(nbins=5, steps=[1, 2, 5, 10])


def paint_labels(axes: Any, row: Labels, points_per_second: float) -> None:
    lines = [row.found] if row.expected is None else [row.found, row.expected]
    axes.set(ylim=(0, len(lines)), yticks=[])
    for line, intervals in enumerate(lines):
        edges = sorted({time for start, end, _ in intervals for time in (start, end)})
        axes.vlines(edges, line, line + 1, color=INK, linewidth=0.5)
        shaded = intervals if line else sorted(row.marked)
        _bars(axes, shaded, line + 0.5, 1, facecolor=EXPECTED if line else MARKED)
        for start, end, label in intervals:
            size, rotation = _fitted(label, (end - start) * points_per_second)
            place = {"ha": "center", "va": "center", "rotation": rotation}
            axes.text((start + end) / 2, line + 0.5, label, size=size, **place)


def _fitted(label: str, room: float) -> tuple[float, int]:
    """Returns the size and rotation with which a label stays between its boundaries."""
    width = text_width(label, 1) or 1
    level = min(LABEL_SIZE, 0.92 * room / width)
    upright = min(LABEL_SIZE, 0.92 * 72 * LINE_HEIGHT / width, room)
    return (level, 0) if level >= min(SMALL_SIZE, upright) else (upright, 90)


def paint_track(axes: Any, row: Track) -> None:
    _named_axis(axes, row.axis)
    for height, value in enumerate(row.axis):
        own = [each for each in row.expected if each.label == value]
        _bars(axes, own, height, 0.84, facecolor=EXPECTED)
        own = [each for each in row.found if each.label == value]
        if row.joined:
            _bars(axes, [each for each in own if each not in row.marked], height, 0.24, color=BLUE)
            _bars(axes, [each for each in own if each in row.marked], height, 0.46, color=ORANGE)
        else:  # with edges, as gestures of one target may overlap
            _bars(axes, own, height, 0.44, facecolor=(BLUE, 0.7), edgecolor=INK, linewidth=0.4)
    steps = [
        (after.start, row.axis.index(before.label), row.axis.index(after.label))
        for before, after in pairwise(row.found if row.joined else ())
        if after.start - before.end < 1e-6
    ]
    if steps:
        axes.vlines(*zip(*steps, strict=True), color=BLUE, linewidth=0.5)


def paint_curve(axes: Any, row: Curve, stretch: Stretch) -> None:
    signal = row.signal
    first = max(0, int(stretch[0] / signal.step) - 1)
    values = signal.values[first : int(stretch[1] / signal.step) + 2]
    times = (first + np.arange(len(values) + 1)) * signal.step
    if row.axis:
        _named_axis(axes, row.axis)
        axes.plot(np.repeat(times, 2)[1:-1], np.repeat(values, 2), color=BLUE, linewidth=1.2)
        return
    axes.plot(times[:-1], values, color=INK, linewidth=0.8)
    known = np.append(values[np.isfinite(values)], signal.span or ())
    low, high = (known.min(), known.max()) if len(known) else (0, 1)
    room = 0.25 * (high - low) or 1
    axes.set_yticks([low, high], [_number(low, 3), _number(high, 3)])
    axes.set_ylim(*(low - room, high + room)[:: -1 if row.entry.inverted else 1])


def _named_axis(axes: Any, axis: Sequence[str]) -> None:
    axes.set_yticks(range(len(axis)), axis)
    axes.set_ylim(-0.7, max(1, len(axis)) - 0.3)
    axes.grid(axis="y", color="#ececec", linewidth=0.4)
    axes.set_axisbelow(True)


def _bars(axes: Any, spans: Sequence[Interval], centre: float, height: float, **style: Any) -> None:
    if spans:
        ranges = [(start, end - start) for start, end, _ in spans]
        axes.broken_barh(ranges, (centre - height / 2, height), **{"linewidth": 0, **style})


def _number(value: float, digits: int) -> str:
    return f"{value:.{digits}g}".replace("-", "\N{MINUS SIGN}")
