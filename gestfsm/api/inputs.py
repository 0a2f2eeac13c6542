"""Converts the API's input arguments to items."""

import io
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gestfsm.formats import corpus as corpora
from gestfsm.formats.audio_types import AUDIO_SUFFIXES
from gestfsm.formats.corpus import Item, read_input
from gestfsm.formats.text import read_text
from gestfsm.runtime import arguments
from gestfsm.runtime.errors import Error

# A string is a transcription, unless it names a file; a `Path` is never one.
Input = str | os.PathLike[str] | Item | Sequence[str]
Corpus = str | os.PathLike[str] | Item | Iterable[Input]

# The suffixes of what we read. IPA has dots and slashes too, so any suffix would not do.
_SUFFIXES = {".npy", ".tsv", ".csv", ".txt", ".textgrid", ".phn", ".lab", ".mlf", *AUDIO_SUFFIXES}
_INPUT = 'a transcription such as "k ae t", the path of a file, or an Item'
_SAMPLES = "write samples to a file with soundfile.write, or frames with numpy.save"
_POSITION = re.compile(r"(:[0-9]+| at \S+ s)$")  # what follows the file in an item's `where`


def transcription(phones: str, where: str = "phones") -> Item:
    return Item("1", where, phones=tuple(phones.split()))


def read_corpus(
    path: str | os.PathLike[str],
    *,
    tiers: Sequence[str] | None = None,
    errors: list[Error] | None = None,
) -> list[Item]:
    """Reads a corpus. A recording is opened only to find its speakers' channels.

    Args:
        path: a corpus table, a folder in a layout that docs/formats.md lists, or one recording
            with its transcript beside it.
        tiers: the names of the tiers or speakers to read; by default, all that hold speech.
        errors: a list, which gets the error of each transcript or label file that cannot be read.
            The items of such a file are left out, and the others are read.

    Returns:
        Its items, in order.

    Raises:
        Error: it cannot be read, or a row is faulty.
    """
    return _read(path, "path", tiers, errors)


def input_items(source: Input, name: str = "heard") -> list[Item]:
    """Reads a transcription, a recording, a label file or a corpus."""
    if isinstance(source, Item):
        return [_checked(source)]
    if isinstance(source, str) and not _names_file(source):
        return [transcription(source)]
    if isinstance(source, Iterable) and not isinstance(source, str | bytes):
        return [Item("1", "phones", phones=_phone_list(source, name))]
    return read_input(arguments.path(source, name, _INPUT))


def one_item(heard: Input) -> Item:
    items = input_items(heard)
    if len(items) != 1:
        raise Error(f"holds {len(items)} items, and one is needed here", heard)
    return items[0]


def corpus_items(
    corpus: Corpus,
    name: str = "corpus",
    *,
    tiers: Sequence[str] | None = None,
    errors: list[Error] | None = None,
) -> list[Item]:
    """Reads a corpus or a list of inputs. A transcription's id is its position from 1."""
    if isinstance(corpus, str | os.PathLike):
        return _read(corpus, name, tiers, errors)
    if isinstance(corpus, Item):
        return [_checked(corpus)]
    wanted = "a path, or a list of items, paths or transcriptions"
    if isinstance(corpus, Mapping) or hasattr(corpus, "columns"):  # only its keys would be read
        raise arguments.wrong(corpus, name, wanted)
    items = []
    for index, each in enumerate(arguments.listed(corpus, name, wanted)):
        where = f"{name}[{index}]"
        if isinstance(each, str | os.PathLike) and os.path.isdir(each):
            items += _read(each, where, tiers, errors)
            continue
        found = input_items(each, where)
        if not isinstance(each, Item) and [item.where for item in found] == ["phones"]:
            found = [replace(found[0], id=str(index + 1), where=where)]
        items += found
    return items


def files_behind(items: Iterable[Item]) -> set[str]:
    """Returns the files that these items may have been read from. Some need not exist."""
    files, tables = set(), set()
    for item in items:
        files.add(origin := _POSITION.sub("", item.where))
        if origin != item.where and item.where[-1].isdigit():
            tables.add(origin)
        if item.path is not None:
            files |= {str(item.path), f"{os.path.splitext(item.path)[0]}.TextGrid"}
    # An item does not say which label file its row named. Of those, gestfsm writes only TextGrids.
    for table in filter(os.path.isfile, tables):
        with suppress(Error):
            lines = read_text(table).replace("\\", "/").split("\n")
            cells = (
                cell for line in lines for cell in re.split('[\t,;"]', line) if "TextGrid" in cell
            )
            files |= {os.path.join(os.path.dirname(table), cell.strip()) for cell in cells}
    return files


