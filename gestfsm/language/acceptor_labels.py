"""The words that the labels of a user's acceptor stand for, in each toolkit's spelling."""

import re
from collections.abc import Mapping
from pathlib import Path

from gestfsm.formats import att
from gestfsm.formats.notices import Notices
from gestfsm.formats.text import read_text
from gestfsm.fst.graph import EPSILON
from gestfsm.runtime.errors import Error

# Epsilon in OpenFst, OpenGrm, foma, HFST and lttoolbox; Kaldi's disambiguation; a sentence's edges.
_NO_WORD = re.compile(r"(?i:<eps(ilon)?>)|@0@|@_EPSILON_SYMBOL_@|ε|#[0-9]+|</?s>")
_LIKE_EPSILON = re.compile(r"\W*(eps|epsilon|null|0)?\W*", re.IGNORECASE)
_WILDCARD_OR_FLAG = re.compile(r"@_(IDENTITY|UNKNOWN)_SYMBOL_@|@[PNRDCUE]\..+@")


def symbols_beside(name: str) -> dict[int, str]:
    """The symbol table of a machine whose labels are numbers."""
    if paths := _table_paths(name):
        return att.parse_symbols(read_text(paths[0]), str(paths[0]))
    raise Error(
        "an acceptor whose labels are bare numbers; put its symbol table beside it as words.txt "
        "(or, if these are sentences, begin each with <s>)",
        name,
    )


def named(label: int, table: Mapping[int, str], where: str) -> str:
    if label and not table.get(label):
        raise Error(f"the label {label} is not in the symbol table; add it", where)
    return table[label] if label else EPSILON


def word_of(read: str, written: str, where: str) -> str:
    """The word on an arc, or epsilon."""
    if not _agree(read, written):
        cause = f"an arc reads {read[:60]!r} but writes {written[:60]!r}"
        raise Error(f"{cause}; a syntax is an acceptor, so project it with fstproject", where)
    if _WILDCARD_OR_FLAG.fullmatch(read):
        cause = f"{read[:60]!r} is a wildcard or a flag diacritic of foma or HFST"
        raise Error(f"{cause}; list the words in index of ?, and eliminate flags", where)
    return EPSILON if _NO_WORD.fullmatch(read) else read.replace("@_SPACE_@", " ")


def read_acceptor(text: str, name: str, notices: Notices) -> att.Machine:
    """A machine in AT&T text, with a word or epsilon on both sides of each arc."""
    rows = att.arc_rows(text, name)
    inputs = [fields[0] for _, fields in rows]
    numbered = bool(rows) and all(map(att.is_integer, inputs))
    table = symbols_beside(name) if numbered else _table_of(set(inputs), name)
    symbols = set(table.values())
    if numbered and symbols >= set(inputs) and any(table.get(int(k)) != k for k in inputs):
        cause = "is read as a label's number, though the table has it as a word too"
        notices.add(rows[0][0], inputs[0], f"{cause}; if words are meant, give the compiled FST")

    def word(field: str, is_number: bool, where: str) -> str:
        if is_number and att.is_integer(field):
            return named(int(field), table, where)
        if field != table.get(0):
            return field
        if not (_NO_WORD.fullmatch(field) or _LIKE_EPSILON.fullmatch(field)):
            notices.add(where, field, "has the number 0 in the symbol table, so is no word")
        return EPSILON

    def sides(read: str, written: str, where: str) -> tuple[str, str]:
        # fstprint writes numbers on whichever side it has no table for.
        by_number = bool(table) and (numbered or written not in symbols)
        return word(read, numbered, where), word(written, by_number, where)

    def is_pair(fields: list[str], where: str) -> bool:
        try:
            return _agree(*sides(fields[0], fields[1], where))
        except Error:
            return False

    # The last of four columns is an acceptor's cost, or a transducer's output.
    widths = {len(fields) for _, fields in rows}
    acceptor = 1 in widths
    if widths == {2} and all(att.is_cost(fields[1]) for _, fields in rows):
        acceptor = not all(is_pair(fields, where) for where, fields in rows)
        if acceptor and all(att.is_integer(fields[1]) for _, fields in rows):
            cause = "is read as a cost, not as an output label; to be clear, write costs as in 2.0"
            notices.add(rows[0][0], rows[0][1][1], cause)
    machine = att.parse_att(text, name, acceptor, notices)
    for index, arc in enumerate(machine.arcs):
        label = word_of(*sides(arc.input, arc.output, arc.where), arc.where)
        machine.arcs[index] = arc._replace(input=label, output=label)
    return machine


def _agree(read: str, written: str) -> bool:
    return read == written or bool(_NO_WORD.fullmatch(read) and _NO_WORD.fullmatch(written))


def _table_paths(name: str) -> list[Path]:
    path = Path(name)
    beside = Path(f"{name}.syms"), path.with_name("words.txt"), path.with_suffix(".syms")
    return [each for each in beside if each.is_file()]


def _table_of(labels: set[str], name: str) -> dict[int, str]:
    """The table beside a machine whose labels are names, if there is one that has them all."""
    for path in _table_paths(name):
        try:
            table = att.parse_symbols(read_text(path), str(path))
        except Error:
            if path.suffix == ".syms":
                raise
            continue  # words.txt may be a word list
        if path.suffix == ".syms" or labels <= set(table.values()):
            return table
    return {}
