"""Results: tab-separated when piped, and a readable table on a terminal."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import click


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    cells = ([_cell(value) for value in row] for row in rows)
    if not sys.stdout.isatty():
        # Wait for the first row, so that bad input prints nothing but its error.
        first = next(cells, None)
        for lines in ([header], [first] if first else [], cells):
            for line in lines:
                click.echo("\t".join(line))
        return
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    columns = (Column(n, justify="right" if n in ("rank", "cost") else "left") for n in header)
    table = Table(*columns, box=None, pad_edge=False)
    for row in cells:
        table.add_row(*map(Text, row))  # Text, or [noise] would be taken for markup
    Console().print(table)


def print_facts(facts: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        click.echo(json.dumps(facts, ensure_ascii=False))
        return
    lines = dict(_flattened(facts, ""))
    width = max(map(len, lines))
    for name, value in lines.items():
        click.echo(f"{name:{width}}  {value}")


def _flattened(facts: Mapping[str, Any], prefix: str) -> Iterable[tuple[str, Any]]:
    for name, value in facts.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _cell(value: object) -> str:
    text = f"{value:.3f}" if isinstance(value, float) else str(value)
    return text.replace("\t", " ").replace("\n", " ")
