"""The distinctive features of a lexicon's symbols, by a grammar's ``[inventory.from_lexicon]``."""

import csv
import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from functools import cache

from gestfsm.grammar.settings import Grammar

Features = Mapping[str, str]  # "+", "-" or "0" for each feature

IPA, OTHER = "ipa", "other"
_LEAST_SHARE = 0.9  # of a lexicon's symbols that an alphabet must read, to be taken for its own
_TIES = dict.fromkeys(map(ord, "\u0361\u035c"))
_TONE = re.compile(r"(?<=[^0-9])[0-9]+$")
_MARK_CATEGORIES = ("Mn", "Lm", "Sk", "No")
# The distances between symbols that have the same features: a1 and a2, and then r and ɾ.
_OTHER_MARKS, _OTHER_LETTERS = 0.1, 0.5


class FeatureTable:
    """Reads the symbols of one alphabet, which is the one that fits `symbols` if none is set."""

    def __init__(self, section: Grammar, symbols: Collection[str]) -> None:
        self._section = section
        self._letters = _read_table(section)
        self._names = list(next(iter(self._letters.values())))
        letters, marks = section.section("letters"), section.section("marks")
        for letter in letters:
            like, *changes = letters.strings(letter) or [""]
            if _plain(like) not in self._letters:
                raise letters.error(letter, "must begin with a letter of the feature table")
            changed = self._values(letters, letter, changes)
            self._letters[_plain(letter)] = {**self._letters[_plain(like)], **changed}
        self._marks = {mark: self._values(marks, mark, marks.strings(mark)) for mark in marks}
        self._letter = _longest_of(self._letters)
        weights = section.section("weights")
        weights.only(self._names)
        self._weights = {name: weights.number(name, 1) for name in self._names}

        tables = section.section("alphabets")
        self._alphabets = {name: _Alphabet(tables.section(name)) for name in tables}
        self.alphabet = section.choice("alphabet", ("auto", IPA, OTHER, *tables), "auto")
        if self.alphabet == "auto":
            self.alphabet = self._likeliest(symbols)
        self.stress = tables.section(self.alphabet).strings("stress", "")
        self._parsed = cache(lambda symbol: self._parse(symbol, self.alphabet))

    def features(self, symbol: str) -> Features | None:
        return self._parsed(symbol)[1]

    def is_letter(self, symbol: str) -> bool:
        """Whether a symbol is one letter of the alphabet, with any diacritics."""
        return self.features(symbol) is not None and len(self._parsed(symbol)[0]) == 1

    def is_mark(self, symbol: str) -> bool:
        return all(unicodedata.category(each) in _MARK_CATEGORIES for each in symbol)

    def classes(self, phones: Iterable[str]) -> dict[str, list[str]]:
        """Returns the members of each natural class that has any."""
        section, phones = self._section.section("classes"), list(phones)
        found = {}
        for name in section:
            wanted = self._values(section, name, section.strings(name)).items()
            found[name] = [phone for phone in phones if wanted <= self._known(phone).items()]
        return {name: members for name, members in found.items() if members}

    def nuclei(self, phones: Iterable[str]) -> list[str]:
        return [phone for phone in phones if self._known(phone).get("syl") == "+"]

    def distance(self, one: str, other: str) -> float:
        """The summed weights of the features that differ; infinite if they are not known."""
        (letters, first), (others, second) = self._parsed(one), self._parsed(other)
        if first is None or second is None:
            return _OTHER_MARKS if _TONE.sub("", one) == _TONE.sub("", other) else math.inf
        apart = sum(
            weight / 2 if "0" in (first[name], second[name]) else weight
            for name, weight in self._weights.items()
            if first[name] != second[name]
        )
        return apart + (_OTHER_MARKS if letters == others else _OTHER_LETTERS)

    def _known(self, symbol: str) -> Features:
        """Its features or, for a symbol such as pinyin's ``ang1``, only whether it is a vowel."""
        if (features := self.features(symbol)) is not None:
            return features
        letters = self._letter.findall(_plain(symbol.lower()))
        # A symbol that is only y is more often the glide of a spelling than the vowel of IPA.
        if letters != ["y"] and any(self._letters[each].get("syl") == "+" for each in letters):
            return {"syl": "+", "cons": "-"}
        return {"syl": "-"} if letters else {}

    def _likeliest(self, symbols: Collection[str]) -> str:
        if not any(character.isalpha() for symbol in symbols for character in symbol):
            return OTHER
        # On a tie: ARPAbet's "ae" reads as IPA by chance, and IPA's "a" as X-SAMPA by design.
        names = sorted([*self._alphabets, IPA], key=lambda name: name != IPA)
        names.sort(key=lambda name: name == IPA or not self._alphabets[name].ignore_case)
        spoken = [symbol for symbol in symbols if not self.is_mark(symbol)]
        read = {n: sum(self._parse(s, n)[1] is not None for s in spoken) for n in names}
        best = max(names, key=read.__getitem__)
        return best if read[best] >= _LEAST_SHARE * len(spoken) else OTHER

    def _parse(self, symbol: str, alphabet: str) -> tuple[list[str], Features | None]:
        """Returns a symbol's IPA letters, and its features if the letters make one sound."""
        if alphabet == OTHER:
            return [], None
        ipa = _TONE.sub("", symbol) if alphabet == IPA else self._alphabets[alphabet].ipa(symbol)
        letters: list[str] = []
        sounds: list[dict[str, str]] = []
        for index, piece in enumerate(self._letter.split(_plain(ipa))):
            if index % 2:
                letters.append(piece)
                sounds.append(dict(self._letters[piece]))
                continue
            for mark in piece:
                if mark not in self._marks and not self.is_mark(mark):
                    return [], None
                if sounds:
                    sounds[-1].update(self._marks.get(mark, {}))
        nuclei = [sound for sound in sounds if sound.get("syl") == "+"]
        if len(sounds) == 1:
            return letters, sounds[0]
        if nuclei and len(sounds) <= 3 and all(sound.get("cons") == "-" for sound in sounds):
            return letters, nuclei[0]  # a diphthong counts as its first vowel
        if not nuclei and len(sounds) == 2:
            return letters, sounds[1]  # and a prenasalised stop as the stop
        return [], None

    def _values(self, section: Grammar, key: str, values: Iterable[str]) -> dict[str, str]:
        found = {value[1:]: value[:1] for value in values}
        if not (set(found) <= set(self._names) and set(found.values()) <= {"+", "-"}):
            raise section.error(key, f"must list + or - before any of {' '.join(self._names)}")
        return found


