"""Explanations as rows of tiers along time, over whatever signals their kind supplies."""

import logging
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from rich.cells import cell_len

from gestfsm.formats.output import write_file
from gestfsm.results.plot import picture_format, warn_illegible
from gestfsm.results.plot.figures import render
from gestfsm.results.tiers import Description, SignalTrack, Tier

log = logging.getLogger(__name__)

FORMATS = ("png", "svg", "pdf")
MOST_EXPLANATIONS = 6

_INK, _BLUE, _GREY, _ORANGE = "#1a1a1a", "#2a78b5", "#8c8c8c", "#e8710a"
_TIER, _CURVE, _IMAGE = 0.3, 0.85, 1.8  # the heights of rows, in inches
_MARGIN = 1.0  # for a title and the time axis
_LETTER = 0.075  # the width of one, in inches
_TITLE_LETTERS = 11  # in an inch
_WIDEST = {"png": 40, "pdf": 199, "svg": 1000}  # inches
_SMALLEST_IN_PNG = 4  # points; SVG and PDF can be magnified


class Panel(NamedTuple):
    title: str
    description: Description


def plot_panels(explanations: Sequence[Panel], path: str) -> None:
    form = picture_format(path, FORMATS)
    if len(explanations) > MOST_EXPLANATIONS:
        log.warning(f"{path}: shows the first {MOST_EXPLANATIONS} of {len(explanations)} items")
    write_file(path, panels_picture(explanations[:MOST_EXPLANATIONS], form, path))


def panels_picture(explanations: Sequence[Panel], form: str, where: str) -> bytes:
    """Renders the explanations one above another."""
    heights = [_MARGIN + sum(_height(b) for _, b in _rows(each)) for each in explanations]
    width = min(max(map(_width, explanations)), _WIDEST[form])

    def paint(figure: Any) -> None:
        panels = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)
        for panel, explanation in zip(panels[:, 0], explanations, strict=True):
            _panel(panel, explanation, width)
        if form == "png":
            _drop_small_labels(figure, where)

    return render(paint, (width, sum(heights)), form, where)


def _drop_small_labels(figure: Any, where: str) -> None:
    labels = [text for axes in figure.axes for text in axes.texts]
    small = [text for text in labels if text.get_fontsize() < _SMALLEST_IN_PNG]
    for text in small:
        text.remove()
    if small:
        counts = f"{len(small):,} of {len(labels):,}"
        warn_illegible(f"leaves out the labels that are too small to read, {counts}", where)


def _rows(explanation: Panel) -> list[tuple[Tier, SignalTrack | None]]:
    """Pairs each tier with its signal track; other tracks go above or below the tiers."""
    signals = {each.name: each for each in explanation.description.signals}
    rows = [(tier, signals.pop(tier.name, None)) for tier in explanation.description.tiers]
    above = [(Tier(name, []), each) for name, each in signals.items() if not each.below]
    below = [(Tier(name, []), each) for name, each in signals.items() if each.below]
    return [*above, *rows, *below]


def _height(signal: SignalTrack | None) -> float:
    return _TIER if signal is None else _CURVE if signal.values.ndim == 1 else _IMAGE


def _width(explanation: Panel) -> float:
    tiers = explanation.description.tiers
    letters = max(
        (sum(len(each.label) + 2 for each in tier.intervals) for tier in tiers), default=0
    )
    return max(2 * _LETTER * letters, 10)


def _panel(panel: Any, explanation: Panel, width: float) -> None:
    description, rows = explanation.description, _rows(explanation)
    ends = [interval.end for tier, _ in rows for interval in tier.intervals]
    end = 1000 * max([1e-3, *ends, *(len(b.values) * b.step for b in description.signals)])
    letter = _LETTER * end / (width - 1.5)  # in milliseconds
    canonical = {tier.name: tier for tier in description.canonical}
    ratios = [_height(signal) for _, signal in rows]
    grid = panel.subplots(len(rows), sharex=True, squeeze=False, height_ratios=ratios)[:, 0]
    for axes, (tier, signal) in zip(grid, rows, strict=True):
        unit = f"\n({signal.unit})" if signal and signal.unit else ""
        axes.set_ylabel(tier.name.strip() + unit, rotation=0, ha="right", va="center")
        axes.tick_params(axis="x", length=0)
        if signal is None:
            axes.set_yticks([])
        else:
            _signal(axes, signal)
        if tier.name in canonical:
            edge, label_at = (0.78, 0.66) if signal else (0.5, None)
            _intervals(axes, canonical[tier.name], (edge, 1), _GREY, letter)
            _intervals(axes, tier, (0, edge), _BLUE, letter, label_at)
        else:
            for colour, marked in ((_BLUE, False), (_ORANGE, True)):
                some = [i for i in tier.intervals if (i.label in description.marked) == marked]
                part = Tier(tier.name, some)
                _intervals(axes, part, (0, 1), colour, letter, label_at=0.9 if signal else None)
    grid[-1].set_xlim(0, end)
    if description.timed:
        grid[-1].tick_params(axis="x", length=3)
        grid[-1].set_xlabel("time (ms)")
    else:
        grid[-1].set_xticks([])
    title = explanation.title
    grid[0].set_title(textwrap.fill(title, int(_TITLE_LETTERS * (width - 4))), loc="left", size=11)
    if canonical:
        grid[0].set_title("grey: canonical     blue: recovered", loc="right", size=9)


def _signal(axes: Any, signal: SignalTrack) -> None:
    values, step = signal.values, 1000 * signal.step
    if values.ndim == 1:
        axes.plot(step * np.arange(len(values)), values, color=_INK, linewidth=1, zorder=3)
        low, high = signal.span or (values.min(), values.max())
        low, high = min(low, values.min()), max(high, values.max())
        room = (high - low) or 1
        axes.set_ylim(low - 0.1 * room, high + 0.9 * room)  # labels stand above the curve
        axes.set_yticks([low, high], [f"{low:.3g}", f"{high:.3g}"])
    else:
        extent = 0, step * len(values), *(signal.span or (0, values.shape[1]))
        axes.imshow(values.T, "gray_r", origin="lower", aspect="auto", extent=extent)


def _intervals(
    axes: Any,
    tier: Tier,
    band: tuple[float, float],
    colour: str,
    letter: float,
    label_at: float | None = None,
) -> None:
    """Draws labelled boxes. `band` and `label_at` are in row heights, `letter` in ms."""
    along = axes.get_xaxis_transform()
    spans = [(1000 * start, 1000 * (end - start), label) for start, end, label in tier.intervals]
    axes.broken_barh(
        [(start, length) for start, length, label in spans if label],
        (band[0], band[1] - band[0]),
        facecolor=(colour, 0.2),
        edgecolor=colour,
        linewidth=0.6,
        transform=along,
    )
    for start, length, label in spans:
        if label:
            size = min(8, 8 * length / (letter * cell_len(label) or 1))  # it shrinks to fit its box
            height = sum(band) / 2 if label_at is None else label_at
            where = {"ha": "center", "va": "center", "transform": along, "in_layout": False}
            axes.text(start + length / 2, height, label, size=size, color=_INK, zorder=4, **where)
