"""Results: tab-separated when piped, and a readable table on a terminal."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import click

_NARROWEST = 10  # characters; no column is folded to fewer, so numbers stay whole
_GAP = 2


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
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    console = Console()
    widths = [max(map(cell_len, column)) for column in zip(header, *rows, strict=True)]
    gaps = _GAP * (len(widths) - 1)
    while sum(widths) + gaps > console.width and max(widths) > _NARROWEST:
        widths[widths.index(max(widths))] -= 1
    console.size = sum(widths) + gaps, console.height
    columns = (
        Column(
            Text(name),
            justify="right" if name in ("rank", "cost") else "left",
            overflow="fold",
            max_width=width,
        )
        for name, width in zip(header, widths, strict=True)
    )
    table = Table(*columns, box=None, pad_edge=False)
    for row in rows:
        table.add_row(*map(Text, row))  # Text, or [noise] would be taken for markup
    console.print(table)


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
