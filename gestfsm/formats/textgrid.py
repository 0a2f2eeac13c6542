"""Praat TextGrids: which tier holds the phones, which the words, and how one is written."""

import re
from collections.abc import Iterable, Iterator, Sequence
from statistics import median

from gestfsm.formats.praat import Span, Tier, from_trigraphs, parse_tiers, quoted
from gestfsm.formats.tracks import TierChoice, Track, is_annotation, stretches
from gestfsm.formats.unused import warn_once
from gestfsm.runtime.errors import Error

# MAU and ORT are the names that the MAUS aligner gives.
_PHONE_NAME = re.compile(r"\b((ph|f)on(e|o|em[ea]?)?s?|segment[eo]?s?|mau)\b", re.IGNORECASE)
_WORD_NAME = re.compile(r"\b(words?|palabras?|mots?|wort|wörter|ort)\b", re.IGNORECASE)
_PAUSE_WORDS = ("sp", "sil", "<eps>", "<sil>")  # of aligners' word tiers
_LONGEST_PHONE_S, _LONGEST_PHONE_LABEL = 0.5, 4  # of a tier's median interval


def phone_and_word_tiers(text: str, where: object) -> tuple[list[Span], list[Span]]:
    """The (start, end, label) of each phone and of each word; no words without such a tier.

    The phones keep any trigraphs, which a grammar may have as its own symbols.
    """
    every = parse_tiers(text, where)
    tiers = _interval_tiers(every, where)
    words = _named(tiers, _WORD_NAME, "word", where)
    others = [tier for tier in tiers if tier is not words]
    phones = _named(others, _PHONE_NAME, "phone", where)
    if phones is None:
        if points := [t.name for t in every if t.points and _PHONE_NAME.fullmatch(t.name)]:
            raise Error(f"{points[0]!r} is a point tier: put the phones on an interval tier", where)
        phones = _finest(others, where)
    if words is None and len(tiers) == 2 and not _PHONE_NAME.search(_plain(phones.name)):
        words = next(tier for tier in tiers if tier is not phones)
    _warn_of_others(every, [phones, words] if words else [phones], where)
    return phones.spans, _as_shown(words.spans) if words else []


def transcript_tracks(text: str, where: object, choice: TierChoice) -> list[Track] | None:
    """Returns the labelled tiers of a transcript; None for a label file of one speaker's phones.

    Where tiers are named for words, they alone are speech, each with its speaker's phones.
    """
    every = parse_tiers(text, where)
    intervals = _interval_tiers(every, where)
    tiers = [tier for tier in intervals if tier.labelled]
    phones = [tier for tier in tiers if _holds_phones(tier)]
    words = [tier for tier in tiers if is_word_name(tier.name)]
    owners = {_owner(tier.name) for tier in words}
    if not (len(owners) == len(words) > 1 and "" not in owners):
        chosen = [tier for tier in tiers if choice.has(tier.name) | choice.has(_owner(tier.name))]
        if phones and (choice.names is None or any(tier in phones for tier in chosen)):
            return None
        words = [tier] if (tier := _named(tiers, _WORD_NAME, "word", where)) else []
    _warn_of_others(every, tiers, where)
    paired = {_owner(tier.name): _labelled(tier.spans) for tier in phones if len(words) > 1}
    tracks = []
    for tier in tiers:
        spans, owner = _labelled(_as_shown(tier.spans)), _owner(tier.name)
        if tier in words:
            spans = [span for span in spans if not (phones and span[2] in _PAUSE_WORDS)]
            speaker = speaker_of(owner) if len(words) > 1 else ""
            tracks.append(Track(tier.name, stretches(spans), speaker, phones=paired.get(owner)))
        elif tier not in phones:
            is_speech = not (words or is_annotation(tier.name))
            if not is_speech and len(intervals) == 1 and choice.names is None:
                warn_once(where, f"its only tier, {tier.name!r}, is read as speech")
                is_speech = True
            tracks.append(Track(tier.name, spans, "", is_speech, is_numbered=not words))
    return tracks


def is_phone_name(name: str) -> bool:
    return _PHONE_NAME.search(_plain(name)) is not None


def is_word_name(name: str) -> bool:
    return _WORD_NAME.search(_plain(name)) is not None


def speaker_of(owner: str) -> str:
    """Returns ``Ann`` for ``Ann (2)``, the tiers of turns that overlap Ann's others."""
    return re.sub(r" \([0-9]+\)$", "", owner)


