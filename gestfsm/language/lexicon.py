"""Words and their pronunciations, found however a transcript spells them."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from gestfsm.formats.lexicon import Entry
from gestfsm.formats.text import bare, fold
from gestfsm.grammar.inventory import Inventory
from gestfsm.runtime.errors import Error

# Where a pronunciation may come from, the surest first.
SOURCES = LEXICON, PARTS, NUMBER, GUESS = "lexicon", "parts", "number", "guess"
# What an entry may be, other than a word.
PAUSE, NOISE = "pause", "noise"

_NAMED_WORDS = 200  # in one message


class Pronunciation(NamedTuple):
    """One way to say a word.

    Attributes:
        phones: in the grammar's spelling.
        written: the lexicon's own symbols, where they differ from `phones`.
        source: one of `SOURCES`.
        also: the symbols and the probability of each later entry that reads as the same phones.
    """

    phones: tuple[str, ...]
    probability: float = 1.0
    written: tuple[str, ...] = ()
    source: str = LEXICON
    also: tuple[tuple[tuple[str, ...], float], ...] = ()

    @property
    def symbols(self) -> tuple[str, ...]:
        """The phones as the lexicon spells them."""
        return self.written or self.phones

    @property
    def spellings(self) -> list["Pronunciation"]:
        """One pronunciation for each way that the lexicon spells these phones, this one first."""
        if not self.also:
            return [self]
        every = (self.symbols, self.probability), *self.also
        return [self.of(self.phones, p, symbols, self.source) for symbols, p in every]

    @classmethod
    def of(
        cls, phones: Sequence[str], probability: float, symbols: Sequence[str], source: str
    ) -> "Pronunciation":
        phones, symbols = tuple(phones), tuple(symbols)
        return cls(phones, probability, () if symbols == phones else symbols, source)


def spellings_of(pronunciations: Iterable[Pronunciation]) -> list[Pronunciation]:
    """Returns the `Pronunciation.spellings` of each in turn."""
    return [spelling for each in pronunciations for spelling in each.spellings]


def distinct(pronunciations: Iterable[Pronunciation], respell: bool = False) -> list[Pronunciation]:
    """Keeps the first of those with the same phones, with the others' symbols as its `also`.

    With `respell`, a first one that has no symbols of its own takes those of the next.
    """
    found: dict[tuple[str, ...], Pronunciation] = {}
    for each in spellings_of(pronunciations):
        first = found.setdefault(each.phones, each)
        if each.symbols == first.symbols or each.symbols in dict(first.also):
            continue
        if respell and not (first.written or first.also):
            found[each.phones] = first._replace(written=each.written)
        else:
            found[each.phones] = first._replace(
                also=(*first.also, (each.symbols, each.probability))
            )
    return list(found.values())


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

    is_default = False  # whether it is, or pools, a grammar's own dictionary

    def __init__(self, entries: Iterable[Entry] | Mapping[str, list[Entry]], name: str) -> None:
        self.name = name
        self.entries: Mapping[str, list[Entry]]
        if isinstance(entries, Mapping):
            self.entries = entries
        else:
            self.entries = by_word = dict[str, list[Entry]]()
            for entry in entries:
                by_word.setdefault(entry.word, []).append(entry)
        self._spellings = Spellings(self.entries)
        self._dialect: tuple[Inventory, Inventory] | None = None  # the last one asked for

    @property
    def members(self) -> Sequence["Dictionary"]:
        """The dictionaries that are pooled in this one."""
        return [self]

    @cached_property
    def symbols(self) -> frozenset[str]:
        """The phone symbols of its entries."""
        entries = chain.from_iterable(self.entries.values())
        return frozenset(chain.from_iterable(entry.phones for entry in entries))

    def dialect(self, inventory: Inventory) -> Inventory:
        """Returns the inventory that reads IPA letters as this dictionary means them."""
        if self._dialect is None or self._dialect[0] is not inventory:
            own = inventory if self.is_default else inventory.for_lexicon(self.symbols)
            self._dialect = inventory, own
        return self._dialect[1]

    def as_written(self) -> dict[str, list[tuple[str, ...]]]:
        """Returns each listed word's pronunciations, in the lexicon's own symbols."""
        return {word: [each.phones for each in own] for word, own in self.entries.items()}

    def find(self, token: str) -> str | None:
        """The dictionary's own spelling of a word, if it has the word."""
        return self._spellings.find(token)

    def pronunciations(self, word: str, inventory: Inventory) -> list[Pronunciation]:
        """Returns them in the file's order, keeping the first of any duplicates."""
        baseform = self.dialect(inventory).baseform
        return distinct(
            Pronunciation.of(baseform(symbols, where), probability, symbols, LEXICON)
            for _, symbols, probability, where in self.entries[word]
        )

    def lookup(self, words: Iterable[str], inventory: Inventory) -> dict[str, list[Pronunciation]]:
        return {word: self.pronunciations(word, inventory) for word in words}


