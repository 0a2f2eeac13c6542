"""The letters of a word, as a G2P model learns and reads them."""

import unicodedata
from collections.abc import Collection, Container
from functools import cache
from itertools import pairwise

from gestfsm.formats.text import fold
from gestfsm.runtime.errors import Error

_CASED_SHARE = 0.1


def case_matters(words: Collection[str]) -> bool:
    """Whether capitals are letters of their own, as in Buckwalter's transliteration of Arabic.

    They are if many words have a capital after a small letter.
    """
    mixed = (word for word in words if not (word.islower() or word.isupper() or word.istitle()))
    cased = sum(any(a.islower() and b.isupper() for a, b in pairwise(word)) for word in mixed)
    return cased > _CASED_SHARE * len(words)


def letters_of(word: str, cased: bool) -> str:
    """Returns a word with its accents composed and its Hangul syllables taken apart."""
    word = word if cased else fold(word)
    if word.isascii():
        return word
    return "".join(map(_without_ligature, unicodedata.normalize("NFC", word)))


def known_letters(word: str, cased: bool, known: Container[str], lexicon: str) -> str:
    """Returns a word in the `nearest_letters` of a lexicon, or raises an `Error`."""
    spelt = ""
    for letter in letters_of(word, cased):
        if (nearest := nearest_letters(letter, known)) is None:
            cause = f"cannot guess {word!r}: no word in {lexicon} has {letter!r}"
            raise Error(f"{cause}; add the word to a lexicon")
        spelt += nearest
    return spelt


def nearest_letters(letter: str, known: Container[str]) -> str | None:
    """Returns the known letters to read in place of `letter`, or None if there are none.

    That is the letter itself, or else its other case or its plain form. Punctuation and accents
    that are not known are read as nothing.
    """
    if letter in known:
        return letter
    parts = unicodedata.normalize("NFKD", letter)
    fewer_accents = unicodedata.normalize("NFC", parts[:-1]) if len(parts) > 2 else ""
    for form in (letter.swapcase(), fewer_accents):
        if form in known:
            return form
    for form in (parts, letter.casefold(), _named_base(letter)):
        if form != letter:
            found = [nearest_letters(each, known) for each in form]
            return None if None in found else "".join(filter(None, found))
    category = unicodedata.category(letter)
    return "" if category[0] in "PZ" or category in ("Mn", "Lm", "Sk", "Cf") else None


@cache
def _without_ligature(letter: str) -> str:
    parts = unicodedata.normalize("NFD", letter)
    return parts if parts.isalpha() else letter


def _named_base(letter: str) -> str:
    """The plain form of a letter such as ø, ı or œ, which only its Unicode name gives."""
    name = unicodedata.name(letter, "").partition(" WITH ")[0].replace("DOTLESS ", "")
    start, _, last = name.replace("LIGATURE", "LETTER").rpartition(" ")
    if start == "LATIN SMALL LETTER" and len(last) <= 2:
        return last.lower()
    return letter
