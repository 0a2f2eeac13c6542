"""HTK's master label files (Young et al., The HTK Book, chapter 6): many utterances' labels."""

import unicodedata
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from gestfsm.errors import Error
from gestfsm.faults import report, skippable
from gestfsm.formats.labels import Labels, parse_columns
from gestfsm.formats.text import is_comment, split_lines

_MARK = "#!MLF!#"


class Utterance(NamedTuple):
    name: str  # its pattern, without the leading wildcard and the suffix
    where: str
    labels: Labels


def is_mlf(text: str) -> bool:
    return _MARK in text[:1000] and _MARK in map(str.strip, text[:1000].split("\n"))


def parse_mlf(text: str, path: str | Path) -> list[Utterance]:
    """Each pattern and the labels under it. Labels may be quoted too, so its place tells which."""
    lines = [(number, line.strip()) for number, line in split_lines(text) if not is_comment(line)]
    utterances = []
    entry: list[tuple[int, str]] = []
    for number, line in lines:
        if not entry and line == _MARK:
            continue
        if not entry and (" -> " in line or " => " in line):
            cause = "this pattern points to a folder; give that folder's label files instead"
            report(Error(cause, f"{path}:{number}"))
        elif line != ".":
            entry.append((number, line))
        elif entry:
            with skippable:
                utterances.append(_utterance(entry, path))
            entry = []
    if entry:
        report(Error("this entry has no end; close it with a line '.'", f"{path}:{entry[0][0]}"))
    elif not utterances:
        raise Error("the master label file has no entries", path)
    return utterances


def _utterance(entry: list[tuple[int, str]], path: str | Path) -> Utterance:
    (number, pattern), *lines = entry
    where = f"{path}:{number}"
    if not (pattern.startswith('"') and pattern.endswith('"')):
        raise Error('expected a file name in quotes, such as "*/take3.lab"', where)
    if late := [n for n, line in lines if line.startswith('"') and line.endswith('.lab"')]:
        raise Error("the entry above has no end; close it with a line '.'", f"{path}:{late[0]}")
    file = PurePosixPath(unicodedata.normalize("NFC", pattern[1:-1].replace("\\", "/")))
    name = str(file.parent / file.stem).lstrip("*").removeprefix("/" * pattern.startswith('"*'))
    return Utterance(name, where, parse_columns(lines, path, htk=True) if lines else Labels([]))
