"""A model on disk: a folder of plain files, and ``model.json``, which describes and checks them."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gestfsm.errors import Error
from gestfsm.formats.output import replacing_folder
from gestfsm.formats.text import unreadable
from gestfsm.grammar import Grammar

FORMAT = 1
HEADER = "model.json"
_ADVICE = "compile the model again, or restore it"


@dataclass(frozen=True)
class Stored:
    folder: Path
    grammar: Grammar
    summary: dict[str, Any]
    files: dict[str, bytes]


def write_model(
    folder: str | Path, grammar: Grammar, summary: Mapping[str, Any], files: Mapping[str, bytes]
) -> None:
    files = {**files, **{f"{key}.npz": data for key, data in grammar.archives.items()}}
    header = {
        "format": FORMAT,
        "kind": grammar.string("kind"),
        "summary": summary,
        "checksums": {name: _checksum(data) for name, data in sorted(files.items())},
        "grammar": grammar.table,
        "grammar_files": grammar.files,
        "grammar_weights": sorted(grammar.archives),
    }
    header["checksum"] = _header_checksum(header)
    text = json.dumps(header, ensure_ascii=False, indent=1) + "\n"
    with replacing_folder(folder) as draft:
        for name, data in {**files, HEADER: text.encode()}.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(data)


def read_model(folder: str | Path) -> Stored:
    """Reads a whole model, so that what replaces the folder later cannot mix with it."""
    folder = Path(folder)
    if not folder.is_dir():
        cause = "a file, not a model folder" if folder.exists() else "no such model folder"
        raise Error(f"{cause}; make one with gestfsm compile", folder)
    if not (folder / HEADER).is_file():
        raise Error(f"not a model, as it has no {HEADER}; make one with gestfsm compile", folder)
    with reporting_damage(folder / HEADER):
        header = json.loads(_read(folder / HEADER))
        if header["format"] > FORMAT:
            cause = f"format {header['format']} is newer than this gestfsm reads; upgrade gestfsm"
            raise Error(cause, folder / HEADER)
        if header.pop("checksum") != _header_checksum(header):
            cause = "damaged or edited (wrong checksum); change settings with compile --set"
            raise Error(cause, folder / HEADER)
        places: dict[tuple[str, ...], str] = {(): str(folder / HEADER)}
        grammar = Grammar(dict(header["grammar"]), places, dict(header["grammar_files"]))
        files = {}
        for name, checksum in header["checksums"].items():
            if Path(name).is_absolute() or ".." in Path(name).parts:
                raise ValueError(f"it names a file outside the model, {name!r}")
            files[name] = _read(folder / name)
            if _checksum(files[name]) != checksum:
                raise Error(f"damaged (wrong checksum); {_ADVICE}", folder / name)
        grammar.archives.update(
            {k: files.pop(f"{k}.npz") for k in header.get("grammar_weights", ())}
        )
        return Stored(folder, grammar, dict(header["summary"]), files)


@contextmanager
def reporting_damage(where: object) -> Iterator[None]:
    """Turns the faults of taking apart stored data into our own error."""
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise Error(f"damaged ({cause}); {_ADVICE}", where) from None


def _read(path: Path) -> bytes:
    if not path.is_file():
        raise Error(f"missing; {_ADVICE}", path)
    try:
        return path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None


def _checksum(data: bytes) -> str:
    return f"sha256:{hashlib.sha256(data).hexdigest()}"


def _header_checksum(header: Mapping[str, Any]) -> str:
    return _checksum(json.dumps(header).encode())
