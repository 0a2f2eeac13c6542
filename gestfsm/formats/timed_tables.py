"""Transcripts with a row for each turn: Audacity's labels, FAVE's table and ELAN's export."""

import re
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from statistics import median
from typing import NamedTuple

from gestfsm.formats.columns import column_meant
from gestfsm.formats.praat import Span
from gestfsm.formats.table import SEPARATORS, split_cells
from gestfsm.formats.text import is_comment, split_lines
from gestfsm.formats.tracks import Track, check_count, checked_spans, is_annotation
from gestfsm.formats.unused import warn_once
from gestfsm.runtime.errors import Error

# Seconds, milliseconds or a clock's time; after a third colon, ELAN counts video frames.
_TIME = re.compile(r"(?:-|(?:\d{1,3}:){1,3})?\d{1,9}(?:[.,]\d+)?(?:[eE][-+]?0?\d)?")
_SPACED_ROW = re.compile(r"\s*(?:\S+\s+){0,3}(?:[0-9:]+[.,][0-9]+\s+){2}\S")
_TOP = 10  # lines, among which the first row must lie
_MOST_COLUMNS = 200
_SHORTEST_MS = 100  # whole numbers are milliseconds if the median turn is at least this long
_SAME_S = 0.05  # one time in two formats differs by less than a video frame

_Row = tuple[str, list[str]]  # file:line, and cells


class _Columns(NamedTuple):
    """Indices of columns. Each of `texts` has the name of its tier, if the header gives one."""

    start: int
    end: int
    texts: dict[int, str]
    names: list[int]  # of the tier, and then of the speaker


def parse_timed_table(text: str, path: Path) -> list[Track] | None:
    """Returns a track for each tier or speaker; None if the text is no such table."""
    # Audacity puts a label's range of frequencies on a line of its own.
    lines = [(n, s) for n, s in split_lines(text) if not (is_comment(s) or s.startswith("\\\t"))]
    found = _first_row([line for _, line in lines[:_TOP]])
    if found is None:
        if len(lines) > 1 and all(_SPACED_ROW.match(line) for _, line in lines):
            cause = "rows of times and words: put tabs between the speaker, start, end and words"
            raise Error(cause, f"{path}:{lines[0][0]}")
        return None
    separator, first = found
    check_count(len(lines), "rows", path)
    rows = [(f"{path}:{number}", split_cells(line, separator)) for number, line in lines]
    if (width := max(len(cells) for _, cells in rows)) > _MOST_COLUMNS:
        raise Error(f"more than {_MOST_COLUMNS} columns, the limit", path)
    rows = [(where, cells + [""] * (width + 1 - len(cells))) for where, cells in rows]
    headers = (at + 1 for at in range(first) if _named_columns(rows[at][1]))
    first = next(headers, first)
    above = [row for row in rows[:first] if any(row[1])]
    rows = [row for row in rows[first:] if any(row[1]) and not (above and row[1] == above[-1][1])]
    if columns := _named_columns(above[-1][1]) if above else None:
        above.pop()
    columns = columns or _unnamed_columns(rows, path)
    for where, cells in above:
        if not cells[0].startswith("#"):  # ELAN names the recording so
            warn_once(where, "not read, as it has no start and end")
    return _tracks(rows, columns, separator)


def _first_row(lines: list[str]) -> tuple[str, int] | None:
    """Returns the separator, and the index of the first line with two times side by side."""
    for separator in SEPARATORS:
        for index, line in enumerate(lines):
            cells = split_cells(line[:10_000], separator)
            pairs = (cells[at : at + 2] for at in range(len(cells) - 1))
            times = next((pair for pair in pairs if all(map(_TIME.fullmatch, pair))), None)
            if times is None:
                continue
            if separator == "\t" or (index and _named_columns(split_cells(lines[0], separator))):
                return separator, index
            # Running text has numbers between commas too, but with spaces after them.
            has_words = any(re.search(r"[^\W\d]", cell) for cell in cells)
            is_decimal = not "".join(times).isdigit()
            if has_words and is_decimal and re.search(f'"?{separator}"?'.join(times), line):
                return separator, index
    return None


def _named_columns(header: list[str]) -> _Columns | None:
    meanings = [_meaning(cell) for cell in header]
    if not {"start_s", "end_s"} <= set(meanings):
        return None
    names = [meanings.index(each) for each in ("tier", "speaker") if each in meanings]
    if "text" in meanings:
        texts = {meanings.index("text"): ""}
    else:  # ELAN's "separate column for each tier"
        last = max(meanings.index("start_s"), meanings.index("end_s"))
        tiers = [at for at in range(last + 1, len(header)) if header[at]]
        texts = {at: header[at] for at in tiers if meanings[at] in (None, "speaker", "labels")}
        names = [at for at in names if at < last]
    return _Columns(meanings.index("start_s"), meanings.index("end_s"), texts, names)


