"""Words and their pronunciations, found however a transcript spells them."""

from collections.abc import Iterable, Mapping
from functools import cache, cached_property
from typing import NamedTuple

from gestfsm.formats.lexicon import Entry, read_cmudict
from gestfsm.formats.text import bare, fold
from gestfsm.grammar import Grammar
from gestfsm.inventory import Inventory


class Pronunciation(NamedTuple):
    phones: tuple[str, ...]
    probability: float = 1.0


class Spellings:
    """A set of words, in which capitals and the punctuation round a word do not hide it."""

    def __init__(self, words: Mapping[str, object]) -> None:
        self._words = words

    @cached_property
    def _folded(self) -> dict[str, str]:
        # Of "Polish" and "polish", "POLISH" finds the one in lower case.
        return {fold(word): word for word in sorted(self._words)}

    def find(self, token: str) -> str | None:
        """The set's own spelling of a token, if it has one."""
        for spelling in (token, bare(token)):
            if spelling in self._words:
                return spelling
            if fold(spelling) in self._folded:
                return self._folded[fold(spelling)]
        return None


class Dictionary:
    """Where pronunciations come from. An entry's phones are checked when it is first used."""

    def __init__(self, entries: Iterable[Entry], name: str) -> None:
        self.name = name
        self.entries: dict[str, list[Entry]] = {}
        for entry in entries:
            self.entries.setdefault(entry.word, []).append(entry)
        self.find = Spellings(self.entries).find

    def pronunciations(self, word: str, inventory: Inventory) -> list[Pronunciation]:
        """In the file's order. Of repeated ones the first stands."""
        found: dict[tuple[str, ...], float] = {}
        for entry in self.entries[word]:
            found.setdefault(inventory.pronunciation(entry.phones, entry.where), entry.probability)
        return [Pronunciation(*each) for each in found.items()]


def default_dictionary(grammar: Grammar) -> Dictionary:
    """The dictionary that a grammar names, for use when the user brings none."""
    section = grammar.section("language")
    section.only({"lexicon"})
    if section.choice("lexicon", ("cmudict", "none"), "none") == "cmudict":
        return _cmudict()
    return Dictionary([], "the lexicon")


@cache
def _cmudict() -> Dictionary:
    return Dictionary(read_cmudict(), "CMUdict")
