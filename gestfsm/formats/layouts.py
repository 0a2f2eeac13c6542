"""Corpora that are folders: recordings with transcripts beside them, LibriSpeech, TIMIT, Kaldi."""

import logging
import os
import re
from collections import Counter
from collections.abc import Container, Iterator
from pathlib import Path
from typing import NamedTuple

from gestfsm.formats.audio_types import AUDIO_SUFFIXES, PREFERRED_SUFFIXES
from gestfsm.formats.labels import is_labels
from gestfsm.formats.praat import read_text_or_textgrid
from gestfsm.formats.table import parse_number
from gestfsm.formats.text import nfc, numbered_lines, split_lines
from gestfsm.formats.textgrid import utterance_tiers
from gestfsm.formats.unused import warn_once
from gestfsm.runtime.errors import Error
from gestfsm.runtime.reporting import report, skippable

log = logging.getLogger(__name__)

_TIMIT_TEXT = re.compile(r"\s*0 [0-9]{4,} +(?=[^\d\s])")
_AUDACITY_LINE = re.compile(r"([0-9]+[.,][0-9]+)\t([0-9]+[.,][0-9]+)(?:\t(.*))?")
_TRANSCRIPTS = (".phn", ".lab", ".txt", ".textgrid")
# Files that are skipped without a warning.
_DOCUMENTATION = re.compile(
    r"(readme|licen[cs]e|copying|source|speakers|chapters|books|thumbs|desktop)(\.|$)",
    re.IGNORECASE,
)
# Commands that only unpack one file, which we can read ourselves.
_UNPACKING = re.compile(r"(?:\S*/)?(?:flac(?: -[cds]+)+|sph2pipe(?: -f wav| -p)*) ([^\s|;&]+) ?\|")

_Turn = tuple[str, float, float, str]  # speaker, start and end in seconds, words


class Entry(NamedTuple):
    """An item whose label file has not yet been read."""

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
    entries: list[Entry] = []
    unread: list[tuple[Path, str]] = []
    for parent, files in _walk(folder):
        listed = {
            key: line
            for name, path in files.items()
            if name.endswith(".trans.txt")
            for key, line in _keyed(path).items()
        }
        speaker = "" if parent == folder else nfc(parent.name)
        found = []
        for path in _recordings(files):
            entry = Entry(nfc(path.stem), str(path), path, speaker=speaker)
            if entry.id in listed:  # LibriSpeech: reader-chapter-number
                reader = entry.id.split("-")[0]
                found.append(entry._replace(text=listed[entry.id][1], speaker=reader))
            else:
                found += _with_transcript(entry, files)
        _warn_of_lost_ids(listed, {entry.id for entry in found}, "no recording has this id")
        unread += _unread(files, found)
        entries += found
    if not entries:
        cause = "a folder without corpus.tsv, wav.scp or recordings: name the corpus table's file"
        raise Error(cause, folder)
    table = min(folder.glob("*.tsv"), default=None)
    if table and not any(entry.text or entry.labels for entry in entries):
        log.warning(f"{folder}: its recordings have no transcripts beside them; is {table} meant?")
        unread = [(path, cause) for path, cause in unread if path != table]
    for path, cause in unread:
        warn_once(path, f"not read, as {cause}", cause + path.suffix.lower())
    return _with_distinct_ids(entries, folder)


def _recordings(files: dict[str, Path]) -> Iterator[Path]:
    """Yields a folder's recordings, leaving out copies such as ``a.mp4`` beside ``a.wav``."""
    for path in files.values():
        if path.suffix.lower() in PREFERRED_SUFFIXES or (
            path.suffix.lower() in AUDIO_SUFFIXES
            and not any(nfc(path.stem) + suffix in files for suffix in PREFERRED_SUFFIXES)
        ):
            yield path


def _unread(files: dict[str, Path], entries: list[Entry]) -> Iterator[tuple[Path, str]]:
    """The files of one folder that may have been meant as input, each with why it is not."""
    recordings = {entry.path for entry in entries}
    transcribed = {nfc(entry.path.stem): bool(entry.text or entry.labels) for entry in entries}
    worded = {nfc(entry.path.stem) for entry in entries if entry.text}
    for name, path in files.items():
        stem = nfc(path.stem)
        if path in recordings or name.endswith(".trans.txt") or _DOCUMENTATION.match(name):
            continue
        if path.suffix.lower() in AUDIO_SUFFIXES:
            yield path, "another recording beside it has its name"
        elif path.suffix.lower() in (".tsv", ".csv"):
            yield path, "a table is read only if it is given by name, or is the folder's corpus.tsv"
        elif path.suffix.lower() not in (*_TRANSCRIPTS, ".words"):
            # TIMIT's .wrd only repeats the words of its .txt.
            if not transcribed.get(stem) or (name.endswith(".wrd") and stem not in worded):
                yield path, "it is no recording or transcript of a known type"
        elif stem not in transcribed:
            yield path, "no recording beside it has its name"


def _warn_of_lost_ids(lines: dict[str, tuple[str, str]], ids: Container[str], cause: str) -> None:
    for key, (where, _) in lines.items():
        if key not in ids:
            warn_once(where, f"{cause}, so the line is left out")


