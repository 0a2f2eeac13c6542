"""Writing a model in the formats of other tools."""

import logging
import os
from typing import Any

from gestfsm.errors import Error
from gestfsm.exporting.dictionary import dictionary_entries, new_homophones
from gestfsm.exporting.kaldi import write_kaldi
from gestfsm.exporting.machines import write_att, write_far
from gestfsm.formats import mfa
from gestfsm.formats.output import check_replaceable, replacing_folder, write_files
from gestfsm.formats.table import table_text
from gestfsm.fst.graph import Graph
from gestfsm.language.language import File, Language
from gestfsm.models.kind import Kind

log = logging.getLogger(__name__)

_EXAMPLES = 3


def export(
    kind: Kind[Any],
    language: Language,
    graph: Graph,
    format: str,
    path: str,
    nbest: int | None,
    homophones: File | None,
) -> None:
    if format in ("kaldi", "mfa"):
        _export_dictionary(kind, language, format, path, nbest, homophones)
    elif nbest is not None or homophones is not None:
        option = "homophones" if nbest is None else "nbest"
        raise Error(f"is for a kaldi or mfa dictionary; leave it out for {format}", option)
    elif format == "att":
        write_att(graph, path)
    elif format == "far":
        write_far(graph, language, path)
    else:
        with replacing_folder(path) as folder:
            if not kind.export(format, language, folder):
                cause = f"a {kind.grammar.string('kind')} model cannot be written as {format!r}"
                raise Error(f"{cause}; choose kaldi, mfa, att or far", path)


def _export_dictionary(
    kind: Kind[Any],
    language: Language,
    format: str,
    path: str,
    nbest: int | None,
    homophones: File | None,
) -> None:
    if nbest is not None and nbest < 1:
        raise Error(f"must be at least 1, not {nbest}", "nbest")
    if format == "kaldi":
        check_replaceable(path)
    entries = dictionary_entries(kind, language, nbest)
    rows = [(*pair, " ".join(phones)) for pair, phones in new_homophones(entries, language).items()]
    files = {}
    if homophones is not None:
        files[os.fspath(homophones)] = table_text(("word", "other", "phones"), rows).encode()
    if format == "kaldi":
        with replacing_folder(path) as folder:
            write_kaldi(entries, language, folder, path)
    else:
        files[path] = mfa.format_dictionary(entries, path)
    write_files(files)
    log.info(f"{path}: {len(entries):,} pronunciations of {len(language.lexicon):,} words")
    if rows:
        examples = ", ".join("{} = {} ({})".format(*row) for row in rows[:_EXAMPLES])
        log.info(f"new pairs of homophones: {len(rows):,}, such as {examples}")
