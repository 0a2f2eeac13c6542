"""Label files: Praat TextGrid, ESPS xlabel (ICSI, Buckeye), TIMIT and HTK.

The format is told by the content. An interval without a label, or a gap, has the label ``""``.
"""

import logging
import re
from pathlib import Path
from statistics import median
from typing import NamedTuple

from gestfsm.errors import Error
from gestfsm.faults import report, skippable
from gestfsm.formats.table import NUMBER, parse_number
from gestfsm.formats.text import is_comment, read_text, split_lines
from gestfsm.formats.textgrid import is_textgrid, phone_and_word_tiers

log = logging.getLogger(__name__)

_TIMIT_RATE = 16_000
_HTK_RATE = 10_000_000
_HTK_SUFFIXES = (".lab", ".rec")
# What HTK's users put in the place of a word, at a sentence's edges and in its pauses.
_NO_WORD = re.compile(
    r"sil(ence)?|sp|</?s>|!?sent[-_](start|end)|!(enter|exit|null)", re.IGNORECASE
)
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
    return parse_labels(read_text(path), path).phones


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


def parse_labels(text: str, path: str | Path) -> Labels:
    """The phones and words in the text of a label file."""
    if is_textgrid(text):
        phones, words = phone_and_word_tiers(text, path)
        intervals = _without_gaps([(str(path), Interval(*phone)) for phone in phones])
        return Labels(intervals, " ".join(label for _, _, label in words if label))
    lines = list(split_lines(text))
    if _xlabel_body(lines) is not None:
        # Buckeye's phones may carry a remark or "+1".
        return Labels(
            [
                Interval(start, end, label.partition(";")[0].strip().removesuffix("+1"))
                for start, end, label in parse_xlabel(text, path)
            ]
        )
    lines = [(number, line) for number, line in lines if not is_comment(line)]
    return parse_columns(lines, path, Path(path).suffix.lower() in _HTK_SUFFIXES)


def parse_columns(lines: _Lines, path: str | Path, htk: bool) -> Labels:
    """Lines of ``start end label``. Only those that are known to be HTK's may lack the times."""
    # HTK puts alternative transcriptions after "///", best first.
    lines = lines[: next((i for i, (_, line) in enumerate(lines) if line.strip() == "///"), None)]
    if lines and _is_timed(lines[0][1]):
        phones, text = _timed_columns(lines, path)
        return Labels(_without_contexts(phones), text)
    if lines and htk:
        return Labels(_without_contexts(_untimed(lines, path)))
    raise Error("not a label file: give a TextGrid, or xlabel, TIMIT or HTK labels", path)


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
            log.warning(f"{place}: the time {fields[0]} runs backwards, so the label has no length")
            end = start
        intervals.append(Interval(start, end, " ".join(fields[2:])))
        start = end
    return intervals


def _xlabel_body(lines: _Lines) -> _Lines | None:
    mark = next((i for i, (_, line) in enumerate(lines[:30]) if line.strip() == "#"), None)
    if mark is None:
        return None
    body = [(number, line) for number, line in lines[mark + 1 :] if not is_comment(line)]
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
            start, end, *names = line.split()
            rows.append((where, parse_number(start, where), parse_number(end, where), names))
            whole = whole and start.isdigit() and end.isdigit()
    if not rows:
        return Labels([])
    rate = _rate(median(end - start for _, start, end, _ in rows), whole, path)
    placed, words = [], []
    for where, begins, ends, names in rows:
        # After its label HTK has a score and the word; MOCHA has a colour before it.
        if rate == 1 and len(names) > 1 and names[0].isdigit():
            names = names[1:]
        if rate == _HTK_RATE:
            after = names[1:][len(names) > 1 and NUMBER.fullmatch(names[1]) is not None :]
            words += [_unquoted(word) for word in after[:1] if not _NO_WORD.fullmatch(word)]
            names = list(map(_unquoted, names[:1]))
        placed.append((where, Interval(begins / rate, ends / rate, " ".join(names))))
    return Labels(_without_gaps(placed), " ".join(words))


def _unquoted(name: str) -> str:
    return name[1:-1] if len(name) > 2 and name[0] == name[-1] == '"' else name


def _rate(length: float, whole: bool, path: str | Path) -> int:
    """Time units a second, told by a typical label's length: the three lie far apart."""
    if length >= 50_000:
        return _HTK_RATE
    if whole and (length >= 400 or Path(path).suffix.lower() == ".phn"):
        return _TIMIT_RATE
    if not whole and length < 5:
        return 1
    raise Error(
        f"cannot tell the unit of time from labels about {length:g} long: "
        "write seconds with a decimal point, samples at 16 kHz, or HTK's 100 ns",
        path,
    )


def _untimed(lines: _Lines, path: str | Path) -> list[Interval]:
    for number, line in lines:
        if len(line.split()) > 1:
            raise Error(
                "expected one phone a line; a transcript belongs in a corpus table's text column",
                f"{path}:{number}",
            )
    return [Interval(0.0, 0.0, _unquoted(line.strip())) for _, line in lines]


def _without_contexts(intervals: list[Interval]) -> list[Interval]:
    """HTK's ``left-phone+right`` as the phone. Without any ``+``, a hyphen is part of a name."""
    if not any("+" in interval.label[1:-1] for interval in intervals):
        return intervals
    return [
        Interval(start, end, re.sub(r"^[^-+]+-(?=.)|(?<=.)\+[^+]+$", "", label))
        for start, end, label in intervals
    ]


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
