"""Corpora: the items to recognise or train on, from a table, a folder or a single file."""

import logging
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path, PurePosixPath

from gestfsm.formats import buckeye, mlf
from gestfsm.formats.audio_types import AUDIO_SUFFIXES, PREFERRED_SUFFIXES, is_recording
from gestfsm.formats.columns import COLUMNS, column_meant
from gestfsm.formats.corrections import with_corrections
from gestfsm.formats.entry import Entry, checked_span, tolerating
from gestfsm.formats.item import Item, with_phones
from gestfsm.formats.kaldi_data import read_data_folder
from gestfsm.formats.labels import Labels, is_labels, parse_labels
from gestfsm.formats.layouts import read_folder, read_recording
from gestfsm.formats.praat import is_textgrid, read_text_or_textgrid
from gestfsm.formats.table import Header, find_header, parse_number, parse_table, table_text
from gestfsm.formats.text import nfc, split_lines
from gestfsm.formats.textgrid import without_gaps
from gestfsm.formats.tracks import TierChoice
from gestfsm.formats.unused import gathering, warn_once
from gestfsm.runtime.errors import Error
from gestfsm.runtime.reporting import report, skippable

log = logging.getLogger(__name__)

_COMMON_VOICE = ("client_id", "path", "sentence")
# A folder with one of these tables (ours, Common Voice's) is read through it.
_FOLDER_TABLES = ("corpus.tsv", "validated.tsv")
_TIMED_TRANSCRIPTS = (".textgrid", ".eaf", ".srt", ".vtt")

# Labels that outlast their segment by more seconds than this get a warning.
_OVERHANG_S = 0.05
# How a table writes the empty label "".
_UNLABELLED = "_"
_SIDES = {"a": 1, "b": 2, "l": 1, "r": 2, "left": 1, "right": 2}


@gathering()
def read_corpus(
    path: str | Path, *, tiers: Sequence[str] | None = None, errors: list[Error] | None = None
) -> list[Item]:
    """Returns the items of a corpus table, a folder, or a recording with its transcript beside it.

    Args:
        tiers: the tiers or speakers to read, of transcripts that have them.
        errors: gets the error of each transcript or label file that cannot be read, whose items
            are then left out.
    """
    path, choice = Path(path), TierChoice(tiers)
    root = path if os.path.isdir(path) else path.parent
    items = _corpus(path, choice, errors)
    choice.check()
    return [replace(item, recording_name=_name(item.path, root)) for item in items]


def _name(path: Path | None, root: Path) -> str:
    if path is None:
        return ""
    name = Path(os.path.relpath(path, root))
    return nfc(path.stem if ".." in name.parts else (name.parent / name.stem).as_posix())


def _corpus(path: Path, choice: TierChoice, errors: list[Error] | None) -> list[Item]:
    if os.path.isdir(path):
        table = next((path / name for name in _FOLDER_TABLES if os.path.exists(path / name)), None)
        if table is None and (path / "wav.scp").exists():
            return _entry_items(read_data_folder(path, errors), errors)
        if table is None:
            return _entry_items(read_folder(path, choice, errors), errors)
        path = table
    elif is_recording(path):
        return _entry_items(read_recording(path, choice), errors)
    text = read_text_or_textgrid(path)
    if path.suffix.lower() in _TIMED_TRANSCRIPTS:
        raise Error("a transcript, not a corpus: name the recording beside it, or the folder", path)
    if _is_listing(text):
        return _listed_items(text, path)
    return _table_items(text, path, errors)


@gathering()
def read_input(path: str | Path) -> list[Item]:
    """The items of a corpus, or the one item that a recording or a label file is."""
    path = Path(path)
    if os.path.isdir(path):
        return read_corpus(path)
    item = Item(nfc(path.stem), str(path))
    if is_recording(path):
        return [replace(item, path=path)]
    try:
        return _text_items(item, read_text_or_textgrid(path), path)
    except Error:
        if path.suffix.lower() in AUDIO_SUFFIXES and os.path.isfile(path):
            return [replace(item, path=path)]  # the audio reader can say better what is wrong
        raise


@gathering()
def warn_unused(items: Iterable[Item], fields: Sequence[str], reason: str) -> None:
    """Warns once that items have fields which a model will not use.

    Args:
        fields: names of `Item`'s fields. Times without a path were named when they were read.
        reason: why not, as in "this model reads transcriptions".
    """
    for item in items:
        given = [name for name in fields if getattr(item, name) not in (None, (), "")]
        if given := [name for name in given if item.path or name not in ("start_s", "end_s")]:
            warn_once(item.where, f"not used, as {reason}: {', '.join(given)}")


