"""Praat TextGrids: which tier holds the phones, which the words, and how one is written."""

import logging
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gestfsm.errors import Error

log = logging.getLogger(__name__)

Span = tuple[float, float, str]

# MAU and ORT are the names that the MAUS aligner gives.
_PHONE_NAME = re.compile(r"\b((ph|f)on(e|o|em[ea]?)?s?|segment[eo]?s?|mau)\b", re.IGNORECASE)
_WORD_NAME = re.compile(r"\b(words?|palabras?|mots?|wort|wörter|ort)\b", re.IGNORECASE)
_EXPONENT = re.compile(r"^((?:xmin|xmax|number) = )(-?[0-9]+\.?[0-9]*e-[0-9]+)$", re.MULTILINE)
_DAMAGED = "the TextGrid is damaged or cut short: open it in Praat and save it as a text file"


class _Tier(NamedTuple):
    name: str
    spans: list[Span]

    @property
    def labelled(self) -> int:
        return sum(bool(label) for _, _, label in self.spans)


def is_textgrid(text: str) -> bool:
    """Whether a text begins as Praat's files do."""
    return '"ooTextFile' in text[:200]


def phone_and_word_tiers(text: str, where: object) -> tuple[list[Span], list[Span]]:
    """The (start, end, label) of each phone and of each word; no words without such a tier."""
    tiers = _interval_tiers(text, where)
    words = _named(tiers, _WORD_NAME, "word", where)
    others = [tier for tier in tiers if tier is not words]
    phones = _named(others, _PHONE_NAME, "phone", where) or _finest(others, where)
    if words is None and len(tiers) == 2 and not _PHONE_NAME.search(_plain(phones.name)):
        words = next(tier for tier in tiers if tier is not phones)
    return phones.spans, words.spans if words else []


def utterance_tiers(text: str, where: object) -> list[tuple[str, list[Span]]] | None:
    """The labelled spans of each tier of a transcript; None where a tier is named for phones.

    A tier that is named for words stands alone, as one utterance.
    """
    tiers = _interval_tiers(text, where)
    if any(_PHONE_NAME.search(_plain(tier.name)) for tier in tiers):
        return None
    words = _named(tiers, _WORD_NAME, "word", where)
    if words and words.labelled:
        said = " ".join(label for _, _, label in words.spans if label)
        return [(words.name, [(words.spans[0][0], words.spans[-1][1], said)])]
    return [(t.name, [span for span in t.spans if span[2]]) for t in tiers if t.labelled]


def textgrid_text(tiers: Sequence[tuple[str, Iterable[Span]]], end: float) -> str:
    """Praat's long form, from 0 to `end` seconds. Gaps become intervals without a label."""

    def bounds(indent: int, start: float, stop: float) -> list[str]:
        times = (f"{time:.6f}".rstrip("0").rstrip(".") for time in (start, stop))
        return [f"{' ' * indent}{name} = {next(times)} " for name in ("xmin", "xmax")]

    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", *bounds(0, 0, end)]
    lines += ["tiers? <exists> ", f"size = {len(tiers)} ", "item []: "]
    for number, (name, spans) in enumerate(tiers, start=1):
        filled = without_gaps(spans, end)
        lines += [f"    item [{number}]:", '        class = "IntervalTier" ']
        lines += [f"        name = {_quoted(name)} ", *bounds(8, 0, end)]
        lines.append(f"        intervals: size = {len(filled)} ")
        for place, (start, stop, label) in enumerate(filled, start=1):
            lines += [f"        intervals [{place}]:", *bounds(12, start, stop)]
            lines.append(f"            text = {_quoted(label)} ")
    return "\n".join(lines) + "\n"


def without_gaps(spans: Iterable[Span], end: float) -> list[Span]:
    """Spans that cover 0 to `end`. Praat has no place for one of no length."""
    filled, time = [], 0.0
    for start, stop, label in [*spans, (end, end, "")]:
        for edge, text in ((round(start, 6), ""), (round(stop, 6), label)):
            if edge > time:
                filled.append((time, edge, text))
                time = edge
    return filled


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _interval_tiers(text: str, where: object) -> list[_Tier]:
    from praatio.utilities import errors, textgrid_io

    # praatio finds the header by line number, refuses exponents, and drops a time's minus sign.
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    text = "\n".join([*lines[:2], "", *lines[2:], ""])
    text = _EXPONENT.sub(lambda time: f"{time[1]}{float(time[2]):.12f}", text)
    if re.search(r"^(xmin = )?-[0.]*[1-9][0-9.]*$", text, re.MULTILINE):
        raise Error("the TextGrid starts before 0 s: use 'Shift times to' in Praat", where)
    try:
        grid = textgrid_io.parseTextgridStr(text, includeEmptyIntervals=True)
        tiers = [
            _Tier(tier["name"], [_span(*entry) for entry in tier["entries"]])
            for tier in grid["tiers"]
            if tier["class"] == "IntervalTier"
        ]
    except (errors.PraatioException, ValueError, LookupError):
        raise Error(_DAMAGED, where) from None
    # praatio does not check the counts that the file declares.
    size = re.search(r"<exists>\s+(?:size ?= ?)?([0-9]+)", text)
    counts = re.findall(r'"IntervalTier"\n(?:.*\n){3}(?:intervals: ?size ?= ?)?([0-9]+)', text)
    found = [str(len(tier.spans)) for tier in tiers]
    if size is None or size[1] != str(len(grid["tiers"])) or counts != found:
        raise Error(_DAMAGED, where)
    return tiers


def _span(start: str, end: str, label: str) -> Span:
    if not all(0 <= float(time) < 1e9 for time in (start, end)):
        raise ValueError("not a time")
    return float(start), float(end), " ".join(label.split())


def _plain(name: str) -> str:
    return name.replace("_", " ")


def _named(tiers: list[_Tier], name: re.Pattern[str], unit: str, where: object) -> _Tier | None:
    found = [tier for tier in tiers if name.fullmatch(tier.name)]
    found = found or [tier for tier in tiers if name.search(_plain(tier.name))]
    if len(found) > 1:
        names = " and ".join(repr(tier.name) for tier in found)
        raise Error(f"{names} could each be the {unit} tier: name only one '{unit}s'", where)
    return found[0] if found else None


def _finest(tiers: list[_Tier], where: object) -> _Tier:
    """Of tiers whose names say nothing, the one with most labels."""
    if not tiers:
        raise Error("the TextGrid has no interval tier of phones: add one named 'phones'", where)
    finest, *others = sorted(tiers, key=lambda tier: -tier.labelled)
    if others and others[0].labelled == finest.labelled:
        names = f"{finest.name!r} and {others[0].name!r}"
        raise Error(f"{names} could each be the phone tier: name one 'phones'", where)
    if others:
        log.warning(f"{where}: no tier is named 'phones', so the finest, {finest.name!r}, is read")
    return finest
