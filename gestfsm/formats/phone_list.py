"""An acoustic model's phones: Kaldi's ``phones.txt``, a list, a dictionary or MFA's archive."""

import json
import re
import zipfile
import zlib
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from gestfsm.formats.lexicon import read_lexicon
from gestfsm.formats.text import decode, is_comment, numbered_lines, split_lines
from gestfsm.runtime.errors import Error

MAX_SYMBOLS = 20_000
MAX_MEMBER_BYTES = 4_000_000  # of the list inside an archive

_POSITION = re.compile(r"(?<=.)_[BEIS]$")
_NOT_A_PHONE = re.compile(r"<eps>|#[0-9]+|#nonterm.*")
_MEMBERS = ("phones.txt", "meta.json")


class PhoneList(NamedTuple):
    """Phones without Kaldi's position suffixes.

    Attributes:
        counts: how often a dictionary uses each phone; 1 in a list.
        silence: the phones that a Kaldi table has both with and without a suffix.
        numbers: the ids of a Kaldi table, by the symbols as they stand in it.
    """

    counts: Counter[str]
    silence: tuple[str, ...]
    numbers: dict[str, int]


def read_phone_list(path: str | Path) -> PhoneList:
    """Reads a file, or a folder with ``phones.txt``, or Kaldi's ``dict/``."""
    if Path(path).is_dir():
        if not (Path(path) / "phones.txt").is_file():
            return _of_dictionary(path)
        path = Path(path) / "phones.txt"
    is_archive = Path(path).is_file() and zipfile.is_zipfile(path)
    lines = list(split_lines(_archived(path)) if is_archive else numbered_lines(path))
    rows = [(number, line.split()) for number, line in lines if not is_comment(line)]
    if all(len(row) == 2 and re.fullmatch("[0-9]{1,9}", row[1]) for _, row in rows):
        numbers = {symbol: int(number) for _, (symbol, number) in rows}
    elif len(rows) > 1 and not _is_list([row for _, row in rows]):
        return _of_dictionary(path)
    else:
        numbers = {}
    symbols = list(numbers) or [symbol for _, row in rows for symbol in row]
    symbols = [symbol for symbol in symbols if not _NOT_A_PHONE.fullmatch(symbol)]
    counts = Counter(dict.fromkeys((_POSITION.sub("", symbol) for symbol in symbols), 1))
    silence = tuple(symbol for symbol in symbols if f"{symbol}_S" in numbers)
    return _checked(PhoneList(counts, silence, numbers), path)


def _is_list(rows: list[list[str]]) -> bool:
    """Whether some line is one phone, and none repeats another's, as in nonsilence_phones.txt."""
    longer = [symbol for row in rows if len(row) > 1 for symbol in row]
    return any(len(row) == 1 for row in rows) and len(set(longer)) == len(longer)


def _of_dictionary(path: str | Path) -> PhoneList:
    counts = Counter(phone for entry in read_lexicon(path) for phone in entry.phones)
    return _checked(PhoneList(counts, (), {}), path)


def _checked(phones: PhoneList, path: str | Path) -> PhoneList:
    if not phones.counts:
        raise Error("no phones here; list them one a line", path)
    if len(phones.counts) > MAX_SYMBOLS:
        raise Error(f"more than {MAX_SYMBOLS:,} phones, the limit; is this a list of words?", path)
    return phones


def _archived(path: str | Path) -> str:
    """Returns the phones of an MFA acoustic model as text. Old models list them only in JSON."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = {Path(name).name: name for name in archive.namelist()}
            name = next((name for name in _MEMBERS if name in members), None)
            if name is None:
                raise Error("an archive without phones.txt or meta.json, so no MFA model", path)
            with archive.open(members[name]) as file:
                data = file.read(MAX_MEMBER_BYTES + 1)
        if len(data) > MAX_MEMBER_BYTES:
            raise Error(f"its {name} has more than {MAX_MEMBER_BYTES:,} bytes, the limit", path)
        text = decode(data, f"{path}:{name}")
        return text if name == "phones.txt" else "\n".join(json.loads(text)["phones"])
    except Error:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError) as error:
        raise Error(f"a damaged archive: {error}", path) from None
    except (ValueError, KeyError, TypeError):
        raise Error("the archive does not list its phones; give them one a line", path) from None
