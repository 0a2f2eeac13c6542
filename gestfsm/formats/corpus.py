"""Corpora: the items to recognise or train on, from a table, a folder or a single file."""

import logging
import os
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from gestfsm.errors import Error
from gestfsm.formats.labels import is_labels, parse_labels
from gestfsm.formats.layouts import AUDIO_SUFFIXES, Entry, checked_span, read_folder
from gestfsm.formats.table import find_header, parse_number, parse_table, table_text
from gestfsm.formats.text import read_text, unreadable

log = logging.getLogger(__name__)

COLUMNS = ("id", "speaker", "text", "path", "phones", "durations_ms", "labels", "start_s", "end_s")
_COMMON_VOICE = ("client_id", "path", "sentence")
# The tables that a folder stands for: ours, and Common Voice's.
_FOLDER_TABLES = ("corpus.tsv", "validated.tsv")

# How a table spells the phone "", which spaces could not set apart.
_UNLABELLED = "_"
# The first bytes of .npy, WAV and W64, AIFF, FLAC, Ogg, SPHERE, AU, CAF, MP4 and MP3.
# Of MP3's frame headers only layer III's are here: layer I's can be a byte-order mark.
_RECORDING = re.compile(
    rb"\x93NUMPY|(RIF[FX]|RF64)....WAVE|riff\x2e\x91|FORM....AIF|fLaC|OggS|NIST_1A|\.snd|caff\0"
    rb"|....ftyp|ID3[\2-\4]|\xff[\xe2\xe3\xf2\xf3\xfa\xfb]",
    re.DOTALL,
)


@dataclass(frozen=True)
class Item:
    """One utterance or word token.

    Attributes:
        where: its ``file:line``, for messages.
        text: the words said, as written.
        path: a recording or a ``.npy`` of frames, which may not exist.
        phones: a transcription, in which ``""`` is an unlabelled pause. It is empty where the
            cell is, and None where the corpus has no such column.
        durations_ms: the length of each phone, if known.
        start_s, end_s: the part of the recording that is meant, if not all of it.
    """

    id: str
    where: str
    text: str = ""
    speaker: str = ""
    path: Path | None = None
    phones: tuple[str, ...] | None = None
    durations_ms: tuple[float, ...] | None = None
    start_s: float | None = None
    end_s: float | None = None


def read_corpus(path: str | Path) -> list[Item]:
    """The items of a corpus table, or of a folder in any of the layouts that we know."""
    path = Path(path)
    if os.path.isdir(path):
        table = next((path / name for name in _FOLDER_TABLES if os.path.exists(path / name)), None)
        if table is None:
            return [_folder_item(entry) for entry in read_folder(path)]
        path = table
    elif _is_recording(path):
        raise Error("a recording, not a corpus: name its folder, with the text beside it", path)
    return _table_items(read_text(path), path)


def read_input(path: str | Path) -> list[Item]:
    """The items of a corpus, or the one item that a recording or a label file is."""
    path = Path(path)
    if os.path.isdir(path):
        return read_corpus(path)
    item = Item(unicodedata.normalize("NFC", path.stem), str(path))
    if _is_recording(path):
        return [replace(item, path=path)]
    try:
        return _text_items(item, read_text(path), path)
    except Error:
        if path.suffix.lower() in AUDIO_SUFFIXES and os.path.isfile(path):
            return [replace(item, path=path)]  # the audio reader can say better what is wrong
        raise


def _text_items(item: Item, text: str, path: Path) -> list[Item]:
    header = find_header(text, COLUMNS)
    # A TextGrid can have a line that says only "phones".
    if (header is None or len(header.names) == 1) and is_labels(text, path):
        return [_with_labels(item, text, path)]
    return _table_items(text, path)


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
    }


def _is_recording(path: Path) -> bool:
    # A pipe can be read only once, so it is taken for text.
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            return _RECORDING.match(file.read(16)) is not None
    except OSError as error:
        raise unreadable(path, error) from None


def _folder_item(entry: Entry) -> Item:
    fields = entry._asdict()
    labels = fields.pop("labels")
    return _with_labels(Item(**fields), read_text(labels), labels) if labels else Item(**fields)


