"""Words and their pronunciations, found however a transcript spells them."""

import logging
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

from gestfsm.formats.lexicon import Entry
from gestfsm.formats.text import bare, fold
from gestfsm.grammar.inventory import Inventory
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)


class Pronunciation(NamedTuple):
    phones: tuple[str, ...]
    probability: float = 1.0


class Spellings:
    """Looks words up, ignoring case and surrounding punctuation if need be."""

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
    """Lexicon entries by word. An entry's phones are checked when it is first used."""

    def __init__(self, entries: Iterable[Entry], name: str) -> None:
        self.name = name
        self.entries: dict[str, list[Entry]] = {}
        for entry in entries:
            self.entries.setdefault(entry.word, []).append(entry)
        self._spellings = Spellings(self.entries)

    def find(self, token: str) -> str | None:
        """The dictionary's own spelling of a word, if it has the word."""
        return self._spellings.find(token)

    def spoken_words(self, inventory: Inventory) -> list[str]:
        """All but those for silence or noise, such as Kaldi's and MFA's ``<unk> spn``."""
        silent = {
            word: None
            for word, (first, *_) in self.entries.items()
            if first.phones and all(map(inventory.is_pause, first.phones))
        }
        if silent:
            log.info(f"{self.name}: left out as silence or noise: {' '.join(silent)[:200]}")
        return [word for word in self.entries if word not in silent]

    def _pronunciations(self, word: str, inventory: Inventory) -> list[Pronunciation]:
        """Returns them in the file's order, keeping the first of any duplicates."""
        found: dict[tuple[str, ...], float] = {}
        for entry in self.entries[word]:
            found.setdefault(inventory.baseform(entry.phones, entry.where), entry.probability)
        return [Pronunciation(*each) for each in found.items()]

    def lookup(self, words: Iterable[str], inventory: Inventory) -> dict[str, list[Pronunciation]]:
        return {word: self._pronunciations(word, inventory) for word in words}


def missing_word(word: str, lexicon: str, where: str) -> Error:
    cause = f"{word[:100]!r} is not in {lexicon}"
    return Error(f"{cause}; correct it, or give a lexicon that has it", where)