def _text_items(item: Item, text: str, path: Path) -> list[Item]:
    if _is_listing(text):
        return _listed_items(text, path)
    # A TextGrid's labels may hold anything, even the names of columns.
    header = None if is_textgrid(text) else find_header(text, COLUMNS)
    if (header is None or len(header.names) == 1) and is_labels(text, path):
        return [_with_labels(item, parse_labels(text, path))]
    return _table_items(text, path)


def is_corpus(text: str, path: str | Path) -> bool:
    """Whether a text begins as a corpus table or a label file does."""
    header = find_header(text, {*COLUMNS, *_COMMON_VOICE})
    if header and len(header.names) > 1:
        has_input = not {"path", "phones", "labels"}.isdisjoint(header.names)
        is_first = next(split_lines(text))[0] == header.line
        if (has_input and is_first) or sum(name in COLUMNS for name in header.names) > 1:
            return True
    return _is_listing(text) or is_labels(text, path)


def _is_listing(text: str) -> bool:
    return not is_textgrid(text) and (mlf.is_mlf(text) or buckeye.is_words(text))


def _listed_items(text: str, path: Path, speaker: str = "") -> list[Item]:
    """Returns the items of an HTK master label file or a Buckeye ``.words`` file."""
    items, find = [], _recording_finder()
    if mlf.is_mlf(text):
        utterances = mlf.parse_mlf(text, path)
        stems = Counter(PurePosixPath(each.name).name for each in utterances)
        for name, where, labels in utterances:
            stem = PurePosixPath(name).name
            recording = find(path.parent / name) or find(path.parent / stem)
            item = Item(stem if stems[stem] == 1 else name, where, path=recording)
            items.append(_with_labels(item, labels))
        _check_ids(items)
        return items
    recording = find(path.parent / path.stem)
    for number, (word, phones, durations) in enumerate(buckeye.parse_words(text, path), start=1):
        name, where = f"{path.stem}-{number}", f"{path} at {word.start:g} s"
        item = Item(name, where, word.label, speaker, recording, phones, durations)
        items.append(replace(item, start_s=word.start, end_s=word.end) if recording else item)
    if not items:
        raise Error("no word here has spoken phones", path)
    return items


def _recording_finder() -> Callable[[Path], Path | None]:
    """A function from a path without a suffix to its recording, which lists each folder once."""

    @cache
    def recordings(folder: Path) -> dict[str, Path]:
        try:
            paths = [path for path in folder.iterdir() if path.suffix.lower() in AUDIO_SUFFIXES]
        except (OSError, ValueError):
            return {}
        # The last wins, which is WAV where a recording is there in several types.
        paths.sort(key=lambda p: (p.suffix.lower() in PREFERRED_SUFFIXES, p.suffix.lower()))
        return {nfc(path.stem): path for path in paths}

    return lambda path: recordings(path.parent).get(nfc(path.name))


def corpus_table(items: Iterable[Item], folder: str | Path) -> str:
    """The text of a corpus table that, saved in `folder`, reads back as `items`."""
    items = list(items)
    rows = [_cells(item, Path(folder)) for item in items]
    used = {"id", "text"} | {name for row in rows for name, cell in row.items() if cell}
    if any(item.phones is not None for item in items):
        used.add("phones")
    header = [name for name in COLUMNS if name in used]
    return table_text(header, ([row[name] for name in header] for row in rows))


def _cells(item: Item, folder: Path) -> dict[str, str]:
    path = ""
    if item.path is not None:
        # Folders are resolved because ".." leaves a linked folder by its real parent.
        path = os.path.relpath(item.path.parent.resolve() / item.path.name, folder.resolve())
    return {
        "id": item.id,
        "speaker": item.speaker,
        "text": item.text,
        "path": path,
        "phones": " ".join(phone or _UNLABELLED for phone in item.phones or ()),
        "durations_ms": " ".join(
            str(float(ms)).removesuffix(".0") for ms in item.durations_ms or ()
        ),
        "start_s": "" if item.start_s is None else str(item.start_s),
        "end_s": "" if item.end_s is None else str(item.end_s),
        "channel": "" if item.channel is None else str(item.channel),
    }


