"""IPA to and from the phones of a grammar that is written in other symbols."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from gestfsm.formats.praat import from_trigraphs
from gestfsm.grammar.settings import Grammar

# Ties, syllable breaks, linking marks, and the brackets round a transcription.
_IGNORED = frozenset("\u0361\u035c.‿/[]⁽⁾")
_MARK_CATEGORIES = ("Mn", "Lm", "Sk")


class _Letter(NamedTuple):
    base: str
    marks: str
    position: int  # of its symbol in the string
    stress: str = ""  # the stress mark before it


class Sound(NamedTuple):
    """A phone, and the index of the input symbol of each of its letters."""

    phone: str
    indices: tuple[int, ...]


class Ipa:
    """The ``[inventory.ipa]`` table. `normalize` checks a symbol of the grammar.

    `dialects` are further tables of phones, which go before the others in a lexicon.
    """

    def __init__(
        self,
        section: Grammar,
        normalize: Callable[[str, str], str],
        vowels: Sequence[str],
        dialects: Sequence[Grammar] = (),
    ) -> None:
        section.only({"phones", "in_lexicons", "dialects", "diacritics", "stress", "unstressed"})
        self._section, self._normalize = section, normalize
        self._vowels = frozenset(vowels)
        self.unstressed = section.string("unstressed", "")
        self._stress = _by_spelling(section.section("stress"))
        self._diacritics = _by_spelling(section.section("diacritics"))
        self._spellings: dict[bool, dict[str, list[tuple[list[_Letter], list[str]]]]] = {}
        entries: dict[str, list[str]] = {}
        tables = [*map(section.section, ("phones", "in_lexicons")), *dialects]
        for in_lexicon, table in enumerate(tables):
            for key in table:
                phones = [normalize(phone, table.where(key)) for phone in key.split()]
                entries |= dict.fromkeys(table.strings(key), phones)
            spelt = [(self._letters(text.split()), phones) for text, phones in entries.items()]
            spelt.sort(key=lambda each: (-len(each[0]), -sum(len(x.marks) for x in each[0])))
            by_first = self._spellings[bool(in_lexicon)] = {}
            for letters, phones in spelt:
                if not letters or not phones:
                    raise section.error("phones", "has a phone or a spelling without a letter")
                by_first.setdefault(letters[0].base, []).append((letters, phones))
        self._whole = {text.replace(" ", "") for text in entries}

    def for_lexicon(self, symbols: Iterable[str]) -> "Ipa":
        """Returns the reader with the dialects that a lexicon's symbols show."""
        text = " ".join(set(symbols))
        dialects, shown = self._section.section("dialects"), []

        def has_any(dialect: Grammar, key: str) -> bool:
            # A letter does not count where it begins a long vowel or a diphthong.
            return any(re.search(f"{re.escape(x)}(?![ːj])", text) for x in dialect.strings(key))

        for dialect in map(dialects.section, dialects):
            dialect.only({"has", "lacks", "phones"})
            if has_any(dialect, "has") and not has_any(dialect, "lacks"):
                shown.append(dialect.section("phones"))
        return Ipa(self._section, self._normalize, list(self._vowels), shown) if shown else self

    def written(self, base: str, stress: str, diacritics: Sequence[str]) -> str:
        """Returns a phone's usual spelling. What the table does not spell stays as it is."""
        phones, in_lexicons, stresses, marks = map(
            self._section.section, ("phones", "in_lexicons", "stress", "diacritics")
        )
        # An unstressed vowel may have a letter of its own, as schwa does.
        reduced = in_lexicons.strings(base + stress, "") if stress else []
        letters = next(iter(reduced or phones.strings(base, "")), base).replace(" ", "")
        above = "".join(sign.lstrip("◌") for m in diacritics for sign in marks.strings(m, "")[:1])
        unspelt = "".join(f"_{mark}" for mark in diacritics if mark not in marks)
        accent = "".join(stresses.strings(stress, "")[:1])
        return accent + letters[0] + above + letters[1:] + unspelt

    def segmented(self, symbols: Sequence[str]) -> tuple[str, ...]:
        """Returns spaced IPA as it is, and splits any other into a symbol for each sound."""
        letters = self._letters(symbols)
        matches = [taken for taken, _, _ in self._matches(letters, True)]
        starts = [taken[0].position for taken in matches]
        if len(symbols) > 1 and len(set(starts)) == len(starts):
            return tuple(filter(None, (symbol.strip("/[].") for symbol in symbols)))
        spelt = ("".join(letter.base + letter.marks for letter in taken) for taken in matches)
        return tuple(unicodedata.normalize("NFC", symbol) for symbol in spelt)

    def read(self, symbols: Sequence[str], in_lexicon: bool) -> tuple[list[Sound], set[int]]:
        """Returns the phones, and the indices of the symbols that are not IPA."""
        # Such a symbol is likelier to be a mistyped name than IPA without its spaces.
        unknown = {
            index
            for index, symbol in enumerate(symbols)
            if symbol.isascii() and symbol.isalpha() and symbol not in self._whole
        }
        letters = self._letters(symbols)
        stressed = any(letter.stress for letter in letters)
        sounds, stress = [], ""
        for taken, spelling, phones in self._matches(letters, in_lexicon):
            indices = tuple(letter.position for letter in taken)
            stress = taken[0].stress or stress
            if not phones:
                unknown.update(indices)
            spare = set(taken[0].marks).difference(*(letter.marks for letter in spelling))
            marks = dict.fromkeys(name for mark, name in self._diacritics.items() if mark in spare)
            for phone in phones:
                if stressed and phone in self._vowels:
                    phone += stress or self.unstressed
                    stress = ""
                elif phone.removesuffix(self.unstressed) in self._vowels and stress:
                    phone, stress = phone.removesuffix(self.unstressed) + stress, ""
                sounds.append(Sound("_".join([phone, *marks]), indices))
        return sounds, unknown if sounds else set(range(len(symbols)))

    def _matches(
        self, letters: list[_Letter], in_lexicon: bool
    ) -> Iterator[tuple[list[_Letter], list[_Letter], list[str]]]:
        """Yields each longest match's letters, spelling and phones. Most marks wins a tie."""
        start = 0
        while start < len(letters):
            known = self._spellings[in_lexicon].get(letters[start].base, [])
            fitting = (
                each for each in known if _fits(each[0], letters[start : start + len(each[0])])
            )
            spelling, phones = next(fitting, ([letters[start]], []))
            yield letters[start : start + len(spelling)], spelling, phones
            start += len(spelling)

    def _letters(self, symbols: Sequence[str]) -> list[_Letter]:
        """A mark belongs to the letter before it, even across a space."""
        letters: list[_Letter] = []
        stress = ""
        for index, symbol in enumerate(symbols):
            for sign in unicodedata.normalize("NFD", from_trigraphs(symbol)):
                if sign in self._stress:
                    stress = self._stress[sign]
                elif sign in _IGNORED:
                    continue
                elif sign.isascii() or unicodedata.category(sign) not in _MARK_CATEGORIES:
                    letters.append(_Letter(sign, "", index, stress))
                    stress = ""
                elif letters:
                    letters[-1] = letters[-1]._replace(marks=letters[-1].marks + sign)
        return letters


def _fits(spelling: list[_Letter], letters: list[_Letter]) -> bool:
    """Whether the letters match. Those of one symbol in the spelling must share a symbol."""
    return len(letters) == len(spelling) and all(
        wanted.base == letter.base
        and set(wanted.marks) <= set(letter.marks)
        and not (k and letter.stress)
        and not (
            k
            and wanted.position == spelling[k - 1].position
            and letter.position != letters[k - 1].position
        )
        for k, (wanted, letter) in enumerate(zip(spelling, letters, strict=True))
    )


def _by_spelling(table: Grammar) -> dict[str, str]:
    """The name of each mark. A grammar may write the mark on a dotted circle."""
    return {mark.lstrip("◌"): name for name in table for mark in table.strings(name)}
