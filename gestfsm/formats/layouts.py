"""Corpora that are folders of recordings with transcripts beside them, as MFA's and TIMIT are."""

import logging
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from gestfsm.formats.audio_types import AUDIO_SUFFIXES, PREFERRED_SUFFIXES
from gestfsm.formats.entry import Entry, read_keyed, tolerating, warn_of_lost_ids
from gestfsm.formats.text import nfc, unreadable
from gestfsm.formats.tracks import TierChoice
from gestfsm.formats.transcripts import SUFFIXES, TABLE_NOT_READ, TABLES, with_transcript
from gestfsm.formats.unused import warn_once
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

# Files that are skipped without a warning.
_DOCUMENTATION = re.compile(
    r"(readme|licen[cs]e|copying|source|speakers|chapters|books|thumbs|desktop)(\.|$)",
    re.IGNORECASE,
)
# Transcripts that we cannot read, which are named even beside one that we can.
_OTHER_TRANSCRIPTS = (".cha", ".trs", ".exb", ".stm", ".ass", ".doc", ".docx", ".odt", ".rtf")
_MOST_NAMED = 100  # files in one warning


def read_folder(folder: Path, choice: TierChoice, errors: list[Error] | None) -> list[Entry]:
    entries: list[Entry] = []
    unread: list[tuple[Path, str]] = []
    has_recordings = False
    for parent, files in _walk(folder):
        listed = _listed(files, errors)
        recordings = list(_recordings(files))
        speaker = "" if parent == folder else nfc(parent.name)
        found = []
        for path in recordings:
            found += _entries(path, speaker, files, listed, choice, unread)
        warn_of_lost_ids(listed, {entry.id for entry in found}, "no recording has this id")
        unread += _unread(files, recordings, found)
        entries += found
        has_recordings |= bool(recordings)
    if not has_recordings:
        cause = "a folder without corpus.tsv, wav.scp or recordings: name the corpus table's file"
        raise Error(cause, folder)
    table = min(folder.glob("*.tsv"), default=None)
    if table and entries and not any(entry.text or entry.labels for entry in entries):
        log.warning(f"{folder}: its recordings have no transcripts beside them; is {table} meant?")
        unread = [(path, cause) for path, cause in unread if path != table]
    _warn_of_unread(unread, folder)
    return _with_distinct_ids(entries, folder)


def read_recording(path: Path, choice: TierChoice) -> list[Entry]:
    """Returns the entries of one recording, from the transcript beside it."""
    try:
        files = _by_name(path.parent, os.listdir(path.parent))
    except OSError as error:
        raise unreadable(path.parent, error) from None
    unread: list[tuple[Path, str]] = []
    entries = _entries(path, "", files, _listed(files, None), choice, unread)
    _warn_of_unread(unread, path.parent)
    if entries and not any(entry.text or entry.labels or entry.error for entry in entries):
        cause = "a recording, not a corpus, as it has no transcript beside it"
        raise Error(f"{cause}: save the words as {path.stem}.txt", path)
    return entries


def _listed(files: dict[str, Path], errors: list[Error] | None) -> dict[str, tuple[str, str]]:
    """Returns the lines of LibriSpeech's transcripts, by id."""
    lines: dict[str, tuple[str, str]] = {}
    for name, path in files.items():
        if name.endswith(".trans.txt"):
            with tolerating(errors, name):
                lines |= read_keyed(path)
    return lines


def _entries(
    path: Path,
    speaker: str,
    files: dict[str, Path],
    listed: dict[str, tuple[str, str]],
    choice: TierChoice,
    unread: list[tuple[Path, str]],
) -> list[Entry]:
    entry = Entry(nfc(path.stem), str(path), path, speaker=speaker)
    if entry.id in listed:  # LibriSpeech: reader-chapter-number
        return [entry._replace(text=listed[entry.id][1], speaker=entry.id.split("-")[0])]
    return with_transcript(entry, files, choice, lambda file, why: unread.append((file, why)))


