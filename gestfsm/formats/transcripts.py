"""The transcripts and label files beside one recording, and the items that they make of it."""

import logging
import re
from bisect import bisect_left
from collections.abc import Callable
from pathlib import Path

from gestfsm.formats.channels import speaker_channels
from gestfsm.formats.elan import parse_eaf
from gestfsm.formats.entry import Entry
from gestfsm.formats.labels import is_labels
from gestfsm.formats.praat import Span, read_text_or_textgrid
from gestfsm.formats.subtitles import is_subtitles, parse_subtitles
from gestfsm.formats.text import split_lines
from gestfsm.formats.textgrid import transcript_tracks
from gestfsm.formats.timed_tables import parse_timed_table
from gestfsm.formats.tracks import TierChoice, Track, turns
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

# In order of preference, among plain texts and among timed transcripts.
SUFFIXES = (".textgrid", ".lab", ".txt", ".eaf", ".vtt", ".srt", ".tsv", ".csv", ".phn")
TABLES = (".tsv", ".csv")
TABLE_NOT_READ = "a table is read only if it is given by name, or is the folder's corpus.tsv"
_LABEL_SUFFIXES = (".lab", ".phn", ".textgrid")  # in order of preference
_TIMIT_TEXT = re.compile(r"\s*0 [0-9]{4,} +(?=[^\d\s])")


def with_transcript(
    entry: Entry, files: dict[str, Path], choice: TierChoice, skip: Callable[[Path, str], None]
) -> list[Entry]:
    """Adds the recording's transcript and label file. A timed transcript gives an entry a turn.

    Args:
        files: those of its folder, by their names with the suffix in lower case.
        skip: is told each file that is not used, and why.
    """
    if (words := files.get(f"{entry.id}.words")) is not None:  # Buckeye's
        return [entry._replace(labels=words)]
    texts: dict[Path, str] = {}
    timed: dict[Path, list[Track]] = {}
    labels, errors = [], []
    for path in filter(None, (files.get(entry.id + suffix) for suffix in SUFFIXES)):
        try:
            said = _transcript(path, choice)
        except Error as error:
            errors.append(error)
            continue
        if said is None:
            labels.append(path)
        elif isinstance(said, str):
            if path.suffix.lower() in TABLES:
                skip(path, TABLE_NOT_READ)
            else:
                texts[path] = said
        elif said:
            timed[path] = said
        else:
            errors.append(Error("no interval has any words", path))
    if errors and not (texts or timed or labels):
        entry = entry._replace(error=errors.pop(0))
    for each in errors:
        log.warning(f"{each} (not read)")
    labels.sort(key=lambda path: _LABEL_SUFFIXES.index(path.suffix.lower()))
    for path in labels[1:]:
        skip(path, f"{labels[0].name} gives the phones")
    entry = entry._replace(labels=next(iter(labels), None))
    if (source := _source(texts, timed, choice, bool(labels))) is None:
        for path in timed:
            skip(path, f"{labels[0].name} gives the phones")
        return [entry]
    wording = texts | {path: _words(tracks) for path, tracks in timed.items()}
    for path, text in wording.items():
        loses_times = source in texts and sum(len(t.spans) for t in timed.get(path, ())) > 1
        if text != wording[source] or loses_times:
            skip(path, f"{source.name} gives the words")
    if source in texts:
        return [entry._replace(text=texts[source])]
    if entry.labels and sum(len(track.spans) for track in timed[source]) > 1:
        skip(entry.labels, f"{source.name} cuts the recording into parts")
        entry = entry._replace(labels=None)
    return _turn_entries(entry, timed[source], choice.among(timed[source], source))


def _transcript(path: Path, choice: TierChoice) -> str | list[Track] | None:
    """Returns the words in a file, or its tracks if it has times; None for a label file."""
    text, suffix = read_text_or_textgrid(path), path.suffix.lower()
    if suffix == ".textgrid":
        return transcript_tracks(text, path, choice)
    if suffix == ".eaf":
        return parse_eaf(text, path)
    if suffix in (".srt", ".vtt") or is_subtitles(text):
        return parse_subtitles(text, path)
    is_long = len(list(split_lines(text))) > 1
    if suffix == ".phn" or (suffix == ".lab" and is_long and is_labels(text, "")):
        return None
    if (tracks := parse_timed_table(text, path)) is not None:
        return tracks
    times = _TIMIT_TEXT.match(text)
    return " ".join(text[times.end() if times else 0 :].split())


def _source(
    texts: dict[Path, str], timed: dict[Path, list[Track]], choice: TierChoice, has_labels: bool
) -> Path | None:
    """Returns the file that gives the words. Plain text comes first, as it does for MFA."""
    # A TextGrid with phones is an aligner's output, and any other transcript is what it was given.
    tiered = sorted(timed, key=lambda path: any(track.phones for track in timed[path]))
    chosen = [
        path
        for path in tiered
        if any(choice.has(track.name) | choice.has(track.speaker) for track in timed[path])
    ]
    if has_labels:
        tiered = [path for path in tiered if path.suffix.lower() in (".textgrid", ".txt")]
    has_timed_text = any(path.suffix.lower() == ".txt" for path in tiered)
    return next(iter([*chosen, *(() if has_timed_text else texts), *tiered]), None)


def _words(tracks: list[Track]) -> str:
    spans = (span for track in tracks if track.is_speech for span in track.spans)
    return " ".join(label for _, _, label in sorted(spans))


def _turn_entries(entry: Entry, tracks: list[Track], chosen: list[Track]) -> list[Entry]:
    if not chosen:
        if any(track.is_speech for track in tracks):
            return []  # the user chose other tiers
        return [entry]
    speaking = [track for track in tracks if track.is_speech or track in chosen]
    numbers = {id(track): number for number, track in enumerate(tracks, 1)}
    channels = speaker_channels(entry.path, speaking)
    return [
        entry._replace(
            id=f"{entry.id}-{number}" if number else entry.id,
            where=f"{entry.where} at {start:g} s",
            text=text,
            speaker=speaker or entry.speaker or entry.id,
            start_s=start,
            end_s=end,
            channel=channels.get(track.voice),
            tier=track.name,
            tier_number=numbers[id(track)],
            phones=track.phones and _within(track.phones, start, end),
        )
        for number, speaker, track, (start, end, text) in turns(tracks, chosen)
    ]


def _within(spans: list[Span], start: float, end: float) -> list[Span]:
    """Returns the spans whose middles lie from `start` to `end`, cut to fit."""
    first, last = (bisect_left(spans, 2 * t, key=lambda s: s[0] + s[1]) for t in (start, end))
    return [(max(a, start), min(b, end), label) for a, b, label in spans[first:last]]
