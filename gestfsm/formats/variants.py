"""``variants.tsv``, and the tables beside it that `variation` needs. See docs/variation.md."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from gestfsm.formats.table import NUMBER, column_name, find_header, parse_number, parse_table
from gestfsm.formats.text import fold, read_text
from gestfsm.runtime.errors import Error, suggestion

VARIANTS, CHANCES, RULES, METADATA = "variants.tsv", "chances.tsv", "rules.tsv", "metadata.tsv"
_KEY = ("id", "word", "start_s")
HEADERS = {
    VARIANTS: (
        *("id", "speaker", "word", "start_s", "end_s"),
        *("dictionary", "said", "changes", "confidence"),
    ),
    CHANCES: (*_KEY, "chances"),
    RULES: (*_KEY, "rule", "chances", "count"),
}
MAX_ROWS = 1_000_000

# An insertion is not written with "-", which would make a formula of its cell.
DELETED, INSERTED, ANYTHING = "-", "0", "*"
_CHANGE = re.compile(r"[^\s>]\S*>\S+")

_Key = tuple[str, str, float]


class Token(NamedTuple):
    """A word that was said, with how often each change happened in it and could have."""

    group: str
    counts: Counter[str]
    chances: Counter[str]  # ``t>*`` stands for every change of t
    rules: Sequence[tuple[str, int, int]]  # the name, chances and count of each that had a site


def change_name(old: str, new: str) -> str:
    return f"{old}>{new}"


def any_change_like(change: str) -> str:
    """Returns ``t>*`` for ``t>dx``."""
    return change_name(change[: change.index(">", 1)], ANYTHING)


def tables_of(source: str) -> dict[str, Path]:
    """Returns the paths of the tables, given align's folder or a copy of ``variants.tsv`` in it."""
    path = Path(source)
    if path.is_dir():
        if not (path / VARIANTS).exists():
            cause = f"has no {VARIANTS}; name a folder that align wrote"
            raise Error(f"{cause}, with a model that finds words and their phones", source)
        path /= VARIANTS
    beside = CHANCES, RULES, METADATA, "corpus.tsv"
    return {VARIANTS: path} | {name: path.parent / name for name in beside}


def read_tokens(source: str, by: str | None) -> Iterator[Token]:
    """Yields the rows of ``variants.tsv``, which may have been sorted, cut down or corrected.

    Args:
        by: the column that gives the group, in that table or in one that has a row for each item.
    """
    paths, column = tables_of(source), column_name(by or "")
    text = _text(paths[VARIANTS])
    names = _names(text)
    own = [column] if column and column in names else []
    rows = _rows(text, paths[VARIANTS], (*_KEY, "changes"), own)
    groups = {} if by is None or own else _groups_by_id(paths, by, names)
    chances, rules = _chances(paths[CHANCES]), _rules(paths[RULES])
    ids = {name: name for name, _, _ in chances}
    ids = {_as_number(name): name for name in ids} | ids
    seen = set()
    for where, cells in rows:
        name = ids.get(cells["id"]) or ids.get(_as_number(cells["id"]), "")
        key = _key(cells | {"id": name}, where)
        if key not in chances or key in seen:
            raise _unmatched(cells, key in seen, where)
        seen.add(key)
        possible = Counter(chances[key].split())
        group = cells[column] if own else groups.get(name, groups.get(_as_number(name), ""))
        yield Token(group, Counter(_changes(cells["changes"], where)), possible, rules.get(key, ()))


def _unmatched(cells: dict[str, str], repeated: bool, where: str) -> Error:
    word = f"{cells['word'][:40]!r} of the item {cells['id'][:40]!r}"
    if repeated:
        return Error(f"{word} is in this table twice at one time; delete a row", where)
    cause = f"{CHANCES} has no {word} at this time; keep id, word and start_s as align wrote them"
    return Error(f"{cause}, and in a spreadsheet open id and word as text", where)


