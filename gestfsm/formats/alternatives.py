"""Signs among a lexicon's phones, which part pronunciations or syllables."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from difflib import SequenceMatcher

from gestfsm.formats.notices import Notices

Phones = tuple[str, ...]

_SIGNS = frozenset(",;/|")
_SYLLABLE_MARKS = frozenset(".-·")
_EITHER = frozenset("/|")  # between pronunciations in some files, and syllables in others
# A pronunciation between slashes or square brackets, as dictionaries print it.
_ENCLOSED = re.compile(r"/[^/,;]+/|\[[^][]+\]")
_BETWEEN = re.compile(r"\s*[,;]\s+|\s+[/|]\s+|(?<=[^\W_])[,;/|](?=\w)")
# X-SAMPA has symbols such as _/ and |\, but in the IPA these signs may follow any mark.
_BETWEEN_IPA = re.compile(rf"{_BETWEEN.pattern}|(?<=\S)[/|](?=[^\s,;])")


def separators_as_phones(lines: Iterable[Phones]) -> frozenset[str]:
    """The signs that stand alone at just one end of some line's phones, so separate nothing."""
    ends = (end for each in lines if each[0] != each[-1] for end in (each[0], each[-1]))
    return (_SIGNS | _SYLLABLE_MARKS).intersection(ends)


def syllable_marks(
    lines: Iterable[tuple[str, Phones]], not_separators: frozenset[str]
) -> frozenset[str]:
    """The signs that part syllables. A bar or slash does if most words that have it look so."""
    votes: Counter[str] = Counter()
    for word, phones in lines:
        said = " ".join(phones)
        for sign in _EITHER:
            if sign in said[1:-1] and said[0] not in "/[":
                votes[sign] += 1 if _are_syllables(word, said.split(sign)) else -1
    return (_SYLLABLE_MARKS | set(+votes)) - not_separators


def without_syllable_marks(
    phones: Phones, marks: frozenset[str], where: str, notices: Notices
) -> Phones:
    said = " ".join(phones)
    for sign in marks & _EITHER:
        # Not X-SAMPA's |\ and _/, nor the slashes round a pronunciation.
        joined = re.sub(rf"(?<=[^_])[{sign}](?=[^\\])", " ", said)
        if joined != said and said[0] not in "/[":
            cause = f"is read as syllables; if {sign} parts pronunciations, give each a line"
            notices.add(where, said, cause)
            phones = tuple(joined.split())
    if marks.isdisjoint(phones):
        return phones
    return tuple(phone for phone in phones if phone not in marks) or phones


def _are_syllables(word: str, parts: list[str]) -> bool:
    """Syllables are unlike each other, and together have about one phone for each letter."""
    if any(" " in part.strip() for part in parts) or all(map(str.isascii, parts)):
        units = [part.split() for part in parts]
    else:
        units = [[sign for sign in part.strip() if not _is_mark(sign)] for part in parts]
    likeness = SequenceMatcher(None, units[0], units[1]).ratio()
    spare = len(word) > 3 and likeness < 0.5  # taxi has five phones
    return likeness <= 0.5 and sum(map(len, units)) <= len(word) + spare


def pronunciations(
    phones: Phones, not_separators: frozenset[str], where: str, notices: Notices
) -> list[Phones]:
    """Splits a line's phones at ``~``, or at the signs that are not in `not_separators`."""
    said = " ".join(phones)
    if "~" in phones or _is_mark(said[0]):
        # WikiPron keeps the ~ between two pronunciations, and now and then only a part of one.
        if "~" in (phones[0], phones[-1]) or all(map(_is_mark, "".join(phones))):
            notices.add(where, said, "is not a whole pronunciation, and is left out")
            return []
        return [tuple(each.split()) for each in said.split(" ~ ")]
    if (_SIGNS.isdisjoint(said) and "[" not in said) or (_SIGNS & not_separators).intersection(
        phones
    ):
        return [phones]
    parts, gaps = _ENCLOSED.findall(said), _ENCLOSED.sub("", said)
    is_noise = said.isascii() and said.startswith("[")  # Kaldi's [noise] is a phone
    if is_noise or set(gaps) - _SIGNS - {" ", "~"}:
        between = _BETWEEN if said.isascii() else _BETWEEN_IPA
        parts, gaps = [part for part in between.split(said) if part.strip()], ""
    if len(parts) < 2:
        return [phones]
    if not gaps.strip():
        cause = "is read as several pronunciations; if it is one, remove the signs"
        notices.add(where, said, cause)
    return [tuple(part.split()) for part in parts]


def _is_mark(sign: str) -> bool:
    return not sign.isascii() and unicodedata.category(sign) in ("Mn", "Lm", "Sk")