def file_names(ids: Iterable[str]) -> Iterator[str]:
    """Yields a safe name for each item's TextGrid, unique even where case is ignored."""
    taken = set()
    for each in ids:
        stem = re.sub(r'^\.|[\x00-\x1f/\\:*?"<>|]', "_", each)
        name = stem = stem.encode(errors="replace")[:200].decode(errors="ignore")
        count = 1
        while name.casefold() in taken:
            count += 1
            name = f"{stem}-{count}"
        taken.add(name.casefold())
        yield f"{name}.TextGrid"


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
        lines += [f"        name = {quoted(name)} ", *bounds(8, 0, end)]
        lines.append(f"        intervals: size = {len(filled)} ")
        for index, (start, stop, label) in enumerate(filled, start=1):
            lines += [f"        intervals [{index}]:", *bounds(12, start, stop)]
            lines.append(f"            text = {quoted(label)} ")
    return "\n".join(lines) + "\n"


def without_gaps(spans: Iterable[Span], end: float) -> list[Span]:
    """Fills gaps from 0 to `end` seconds, and drops zero-length spans, as Praat requires."""
    filled, time = [], 0.0
    for start, stop, label in [*spans, (end, end, "")]:
        for edge, text in ((round(start, 6), ""), (round(stop, 6), label)):
            if edge > time:
                filled.append((time, edge, text))
                time = edge
    return filled


def _interval_tiers(every: list[Tier], where: object) -> list[Tier]:
    tiers = [tier for tier in every if not tier.points]
    if any(start < 0 for tier in tiers for start, _, _ in tier.spans):
        raise Error("the TextGrid starts before 0 s: use 'Shift times to' in Praat", where)
    return tiers


def _warn_of_others(every: list[Tier], read: list[Tier], where: object) -> None:
    if others := [t for t in every if t.labelled and not any(t is each for each in read)]:
        names = ", ".join(f"{t.name!r} (points)" if t.points else repr(t.name) for t in others)
        warn_once(where, f"tiers that are not read: {names}", "tiers")


def _holds_phones(tier: Tier) -> bool:
    """Whether a tier is named for phones, and is not utterances under a name such as "segments"."""
    if not is_phone_name(tier.name):
        return False
    spans = _labelled(tier.spans)
    length = median(end - start for start, end, _ in spans)
    letters = median(max(map(len, label.split())) for _, _, label in spans)
    is_plain = re.search(r"phon(em)?es?$", tier.name, re.IGNORECASE)
    return bool(is_plain) or length <= _LONGEST_PHONE_S or letters < _LONGEST_PHONE_LABEL


def _owner(name: str) -> str:
    """Returns ``Ann`` for ``Ann - words``, ``Ann_phone`` or ``ORT-Ann``."""
    speaker, dash, unit = name.rpartition(" - ")
    if dash and (is_word_name(unit) or is_phone_name(unit)):
        return speaker
    unit_at = _WORD_NAME.search(_plain(name)) or _PHONE_NAME.search(_plain(name))
    return (name[: unit_at.start()] + name[unit_at.end() :] if unit_at else name).strip(" -_:@.")


def _labelled(spans: list[Span]) -> list[Span]:
    return [span for span in spans if span[2]]


def _as_shown(spans: list[Span]) -> list[Span]:
    return [(start, end, from_trigraphs(label)) for start, end, label in spans]


def _plain(name: str) -> str:
    return name.replace("_", " ")


def _named(tiers: list[Tier], name: re.Pattern[str], unit: str, where: object) -> Tier | None:
    found = [tier for tier in tiers if tier.name == f"{unit}s"]
    found = found or [tier for tier in tiers if name.fullmatch(tier.name)]
    found = found or [tier for tier in tiers if name.search(_plain(tier.name))]
    if len(found) > 1:
        names = " and ".join(repr(tier.name) for tier in found)
        raise Error(f"{names} could each be the {unit} tier: name only one '{unit}s'", where)
    return found[0] if found else None


def _finest(tiers: list[Tier], where: object) -> Tier:
    """Returns the tier with most labels."""
    if not tiers:
        raise Error("the TextGrid has no interval tier of phones: add one named 'phones'", where)
    finest, *others = sorted(tiers, key=lambda tier: -tier.labelled)
    if others and others[0].labelled == finest.labelled:
        names = f"{finest.name!r} and {others[0].name!r}"
        raise Error(f"{names} could each be the phone tier: name one 'phones'", where)
    if others:
        warn_once(where, f"no tier is named 'phones', so the finest, {finest.name!r}, is read")
    return finest