def _text(path: Path) -> str:
    text = read_text(path)
    if text.count("\n") > MAX_ROWS + 1:
        raise Error(f"more than {MAX_ROWS:,} rows, the limit; align the corpus in parts", path)
    return text


def _names(text: str) -> list[str]:
    header = find_header(text, HEADERS[VARIANTS])
    return [name for name in header.names if name] if header else []


def _rows(
    text: str, path: Path, needed: Sequence[str], more: Iterable[str] = ()
) -> list[tuple[str, dict[str, str]]]:
    header = find_header(text, needed)
    if lacking := [name for name in needed if not header or name not in header.names]:
        cause = f"has no column {lacking[0]!r}; keep the header that align wrote"
        raise Error(cause, f"{path}:{header.line if header else 1}")
    rows = parse_table(text, list(dict.fromkeys([*needed, *more])), path)
    return [(f"{path}:{line}", cells) for line, cells in rows]


def _as_number(cell: str) -> str:
    """Returns an id in the form that is left of it if a spreadsheet takes it for a number."""
    plain = NUMBER.fullmatch(cell) and len(cell) < 16 and "e" not in cell.lower()
    return repr(float(cell.replace(",", "."))) if plain else cell


def _key(cells: dict[str, str], where: str) -> _Key:
    if not NUMBER.fullmatch(cells["start_s"]):
        cause = f"start_s is {cells['start_s'][:40]!r}, not a number"
        raise Error(f"{cause}; keep it as align wrote it, or delete the row", where)
    return cells["id"], fold(cells["word"]), round(parse_number(cells["start_s"], where), 3)


def _changes(cell: str, where: str) -> list[str]:
    changes = [] if cell == "NA" else cell.split()  # as R may write an empty cell
    for change in changes:
        if not _CHANGE.fullmatch(change) or change.endswith(ANYTHING) or change.startswith("->"):
            cause = f"{change[:40]!r} is not a change; write t>dx, d>{DELETED} or {INSERTED}>t"
            raise Error(f"{cause}, with spaces between changes", where)
    return changes


def _chances(path: Path) -> dict[_Key, str]:
    if not path.exists():
        raise Error(f"no such file; keep {VARIANTS} in the folder that align wrote", path)
    found = {}
    for where, cells in _rows(_text(path), path, HEADERS[CHANCES]):
        if not all(map(_CHANGE.fullmatch, cells["chances"].split())):
            raise Error(f"{cells['chances'][:40]!r} is not a list of changes; align again", where)
        found[_key(cells, where)] = cells["chances"]
    return found


def _rules(path: Path) -> dict[_Key, list[tuple[str, int, int]]]:
    found: dict[_Key, list[tuple[str, int, int]]] = {}
    for where, cells in _rows(_text(path), path, HEADERS[RULES]) if path.exists() else ():
        chances, count = (parse_number(cells[name], where) for name in ("chances", "count"))
        if not (0 <= count <= chances > 0 and count.is_integer() and chances.is_integer()):
            raise Error(f"a rule cannot apply {count:g} times in {chances:g} chances", where)
        found.setdefault(_key(cells, where), []).append((cells["rule"], int(chances), int(count)))
    return found


def _groups_by_id(paths: dict[str, Path], by: str, own: list[str]) -> dict[str, str]:
    known, column = ["speaker", "word"], column_name(by)
    for name in METADATA, "corpus.tsv":
        text = _text(paths[name]) if paths[name].exists() else ""
        if column in (names := _names(text)):
            rows = _rows(text, paths[name], ["id"], [column])
            groups = {cells["id"]: cells[column] for _, cells in rows}
            return {_as_number(name): group for name, group in groups.items()} | groups
        known += names if name == METADATA else []
    known = [name for name in dict.fromkeys(known + own) if name not in HEADERS[VARIANTS][3:]]
    cause = f"no table in {paths[VARIANTS].parent} has the column {by!r}{suggestion(column, known)}"
    raise Error(f"{cause}; choose among {', '.join(known)}", "--by")