def _entry_items(entries: list[Entry], errors: list[Error] | None) -> list[Item]:
    items = []
    for entry in entries:
        fields = entry._asdict()
        file, phones, error = (fields.pop(name) for name in ("labels", "phones", "error"))
        item = Item(**fields)
        with tolerating(errors, entry.id):
            if error and errors is not None:
                raise error
            if error:
                log.warning(f"{error} (not read)")
            if phones:
                start, end = entry.start_s or 0, entry.end_s or 0
                shifted = [(a - start, b - start, label) for a, b, label in phones]
                items.append(with_phones(item, without_gaps(shifted, end - start)))
            elif file is None:
                items.append(item)
            elif _is_listing(text := read_text_or_textgrid(file)):
                items += _listed_items(text, file, entry.speaker)
            else:
                items.append(_with_labels(item, parse_labels(text, file)))
    return items


def _common_voice_items(text: str, path: Path) -> list[Item]:
    clips = path.parent / "clips"
    folder = clips if clips.is_dir() else path.parent
    others = _other_columns(find_header(text, _COMMON_VOICE), ("id", *_COMMON_VOICE))
    items = [
        Item(
            Path(cells["path"]).stem,
            f"{path}:{line}",
            cells["sentence"],
            cells["client_id"],
            _locate(cells["path"], folder),
            metadata=tuple((name, cells[name]) for name in others),
        )
        for line, cells in parse_table(text, (*_COMMON_VOICE, *others), path)
    ]
    seen: dict[str, str] = {}
    for item in items:
        if (first := seen.setdefault(item.id, item.where)) != item.where:
            warn_once(item.where, f"the clip {item.id!r} is also at {first}", "clip")
    return items


def _table_items(text: str, path: Path, errors: list[Error] | None = None) -> list[Item]:
    header = find_header(text, _COMMON_VOICE)
    if header and set(_COMMON_VOICE) <= set(header.names) and "text" not in header.names:
        if ours := [name for name in COLUMNS if name in header.names and name != "path"]:
            cause = f"not read in Common Voice's layout: {', '.join(ours)}"
            warn_once(f"{path}:{header.line}", f"{cause}; rename 'sentence' to 'text' to use them")
        return _common_voice_items(text, path)
    if header := find_header(text, COLUMNS):
        _warn_of_near_misses(header, path)
    items = []
    read_labels = cache(_labels_by_name)  # many rows may name one master label file
    others = _other_columns(header, (*COLUMNS, "textgrid", "fit"))
    for number, (line, cells) in enumerate(parse_table(text, (*COLUMNS, *others), path), 1):
        metadata = tuple((name, cells.pop(name)) for name in others)
        item = _item(cells, str(number), path.parent, f"{path}:{line}")
        item = replace(item, metadata=metadata) if metadata else item
        if cells.get("labels"):
            known = len(errors or ())
            with tolerating(errors, item.id):
                item = _from_label_file(item, _locate(cells["labels"], path.parent), read_labels)
            if len(errors or ()) > known:
                continue
        items.append(item)
    _check_ids(items)
    return with_corrections(items, text, path, errors)


def _other_columns(header: Header | None, known: Sequence[str]) -> list[str]:
    names = Counter(header.names if header else ())
    return [name for name, count in names.items() if name and count == 1 and name not in known]


def _warn_of_near_misses(header: Header, path: Path) -> None:
    missing = [name for name in COLUMNS if name not in header.names]
    known = (*COLUMNS, "textgrid") if "fit" in header.names else COLUMNS  # as align writes it
    for name in dict.fromkeys(header.names):
        if name and name not in known and (meant := column_meant(name, missing)):
            cause = f"the column {name!r} is not read; if it is {meant!r}, name it so"
            warn_once(f"{path}:{header.line}", cause)


def _check_ids(items: list[Item]) -> None:
    seen: dict[str, str] = {}
    for item in items:
        if seen.setdefault(item.id, item.where) != item.where:
            line = seen[item.id].rpartition(":")[2]
            cause = f"the id {item.id!r} is also on line {line}: give each row its own"
            report(Error(cause, item.where))