def _walk(folder: Path) -> Iterator[tuple[Path, dict[str, Path]]]:
    """Each folder once, with its files by name. Only a suffix's case is ignored."""
    seen = set()

    def skip(error: OSError) -> None:
        warn_once(error.filename, f"this folder cannot be read: {error.strerror}")

    for parent, folders, names in os.walk(folder, onerror=skip, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        paths = [Path(parent, name) for name in sorted(names) if not name.startswith(".")]
        yield Path(parent), {nfc(path.stem) + path.suffix.lower(): path for path in paths}


def _with_transcript(entry: Entry, files: dict[str, Path]) -> list[Entry]:
    """Adds the recording's transcript and label file. Timed utterances give an entry each."""
    if (words := files.get(f"{entry.id}.words")) is not None:  # Buckeye's
        return [entry._replace(labels=words)]
    spans: list[_Turn] = []
    source = ""  # the file that gave the words
    for path in filter(None, (files.get(entry.id + suffix) for suffix in _TRANSCRIPTS)):
        try:
            said = _transcript(path)
        except Error as error:
            log.warning(f"{error} (not read)")
            continue
        if said is None:
            # Of label files, a .lab comes first, and a TextGrid last.
            first = entry.labels is None or path.suffix.lower() == ".lab"
            used, other = (path, entry.labels) if first else (entry.labels, path)
            if used and other:
                warn_once(other, f"not read, as {used.name} gives the phones", "two labels")
            entry = entry._replace(labels=used)
        elif isinstance(said, str):
            if not entry.text:
                entry, source = entry._replace(text=said), path.name
            elif said != entry.text:
                warn_once(path, f"not read, as {source} gives the words", "two texts")
        elif path.suffix.lower() == ".textgrid" and entry.text:
            if said and [text for *_, text in said] != [entry.text]:
                warn_once(path, f"not read, as {source} gives the words", "two texts")
        elif said:
            if source:
                cause = f"not read, as {path.name} gives the words"
                warn_once(path.with_name(source), cause, "two texts")
            spans, source = said, path.name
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


def _transcript(path: Path) -> str | list[_Turn] | None:
    """The words in a file beside a recording, or its timed utterances; None for a label file."""
    text, suffix = read_text_or_textgrid(path), path.suffix.lower()
    if suffix == ".textgrid":
        if (tiers := utterance_tiers(text, path)) is None:
            return None
        named = len(tiers) > 1  # each tier is then a speaker
        return [(name if named else "", *span) for name, each in tiers for span in each]
    # Audacity puts a label's range of frequencies on a line of its own.
    lines = [(number, line) for number, line in split_lines(text) if not line.startswith("\\\t")]
    if suffix == ".txt" and lines and _AUDACITY_LINE.fullmatch(lines[0][1]):
        return list(_audacity_turns(lines, path))
    if suffix == ".phn" or (suffix == ".lab" and len(lines) > 1 and is_labels(text, "")):
        return None
    times = _TIMIT_TEXT.match(text)
    return " ".join(text[times.end() if times else 0 :].split())


def _audacity_turns(lines: list[tuple[int, str]], path: Path) -> Iterator[_Turn]:
    for number, line in lines:
        where, fields = f"{path}:{number}", line.split("\t", 2)
        if not _AUDACITY_LINE.fullmatch(line):
            raise Error("expected Audacity's start, end and label, with tabs between them", where)
        start, end = (parse_number(field, where) for field in fields[:2])
        if end > start:
            yield "", start, end, "".join(fields[2:])
        else:
            warn_once(where, "a label of no length marks no utterance, so is left out")


def _with_distinct_ids(entries: list[Entry], folder: Path) -> list[Entry]:
    """Where names repeat, as TIMIT's do, the folders and then the suffixes set them apart."""
    if len({entry.id for entry in entries}) < len(entries):
        entries = [
            e._replace(id=nfc("-".join((*e.path.parent.relative_to(folder).parts, e.id))))
            for e in entries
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
            start_s, end_s = checked_span(start, None if end == -1 else end, where)
            if fields[0] in recordings:
                path = recordings[fields[0]][1]
                entries.append(Entry(key, where, path, start_s=start_s, end_s=end_s))
    ids = segments or listed
    if not speakers and (folder / "spk2utt").exists():
        lists = _keyed(folder / "spk2utt").items()
        speakers = {key: (where, who) for who, (where, keys) in lists for key in keys.split()}
    for lines in (texts, speakers):
        _warn_of_lost_ids(lines, ids, f"no {'segment' if segments else 'recording'} has this id")
    if segments:
        cut = {value.split()[0] for _, value in segments.values() if value}
        _warn_of_lost_ids(listed, cut, "no segment is of this recording")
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
    """Reads ``id value`` lines. Returns each id's ``file:line`` and value."""
    found: dict[str, tuple[str, str]] = {}
    for number, line in numbered_lines(path):
        key, *value = line.split(maxsplit=1)
        if key in found:
            report(Error(f"the id {key!r} is also at {found[key][0]}", f"{path}:{number}"))
        found.setdefault(key, (f"{path}:{number}", "".join(value).strip()))
    return found
