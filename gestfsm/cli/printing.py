"""Results: tab-separated when piped, and a readable table on a terminal."""

import json
import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Any

import click

_NARROWEST = 10  # characters; no column is folded to fewer, so numbers stay whole
_GAP = "  "


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    cells = ([_cell(value) for value in row] for row in rows)
    if not sys.stdout.isatty():
        # Wait for the first row, so that bad input prints nothing but its error.
        first = next(cells, None)
        for lines in ([header], [first] if first else [], cells):
            for line in lines:
                click.echo("\t".join(line))
        return
    _print_on_terminal(header, list(cells))


def _print_on_terminal(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Folds the widest columns to fit. If that is not enough, the terminal wraps the lines."""
    from rich.cells import cell_len

    widths = [max(map(cell_len, column)) for column in zip(header, *rows, strict=True)]
    room = shutil.get_terminal_size().columns - len(_GAP) * (len(widths) - 1)
    while sum(widths) > room and max(widths) > _NARROWEST:
        widths[widths.index(max(widths))] -= 1
    # Not by rich's Table: it crops narrow columns, and rich 13.0 drops wide characters as it folds.
    for row in (header, *rows):
        for pieces in zip_longest(*map(_folded, row, widths), fillvalue=""):
            cells = []
            for name, piece, width in zip(header, pieces, widths, strict=True):
                padding = " " * (width - cell_len(piece))
                cells.append(padding + piece if name in ("rank", "cost") else piece + padding)
            click.secho(_GAP.join(cells).rstrip(), bold=row is header or None)


def _folded(text: str, width: int) -> list[str]:
    """Wraps text to `width` terminal cells, at spaces where possible."""
    from rich.cells import cell_len

    lines = [""]
    for letter in text:
        if cell_len(lines[-1] + letter) > width:
            head, _, tail = (lines[-1] + letter).rpartition(" ")
            lines[-1:] = [head, tail] if head else [lines[-1], letter]
        else:
            lines[-1] += letter
    return lines


def print_facts(facts: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        click.echo(json.dumps(facts, ensure_ascii=False))
        return
    lines = dict(_flattened(facts, ""))
    width = max(map(len, lines))
    for name, value in lines.items():
        if isinstance(value, Mapping):
            click.echo(f"\n{_matrix(name, value)}")
        else:
            click.echo(f"{name:{width}}  {value}")


def _is_square(table: Mapping[str, Any]) -> bool:
    rows = table.values()
    return len(rows) > 1 and all(isinstance(r, Mapping) and list(r) == list(table) for r in rows)


def _matrix(title: str, table: Mapping[str, Mapping[str, Any]]) -> str:
    rows = [[title, *table], *([name, *map(str, row.values())] for name, row in table.items())]
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ([name.ljust(first), *map(str.rjust, cells, others)] for name, *cells in rows)
    return "\n".join(map("  ".join, lines))


def _flattened(facts: Mapping[str, Any], prefix: str) -> Iterable[tuple[str, Any]]:
    for name, value in facts.items():
        if isinstance(value, Mapping) and not _is_square(value):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _cell(value: object) -> str:
    text = f"{value:.3f}" if isinstance(value, float) else str(value)
    return text.replace("\t", " ").replace("\n", " ")
