"""The ``.words`` files of the Buckeye corpus (Pitt et al. 2007), in which each word is a token."""

from bisect import bisect_left
from pathlib import Path
from typing import NamedTuple

from gestfsm.formats.labels import Interval, is_xlabel, parse_xlabel, read_labels
from gestfsm.formats.unused import warn_once


class Token(NamedTuple):
    """A word as it was said. Its phones have no durations where the two tiers disagree."""

    word: Interval
    phones: tuple[str, ...]
    durations_ms: tuple[float, ...] | None


def is_words(text: str) -> bool:
    """Whether most labels are ``word; dictionary phones; spoken phones; part of speech``."""
    lines = text[:10_000].partition("#")[2].split("\n")[1:]
    fielded = sum(line.count(";") >= 2 for line in lines)
    return 2 * fielded > sum(bool(line.strip()) for line in lines) and is_xlabel(text)


def parse_words(text: str, path: Path) -> list[Token]:
    """The words that have spoken phones, timed by any ``.phones`` file beside them."""
    beside = path.with_suffix(".phones")
    timed = read_labels(beside) if beside.is_file() and beside != path else []
    middles = [(phone.start + phone.end) / 2 for phone in timed]
    tokens = []
    for start, end, label in parse_xlabel(text, path):
        word, *fields = (field.strip() for field in label.split(";"))
        # Silence, noise and the interviewer are in brackets.
        if not word or word.startswith(("<", "{")):
            continue
        where = f"{path} at {start:g} s"
        if len(fields) < 3 or end == start:
            warn_once(where, f"{word!r} is left out: it has no spoken phones or no length", "word")
            continue
        phones = tuple(fields[1].split())
        inside = timed[bisect_left(middles, start) : bisect_left(middles, end)]
        agree = inside and tuple(phone.label for phone in inside) == phones
        if timed and phones and not agree:
            cause = f"{beside.name} has other phones for {word!r}, so their times are not read"
            warn_once(where, cause, "times")
        durations = tuple(round(1000 * (phone.end - phone.start), 4) for phone in inside)
        tokens.append(Token(Interval(start, end, word), phones, durations if agree else None))
    return tokens