class _Alphabet:
    """An alphabet that can be rewritten as IPA."""

    def __init__(self, section: Grammar) -> None:
        section.only({"ipa", "stress", "ignore_case"})
        self.ignore_case = section.flag("ignore_case", False)
        listed = section.strings("ipa")
        if not listed or len(listed) % 2:
            raise section.error("ipa", "must list symbols, each followed by its IPA")
        self._ipa = dict.fromkeys(section.strings("stress", ""), "")
        self._ipa.update(zip(map(self._cased, listed[::2]), listed[1::2], strict=True))
        self._symbol = _longest_of(self._ipa)

    def ipa(self, symbol: str) -> str:
        """Returns "" for a symbol that is not of this alphabet."""
        pieces = self._symbol.split(self._cased(symbol))
        return "" if any(pieces[::2]) else "".join(self._ipa[piece] for piece in pieces[1::2])

    def _cased(self, symbol: str) -> str:
        return symbol.upper() if self.ignore_case else symbol


def _read_table(section: Grammar) -> dict[str, Features]:
    """Reads a CSV file with a row for each letter and a column for each feature, as PanPhon's."""
    _, text = section.file("features_file")
    try:
        header, *rows = filter(None, csv.reader(text.splitlines()))
        table = {_plain(row[0]): dict(zip(header[1:], row[1:], strict=True)) for row in rows}
    except (ValueError, csv.Error):
        table = {}
    values = {value for features in table.values() for value in features.values()}
    if "" in table or not values or not values <= {"+", "-", "0"}:
        wanted = "a header, and then rows of a letter and +, - or 0 for each feature"
        raise section.error("features_file", f"must name a CSV file with {wanted}")
    # Tone letters have rows too, but are marks here.
    return {key: row for key, row in table.items() if unicodedata.category(key[0]) != "Sk"}


def _longest_of(symbols: Iterable[str]) -> re.Pattern[str]:
    return re.compile(f"({'|'.join(map(re.escape, sorted(symbols, key=len, reverse=True)))})")


def _plain(symbol: str) -> str:
    return unicodedata.normalize("NFD", symbol).translate(_TIES)
