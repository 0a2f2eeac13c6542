"""Atomic writing of files and folders.

An output replaces only what gestfsm wrote, nobody has changed since, and the command does not read.
"""

import ctypes
import logging
import os
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from gestfsm.formats import records
from gestfsm.formats.records import MANIFEST, State
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

Inputs = Collection[str | Path]  # files that a command reads; those that do not exist are ignored

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2
_CHANGED = "was changed after gestfsm wrote it"
_REMEDY = "choose another output, or move or delete this file"


def write_file(path: str | Path, data: bytes) -> None:
    """Writes a file atomically, if `check_file` allows. A device or a pipe is simply written to."""
    write_files({os.fspath(path): data})


def write_files(files: Mapping[str, bytes]) -> None:
    """Writes files that belong together: none is replaced until all are on the disk."""
    drafts = []
    with ExitStack() as cleanup:
        for name, data in files.items():
            check_file(name)
            with _reporting(name):
                if Path(name).exists() and not Path(name).is_file():
                    Path(name).write_bytes(data)
                    continue
                real = _real(name)
                draft = _draft_beside(real)
                cleanup.callback(_discard, draft)
                draft.write_bytes(data)
                attached = records.attach_checksum(draft, records.checksum(data))
                _sync(draft)
                if real.exists():
                    shutil.copymode(real, draft)
                drafts.append((name, draft, real, attached))
        for name, *_ in drafts:
            check_file(name, data=files[name])
        for name, draft, real, attached in drafts:
            with _reporting(name):
                os.replace(draft, real)
            if not attached:
                with suppress(OSError):  # without it, the next run is only more cautious
                    records.sidecar(real).write_text(records.checksum(files[name]))


def check_file(name: str | Path, inputs: Inputs = (), data: bytes | None = None) -> None:
    """Raises if writing the file `name` would fail, or would lose anything.

    Args:
        data: what is to be written. A file with no record may be replaced only by the same
            bytes, so it passes until they are known.
    """
    with _reporting(name):
        path = Path(name)
        if path.is_dir():
            raise Error("is a folder, and a file is to be written; choose another name", name)
        if path.exists() and not path.is_file():
            return
        _check_parent(name)
        if not path.exists():
            return
        _check_unread([path], inputs)
        if not os.access(path, os.W_OK):
            raise Error("is read-only; choose another name", name)
        recorded, found = records.recorded_checksum(_real(name)), records.file_checksum(path)
        if found == recorded or (data is not None and found == records.checksum(data)):
            return
        if not path.stat().st_size:  # as mktemp and the shell's > leave it
            return
        if recorded is not None:
            raise Error(f"{_CHANGED}; {_REMEDY}", name)
        if data is not None:
            raise Error(f"is not gestfsm's, or {_CHANGED}; {_REMEDY}", name)


def check_replaceable(folder: str | Path, sort: str, inputs: Inputs = ()) -> dict[str, State]:
    """Raises unless `folder` is new, empty, or an unchanged output of this sort that is no input.

    Returns:
        The files that have no checksum, by their names in the folder. Only their new content can
        show whether replacing them loses anything.
    """
    path = Path(folder)
    with _reporting(folder):
        _check_parent(folder)
        if not path.exists():
            return {}
        if not path.is_dir():
            raise Error("a file is in the way of this folder; choose another name", folder)
        if Path.cwd().is_relative_to(_real(folder)):
            # The shell would be left in the old folder, which is deleted.
            cause = "is" if path.samefile(os.curdir) else "holds"
            raise Error(f"{cause} the working folder; name a folder inside it", folder)
        manifest = records.read_manifest(path)
        if manifest and manifest.sort != sort:
            raise Error(f"holds {manifest.sort}, not {sort}; choose another folder", folder)
        files, folders = (manifest.checksums, manifest.folders()) if manifest else ({}, set())
        names = list(records.names_in(path))
        _check_unread((path / name for name in names), inputs)
        unproven: dict[str, State] = {}
        for name in names:
            file = path / name
            if manifest and name in files:
                if (state := manifest.state(path, name)) is State.CHANGED:
                    raise Error(f"{_CHANGED}; {_REMEDY}", file)
                if state is not State.UNTOUCHED:
                    unproven[name] = state
            elif not (manifest and name == MANIFEST) and (
                name not in folders or file.is_symlink() or not file.is_dir()
            ):
                cause = f"holds {name!r}, which gestfsm did not write; move it or choose another"
                raise Error(f"{cause} folder", folder)
        return unproven


