"""Several pronunciations on one line of a lexicon."""

import re
import unicodedata
from collections.abc import Iterable

from gestfsm.formats.notices import Notices

Phones = tuple[str, ...]

_SIGNS = frozenset(",;/|")
# A pronunciation between slashes or square brackets, as dictionaries print it.
_ENCLOSED = re.compile(r"/[^/,;]+/|\[[^][]+\]")
_BETWEEN = re.compile(r"\s*[,;]\s+|\s+[/|]\s+|(?<=[^\W_])[,;/|](?=\w)")
# X-SAMPA has symbols such as _/ and |\, but in the IPA these signs may follow any mark.
_BETWEEN_IPA = re.compile(rf"{_BETWEEN.pattern}|(?<=\S)[/|](?=[^\s,;])")


def separators_as_phones(lines: Iterable[Phones]) -> frozenset[str]:
    """The signs that stand alone at just one end of some line's phones, so separate nothing."""
    ends = (end for each in lines if each[0] != each[-1] for end in (each[0], each[-1]))
    return _SIGNS.intersection(ends)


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
    if (_SIGNS.isdisjoint(said) and "[" not in said) or not_separators.intersection(phones):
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