def _item(cells: dict[str, str], default_id: str, folder: Path, where: str) -> Item:
    phones = tuple("" if p == _UNLABELLED else p for p in cells.get("phones", "").split())
    times = (parse_number(cells[n], where) if cells.get(n) else None for n in ("start_s", "end_s"))
    start_s = end_s = durations = channel = None
    with skippable:
        start_s, end_s = checked_span(next(times), next(times), where)
    with skippable:
        durations = _durations(cells.get("durations_ms", ""), len(phones), where)
    with skippable:
        channel = _channel(cells.get("channel", ""), where)
    item = Item(
        id=cells.get("id") or default_id,
        where=where,
        text=cells.get("text", ""),
        speaker=cells.get("speaker", ""),
        path=_locate(cells["path"], folder) if cells.get("path") else None,
        phones=phones if "phones" in cells or "labels" in cells else None,
        durations_ms=durations,
        start_s=start_s,
        end_s=end_s,
        channel=channel,
    )
    if len(cells) > 1 and not any(cell for name, cell in cells.items() if name != "id"):
        warn_once(where, f"the row has an id, {item.id[:60]!r}, and nothing else", "only an id")
    if item.path is None and (start_s, end_s) != (None, None):
        cause = "start_s and end_s are not used: they cut a recording, and there is no path"
        warn_once(where, cause)
    return item


def _channel(cell: str, where: str) -> int | None:
    if not cell:
        return None
    if number := re.fullmatch(r"0*([1-9][0-9]{0,2})([.,]0*)?", cell):
        return int(number[1])
    if cell.lower() in _SIDES:
        return _SIDES[cell.lower()]
    raise Error(
        f"{cell[:40]!r} is not a channel: count them from 1, or leave the cell empty", where
    )


def _labels_by_name(path: Path) -> dict[str, list[Labels]] | Labels:
    """Reads a label file. A master label file's labels are keyed by file name."""
    text = read_text_or_textgrid(path)
    if buckeye.is_words(text):
        raise Error("Buckeye's words are a corpus of their own; name the .phones file here", path)
    if not mlf.is_mlf(text):
        return parse_labels(text, path)
    found: dict[str, list[Labels]] = {}
    for name, _, labels in mlf.parse_mlf(text, path):
        for key in {name, PurePosixPath(name).name}:
            found.setdefault(key, []).append(labels)
    return found


def _from_label_file(
    item: Item, path: Path, read: Callable[[Path], dict[str, list[Labels]] | Labels]
) -> Item:
    if item.phones:
        raise Error("both phones and a label file: empty one of the two cells", item.where)
    try:
        labels = read(path)
    except Error as error:
        raise Error(str(error), item.where) from None
    if isinstance(labels, dict):
        found = labels.get(item.id) or labels.get(item.path.stem if item.path else "", [])
        if len(found) != 1:
            cause = f"{path} has {len(found) or 'no'} entries for {item.id!r}"
            raise Error(f"{cause}: make the id that of one entry", item.where)
        labels = found[0]
    return _with_labels(item, labels)


def _locate(cell: str, folder: Path) -> Path:
    """Resolves a path, allowing for Windows's backslashes and macOS's NFD names."""
    name = cell.replace("\\", "/")
    spellings = (name, unicodedata.normalize("NFD", name), cell)
    return folder / next((s for s in spellings if os.path.exists(folder / s)), name)


def _durations(cell: str, phones: int, where: str) -> tuple[float, ...] | None:
    if not cell:
        return None
    if ambiguous := re.search(r"(?<!\S)([1-9][0-9]?),([0-9]{3})(?!\S)", cell):
        raise Error(ambiguous.expand(r"'\1,\2' is ambiguous: write \1.\2 or \1\2"), where)
    durations = tuple(parse_number(each, where) for each in cell.split())
    if len(durations) != phones:
        cause = f"{phones} phones but {len(durations)} durations"
        raise Error(f"{cause}: give one for each phone, or none", where)
    if min(durations) < 0:
        raise Error(f"the duration {min(durations):g} is negative", where)
    if 0 < max(durations) < 1:
        raise Error("every duration is below 1: write milliseconds, not seconds", where)
    return durations


def _with_labels(item: Item, labels: Labels) -> Item:
    if item.path and labels.phones and (item.start_s or item.end_s):
        last, start = labels.phones[-1].end, item.start_s or 0
        if last > (start if item.end_s is None else item.end_s - start + _OVERHANG_S):
            cause = f"start_s and end_s do not cut the labels, which run to {last:g} s"
            warn_once(item.where, f"{cause}: all are read, as timed from start_s", "uncut")
    return with_phones(replace(item, text=item.text or labels.text), labels.phones)
