"""TSV and CSV tables with a header row."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from gestfsm.formats.text import is_comment, split_lines
from gestfsm.formats.unused import gathering, warn_once
from gestfsm.runtime.errors import Error
from gestfsm.runtime.reporting import report, skippable

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas"}
NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]+)?")

_TITLE_LINES = 30
# What a spreadsheet would run as a formula, after any apostrophes that already keep it text.
_FORMULA = re.compile(r"'*[-+=@]")
_MISSING = re.compile("'*NA")  # R reads it as no value, even in quotes
_SPECIAL = re.compile(r"""^[-+=@;`~\s]|^NA|["'#\t\n\r]""")  # any other cell is safe as it is
_QUOTED = re.compile(r' *"([^"]*(?:""[^"]*)*)" *')


class Header(NamedTuple):
    line: int
    separator: str
    names: list[str]


def find_header(text: str, columns: Collection[str]) -> Header | None:
    """The line near the top that names most of `columns`. What is above it is a title."""
    lines = (pair for pair in split_lines(text) if not is_comment(pair[1]))
    top = list(islice(lines, _TITLE_LINES))
    best, most = None, 0
    for separator in SEPARATORS:
        widest = 0
        for number, line in top:
            names = [column_name(cell) for cell in split_cells(line, separator)]
            known = len(set(names).intersection(columns))
            filled = sum(map(bool, names))
            # Under rows as wide as itself, a lone known name is a word in a list.
            if known > most and (known > 1 or filled > widest):
                best, most = Header(number, separator, names), known
            widest = max(widest, filled)
    return best


@gathering()
def parse_table(
    text: str, columns: Collection[str], where: object
) -> list[tuple[int, dict[str, str]]]:
    """Returns each row's line number, and its cells in those `columns` that the header names."""
    header = find_header(text, columns)
    if header is None:
        raise Error(
            f"no header: the first line must name columns among {', '.join(columns)}, "
            "with tabs between them",
            f"{where}:1",
        )
    for name in columns:
        if header.names.count(name) > 1:
            raise Error(f"two columns are named {name!r}: rename one", f"{where}:{header.line}")
    rows, empty = [], True
    for line, cells in _records(text, header, where):
        # Joined tables repeat their header.
        if not any(cells) or _is_header(cells, header):
            continue
        empty = False
        with skippable:
            _check_width(cells, header, f"{where}:{line}")
            _check_not_header(cells, header, f"{where}:{line}")
            cells += [""] * (len(header.names) - len(cells))
            named = list(zip(header.names, map(_unescaped, cells), strict=False))
            # The first column without a name is the row number that pandas and R write.
            data = named[1:] if cells[0].isdigit() else named
            if stray := [cell for name, cell in data if cell and not name]:
                cause = f"{stray[0][:40]!r} is not read, as its column has no name"
                warn_once(f"{where}:{line}", cause, "unnamed")
            rows.append((line, {name: cell for name, cell in named if name in columns}))
    if empty:
        raise Error("the table has a header but no rows", where)
    return rows


def table_text(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A tab-separated table that `parse_table` reads back, with no cell that is a formula."""
    return "".join("\t".join(map(_quote, row)) + "\n" for row in (header, *rows))


def data_lines(rows: Iterable[Sequence[str]]) -> str:
    """Lines like those of `table_text`, which R's ``read.table`` reads whole too."""
    return "".join("\t".join(map(_quote_for_r, row)) + "\n" for row in rows)


def split_cells(line: str, separator: str) -> list[str]:
    """The cells of one line, without their quotes and outer spaces."""
    return _record(line, 0, separator)[0]


def parse_number(field: str, where: object) -> float:
    """A finite number, written with a decimal point or a decimal comma."""
    if not NUMBER.fullmatch(field) or abs(value := float(field.replace(",", "."))) > 1e18:
        raise Error(f"{field[:40]!r} is not a number", where)
    return value


def column_name(cell: str) -> str:
    """A header's cell as it is compared: ``Age group`` is ``age_group``."""
    return "_".join(re.findall(r"[^\W_]+", cell.lower()))


def _records(text: str, header: Header, where: object) -> Iterator[tuple[int, list[str]]]:
    start, line = 0, 1
    while start < len(text):
        end = _line_end(text, start)
        if line < header.line or (line > header.line and is_comment(text[start:end])):
            _warn_if_row(text[start:end], line < header.line, header, f"{where}:{line}")
        elif line > header.line:
            cells, end, unclosed = _record(text, start, header.separator)
            if _joins_rows(text[start:end], header):
                last = line + text.count("\n", start, end)
                cause = f'a quote (") makes one row of lines {line} to {last}; is it a stray?'
                warn_once(f"{where}:{line}", cause, "quote")
            # Tab-separated corpora leave quotes unbalanced; a spreadsheet never does.
            if unclosed and header.separator != "\t":
                report(Error('a quote (") opens a cell and does not close it', f"{where}:{line}"))
            else:
                yield line, cells
        line += text.count("\n", start, end) + 1
        start = end + 1


def _is_header(cells: list[str], header: Header) -> bool:
    return len(cells) > 1 and list(map(column_name, cells)) == header.names


def _warn_if_row(line: str, above: bool, header: Header, where: str) -> None:
    """Warns of a line that is taken for a title or a comment, if it has cells as a row does."""
    cells = split_cells(line, header.separator)
    filled = sum(map(bool, cells))
    if _is_header(cells, header) or "```" in line:
        return
    if above and filled > 1 and not is_comment(line):
        warn_once(where, f"not read, as it lies above the header on line {header.line}")
    elif not above and filled >= min(2, len(header.names)):
        warn_once(where, "read as a comment; if it is a row, put its first cell in quotes")


def _joins_rows(record: str, header: Header) -> bool:
    """Whether a record has line ends within quotes, and its lines could be rows alone."""
    first, *later = record.split("\n")
    if len(header.names) == 1 or not later:
        return bool(later)
    widths = [line.count(header.separator) + 1 for line in later]
    whole = first.count(header.separator) + 1 >= len(header.names)
    return max(widths) >= (2 if whole else len(header.names)) and header.separator in first


def _check_not_header(cells: list[str], header: Header, where: str) -> None:
    if len(set(cells)) > 1 and sorted(map(column_name, cells)) == sorted(header.names):
        cause = f"a header in another order than that on line {header.line}: make two tables"
        raise Error(cause, where)


def _record(text: str, start: int, separator: str) -> tuple[list[str], int, bool]:
    """The cells of the row at `start`, where it ends, and whether a quote was left open."""
    cells, unclosed = [], False
    line_end = _line_end(text, start)
    while True:
        quoted = _QUOTED.match(text, start)
        if quoted and _is_cell(quoted, separator):
            cell, end = quoted[1].replace('""', '"'), quoted.end()
            line_end = _line_end(text, end)
        else:
            end = text.find(separator, start, line_end)
            end = line_end if end < 0 else end
            cell = text[start:end]
            unclosed |= cell.startswith('"') and cell.count('"') % 2 == 1
        cells.append(_one_line(cell))
        if end == line_end:
            return cells, end, unclosed
        start = end + 1


def _is_cell(quoted: re.Match[str], separator: str) -> bool:
    # Quotes that enclose a tab are two strays, and would swallow the cells between them.
    follows = quoted.string[quoted.end() : quoted.end() + 1]
    return follows in ("", "\n", separator) and "\t" not in quoted[1]


def _line_end(text: str, start: int) -> int:
    end = text.find("\n", start)
    return len(text) if end < 0 else end


def _check_width(cells: list[str], header: Header, where: str) -> None:
    width, separators = len(header.names), SEPARATORS[header.separator]
    if any(cells[width:]):
        raise Error(
            f"{len(cells)} cells under a header of {width}: "
            f"look for stray {separators}, or a column without a name",
            where,
        )
    # Editors trim empty cells off the end, so only a row typed with spaces is refused.
    if len(cells) == 1 < sum(map(bool, header.names)) and " " in cells[0]:
        raise Error(f"one cell under a header of {width}: put {separators} between cells", where)


def _one_line(cell: str) -> str:
    return cell.strip().replace("\n", " ").replace("\r", " ").replace("\t", " ")


def _unescaped(cell: str) -> str:
    return cell.removeprefix("'") if _FORMULA.match(cell) or _MISSING.fullmatch(cell) else cell


def _quote_for_r(cell: str) -> str:
    if not _SPECIAL.search(cell):
        return cell
    cell = _one_line(cell)
    if _MISSING.fullmatch(cell) or (_FORMULA.match(cell) and not NUMBER.fullmatch(cell)):
        cell = f"'{cell}"
    needs_quotes = is_comment(cell) or not set(cell).isdisjoint("\"'#")
    return '"' + cell.replace('"', '""') + '"' if needs_quotes else cell


def _quote(cell: str) -> str:
    cell = _one_line(cell)
    if _FORMULA.match(cell) and not NUMBER.fullmatch(cell):
        return f"'{cell}"
    if cell.startswith('"') or is_comment(cell):
        return '"' + cell.replace('"', '""') + '"'
    return cell
