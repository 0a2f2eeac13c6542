"""Writing a model in the formats of other tools."""

import logging
import os
from pathlib import Path
from typing import Any

from gestfsm.api.exporting.dictionary import (
    dictionary_entries,
    new_homophones,
    warn_of_other_symbols,
)
from gestfsm.api.exporting.kaldi import write_kaldi
from gestfsm.api.exporting.machines import write_att, write_far
from gestfsm.api.exporting.spelt import spelt_entries
from gestfsm.formats import mfa
from gestfsm.formats.output import (
    Inputs,
    check_file,
    check_replaceable,
    replacing_folder,
    write_files,
)
from gestfsm.formats.records import exported
from gestfsm.formats.table import table_text
from gestfsm.fst.graph import Graph
from gestfsm.kind.base import Kind
from gestfsm.kind.protocols import Exporter
from gestfsm.language.language import Language
from gestfsm.language.phone_spelling import PhoneSpeller
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

_EXAMPLES = 3
_CLASH = "is needed for the dictionary itself; choose another file for the homophones"


def export_model(
    kind: Kind[Any], language: Language, graph: Graph, format: str, path: str, inputs: Inputs
) -> None:
    if format == "att":
        write_att(graph, path, inputs)
    elif format == "far":
        check_file(path, inputs)
        write_far(graph, language, path)
    else:
        with replacing_folder(path, exported(format), inputs) as folder:
            if not (isinstance(kind, Exporter) and kind.export(format, language, folder)):
                cause = f"a {kind.grammar.string('kind')} model cannot be written as {format!r}"
                raise Error(f"{cause}; choose kaldi, mfa, att or far", path)


def export_dictionary(
    kind: Kind[Any],
    language: Language,
    format: str,
    path: str,
    nbest: int | None,
    homophones: str | None,
    inputs: Inputs,
    phone_set: str | None = None,
) -> None:
    speller = None if phone_set is None else PhoneSpeller(language, phone_set)
    if speller and speller.target and phone_set and os.path.lexists(phone_set):
        inputs = [*inputs, phone_set]
    if format == "kaldi":
        check_replaceable(path, exported(format), inputs)
    else:
        check_file(path, inputs)
    inside = None if homophones is None else _path_inside(homophones, path, format)
    if homophones is not None and inside is None:
        check_file(homophones, inputs)
    if speller:
        entries = spelt_entries(kind, language, nbest, speller, path)
    else:
        entries = dictionary_entries(kind, language, nbest)
    pairs = new_homophones(entries, language, speller)
    rows = [(*pair, " ".join(phones)) for pair, phones in pairs.items()]
    table = table_text(("word", "other", "phones"), rows).encode()
    files = {} if homophones is None or inside else {homophones: table}
    if format == "kaldi":
        for name, data in files.items():
            check_file(name, data=data)
        with replacing_folder(path, exported(format)) as folder:
            target = speller.target.kaldi if speller and speller.target else None
            write_kaldi(entries, language, folder, path, target)
            if inside:
                if (folder / inside).exists():
                    raise Error(_CLASH, homophones)
                (folder / inside).parent.mkdir(parents=True, exist_ok=True)
                (folder / inside).write_bytes(table)
    else:
        files[path] = mfa.format_dictionary(entries, path)
    write_files(files)
    if speller is None:
        warn_of_other_symbols(entries, language, path)
    words = {entry.word for entry in entries}
    log.info(f"{path}: {len(entries):,} pronunciations of {len(words):,} words")
    if rows:
        examples = ", ".join("{} = {} ({})".format(*row) for row in rows[:_EXAMPLES])
        log.info(f"new pairs of homophones: {len(rows):,}, such as {examples}")


def _path_inside(homophones: str, path: str, format: str) -> Path | None:
    """Returns the homophones' name within a Kaldi folder, or None if they are outside it."""
    file, output = Path(os.path.realpath(homophones)), Path(os.path.realpath(path))
    if file.exists() and not file.is_file() and not file.is_dir():  # both may go to one pipe
        return None
    inside = file.is_relative_to(output)
    if output.is_relative_to(file) or (inside and format != "kaldi"):
        raise Error(_CLASH, homophones)
    return file.relative_to(output) if inside else None
