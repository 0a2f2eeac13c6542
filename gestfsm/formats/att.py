"""OpenFst's text formats: AT&T transducers and symbol tables."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gestfsm.formats.notices import Notices
from gestfsm.formats.text import is_comment, split_lines
from gestfsm.runtime.errors import Error
from gestfsm.runtime.reporting import skippable

_INTEGER = re.compile(r"[0-9]{1,9}")
_COST = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|Infinity|inf")
_LARGEST = 3e38  # of 32-bit weights


class Arc(NamedTuple):
    source: int
    target: int
    input: str
    output: str
    cost: float
    where: str


class Machine(NamedTuple):
    """States are numbered as they appear, so 0 is the start."""

    arcs: list[Arc]
    final: dict[int, float]


def is_integer(field: str) -> bool:
    return _INTEGER.fullmatch(field) is not None


def is_cost(field: str) -> bool:
    return _COST.fullmatch(field) is not None


def is_att(text: str) -> bool:
    """Whether a text is meant as a machine, even if a few of its lines are wrong."""
    rows = [fields for _, fields in _rows(text, "")]
    arcs = [row for row in rows if len(row) > 2 and all(map(is_integer, row[:2]))]
    finals = sum(len(row) < 3 and is_integer(row[0]) for row in rows)
    if not arcs or 2 * (len(arcs) + finals) <= len(rows):
        return False
    # Lines of nothing but numbers may be sentences of digits.
    named = not all(is_integer(row[2]) for row in arcs)
    return named or (finals > 0 and all(len(row) <= 5 for row in arcs))


def arc_rows(text: str, name: str) -> list[tuple[str, list[str]]]:
    """Each arc's ``file:line``, and its fields after the two states."""
    return [(where, fields[2:]) for where, fields in _rows(text, name) if len(fields) > 2]


def parse_att(text: str, name: str, acceptor: bool, notices: Notices) -> Machine:
    """Reads the acceptor layout, with one label an arc, or else the transducer layout."""
    labels = 1 if acceptor else 2
    machine = Machine([], {})
    states: dict[int, int] = {}

    def state(field: str, where: str) -> int:
        if not is_integer(field):
            raise Error(f"expected the number of a state, not {field[:60]!r}", where)
        return states.setdefault(int(field), len(states))

    for where, fields in _rows(text, name):
        if fields == ["--"]:
            raise Error("HFST's -- begins another machine; give one, such as their union", where)
        with skippable:
            source = state(fields[0], where)
            if len(fields) <= 2:
                if source in machine.final:
                    cause = "is a final state twice, and the last cost stands"
                    notices.add(where, fields[0], f"{cause}; are these two machines?")
                machine.final[source] = _cost(fields[1:], where)
            else:
                target, cost = state(fields[1], where), _cost(fields[2 + labels :], where)
                machine.arcs.append(Arc(source, target, fields[2], fields[1 + labels], cost, where))
    return machine


def parse_symbols(text: str, name: str) -> dict[int, str]:
    symbols: dict[int, str] = {}
    for number, line in split_lines(text):
        fields = line.split()
        if len(fields) != 2 or not is_integer(fields[1]):
            raise Error("expected a symbol and its number", f"{name}:{number}")
        if symbols.setdefault(int(fields[1]), fields[0]) != fields[0]:
            raise Error(f"the number {fields[1]} has two symbols", f"{name}:{number}")
    return symbols


def format_symbols(symbols: Sequence[str]) -> bytes:
    return "".join(f"{symbol} {label}\n" for label, symbol in enumerate(symbols)).encode()


def format_att(
    arcs: Iterable[tuple[int, int, str, str, float]], final: Iterable[tuple[int, float]]
) -> bytes:
    """The first arc must leave the start. Nine digits keep a 32-bit cost exactly."""
    lines = [f"{a}\t{b}\t{read}\t{written}{_column(cost)}\n" for a, b, read, written, cost in arcs]
    lines += [f"{state}{_column(cost)}\n" for state, cost in final]
    return "".join(lines).encode()


def _column(cost: float) -> str:
    return f"\t{cost:.9g}" if cost else ""


def _rows(text: str, name: str) -> list[tuple[str, list[str]]]:
    lines = split_lines(text)
    return [(f"{name}:{n}", _fields(line)) for n, line in lines if not is_comment(line)]


def _fields(line: str) -> list[str]:
    cells = line.strip().split("\t")
    # foma writes a symbol's spaces as they are.
    return cells if len(cells) == 4 and cells[2] == cells[3] != "" else line.split()


def _cost(fields: Sequence[str], where: str) -> float:
    if not fields:
        return 0.0
    if len(fields) > 1 or not is_cost(fields[0]) or float(fields[0]) < -_LARGEST:
        raise Error(f"expected a cost at the end, not {' '.join(fields)[:60]!r}", where)
    return float(fields[0]) if float(fields[0]) < _LARGEST else math.inf
