"""HTK's master label files (Young et al., The HTK Book, chapter 6): many utterances' labels."""

import re
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from gestfsm.formats.htk import unescaped
from gestfsm.formats.labels import Labels, parse_columns
from gestfsm.formats.text import is_comment, nfc, split_lines
from gestfsm.runtime.errors import Error
from gestfsm.runtime.reporting import report, skippable

_MARK = "#!MLF!#"
_PATTERN = re.compile(r"""(["'])(.*)\1""")
_LABEL_FILE = re.compile(r""".*\.(lab|rec)["']|["']\*/.*""")
# Escapes of a character outside ASCII. Any other backslash in a pattern is Windows's.
_OCTAL = re.compile(r"(\\3[0-7]{2})(\\2[0-7]{2})+")


class Utterance(NamedTuple):
    name: str  # its pattern, without the leading wildcard and the suffix
    where: str
    labels: Labels


def is_mlf(text: str) -> bool:
    return _MARK in text[:1000] and _MARK in map(str.strip, text[:1000].split("\n"))


def parse_mlf(text: str, path: str | Path) -> list[Utterance]:
    """Labels may be quoted too, so only an entry's first line is read as its pattern."""
    lines = [(number, line.strip()) for number, line in split_lines(text)]
    utterances = []
    entry: list[tuple[int, str]] = []
    for number, line in lines:
        if not entry and (line == _MARK or is_comment(line)):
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
    if not _PATTERN.fullmatch(pattern):
        raise Error('expected a file name in quotes, such as "*/take3.lab"', where)
    if late := [n for n, line in lines if _PATTERN.fullmatch(line) and _LABEL_FILE.fullmatch(line)]:
        raise Error("the entry above has no end; close it with a line '.'", f"{path}:{late[0]}")
    pattern = _OCTAL.sub(lambda escapes: unescaped(escapes[0], where), pattern[1:-1])
    file = PurePosixPath(nfc(pattern.replace("\\", "/")))
    name = str(file.parent / file.stem)
    if pattern.startswith("*"):
        name = name.lstrip("*").removeprefix("/")
    if all(is_comment(line) for _, line in lines):
        return Utterance(name, where, Labels([]))
    return Utterance(name, where, parse_columns(lines, path, is_htk=True))