class Vocabulary(Dictionary):
    """A model's words as a dictionary. They have pronunciations, but no entries."""

    def __init__(self, lexicon: Mapping[str, Sequence[Pronunciation]], is_default: bool) -> None:
        super().__init__([], "the model's lexicon")
        self._lexicon, self._spellings = lexicon, Spellings(lexicon)
        self.is_default = is_default

    @cached_property
    def symbols(self) -> frozenset[str]:
        said = spellings_of(chain.from_iterable(self._lexicon.values()))
        return frozenset(chain.from_iterable(each.symbols for each in said))

    def as_written(self) -> dict[str, list[tuple[str, ...]]]:
        return {
            word: [each.symbols for each in spellings_of(own) if each.source == LEXICON]
            for word, own in self._lexicon.items()
        }

    def pronunciations(self, word: str, inventory: Inventory) -> list[Pronunciation]:
        return list(self._lexicon[word])


class Pool(Dictionary):
    """Several dictionaries as one. A word has the pronunciations of all, whatever its case."""

    def __init__(self, dictionaries: Iterable[Dictionary]) -> None:
        self._members = list(dict.fromkeys(m for each in dictionaries for m in each.members))
        self.name = " or ".join(dict.fromkeys(each.name for each in self._members))
        self.is_default = any(each.is_default for each in self._members)
        self._dialect = None

    @cached_property
    def entries(self) -> dict[str, list[Entry]]:  # type: ignore[override]
        """Under the spelling of the first member that has the word."""
        merged: dict[str, list[Entry]] = {}
        for member in self._members:
            earlier = {fold(word): word for word in merged}
            for word, entries in member.entries.items():
                if (same := earlier.get(fold(word))) and member.find(same) == word:
                    merged[same] = merged[same] + entries
                else:
                    merged.setdefault(word, entries)
        return merged

    @property
    def members(self) -> Sequence[Dictionary]:
        return self._members

    @cached_property
    def symbols(self) -> frozenset[str]:
        return frozenset(chain.from_iterable(each.symbols for each in self._members))

    @cached_property
    def _readers(self) -> list[Dictionary]:
        """The members. One that uses only another's symbols is read in that one's dialect."""
        own = [each for each in self._members if not each.is_default]
        readers = []
        for member in self._members:
            wider = (each for each in own if member in own and member.symbols < each.symbols)
            if other := next(wider, None):
                member = copy.copy(member)
                member.symbols, member._dialect = other.symbols, None
            readers.append(member)
        return readers

    def find(self, token: str) -> str | None:
        found = [word for each in self._members if (word := each.find(token))]
        return min(found, key=lambda word: fold(word) != fold(token), default=None)

    def lookup(self, words: Iterable[str], inventory: Inventory) -> dict[str, list[Pronunciation]]:
        pooled: dict[str, list[Pronunciation]] = {word: [] for word in words}
        for member in self._readers:
            spelt = {w: own for w in pooled if (own := member.find(w)) and fold(own) == fold(w)}
            found = member.lookup(dict.fromkeys(spelt.values()), inventory)
            for word, own in spelt.items():
                pooled[word] += found[own]
        # Spelling rules have no symbols of their own, nor has a model that stored none.
        respell = not self._members[0].entries
        # An entry takes the place of what a model had guessed or composed.
        return {
            word: distinct([each for each in said if each.source == LEXICON] or said, respell)
            for word, said in pooled.items()
        }


def pooled(dictionaries: Sequence[Dictionary]) -> Dictionary:
    return dictionaries[0] if len(dictionaries) == 1 else Pool(dictionaries)


def missing_word(word: str, lexicon: str, where: str) -> Error:
    cause = f"{word[:100]!r} is not in {lexicon}"
    return Error(f"{cause}; correct it, or give a lexicon that has it", where)


def some_words(words: Sequence[str]) -> str:
    """Lists words for a message."""
    more = len(words) - _NAMED_WORDS
    shown = " ".join(word[:100] for word in words[:_NAMED_WORDS])
    return f"{shown} (and {more:,} more)" if more > 0 else shown