def _meaning(cell: str) -> str | None:
    """Returns the column of a corpus table that a header's cell names, or ``tier``."""
    name = "_".join(re.findall(r"[^\W_]+", re.split(r" - |\(", cell.lower())[0]))
    others = {"tier": "tier", "annotation": "text", "utterance": "text", "name": "speaker"}
    columns = ("start_s", "end_s", "durations_ms", "text", "speaker", "path", "labels")
    return others.get(name) or column_meant(name, columns)


def _unnamed_columns(rows: list[_Row], path: Path) -> _Columns:
    table = list(zip(*(cells for _, cells in rows), strict=True))
    filled = [at for at, cells in enumerate(table) if any(cells)]
    is_time = [2 * sum(map(bool, map(_TIME.fullmatch, cells))) >= len(rows) for cells in table]
    if len(filled) > 2:
        is_time[filled[-1]] &= not is_time[filled[-2]] or not is_time[filled[-3]]  # numbers said
    runs = [list(run) for timed, run in groupby(range(len(table)), is_time.__getitem__) if timed]
    run = max(runs, key=len, default=[])
    sample = [cells for _, cells in rows if all(_TIME.fullmatch(cells[at]) for at in run)][:100]
    values = {at: [_seconds(cells[at]) for cells in sample] for at in run}
    # ELAN may give the start, the end and the duration each in several formats.
    times = run[:1]
    for at in run[1:]:
        if not any(_same(values[at], values[times[-1]], scale) for scale in (1, 1000, 0.001)):
            times.append(at)
    # Speakers and rows may be numbered.
    while len(times) > 2:
        starts, ends, lengths = (values[at] for at in times[:3])
        if _same(ends, [sum(pair) for pair in zip(starts, lengths, strict=True)], 1):
            break
        times.pop(0)
    if len(times) < 2:
        times = run[:2]
    if len(times) < 2:
        raise Error("few of its rows have a start and an end: give them in every row", path)
    before, after = [at for at in filled if at < times[0]], [at for at in filled if at > run[-1]]
    texts = (
        [max(after, key=lambda at: sum(len(c.split()) - 0.5 for c in table[at]))] if after else []
    )
    if before and after:  # any later cells are the rest of the words, or ELAN's file names
        texts = after[:1]
    names = before[-2:] or [at for at in after if at not in texts][:1]
    for at in after:
        if at not in texts + names:
            where = next(where for where, cells in rows if cells[at])
            warn_once(where, f"column {at + 1} is not read, as column {texts[0] + 1} has the words")
    return _Columns(times[0], times[1], dict.fromkeys(texts, ""), names)


def _same(these: Sequence[float], those: Sequence[float], scale: float) -> bool:
    tolerance = _SAME_S * max(1, scale)
    return all(abs(a - scale * b) < tolerance for a, b in zip(these, those, strict=True))


def _seconds(cell: str) -> float:
    parts = [float(part) for part in cell.replace(",", ".").split(":")]
    frames = parts.pop() / 25 if len(parts) == 4 else 0
    return round(sum(part * 60**power for power, part in enumerate(reversed(parts))) + frames, 9)


def _tracks(rows: list[_Row], columns: _Columns, separator: str) -> list[Track]:
    times, whole = [], True
    for where, cells in rows:
        pair = cells[columns.start], cells[columns.end]
        if not all(map(_TIME.fullmatch, pair)):
            cause = f"expected a start and an end in columns {columns.start + 1} and"
            raise Error(f"{cause} {columns.end + 1}, with {SEPARATORS[separator]} between", where)
        times.append((_seconds(pair[0]), _seconds(pair[1])))
        whole &= "".join(pair).isdigit()
    rate = 1000 if whole and median(end - start for start, end in times) >= _SHORTEST_MS else 1
    placed: dict[tuple[str, str], list[tuple[str, Span]]] = {}
    for (where, cells), (start, end) in zip(rows, times, strict=True):
        names = [cells[at] for at in columns.names if cells[at]] or [""]
        for at, tier in columns.texts.items() or [(-1, "")]:
            key = (tier if len(columns.texts) > 1 else names[0]), names[-1]
            placed.setdefault(key, []).append((where, (start / rate, end / rate, cells[at])))
    tracks = []
    taken: dict[str, set[tuple[float, float]]] = {}  # by speaker
    for (name, speaker), each in placed.items():
        # Audacity's regions need no labels to be recognised.
        if spans := checked_spans(each, unlabelled=columns.start == 0 and not name):
            # ELAN exports a tier that refers to another with that tier's participant and times.
            marked, own = {span[:2] for span in spans}, taken.setdefault(speaker or name, set())
            is_speech = not (is_annotation(f"{name} {speaker}") or marked <= own)
            own |= marked if is_speech else set()
            tracks.append(Track(name, spans, speaker, is_speech))
    return tracks
