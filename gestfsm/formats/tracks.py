"""Timed transcripts in any format, as tracks: which hold speech, and the turns that they give."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from gestfsm.formats.praat import Span
from gestfsm.formats.text import fold, nfc
from gestfsm.formats.unused import warn_once
from gestfsm.runtime.errors import Error, suggestion

MOST_TURNS = 100_000  # in one file
_MOST_TRACKS = 1000

_ANNOTATION = re.compile(
    r"notes?|comments?|commentary|remarks?|memos?|translations?|transl|ft|gloss(es)?|gls|noises?"
    r"|background|events?|gestures?|gaze|pos|morph(eme)?s?|tobi|tones|syllables|misc|topics?|style"
    r"|notas?|comentarios?|traducci[oó]n|remarques?|commentaires?|traduction|notiz(en)?"
    r"|kommentare?|anmerkung(en)?|übersetzung"
)
# Seconds. Times closer than the first are one boundary.
_TOUCHING = 0.002
_LONGEST_PAUSE = 0.5  # within a stretch of a word tier
_SHORTEST_WORD, _SHORTEST_LETTER = 0.1, 0.03  # that can be aligned alone


class Track(NamedTuple):
    """A tier, or one speaker's rows or cues.

    Attributes:
        spans: the labelled intervals, in order.
        speaker: who speaks, where the file says so apart from the track's name.
        is_speech: whether it is read when the user chooses no tiers.
        is_numbered: whether its intervals count towards ids even if it is not read.
        phones: the labelled intervals of the speaker's phone tier, if there is one.
    """

    name: str
    spans: list[Span]
    speaker: str = ""
    is_speech: bool = True
    is_numbered: bool = False
    phones: list[Span] | None = None

    @property
    def voice(self) -> str:
        return self.speaker or self.name


class Turn(NamedTuple):
    """An interval to align. `number` is its place in the file from 1; 0 if it is the only one."""

    number: int
    speaker: str
    track: Track
    span: Span


class TierChoice:
    """The tiers that the user asked for, by their names or their speakers', in any case."""

    def __init__(self, names: Sequence[str] | None) -> None:
        self.names = None if names is None else {_key(name): name for name in names}
        self._found: dict[str, str] = {}

    def among(self, tracks: Sequence[Track], where: object) -> list[Track]:
        """Returns the tracks of a file that are to be read, and warns of any that are skipped."""
        if len(tracks) > _MOST_TRACKS:
            raise Error(f"more than {_MOST_TRACKS:,} tiers or speakers, the limit", where)
        if self.names is None:
            if others := ", ".join(repr(track.name) for track in tracks if not track.is_speech):
                cause = f"tiers that are not read as speech: {others}; --tiers chooses"
                warn_once(where, cause)
            return [track for track in tracks if track.is_speech]
        # A speaker's name does not choose that speaker's translations.
        chosen = [t for t in tracks if self.has(t.name) | (t.is_speech and self.has(t.speaker))]
        if tracks and not chosen:
            warn_once(where, "left out, as it has none of the tiers that were chosen")
        return chosen

    def has(self, name: str) -> bool:
        """Whether a name that a file has was asked for."""
        if name:
            self._found.setdefault(_key(name), name)
        return _key(name) in (self.names or ())

    def check(self) -> None:
        """Warns of names that no file had, or raises if that is true of all."""
        missing = [name for key, name in (self.names or {}).items() if key not in self._found]
        for name in missing:
            found = list(self._found.values())
            cause = f"no transcript has a tier {name!r}{suggestion(name, found)}"
            if len(missing) == len(self.names or ()):
                known = ", ".join(map(repr, found[:20]))
                raise Error(f"{cause}; there are {known or 'no tiers'}", "--tiers")
            warn_once("--tiers", cause)


def is_annotation(name: str) -> bool:
    """Whether a tier's name says that it holds notes, translations or the like."""
    words = re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())
    return any(map(_ANNOTATION.fullmatch, words))


def check_count(count: int, things: str, where: object) -> None:
    if count > MOST_TURNS:
        raise Error(f"more than {MOST_TURNS:,} {things}, the limit; cut it into parts", where)


def checked_spans(placed: Sequence[tuple[str, Span]], unlabelled: bool = False) -> list[Span]:
    """Returns the spans that have a length, in order.

    Args:
        placed: each span after its ``file:line``.
        unlabelled: whether those without a label are kept.
    """
    spans = []
    for where, (start, end, label) in placed:
        if not (label or unlabelled):
            continue
        if end < start or start < 0:
            cause = f"{label[:40]!r} runs from {start:g} to {end:g} s"
            raise Error(f"{cause}: it must start at 0 s or later, and end after it starts", where)
        if end == start:
            warn_once(where, "a label of no length marks no utterance, so is left out")
        else:
            spans.append((start, end, " ".join(label.split())))
    return sorted(spans, key=lambda span: span[:2])


def stretches(words: Sequence[Span]) -> list[Span]:
    """Joins single words that touch or that a short pause parts. Phrases stay as they are."""
    runs: list[list[Span]] = []
    for span in words:
        last = runs[-1][-1] if runs else None
        if last and " " not in last[2] + span[2] and span[0] - last[1] <= _LONGEST_PAUSE:
            runs[-1].append(span)
        else:
            runs.append([span])
    return [_joined(run) for run in runs]


def turns(tracks: Sequence[Track], chosen: Sequence[Track]) -> list[Turn]:
    """Returns the intervals of the chosen tracks, in order of time.

    A word too short to align alone joins the interval that it touches.
    """
    read = {id(track) for track in chosen}
    counted = [t for t in tracks if t.is_speech or t.is_numbered or id(t) in read]
    spans = sorted(((span, t) for t in counted for span in t.spans), key=lambda pair: pair[0][0])
    found: list[Turn] = []
    latest: dict[int, int] = {}  # by track, the index of its last turn
    for number, (span, track) in enumerate(spans, 1):
        if id(track) not in read:
            continue
        if (index := latest.get(id(track))) is not None:
            last = found[index].span
            if abs(span[0] - last[1]) < _TOUCHING and (_is_short(last) or _is_short(span)):
                found[index] = found[index]._replace(span=_joined([last, span]))
                continue
        latest[id(track)] = len(found)
        speaker = track.voice if len(counted) > 1 else track.speaker
        found.append(Turn(number if len(spans) > 1 else 0, speaker, track, span))
    return found


def _is_short(span: Span) -> bool:
    start, end, label = span
    return " " not in label and end - start < max(_SHORTEST_WORD, _SHORTEST_LETTER * len(label))


def _joined(spans: Sequence[Span]) -> Span:
    return spans[0][0], max(span[1] for span in spans), " ".join(span[2] for span in spans)


def _key(name: str) -> str:
    return fold(nfc(name).strip())
