"""Corpora that are folders: recordings with transcripts beside them, LibriSpeech, TIMIT, Kaldi."""

import logging
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from gestfsm.errors import Error
from gestfsm.faults import report, skippable
from gestfsm.formats.labels import is_labels
from gestfsm.formats.table import parse_number
from gestfsm.formats.text import numbered_lines, read_text, split_lines
from gestfsm.formats.textgrid import utterance_tiers

log = logging.getLogger(__name__)

# M4A cannot be read, but to be told so is better than to have it overlooked.
AUDIO_SUFFIXES = frozenset(
    {".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".sph", ".aif", ".aiff", ".au", ".m4a"}
)
_TIMIT_TEXT = re.compile(r"\s*0 [0-9]{4,} +(?=[^\d\s])")
_AUDACITY_LINE = re.compile(r"([0-9]+[.,][0-9]+)\t([0-9]+[.,][0-9]+)\t(.*)")
# Commands that only unpack one file, which we can read ourselves.
_UNPACKING = re.compile(r"(?:\S*/)?(?:flac(?: -[cds]+)+|sph2pipe(?: -f wav| -p)*) ([^\s|;&]+) ?\|")


class Entry(NamedTuple):
    """What a row of a corpus table would say."""

    id: str
    where: str
    path: Path
    text: str = ""
    speaker: str = ""
    labels: Path | None = None
    start_s: float | None = None
    end_s: float | None = None


def read_folder(folder: Path) -> list[Entry]:
    if (folder / "wav.scp").exists():
        return _kaldi(folder)
    entries = []
    for parent, files in _walk(folder):
        listed = {
            key: text
            for name, path in files.items()
            if name.endswith(".trans.txt")
            for key, (_, text) in _keyed(path).items()
        }
        speaker = "" if parent == folder else _nfc(parent.name)
        for path in files.values():
            if path.suffix.lower() not in AUDIO_SUFFIXES:
                continue
            entry = Entry(_nfc(path.stem), str(path), path, speaker=speaker)
            if entry.id in listed:  # LibriSpeech: reader-chapter-number
                entries.append(
                    entry._replace(text=listed[entry.id], speaker=entry.id.split("-")[0])
                )
            else:
                entries += _with_transcript(entry, files)
    if not entries:
        cause = "a folder without corpus.tsv, wav.scp or recordings: name the corpus table's file"
        raise Error(cause, folder)
    table = min(folder.glob("*.tsv"), default=None)
    if table and not any(entry.text or entry.labels for entry in entries):
        log.warning(f"{folder}: its recordings have no transcripts beside them; is {table} meant?")
    return _with_distinct_ids(entries, folder)


def _walk(folder: Path) -> Iterator[tuple[Path, dict[str, Path]]]:
    """Each folder once, with its files by name. Only a suffix's case is ignored."""
    seen = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        paths = [Path(parent, name) for name in sorted(names) if not name.startswith(".")]
        yield Path(parent), {_nfc(path.stem) + path.suffix.lower(): path for path in paths}


def _with_transcript(entry: Entry, files: dict[str, Path]) -> list[Entry]:
    """The entry with what lies beside its recording, or one for each utterance marked there."""
    if (words := files.get(f"{entry.id}.words")) is not None:  # Buckeye's
        return [entry._replace(labels=words)]
    spans: list[tuple[str, float, float, str]] = []
    for suffix in (".phn", ".lab", ".txt", ".textgrid"):
        if (path := files.get(entry.id + suffix)) is None:
            continue
        try:
            text = read_text(path)
            lines = [line for _, line in split_lines(text)]
            if suffix == ".textgrid":
                tiers = utterance_tiers(text, path)
                if tiers is None:
                    entry = entry._replace(labels=entry.labels or path)
                elif not entry.text:
                    named = len(tiers) > 1  # each tier is then a speaker
                    spans = [(name * named, *span) for name, each in tiers for span in each]
            elif suffix == ".txt" and all(marks := [*map(_AUDACITY_LINE.fullmatch, lines)]):
                spans = [
                    ("", parse_number(mark[1], path), parse_number(mark[2], path), mark[3])
                    for mark in filter(None, marks)
                ]
            elif suffix == ".phn" or (suffix == ".lab" and len(lines) > 1 and is_labels(text, "")):
                entry = entry._replace(labels=path)
            elif not entry.text:
                times = _TIMIT_TEXT.match(text)
                entry = entry._replace(text=" ".join(text[times.end() if times else 0 :].split()))
        except Error as error:
            log.warning(f"{error} (not read)")
    return [
        entry._replace(
            id=f"{entry.id}-{number}" if len(spans) > 1 else entry.id,
            where=f"{entry.where} at {start:g} s",
            text=text,
            speaker=speaker or entry.speaker or entry.id,
            start_s=start,
            end_s=end,
        )
        for number, (speaker, start, end, text) in enumerate(sorted(spans, key=lambda s: s[1]), 1)
    ] or [entry]


def _with_distinct_ids(entries: list[Entry], folder: Path) -> list[Entry]:
    """Where names repeat, as TIMIT's do, the folders and then the suffixes set them apart."""
    if len({entry.id for entry in entries}) < len(entries):
        entries = [
            entry._replace(
                id=_nfc("-".join((*entry.path.parent.relative_to(folder).parts, entry.id)))
            )
            for entry in entries
        ]
    counts = Counter(entry.id for entry in entries)
    return [e._replace(id=e.id + e.path.suffix) if counts[e.id] > 1 else e for e in entries]


def _kaldi(folder: Path) -> list[Entry]:
    listed, recordings = _keyed(folder / "wav.scp"), {}
    for key, (where, value) in listed.items():
        with skippable:
            recordings[key] = where, _kaldi_path(value, folder, where)
    texts, speakers, segments = (
        _keyed(folder / name) if (folder / name).exists() else {}
        for name in ("text", "utt2spk", "segments")
    )
    entries = [] if segments else [Entry(key, *value) for key, value in recordings.items()]
    for key, (where, value) in segments.items():
        with skippable:
            fields = value.split()
            if len(fields) != 3:
                raise Error("expected an utterance id, a recording id, a start and an end", where)
            if fields[0] not in listed:
                raise Error(f"the recording {fields[0]!r} is not in wav.scp: add it there", where)
            start, end = (parse_number(field, where) for field in fields[1:])
            span = checked_span(start, None if end == -1 else end, where)
            if fields[0] in recordings:
                entries.append(Entry(key, where, recordings[fields[0]][1], "", "", None, *span))
    ids = segments or listed
    if lost := [where for key, (where, _) in texts.items() if key not in ids]:
        log.warning(f"{lost[0]}: no recording has this id ({len(lost)} such lines are left out)")
    nothing = ("", "")
    return [
        entry._replace(
            text=texts.get(entry.id, nothing)[1], speaker=speakers.get(entry.id, nothing)[1]
        )
        for entry in entries
    ]


def checked_span(
    start: float | None, end: float | None, where: str
) -> tuple[float | None, float | None]:
    if (start or 0) < 0 or (end is not None and end <= (start or 0)):
        raise Error("a segment must start at 0 s or later, and end after it starts", where)
    return start, end


def _kaldi_path(value: str, folder: Path, where: str) -> Path:
    if unpacking := _UNPACKING.fullmatch(value):
        value = unpacking[1]
    if not value or "|" in value:
        cause = "a command, which gestfsm never runs" if value else "an id without a recording"
        raise Error(f"{cause}: put the path of an audio file here", where)
    # Kaldi's paths start from the recipe's folder, which is usually two above the data's.
    bases = (folder, Path(), folder / "..", folder / "../..")
    return next((base / value for base in bases if os.path.exists(base / value)), Path(value))


def _keyed(path: Path) -> dict[str, tuple[str, str]]:
    """Lines of an id and a value, as each id's place and value."""
    found: dict[str, tuple[str, str]] = {}
    for number, line in numbered_lines(path):
        key, *value = line.split(maxsplit=1)
        if key in found:
            report(Error(f"the id {key!r} is also at {found[key][0]}", f"{path}:{number}"))
        found.setdefault(key, (f"{path}:{number}", "".join(value).strip()))
    return found


def _nfc(name: str) -> str:
    return unicodedata.normalize("NFC", name)
