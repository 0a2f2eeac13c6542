"""What the rows of a picture and their abbreviations stand for, and which way their axes point."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from gestfsm.grammar.settings import SHIPPED, Grammar, load_grammar


class Entry(NamedTuple):
    """One ``[legend.ROW]`` table. ``grammars/any/pictures/legend.toml`` explains the keys."""

    name: str = ""
    axis: Sequence[str] = ()
    values: Mapping[str, str] = {}
    up: str = ""
    inverted: bool = False


Legend = Mapping[str, Entry]


def read_entries(section: Grammar) -> dict[str, Entry]:
    entries = {}
    for row in section:
        table = section.section(row)
        table.only(Entry._fields)
        axis, values = table.strings("axis", ""), table.section("values")
        if len(set(axis)) < len(axis):
            raise table.error("axis", "names a value twice")
        meanings = {value: values.string(value) for value in values}
        up, inverted = table.string("up", ""), table.flag("inverted", False)
        entries[row] = Entry(table.string("name", ""), axis, meanings, up, inverted)
    return entries


def legend_of(grammar: Grammar) -> dict[str, Entry]:
    """Returns the grammar's ``[legend]``, laid over the one shipped for its kind.

    The shipped one is no part of a grammar, so that it serves models that were stored without it.
    """
    shipped = _shipped().inner(grammar.string("kind"))
    both = (
        Grammar({}, {}).holding(("legend",), shipped).holding(("legend",), grammar.inner("legend"))
    )
    return read_entries(both.section("legend"))


def definitions(legend: Legend, labels: Mapping[str, Iterable[str]]) -> list[str]:
    """Defines the rows' names, and the abbreviations among each row's labels.

    An abbreviation is defined once, unless its meaning depends on the row.
    """
    rows_of: dict[str, dict[str, list[str]]] = {}
    for row, own in labels.items():
        text = " ".join(set(own))
        for value, meaning in legend.get(row, Entry()).values.items():
            if mentions(text, value):
                rows_of.setdefault(value, {}).setdefault(meaning, []).append(row)
    found = [f"{row} = {legend[row].name}" for row in labels if legend.get(row, Entry()).name]
    for value, meanings in sorted(rows_of.items()):
        for meaning, rows in meanings.items():
            plain = len(meanings) == 1 and value not in labels
            found.append(f"{value if plain else value + ' of ' + ', '.join(rows)} = {meaning}")
    return found


def mentions(text: str, name: str) -> bool:
    """Whether `name` stands in the text, and not as part of a longer name."""
    return re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", text) is not None


@cache
def _shipped() -> Grammar:
    return load_grammar(SHIPPED / "any" / "pictures" / "legend.toml")
