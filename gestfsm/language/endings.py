"""Possessives and other clitics whose sound depends on the word before them."""

import unicodedata
from collections.abc import Collection
from typing import NamedTuple

from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import Grammar
from gestfsm.language.lexicon import Pronunciation
from gestfsm.runtime.reporting import collecting


class _Allomorph(NamedTuple):
    after: frozenset[str]  # empty for any phone
    spellings: list[str]  # the same phones in several alphabets


class Endings:
    """A grammar's ``[words.endings]``. `symbols` are those that the lexicon uses."""

    def __init__(self, table: Grammar, inventory: Inventory, symbols: Collection[str]) -> None:
        self._inventory, self._symbols = inventory, symbols
        self._allomorphs: dict[str, list[_Allomorph]] = {}
        for ending in table:
            for line in map(table.section(ending).section, table.section(ending)):
                line.only({"after", "say"})
                allomorph = _Allomorph(frozenset(line.strings("after", "")), line.strings("say"))
                self._allomorphs.setdefault(ending, []).append(allomorph)

    def split(self, word: str) -> tuple[str, str] | None:
        """Returns the stem and the ending, if the word has one."""
        endings = (each for each in self._allomorphs if word.endswith(each) and word != each)
        ending = max(endings, key=len, default="")
        return (word.removesuffix(ending), ending) if ending else None

    def after(self, stem: Pronunciation, ending: str) -> Pronunciation | None:
        """Returns an ending as said after a stem, in its alphabet; None if no spelling fits."""
        last = {_plain(stem.phones[-1]), self._inventory.base(stem.phones[-1])}
        fitting = (each for each in self._allomorphs[ending] if not each.after or each.after & last)
        spellings = next(fitting, _Allomorph(frozenset(), [])).spellings
        written = "".join(stem.symbols)
        if written.isupper():
            spellings = [each.upper() for each in spellings]

        def unlikeness(text: str) -> tuple[bool, bool, bool]:
            unused = not all(symbol in self._symbols for symbol in text.split())
            return unused, text.isascii() != written.isascii(), _digits(text) != _digits(written)

        for text in sorted(spellings, key=unlikeness):
            with collecting() as errors:
                phones = self._inventory.baseform(text.split())
            if not errors:
                return Pronunciation.of(phones, 1.0, text.split(), stem.source)
        return None


def _digits(text: str) -> bool:
    return any(map(str.isdigit, text))


def _plain(symbol: str) -> str:
    """Returns a symbol in lower case, without stress, length, ties or diacritics."""
    letters = unicodedata.normalize("NFD", symbol.lower())
    return "".join(each for each in letters if unicodedata.category(each) in ("Ll", "Lo"))