@contextmanager
def replacing_folder(folder: str | Path, sort: str, inputs: Inputs = ()) -> Iterator[Path]:
    """Yields an empty folder, which takes the place of `folder` if the block ends well.

    `check_replaceable` is called before the block, and again after it for edits made meanwhile.
    """
    check_replaceable(folder, sort, inputs)
    with _reporting(folder):
        real = _real(folder)
        draft = _draft_beside(real)
        try:
            draft.mkdir()
            yield draft
            new = records.write_manifest(draft, sort).checksums
            for name in (*new, MANIFEST):
                _sync(draft / name)
            differing = {
                name: state
                for name, state in check_replaceable(folder, sort).items()
                if records.file_checksum(real / name) != new.get(name)
            }
            for name, state in differing.items():
                if state is State.DOUBTFUL:
                    cause = "may have been changed after gestfsm wrote it"
                    raise Error(f"{cause}; {_REMEDY}", Path(folder, name))
            if real.exists():
                shutil.copymode(real, draft)
            _swap(draft, real)
            if differing:  # a copy of an edited folder can have the times of an untouched one
                kept = draft.rename(draft.with_suffix(".old"))
                log.warning(f"{folder}: had no checksums, so its old files are kept in {kept}")
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def _check_parent(output: str | Path) -> None:
    """Raises unless a draft can be made beside `output`, with any folders that lead to it."""
    real = _real(output)
    with suppress(FileNotFoundError, NotADirectoryError):
        real.stat()  # raises for a loop of links, or too long a name
    parent = next((each for each in real.parents if each.exists()), real)
    if not parent.is_dir():
        cause = f"the file {os.path.relpath(parent)} is in the way of its folder"
        raise Error(f"{cause}; choose another name", output)
    if not os.access(parent, os.W_OK | os.X_OK):
        raise Error(f"cannot be written, as {parent} is read-only; choose another place", output)


def _check_unread(files: Iterable[Path], inputs: Inputs) -> None:
    """Files are compared by inode, so that no link or spelling of a path hides an input."""
    read = set(map(_inode, inputs)) - {None}
    for file in files if read else ():
        if _inode(file) in read:
            raise Error("is an input, and would be replaced; choose another output", file)


def _inode(path: str | Path) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def _real(path: str | Path) -> Path:
    return Path(os.path.realpath(path))


@contextmanager
def _reporting(path: str | Path) -> Iterator[None]:
    if not os.fspath(path):
        raise Error("the name of the output is empty; give one", "-o")
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise Error(f"cannot be written: {error.strerror or error}", path) from None


def _draft_beside(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.parent / f".{path.name[:100]}.{secrets.token_hex(4)}.part"


def _discard(draft: Path) -> None:
    with suppress(OSError):
        draft.unlink()


def _sync(path: Path) -> None:
    with path.open("rb") as file:
        os.fsync(file.fileno())


def _swap(new: Path, old: Path) -> None:
    """Exchanges two folders, or renames `new` if `old` does not exist."""
    if not old.exists():
        new.rename(old)
        return
    exchange = getattr(ctypes.CDLL(None), "renameat2", None)
    if exchange and exchange(_AT_FDCWD, bytes(new), _AT_FDCWD, bytes(old), _RENAME_EXCHANGE) == 0:
        return
    # Without Linux's exchange, a kill between these renames leaves the old folder under `aside`.
    aside = old.rename(new.with_suffix(".old"))
    try:
        new.rename(old)
    except BaseException:
        aside.rename(old)
        raise
    aside.rename(new)
