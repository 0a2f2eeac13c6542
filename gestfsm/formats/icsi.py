"""The release of the ICSI Switchboard Transcription Project (Greenberg et al. 1996).

Its 1996 part has a time for each phone (``.phn``), and its 1997 parts only for each syllable
(``.syl``). All have timed words (``.wrd``).
"""

import logging
import os
import re
import tarfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from gestfsm.formats.labels import Interval, parse_xlabel
from gestfsm.formats.text import MAX_BYTES, decode, read_bytes, unreadable
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

_NAME = re.compile(r"(sw([0-9]{4})([AB])-ws(9[67])-[a-z]-[0-9]+)\.(phn|syl|wrd)")
_PHONE_TIER = {"96": "phn", "97": "syl"}


@dataclass(frozen=True)
class Utterance:
    """A stretch of one side of a conversation, with its labels as the transcribers wrote them.

    Attributes:
        where: the file of its phones.
        year: 1996, where a segment is a phone, or 1997, where it is a syllable's phones.
    """

    id: str
    where: str
    conversation: str
    side: str
    year: int
    words: tuple[Interval, ...]
    segments: tuple[Interval, ...]

    def segments_in(self, word: Interval) -> list[Interval]:
        """The segments whose midpoints lie in a word: the two tiers' boundaries often differ."""
        return [s for s in self.segments if word.start <= (s.start + s.end) / 2 < word.end]


def read_release(path: str | Path) -> list[Utterance]:
    """The utterances that have both words and phones, by id, from the archive or its folder."""
    tiers: dict[tuple[str, str], tuple[str, bytes]] = {}
    names = {}
    for name, where, data in _folder_files(path) if os.path.isdir(path) else _archive_files(path):
        if tiers.setdefault((name[1], name[5]), (where, data))[1] != data:
            raise Error(f"differs from {tiers[name[1], name[5]][0]}: keep one of them", where)
        names[name[1]] = name
    utterances = []
    for key, name in sorted(names.items()):
        words, phones = tiers.get((key, "wrd")), tiers.get((key, _PHONE_TIER[name[4]]))
        if words and phones:
            year = 1900 + int(name[4])
            utterances.append(
                Utterance(key, phones[0], name[2], name[3], year, _tier(*words), _tier(*phones))
            )
    if not utterances:
        raise Error("not the ICSI release: no sw2005A-ws96-i-0041.wrd and .phn, or the like", path)
    if unpaired := len(names) - len(utterances):
        log.warning(f"{path}: left out {unpaired} utterances that lack their words or their phones")
    return utterances


def _tier(where: str, data: bytes) -> tuple[Interval, ...]:
    return tuple(parse_xlabel(decode(data, where), where))


def _wanted(path: str) -> re.Match[str] | None:
    name = _NAME.fullmatch(path.rpartition("/")[2])
    return name if name and name[5] in ("wrd", _PHONE_TIER[name[4]]) else None


def _folder_files(folder: str | Path) -> Iterator[tuple[re.Match[str], str, bytes]]:
    for path in sorted(Path(folder).rglob("sw*")):
        if name := _wanted(path.name):
            yield name, str(path), read_bytes(path)


def _archive_files(path: str | Path) -> Iterator[tuple[re.Match[str], str, bytes]]:
    try:
        with tarfile.open(path) as archive:
            for member in archive:
                name, where = _wanted(member.name), f"{path}/{member.name}"
                if name and member.size > MAX_BYTES:
                    raise Error("far too large for a label file", where)
                if name and member.isfile() and (file := archive.extractfile(member)):
                    yield name, where, file.read()
    except (tarfile.TarError, EOFError, zlib.error):
        raise Error("not a tar archive, or one cut short: download it again", path) from None
    except OSError as error:
        raise unreadable(path, error) from None
