"""The lines of HTK's label files: ``[start [end]] name [score] {auxname [auxscore]}``.

Young et al., The HTK Book, sections 4.6 (strings) and 6.2 (labels).
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from gestfsm.formats.table import NUMBER
from gestfsm.formats.text import nfc
from gestfsm.formats.unused import warn_once

# A quote that is not closed, as in 'em, is part of the name: HTK's users seldom escape it.
_FIELD = re.compile(r"""(["'])((?:\\.|(?!\1)[^\\])+)\1(?!\S)|(?:\\.|\S)+""")
_ESCAPE = re.compile(r"((?:\\[0-3][0-7]{2})+)|\\(.)")
# Word-level labels for sentence boundaries and pauses.
_NO_WORD = re.compile(r"sil|sp|</?s>|!?sent[-_](start|end)|!(enter|exit|null)", re.IGNORECASE)
# The names of HMM states, which HVite -f writes before those of the models.
_STATE = re.compile(r"s[0-9]+|.+\[[0-9]+\]")
# HTS's full contexts begin with five phones: a^b-PHONE+d=e.
_FULL_CONTEXT = re.compile(r"[^-+^]+\^[^-+]+-([^-+]+)\+[^=]+=.*")


class Line(NamedTuple):
    where: str
    start: float
    end: float
    names: list[str]  # the label, then those of the higher levels that start with it


def names_in(fields: str, where: str) -> list[str]:
    """The names in what follows a line's times, without scores, quotes and escapes."""
    names: list[str] = []
    scored = True
    for field in _FIELD.finditer(fields):
        if not scored and NUMBER.fullmatch(field[0]):
            scored = True
        else:
            names.append(unescaped(field[2] or field[0], where))
            scored = False
    return names


def unescaped(name: str, where: str) -> str:
    r"""A name with HTK's escapes undone: ``a\303\261o`` is ``año``, and ``\'em`` is ``'em``."""

    def meant(escape: re.Match[str]) -> str:
        if escape[2]:
            return escape[2]
        data = bytes(int(octal, 8) for octal in escape[1].split("\\")[1:])
        try:
            return data.decode()
        except UnicodeDecodeError:
            cause = f"the escapes in {name[:40]} are not UTF-8, so are read as Windows-1252"
            warn_once(where, cause, "escapes")
            return data.decode("cp1252", "replace")

    return nfc(_ESCAPE.sub(meant, name))


def models(lines: Sequence[Line]) -> list[Line]:
    """Merges a state-level alignment into one line for each model."""
    states = all(line.names and _STATE.fullmatch(line.names[0]) for line in lines)
    if not (lines and states and len(lines[0].names) > 1):
        return list(lines)
    merged: list[Line] = []
    for line in lines:
        if len(line.names) > 1:
            merged.append(line._replace(names=line.names[1:]))
        else:
            merged[-1] = merged[-1]._replace(end=line.end)
    return merged


def words(lines: Sequence[Line]) -> str:
    """The names of the level above the phones, without those that stand for no word."""
    said = []
    for index, line in enumerate(lines):
        if len(line.names) > 2:
            cause = f"only phones and the level above are read, so {line.names[2][:40]!r} is not"
            warn_once(line.where, cause, "levels")
        if len(line.names) > 1 and not _NO_WORD.fullmatch(word := line.names[1]):
            # The English word has several phones, and the pause of that name has one.
            continues = index + 1 < len(lines) and len(lines[index + 1].names) == 1
            if word.lower() != "silence" or (continues and not _NO_WORD.fullmatch(line.names[0])):
                said.append(word)
    return " ".join(said)


def without_contexts(labels: Sequence[str]) -> list[str]:
    """Reduces ``left-phone+right`` to the phone. If no label has a ``+``, hyphens stay."""
    if not any("+" in label[1:-1] for label in labels):
        return list(labels)
    return [
        full[1]
        if (full := _FULL_CONTEXT.fullmatch(label))
        else re.sub(r"^[^-+]+-(?=.)|(?<=.)\+[^+]+$", "", label)
        for label in labels
    ]