def _recordings(files: dict[str, Path]) -> Iterator[Path]:
    """Yields a folder's recordings, leaving out copies such as ``a.mp4`` beside ``a.wav``."""
    for path in files.values():
        if path.suffix.lower() in PREFERRED_SUFFIXES or (
            path.suffix.lower() in AUDIO_SUFFIXES
            and not any(nfc(path.stem) + suffix in files for suffix in PREFERRED_SUFFIXES)
        ):
            yield path


def _unread(
    files: dict[str, Path], recordings: list[Path], entries: list[Entry]
) -> Iterator[tuple[Path, str]]:
    """The files of one folder that may have been meant as input, each with why it is not."""
    read, stems = set(recordings), {nfc(path.stem) for path in recordings}
    transcribed = {nfc(entry.path.stem) for entry in entries if entry.text or entry.labels}
    worded = {nfc(entry.path.stem) for entry in entries if entry.text}
    for name, path in files.items():
        stem, suffix = nfc(path.stem), path.suffix.lower()
        if path in read or name.endswith(".trans.txt") or _DOCUMENTATION.match(name):
            continue
        if suffix in AUDIO_SUFFIXES:
            yield path, "another recording beside it has its name"
        elif suffix not in (*SUFFIXES, ".words"):
            # TIMIT's .wrd only repeats the words of its .txt.
            is_lost = suffix in _OTHER_TRANSCRIPTS or (suffix == ".wrd" and stem not in worded)
            if is_lost or stem not in transcribed:
                yield path, "it is no recording or transcript of a known type"
        elif stem not in stems:
            yield (
                path,
                TABLE_NOT_READ if suffix in TABLES else "no recording beside it has its name",
            )


def _warn_of_unread(unread: list[tuple[Path, str]], folder: Path) -> None:
    """Gives one warning for each cause and type of file, which names the files."""
    groups: dict[tuple[str, str], dict[Path, str]] = {}
    for path, cause in unread:
        topic = cause.replace(nfc(path.stem) + ".", ".")
        groups.setdefault((topic, path.suffix.lower()), {})[path] = cause
    for (first, cause), *others in (group.items() for group in groups.values()):
        names = [os.path.relpath(path, folder) for path, _ in others[:_MOST_NAMED]]
        more = f" and {len(others) - len(names):,} more" if len(others) > len(names) else ""
        rest = f" (nor {', '.join(names)}{more})" if names else ""
        log.warning(f"{first}: not read, as {cause}{rest}")


def _walk(folder: Path) -> Iterator[tuple[Path, dict[str, Path]]]:
    """Yields each folder once, with its files by name."""
    seen = set()

    def skip(error: OSError) -> None:
        warn_once(error.filename, f"this folder cannot be read: {error.strerror}")

    for parent, folders, names in os.walk(folder, onerror=skip, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        yield Path(parent), _by_name(Path(parent), names)


def _by_name(folder: Path, names: Iterable[str]) -> dict[str, Path]:
    """Only a suffix's case is ignored."""
    paths = [folder / name for name in sorted(names) if not name.startswith(".")]
    return {nfc(path.stem) + path.suffix.lower(): path for path in paths}


def _with_distinct_ids(entries: list[Entry], folder: Path) -> list[Entry]:
    """Where names repeat, as TIMIT's do, the folders and then the suffixes set them apart."""
    if len({entry.id for entry in entries}) < len(entries):
        entries = [
            e._replace(id=nfc("-".join((*e.path.parent.relative_to(folder).parts, e.id))))
            for e in entries
        ]
    counts = Counter(entry.id for entry in entries)
    entries = [e._replace(id=e.id + e.path.suffix) if counts[e.id] > 1 else e for e in entries]
    # The first turn of talk.wav and the whole of talk-1.wav are still alike.
    seen: Counter[str] = Counter()
    for index, entry in enumerate(entries):
        seen[entry.id] += 1
        if seen[entry.id] > 1:
            entries[index] = entry._replace(id=f"{entry.id}-{seen[entry.id]}")
    return entries
