"""The record of what gestfsm wrote, by which a later run tells its own files from a user's.

A folder's record is its file ``.gestfsm``. A single file's is an extended attribute, or a hidden
file beside it where the system has no such attributes.
"""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from pathlib import Path, PurePosixPath
from typing import Any

MANIFEST = ".gestfsm"
MODEL_HEADER = "model.json"
MAX_BYTES = 256 * 2**20  # of a manifest; a larger one counts as none

_ATTRIBUTE = "user.gestfsm"
_COPY_NS = 2 * 10**9  # how far apart copying a folder may set the times of its files
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, RecursionError)

# The sorts of folder, as stored and as named in messages.
MODEL, ALIGNMENT, SYNTHETIC = "a model", "alignments", "a synthetic corpus"


def exported(format: str) -> str:
    """Returns the sort of folder that `export` writes in this format."""
    return f"a {format} export"


class State(Enum):
    """What is known of a file that a manifest lists."""

    UNTOUCHED = "its checksum is right"
    OLDER = "it has no checksum, and is no newer than the manifest"
    DOUBTFUL = "it has no checksum, and either a copy or an edit would explain its times"
    CHANGED = "its checksum is wrong, or it is clearly newer than the manifest"


@dataclass(frozen=True)
class Manifest:
    """What gestfsm wrote in a folder.

    Attributes:
        sort: what the folder is, such as `MODEL`.
        checksums: by each file's name within the folder; None where none was recorded.
    """

    sort: str
    checksums: Mapping[str, str | None]

    def to_bytes(self) -> bytes:
        return (json.dumps(vars(self), indent=0, sort_keys=True) + "\n").encode()

    def folders(self) -> set[str]:
        """Returns the subfolders that hold the listed files."""
        return {str(each) for name in self.checksums for each in PurePosixPath(name).parents}

    def state(self, folder: Path, name: str) -> State:
        """Compares the listed file `name` with its checksum, or else its times with ours."""
        path = folder / name
        if path.is_symlink() or not path.is_file():
            return State.CHANGED
        if (recorded := self.checksums[name]) is not None:
            return State.UNTOUCHED if file_checksum(path) == recorded else State.CHANGED
        # The manifest was written last.
        file, manifest = path.stat(), (folder / MANIFEST).stat()
        later = file.st_mtime_ns - manifest.st_mtime_ns
        if later > _COPY_NS:
            return State.CHANGED
        # A file that is moved in keeps its modification time, but not its status-change time.
        if later > 0 or file.st_ctime_ns - manifest.st_ctime_ns > _COPY_NS:
            return State.DOUBTFUL
        return State.OLDER


def checksum(data: bytes | memoryview) -> str:
    return f"sha256:{hashlib.sha256(data).hexdigest()}"


def file_checksum(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(2**20):
            digest.update(block)
    return f"sha256:{digest.hexdigest()}"


def header_checksum(header: Mapping[str, Any]) -> str:
    """Returns the checksum of a model's header, given without its key ``checksum``."""
    return checksum(json.dumps(header).encode())


def header_bytes(header: Mapping[str, Any]) -> bytes:
    """Returns the content of ``model.json``: the header, and then its checksum."""
    whole = {**header, "checksum": header_checksum(header)}
    return (json.dumps(whole, ensure_ascii=False, indent=1) + "\n").encode()


def names_in(folder: Path) -> Iterator[str]:
    """Yields files, links and folders, at any depth. One that cannot be listed is an error."""
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        yield entry.name
        if entry.is_dir(follow_symlinks=False):
            yield from (f"{entry.name}/{name}" for name in names_in(folder / entry.name))


def write_manifest(folder: Path, sort: str) -> Manifest:
    """Records every file that is in `folder` now."""
    names = [name for name in names_in(folder) if (folder / name).is_file()]
    manifest = Manifest(sort, {name: file_checksum(folder / name) for name in names})
    (folder / MANIFEST).write_bytes(manifest.to_bytes())
    return manifest


def read_manifest(folder: Path) -> Manifest | None:
    """Returns a folder's manifest; None if it has none, or one that gestfsm did not write so."""
    with suppress(*_MALFORMED):
        data = _small_file(folder / MANIFEST)
        stored = json.loads(data)
        if isinstance(stored, list):
            return _from_names(folder, [name for name in stored if name != MANIFEST])
        manifest = Manifest(str(stored["sort"]), dict(stored["checksums"]))
        if manifest.to_bytes() == data:
            return manifest
    return None


def _from_names(folder: Path, names: list[str]) -> Manifest:
    """The first release listed only names. They tell the sort, and a model has its own sums."""
    checksums: dict[str, str | None] = dict.fromkeys(names)
    if MODEL_HEADER in names:
        if (folder / MODEL_HEADER).exists():
            checksums |= _model_checksums(folder / MODEL_HEADER)
        return Manifest(MODEL, checksums)
    if any(name.endswith(".TextGrid") for name in names):
        return Manifest(ALIGNMENT, checksums)
    if "corpus.tsv" in names:
        return Manifest(SYNTHETIC, checksums)
    kaldi = any(name.startswith("lang/") for name in names)
    return Manifest(exported("kaldi" if kaldi else "tada"), checksums)


def _model_checksums(path: Path) -> dict[str, str]:
    with suppress(*_MALFORMED):
        header = json.loads(_small_file(path))
        if header.pop("checksum") == header_checksum(header):
            return {**header["checksums"], MODEL_HEADER: checksum(header_bytes(header))}
    return {MODEL_HEADER: "edited"}


def _small_file(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() and path.stat().st_size <= MAX_BYTES else b""


def attach_checksum(path: Path, value: str) -> bool:
    """Stores a checksum in an attribute of the file. Returns whether the system allowed it."""
    try:
        os.setxattr(path, _ATTRIBUTE, value.encode())
    except (AttributeError, OSError):  # Python has no setxattr outside Linux
        return False
    return True


def sidecar(path: Path) -> Path:
    """Returns the file that holds the checksum of `path`, where no attribute can."""
    return path.with_name(f".{path.name}{MANIFEST}")


def recorded_checksum(path: Path) -> str | None:
    """Returns the checksum that a single file had when gestfsm wrote it, if that is known."""
    with suppress(AttributeError, OSError):
        return os.getxattr(path, _ATTRIBUTE).decode(errors="replace")
    with suppress(OSError):
        return _small_file(sidecar(path)).decode(errors="replace") or None
    return None
