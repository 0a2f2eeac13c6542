"""Label files: Praat TextGrid, ESPS xlabel (ICSI, Buckeye), TIMIT and HTK.

The format is told by the content. An interval without a label, or a gap, has the label ``""``.
"""

import re
from pathlib import Path
from statistics import median
from typing import NamedTuple

from gestfsm.formats import htk
from gestfsm.formats.praat import is_textgrid, read_text_or_textgrid
from gestfsm.formats.table import NUMBER, parse_number
from gestfsm.formats.text import is_comment, split_lines
from gestfsm.formats.textgrid import phone_and_word_tiers
from gestfsm.formats.unused import gathering, warn_once
from gestfsm.runtime.errors import Error
from gestfsm.runtime.reporting import report, skippable

_TIMIT_RATE = 16_000
_HTK_RATE = 10_000_000
_HTK_SUFFIXES = (".lab", ".rec")
_TIMIT_SUFFIXES = (".phn", ".wrd")
_XLABEL_KEY = re.compile(r"\s*(signal|nfields|separator)\s")
# Times closer than this, in seconds, are one boundary that was rounded twice.
_ROUNDING = 1e-6

_Lines = list[tuple[int, str]]


class Interval(NamedTuple):
    """A label and its times in seconds. Both are 0 where the file gives none."""

    start: float
    end: float
    label: str


class Labels(NamedTuple):
    """The phones of a label file, and its words where it has a tier of them."""

    phones: list[Interval]
    text: str = ""


def read_labels(path: str | Path) -> list[Interval]:
    """The phone tier of a label file, in order and without gaps."""
    return parse_labels(read_text_or_textgrid(path), path).phones


def is_labels(text: str, path: str | Path) -> bool:
    """Whether a text begins as a label file does."""
    lines = list(split_lines(text[:10_000]))
    return (
        is_textgrid(text)
        or Path(path).suffix.lower() in _HTK_SUFFIXES
        or is_xlabel(text)
        or _is_timed(next((line for _, line in lines if not is_comment(line)), ""))
    )


def is_xlabel(text: str) -> bool:
    return _xlabel_body(list(split_lines(text[:10_000]))) is not None


@gathering()
def parse_labels(text: str, path: str | Path) -> Labels:
    """The phones and words in the text of a label file."""
    if is_textgrid(text):
        phones, words = phone_and_word_tiers(text, path)
        intervals = _without_gaps([(str(path), Interval(*phone)) for phone in phones])
        return Labels(intervals, " ".join(label for _, _, label in words if label))
    lines = list(split_lines(text))
    if _xlabel_body(lines) is not None:
        return Labels(_first_fields(text, path))
    return parse_columns(lines, path, Path(path).suffix.lower() in _HTK_SUFFIXES)


def parse_columns(lines: _Lines, path: str | Path, is_htk: bool) -> Labels:
    """Lines of ``start end label``. Only those that are known to be HTK's may lack the times."""
    lines = _first_alternative(lines, path)
    # Audacity puts a label's range of frequencies on a line of its own.
    kept = [(n, line) for n, line in lines if not (is_comment(line) or line.startswith("\\\t"))]
    if kept and _is_timed(kept[0][1]):
        return _timed_columns(kept, path)
    if not (kept and is_htk):
        raise Error("not a label file: give a TextGrid, or xlabel, TIMIT or HTK labels", path)
    for number, line in lines:
        if line.strip() == "#":
            warn_once(f"{path}:{number}", 'a lone # is read as a comment; as a label, write "#"')
    return _untimed(kept, path)


def _first_alternative(lines: _Lines, path: str | Path) -> _Lines:
    """HTK puts alternative transcriptions after ``///``, best first."""
    for index, (number, line) in enumerate(lines):
        if line.strip() == "///":
            warn_once(f"{path}:{number}", "the alternatives after /// are not read")
            return lines[:index]
    return lines


def _first_fields(text: str, path: str | Path) -> list[Interval]:
    """An xlabel file's labels, without further fields, or Buckeye's ``+1``."""
    declared = re.search(r"^separator +(\S)", text[:10_000], re.MULTILINE)
    intervals = []
    for start, end, label in parse_xlabel(text, path):
        first, _, rest = label.partition(declared[1] if declared else ";")
        if rest.strip():
            cause = f"only the first field of a label such as {label[:40]!r} is read"
            warn_once(f"{path} at {start:g} s", cause, "fields")
        intervals.append(Interval(start, end, first.strip().removesuffix("+1")))
    return intervals


@gathering()
def parse_xlabel(text: str, where: object) -> list[Interval]:
    """ESPS xlabel: a header, ``#``, then ``end colour label``. Each starts at the last end."""
    body = _xlabel_body(list(split_lines(text)))
    if body is None:
        raise Error("not an xlabel file: no line '#' with times under it", where)
    intervals = []
    start = 0.0
    for number, line in body:
        place = f"{where}:{number}"
        # One label of the ICSI release has a DEL in it.
        fields = line.replace("\x7f", "").split()
        if len(fields) < 2 or not fields[1].removeprefix("-").isdigit():
            report(Error("expected an end time, a colour number and a label", place))
            continue
        end = parse_number(fields[0], place)
        # Buckeye has such times, and its users cannot be asked to repair it.
        if end < start:
            cause = f"the time {fields[0]} runs backwards, so the label has no length"
            warn_once(place, cause, "backwards")
            end = start
        intervals.append(Interval(start, end, " ".join(fields[2:])))
        start = end
    return intervals


