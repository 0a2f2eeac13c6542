"""A model on disk: a folder of plain files, and ``model.json``, which describes and checks them."""

import json
import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gestfsm.formats import records
from gestfsm.formats.output import replacing_folder
from gestfsm.formats.text import unreadable
from gestfsm.grammar.settings import Grammar
from gestfsm.runtime.errors import RESTORE, Error, reporting_damage
from gestfsm.runtime.reporting import skippable

FORMAT = 1
HEADER = records.MODEL_HEADER
GRAPH, INDEX = "graph.fst", "index.npy"
MAX_BYTES = 4 * 2**30  # of one file


@dataclass(frozen=True)
class Stored:
    folder: Path
    grammar: Grammar
    summary: dict[str, Any]
    files: dict[str, Any]  # bytes; `GRAPH` and `INDEX` are memoryviews, to save a copy


def write_model(
    folder: str | Path, grammar: Grammar, summary: Mapping[str, Any], files: Mapping[str, bytes]
) -> None:
    files = {**files, **{f"{key}.npz": data for key, data in grammar.archives.items()}}
    header = {
        "format": FORMAT,
        "kind": grammar.string("kind"),
        "summary": summary,
        "checksums": {name: records.checksum(data) for name, data in sorted(files.items())},
        "grammar": grammar.table,
        "grammar_files": grammar.files,
        "grammar_weights": sorted(grammar.archives),
    }
    with replacing_folder(folder, records.MODEL) as draft:
        for name, data in {**files, HEADER: records.header_bytes(header)}.items():
            if not (draft / name).resolve().is_relative_to(draft):
                raise Error(f"a model cannot hold a file named {name!r}", folder)
            if len(data) > MAX_BYTES:
                cause = f"{name} would be larger than {MAX_BYTES // 2**30} GB, the limit"
                raise Error(f"{cause}; choose fewer words or a smaller syntax", folder)
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(data)


def read_model(folder: str | Path) -> Stored:
    """Reads every file at once, so that replacing the folder later has no effect."""
    folder = Path(folder)
    if not os.path.isdir(folder):
        cause = "a file, not a model folder" if os.path.exists(folder) else "no such model folder"
        raise Error(f"{cause}; make one with gestfsm compile", folder)
    if not os.path.isfile(folder / HEADER):
        raise Error(f"not a model, as it has no {HEADER}; make one with gestfsm compile", folder)
    with reporting_damage(folder / HEADER):
        header = json.loads(bytes(_read(folder / HEADER)))
        if header["format"] > FORMAT:
            cause = f"format {header['format']} is newer than this gestfsm reads; upgrade gestfsm"
            raise Error(cause, folder / HEADER)
        if header.pop("checksum") != records.header_checksum(header):
            cause = "damaged or edited (wrong checksum); change settings with compile --set"
            raise Error(cause, folder / HEADER)
        places: dict[tuple[str, ...], str] = {(): str(folder / HEADER)}
        grammar = Grammar(dict(header["grammar"]), places, dict(header["grammar_files"]))
        _check_grammar(grammar)
        checksums = dict(header["checksums"])
        for name in checksums:
            if Path(name).is_absolute() or ".." in Path(name).parts:
                raise ValueError(f"it names a file outside the model, {name!r}")
        files: dict[str, Any] = {}
        # Reading and hashing release the GIL, and are much of a look-up in a large model.
        with ThreadPoolExecutor(2) as threads:
            reads = {n: threads.submit(_checked, folder / n, each) for n, each in checksums.items()}
        for name, read in reads.items():
            data = memoryview(b"")  # so that `validate` can continue
            with skippable:
                data = read.result()
            files[name] = data if name in (GRAPH, INDEX) else bytes(data)
        grammar.archives.update(
            {k: files.pop(f"{k}.npz") for k in header.get("grammar_weights", ())}
        )
        return Stored(folder, grammar, dict(header["summary"]), files)


def _check_grammar(grammar: Grammar) -> None:
    """Rejects a stored grammar that names a file, which could be any on this machine."""
    if not all(isinstance(text, str) for text in grammar.files.values()):
        raise ValueError("a file of its grammar is not text")
    for name in ("weights", "phone_model"):
        if isinstance(value := grammar.table.get(name), str) and value:
            raise ValueError(f"it names a file outside the model, {value[:100]!r}")


def _checked(path: Path, checksum: str) -> memoryview:
    if records.checksum(data := _read(path)) != checksum:
        raise Error(f"damaged (wrong checksum); {RESTORE}", path)
    return data


def _read(path: Path) -> memoryview:
    if not os.path.isfile(path):
        raise Error(f"missing; {RESTORE}", path)
    try:
        if (size := path.stat().st_size) > MAX_BYTES:
            raise Error(f"larger than {MAX_BYTES // 2**30} GB, the limit for a model's file", path)
        data = np.empty(size, np.uint8).data  # numpy asks for huge pages, which fill faster
        with open(path, "rb") as file:
            return data[: file.readinto(data)]
    except OSError as error:
        raise unreadable(path, error) from None
