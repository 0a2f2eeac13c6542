"""Names for recordings' TextGrids: inside the output folder, and distinct whatever their case."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path, PurePosixPath

from gestfsm.formats.corpus import Item
from gestfsm.formats.text import nfc
from gestfsm.formats.textgrid import file_names
from gestfsm.formats.unused import gathering, warn_once

_SUFFIX = ".TextGrid"
_LONGEST_NAME = 240  # bytes, of the 255 that file systems allow
# A subfolder may not have the name of one of the folder's own files.
_OWN_FILE = re.compile(r"\.(textgrid|tsv|dict|gestfsm)$", re.IGNORECASE)


@gathering()
def recording_names(items: Sequence[Item]) -> list[str]:
    """Names each item's TextGrid by its recording and subfolder, or by its id if it has none."""
    keys = [
        index if item.path is None else Path(os.path.abspath(item.path))
        for index, item in enumerate(items)
    ]
    recordings = dict(zip(keys, items, strict=True))
    wanted = {key: _own_name(item) for key, item in recordings.items()}
    # A table may list s1/a.wav and s2/a.wav outside its own folder.
    counts = Counter(wanted.values())
    clashing = [key for key in wanted if counts[wanted[key]] > 1 and isinstance(key, Path)]
    if len(folders := {path.parent for path in clashing}) > 1:
        root = os.path.commonpath(folders)
        wanted |= {path: _inside(path.relative_to(root).with_suffix("").parts) for path in clashing}
    names = dict(zip(wanted, distinct(wanted.values()), strict=True))
    for key, name in names.items():
        if name != wanted[key]:
            cause = f"its TextGrid is {name}{_SUFFIX}, as another has its name"
            warn_once(recordings[key].path or recordings[key].where, cause, "name")
    return [names[key] + _SUFFIX for key in keys]


def distinct(names: Iterable[str]) -> Iterator[str]:
    """Adds -2, -3 and so on to repeated names, passing over any that is itself in the list."""
    names = list(names)
    listed, taken = {nfc(name).casefold() for name in names}, set()
    counts: Counter[str] = Counter()
    for name in names:
        key, suffix = nfc(name).casefold(), ""
        while key + suffix in taken or (suffix and key + suffix in listed):
            counts[key] += 1
            suffix = f"-{counts[key] + 1}"
        taken.add(key + suffix)
        yield name + suffix


def _own_name(item: Item) -> str:
    if item.path is None:
        return next(file_names([item.id])).removesuffix(_SUFFIX)
    parts = PurePosixPath(item.recording_name or item.path.stem).parts
    # Scripts pair files by name, so keep the Unicode form that the recording has on the disk.
    on_disk = (*item.path.parent.parts, item.path.stem)[-len(parts) :]
    return _inside(on_disk if tuple(map(nfc, on_disk)) == parts else parts)


def _inside(parts: Sequence[str]) -> str:
    *folders, stem = [re.sub(r"^\.+$|[\x00-\x1f/\\]", "_", part) for part in parts] or ["_"]
    folders = [f"{name}_" if _OWN_FILE.search(name) else name for name in folders]
    while len(os.fsencode(stem := stem[:_LONGEST_NAME])) > _LONGEST_NAME:
        stem = stem[:-1]
    return "/".join([*folders, stem])
