"""Writing that loses nothing: an output is the old one or the new one, never a part of either."""

import ctypes
import json
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath

from gestfsm.errors import Error

# Lists what we wrote in a folder, so that replacing it can never take a user's file.
MANIFEST = ".gestfsm"
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


def write_file(path: str | Path, data: bytes) -> None:
    """Writes a file atomically. A device or a pipe is simply written to."""
    write_files({os.fspath(path): data})


def write_files(files: Mapping[str, bytes]) -> None:
    """Writes files that belong together: none is replaced until all are on the disk."""
    drafts = []
    with ExitStack() as cleanup:
        for name, data in files.items():
            with _reporting(name):
                path = Path(name)
                if path.exists() and not path.is_file():
                    path.write_bytes(data)
                    continue
                real = path.resolve()
                if real.exists() and not os.access(real, os.W_OK):
                    raise Error("is read-only; choose another name", name)
                draft = _draft_beside(real)
                cleanup.callback(_discard, draft)
                draft.write_bytes(data)
                _sync(draft)
                if real.exists():
                    shutil.copymode(real, draft)
                drafts.append((name, draft, real))
        for name, draft, real in drafts:
            with _reporting(name):
                os.replace(draft, real)


def check_replaceable(folder: str | Path) -> None:
    """Raises unless `folder` is new, empty, or holds only what gestfsm wrote there."""
    path = Path(folder)
    with _reporting(folder):
        if not path.exists():
            return
        if not path.is_dir():
            raise Error("a file is in the way of this folder; choose another name", folder)
        if path.samefile(os.curdir):
            # The shell would be left in the old folder, which is deleted.
            raise Error("is the working folder; name a folder inside it", folder)
        ours = _listed(path / MANIFEST)
        for name in _names_in(path):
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
            names = sorted({*(n for n in _names_in(draft) if (draft / n).is_file()), MANIFEST})
            (draft / MANIFEST).write_text(json.dumps(names, indent=0) + "\n")
            for name in names:
                _sync(draft / name)
            check_replaceable(folder)
            if real.exists():
                shutil.copymode(real, draft)
            _swap(draft, real)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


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


def _listed(manifest: Path) -> set[str]:
    """The files that a manifest names, and the folders that hold them."""
    try:
        names = json.loads(manifest.read_bytes()) if manifest.is_file() else []
        return {str(part) for name in names for part in (name, *PurePosixPath(name).parents)}
    except (ValueError, TypeError, RecursionError):
        return set()


def _names_in(folder: Path) -> Iterator[str]:
    """Files, links and folders, at any depth. One that cannot be listed is an error."""
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        yield entry.name
        if entry.is_dir(follow_symlinks=False):
            yield from (f"{entry.name}/{name}" for name in _names_in(folder / entry.name))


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