def _common_voice_items(text: str, path: Path) -> list[Item]:
    clips = path.parent / "clips"
    folder = clips if clips.is_dir() else path.parent
    return [
        Item(
            Path(cells["path"]).stem,
            f"{path}:{line}",
            cells["sentence"],
            cells["client_id"],
            _locate(cells["path"], folder),
        )
        for line, cells in parse_table(text, _COMMON_VOICE, path)
    ]


def _table_items(text: str, path: Path) -> list[Item]:
    header = find_header(text, _COMMON_VOICE)
    if header and set(_COMMON_VOICE) <= set(header.names) and "text" not in header.names:
        return _common_voice_items(text, path)
    items = []
    lines: dict[str, int] = {}
    for number, (line, cells) in enumerate(parse_table(text, COLUMNS, path), 1):
        item = _item(cells, str(number), path.parent, f"{path}:{line}")
        if lines.setdefault(item.id, line) != line:
            raise Error(
                f"the id {item.id!r} is also on line {lines[item.id]}: give each row its own",
                item.where,
            )
        items.append(item)
    return items


def _item(cells: dict[str, str], default_id: str, folder: Path, where: str) -> Item:
    phones = tuple("" if p == _UNLABELLED else p for p in cells.get("phones", "").split())
    times = (parse_number(cells[n], where) if cells.get(n) else None for n in ("start_s", "end_s"))
    start_s, end_s = checked_span(next(times), next(times), where)
    item = Item(
        id=cells.get("id") or default_id,
        where=where,
        text=cells.get("text", ""),
        speaker=cells.get("speaker", ""),
        path=_locate(cells["path"], folder) if cells.get("path") else None,
        phones=phones if "phones" in cells or "labels" in cells else None,
        durations_ms=_durations(cells.get("durations_ms", ""), len(phones), where),
        start_s=start_s,
        end_s=end_s,
    )
    if len(cells) > 1 and not any(cell for name, cell in cells.items() if name != "id"):
        log.warning(f"{where}: the row has an id, {item.id[:60]!r}, and nothing else")
    if not cells.get("labels"):
        return item
    if phones:
        raise Error("both phones and a label file: empty one of the two cells", where)
    labels = _locate(cells["labels"], folder)
    try:
        return _with_labels(item, read_text(labels), labels)
    except Error as error:
        raise Error(str(error), where) from None


def _locate(cell: str, folder: Path) -> Path:
    """The file that a cell names, though it was typed on Windows or saved on a Mac."""
    name = cell.replace("\\", "/")
    spellings = (name, unicodedata.normalize("NFD", name), cell)
    return folder / next((s for s in spellings if os.path.exists(folder / s)), name)


def _durations(cell: str, phones: int, where: str) -> tuple[float, ...] | None:
    if not cell:
        return None
    if ambiguous := re.search(r"(?<!\S)([1-9][0-9]?),([0-9]{3})(?!\S)", cell):
        raise Error(ambiguous.expand(r"'\1,\2' is ambiguous: write \1.\2 or \1\2"), where)
    durations = tuple(parse_number(field, where) for field in cell.split())
    if len(durations) != phones:
        raise Error(
            f"{phones} phones but {len(durations)} durations: give one for each phone, or none",
            where,
        )
    if min(durations) < 0:
        raise Error(f"the duration {min(durations):g} is negative", where)
    if 0 < max(durations) < 1:
        raise Error("every duration is below 1: write milliseconds, not seconds", where)
    return durations


def _with_labels(item: Item, text: str, path: Path) -> Item:
    labels = parse_labels(text, path)
    phones: list[str] = []
    durations: list[float] = []
    for start, end, label in labels.phones:
        # The phones of one label have no times of their own, so they share its length.
        names = label.split() or [""]
        phones += names
        durations += [round(1000 * (end - start) / len(names), 4)] * len(names)
    return replace(
        item,
        text=item.text or labels.text,
        phones=tuple(phones),
        durations_ms=tuple(durations) if any(durations) else None,
    )
