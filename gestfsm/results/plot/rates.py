"""Rates of change with their intervals: a panel for each change, and a row for each group."""

import logging
import math
import textwrap
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from gestfsm.formats.variants import DELETED, INSERTED
from gestfsm.results.plot.figures import BLUE, GREY, INK, PAGE_WIDTH, render
from gestfsm.results.rates import Rate, natural_order

log = logging.getLogger(__name__)

_PANELS, _TALL_PANELS, _COLUMNS, _ROWS = 6, 4, 3, 24
_MOST_NAMED = 24  # panels, of changes that the user chose
_COUNTS = {"va": "center", "fontsize": 7, "color": GREY}
_ROW_INCHES, _LONGEST_LABEL = 0.19, 28

_Rows = Sequence[tuple[str, Rate | None]]


def rates_picture(
    rates: Sequence[Rate],
    by: str | None,
    chosen: bool,
    form: str,
    where: str,
    spell: Callable[[str], str] = str,
) -> bytes:
    """Draws the first changes of `rates`.

    Args:
        by: what the groups are. Without it, one panel has a row for each change.
        chosen: whether the user named the changes, so that more of them are drawn.
        spell: returns a change with its phones as they are to be shown.
    """
    changes = list(dict.fromkeys(rate.change for rate in rates))
    on_a_page = _PANELS if len({rate.group for rate in rates}) <= _ROWS else _TALL_PANELS
    most = _ROWS if by is None else _MOST_NAMED if chosen else on_a_page
    if len(changes) > most:
        log.warning(f"{where}: shows {most} of {len(changes):,} changes; choose with --change")
    table: dict[str, dict[str, Rate]] = {change: {} for change in changes[:most]}
    for rate in rates:
        table.get(rate.change, {})[rate.group] = rate
    panels: dict[str, _Rows]
    if by is None:
        panels = {
            "": [(_title(spell(c)), rate) for c, own in table.items() for rate in own.values()]
        }
        shared = True
    else:
        panels, shared = _by_group(table, where)
    columns = min(len(panels), 2 if len(panels) == 4 or not shared else _COLUMNS)
    lines, rows = math.ceil(len(panels) / columns), max(map(len, panels.values()))

    def paint(figure: Any) -> None:
        figure.get_layout_engine().set(wspace=0.08, hspace=0.04)
        grid = figure.subplots(lines, columns, squeeze=False).ravel()
        for k, (axes, (change, own)) in enumerate(zip(grid, panels.items(), strict=False)):
            _panel(axes, own, rows, labelled=not shared or k % columns == 0)
            title = textwrap.fill(
                _title(spell(change)), 90 // columns, max_lines=3, placeholder=" …"
            )
            axes.set_title(title, loc="left", fontsize=9, color=INK)
            if k % columns == 0:
                axes.set_ylabel(by or "")
        for axes in grid[len(panels) :]:
            axes.remove()
        figure.supxlabel("rate (%), with 95% interval; count / chances at right", fontsize=8)

    inches = (4.6 if columns == 1 else PAGE_WIDTH), 0.3 + lines * (0.7 + _ROW_INCHES * rows)
    return render(paint, inches, form, where, dpi=300)


def _by_group(table: dict[str, dict[str, Rate]], where: str) -> tuple[dict[str, _Rows], bool]:
    """Returns each panel's rows, and whether they are the same groups in all."""
    groups = sorted({group for own in table.values() for group in own}, key=natural_order)
    if len(groups) <= _ROWS:
        return {c: [(g, own.get(g)) for g in groups] for c, own in table.items()}, True
    panels: dict[str, _Rows] = {}
    for change, own in table.items():
        most = dict(Counter({g: rate.chances for g, rate in own.items()}).most_common(_ROWS))
        panels[change] = [(group, rate) for group, rate in own.items() if group in most]
    if any(len(own) > _ROWS for own in table.values()):
        log.warning(f"{where}: shows the {_ROWS} groups with most chances of each change")
    return panels, False


def _panel(axes: Any, rows: _Rows, height: int, labelled: bool) -> None:
    for y, (_, rate) in enumerate(rows):
        if rate:
            axes.plot([100 * rate.low, 100 * rate.high], [y, y], color=BLUE, linewidth=1)
            axes.plot(100 * rate.rate, y, "o", color=BLUE, markersize=4)
        counts = f"{rate.count:,} / {rate.chances:,}" if rate else "0 / 0"
        axes.text(1.02, y, counts, transform=axes.get_yaxis_transform(), **_COUNTS)
    labels = [_shortened(label) if labelled else "" for label, _ in rows]
    axes.set_yticks(range(len(rows)), labels)
    axes.set(xlim=(-4, 104), ylim=(height - 0.4, -0.6), xticks=range(0, 101, 25))
    axes.tick_params(length=0)
    axes.grid(axis="x", color="#e3e3e3", linewidth=0.6)
    axes.spines[["left", "right", "top"]].set_visible(False)


def _title(change: str) -> str:
    """Writes a change as phonologists do, and leaves a rule's name as it is."""
    old, arrow, new = change.partition(">")
    if not arrow or " " in change:
        return change
    return f"{'∅' if old == INSERTED else old} → {'∅' if new == DELETED else new}"


def _shortened(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"
