"""Writing that loses nothing: an output is the old one or the new one, never a part of either."""

import ctypes
import json
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gestfsm.errors import Error

# Lists what we wrote in a folder, so that replacing it can never take a user's file.
MANIFEST = ".gestfsm"
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


def write_file(path: str | Path, data: bytes) -> None:
    """Writes a file atomically. A device or a pipe is simply written to."""
    with _reporting(path):
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(data)
            return
        real = Path(path).resolve()
        draft = _draft_beside(real)
        try:
            draft.write_bytes(data)
            _sync(draft)
            os.replace(draft, real)
        finally:
            draft.unlink(missing_ok=True)


def check_replaceable(folder: str | Path) -> None:
    """Raises unless `folder` is new, empty, or holds only what gestfsm wrote there."""
    path = Path(folder)
    with _reporting(folder):
        if not path.exists():
            return
        if not path.is_dir():
            raise Error("a file is in the way of this folder; choose another name", folder)
        try:
            ours = set(json.loads((path / MANIFEST).read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            ours = set()
        for name in _files_in(path):
            if name not in ours:
                cause = f"holds {name!r}, which gestfsm did not write; move it or choose another"
                raise Error(f"{cause} folder", folder)


@contextmanager
def replacing_folder(folder: str | Path) -> Iterator[Path]:
    """Yields an empty folder, which takes the place of `folder` if the block ends well."""
    check_replaceable(folder)
    with _reporting(folder):
        real = Path(folder).resolve()
        draft = _draft_beside(real)
        try:
            draft.mkdir()
            yield draft
            names = sorted({*_files_in(draft), MANIFEST})
            (draft / MANIFEST).write_text(json.dumps(names, indent=0) + "\n")
            for name in names:
                _sync(draft / name)
            check_replaceable(folder)
            _swap(draft, real)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def _reporting(path: str | Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise Error(f"cannot be written: {error.strerror or error}", path) from None


def _draft_beside(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.parent / f".{path.name[:100]}.{secrets.token_hex(4)}.part"


def _files_in(folder: Path) -> Iterator[str]:
    return (p.relative_to(folder).as_posix() for p in folder.rglob("*") if not p.is_dir())


def _sync(path: Path) -> None:
    with path.open("rb") as file:
        os.fsync(file.fileno())


def _swap(new: Path, old: Path) -> None:
    """Puts `new` in the place of `old`, and whatever was there in the place of `new`."""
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