def _xlabel_body(lines: _Lines) -> _Lines | None:
    mark = next((i for i, (_, line) in enumerate(lines[:30]) if line.strip() == "#"), None)
    if mark is None:
        return None
    body = [(number, line) for number, line in lines[mark + 1 :] if not is_comment(line)]
    if any(_XLABEL_KEY.match(line) for _, line in lines[:mark]):
        return body
    # A lone "#" may also be a comment above "start end label", whose times look alike.
    first = body[0][1] if body else ""
    return body if re.match(r"\s*-?[0-9]*[.,][0-9]+\s+-?[0-9]+(\s|$)", first) else None


def _is_timed(line: str) -> bool:
    fields = line.split(maxsplit=2)
    return len(fields) > 1 and all(NUMBER.fullmatch(field) for field in fields[:2])


def _timed_columns(lines: _Lines, path: str | Path) -> Labels:
    """Lines of ``start end label``, in seconds, TIMIT's samples or HTK's 100 ns."""
    rows, whole = [], True
    for number, line in lines:
        where = f"{path}:{number}"
        with skippable:
            if not _is_timed(line):
                raise Error("expected a start time, an end time and a label", where)
            start, end, *rest = line.split(maxsplit=2)
            label = "".join(rest)
            rows.append((where, parse_number(start, where), parse_number(end, where), label))
            whole = whole and start.isdigit() and end.isdigit()
    # HVite gives a pause that it skipped no length, which says nothing of the unit.
    lengths = [end - start for _, start, end, _ in rows if end != start]
    rate = _rate(median(lengths), whole, path) if lengths else _HTK_RATE if whole else 1
    timed = []
    for where, begins, ends, fields in rows:
        names = htk.names_in(fields, where) if rate == _HTK_RATE else [_label(fields, rate)]
        timed.append(htk.Line(where, begins / rate, ends / rate, names))
    return _labels(timed)


def _label(fields: str, rate: int) -> str:
    names = fields.split()
    # MOCHA may have a colour before the label.
    has_colour = rate == 1 and len(names) > 1 and names[0].isdigit()
    return " ".join(names[1:] if has_colour else names)


def _labels(lines: list[htk.Line]) -> Labels:
    lines = htk.models(lines)
    phones = htk.without_contexts(["".join(line.names[:1]) for line in lines])
    placed = [
        (line.where, Interval(line.start, line.end, phone))
        for line, phone in zip(lines, phones, strict=True)
    ]
    return Labels(_without_gaps(placed), htk.words(lines))


def _rate(length: float, whole: bool, path: str | Path) -> int:
    """Infers the time units per second from the median label's `length`."""
    if length >= 50_000:
        return _HTK_RATE
    suffix = Path(path).suffix.lower()
    if whole and (length >= 400 or suffix == ".phn"):
        if suffix not in _TIMIT_SUFFIXES:
            warn_once(path, "the times are read as samples at 16 kHz, as TIMIT's are")
        return _TIMIT_RATE
    if not whole and length < 5:
        return 1
    raise Error(
        f"cannot tell the unit of time from labels about {length:g} long: "
        "write seconds with a decimal point, samples at 16 kHz, or HTK's 100 ns",
        path,
    )


def _untimed(lines: _Lines, path: str | Path) -> Labels:
    rows = []
    # Among lines of one phone, a second name is the word. Otherwise it is running text.
    widths = {len(line.split()) for _, line in lines}
    levels = widths == {1, 2}
    for number, line in lines:
        where = f"{path}:{number}"
        first, *rest = line.split(maxsplit=1)
        if _is_timed(line):
            raise Error("this label has times, and the first has none: give all or none", where)
        if rest and first.isdigit():
            warn_once(where, "start times without ends are not read")
            line = rest[0]
        names = htk.names_in(line, where)
        scored = any(map(NUMBER.fullmatch, line.split()[1:2]))
        if len(names) > 1 and not (scored or levels):
            remedy = "a transcript belongs in a corpus table's text column"
            raise Error(f"expected one phone a line; {remedy}", where)
        rows.append(htk.Line(where, 0.0, 0.0, names))
    return _labels(rows)


def _without_gaps(placed: list[tuple[str, Interval]]) -> list[Interval]:
    intervals = []
    time = 0.0
    for where, interval in placed:
        start, end, label = interval
        if end < start:
            report(Error(f"{label!r} ends at {end:g} s, before its start at {start:g} s", where))
            continue
        if start < time - _ROUNDING:
            report(Error(f"{label!r} starts at {start:g} s, but {time:g} s have passed", where))
        if start > time + _ROUNDING:
            intervals.append(Interval(time, start, ""))
        intervals.append(interval)
        time = end
    return intervals