def _read(
    path: str | os.PathLike[str], name: str, tiers: Sequence[str] | None, errors: list[Error] | None
) -> list[Item]:
    if tiers is not None:
        tiers = [tiers] if isinstance(tiers, str) else arguments.strings(tiers, "tiers")
    if not isinstance(errors, list | None):
        raise arguments.wrong(errors, "errors", "a list to add errors to, or None")
    return corpora.read_corpus(arguments.path(path, name), tiers=tiers or None, errors=errors)


def _phone_list(source: Iterable[Any], name: str) -> tuple[str, ...]:
    samples = source[0] if isinstance(source, tuple) and source else source  # with their rate
    if isinstance(samples, np.ndarray) and samples.dtype.kind in "fiu":
        raise Error(f"must be {_INPUT}, not an array; {_SAMPLES}", name)
    if isinstance(source, Mapping | Set | io.IOBase):
        raise arguments.wrong(source, name, _INPUT)
    members = arguments.listed(source, name, _INPUT)
    if not all(isinstance(each, str) for each in members):
        raise arguments.wrong(source, name, f"{_INPUT} (recognize_all takes several)")
    # A phone has no suffix, so a file that happens to be called "t" does not count.
    if any(len(each.split()) > 1 or ("." in each and _names_file(each)) for each in members):
        raise Error("is a list of inputs, not of phones; give one, or use recognize_all", name)
    return tuple(str(each).strip() for each in members)


def _checked(item: Item) -> Item:
    """Returns an item that a caller made, with each field in the type that a reader gives it."""
    where = "" if item.where is None else str(item.where)
    prefix = f"{where or f'item {item.id}'}: "
    fields: dict[str, Any] = {"id": str(item.id), "where": where}
    fields["text"] = "" if item.text is None else arguments.text(item.text, f"{prefix}text")
    fields["speaker"] = "" if item.speaker is None else str(item.speaker)
    if item.path is not None:
        fields["path"] = Path(arguments.path(item.path, f"{prefix}path", f"a path ({_SAMPLES})"))
    if item.phones is not None:
        phones = item.phones.split() if isinstance(item.phones, str) else item.phones
        fields["phones"] = tuple(arguments.strings(phones, f"{prefix}phones"))
    if item.durations_ms is not None:
        durations = arguments.floats(item.durations_ms, f"{prefix}durations_ms")
        if durations and len(durations) != (count := len(fields.get("phones", ()))):
            cause = f"{count} phones but {len(durations)} durations"
            raise Error(f"{cause}: give one for each phone, or none", f"{prefix}durations_ms")
        if not all(0 <= each < math.inf for each in durations):
            raise Error("must be finite numbers of at least 0", f"{prefix}durations_ms")
        fields["durations_ms"] = tuple(durations) or None
    for name in "start_s", "end_s":
        if (time := getattr(item, name)) is not None:
            fields[name] = arguments.number(time, prefix + name)
            if math.isinf(fields[name]):
                raise arguments.wrong(time, prefix + name, "a time in seconds, or None")
    try:
        pairs = dict(item.metadata or ()).items()
    except (TypeError, ValueError):
        raise arguments.wrong(item.metadata, f"{prefix}metadata", "a dict, or pairs") from None
    fields["metadata"] = tuple((str(name), str(cell)) for name, cell in pairs)
    if item.channel is not None:
        if not isinstance(item.channel, int | np.integer) or item.channel < 1:
            raise arguments.wrong(
                item.channel, f"{prefix}channel", "a whole number from 1, or None"
            )
        fields["channel"] = int(item.channel)
    if fields.get("end_s", math.inf) < fields.get("start_s", 0):
        raise Error("is earlier than start_s", f"{prefix}end_s")
    return replace(item, **fields)


def _names_file(text: str) -> bool:
    """Whether there is such a file, or one was plainly meant and should be reported missing."""
    return (
        os.path.isfile(text)
        or (os.sep in text and os.path.exists(text))
        or os.path.splitext(text)[1].lower() in _SUFFIXES
    )
