"""Pronouncing any written word: from the lexicon, as a number, from its parts, or by a guess."""

import math
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, islice, product, zip_longest

from gestfsm.formats.lexicon import MAX_PHONES, check_lengths
from gestfsm.formats.text import fold
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import Grammar
from gestfsm.language.endings import Endings
from gestfsm.language.guessing import Guesser
from gestfsm.language.lexicon import (
    GUESS,
    NUMBER,
    PARTS,
    Dictionary,
    Pronunciation,
    distinct,
    missing_word,
)
from gestfsm.language.readings import Reading, Readings, words_table
from gestfsm.runtime.errors import Error

MAX_PRONUNCIATIONS = 120  # of a composed word; more than it may have readings
_MAX_DEPTH = 24  # of parts within parts

Found = dict[str, list[Pronunciation]]


class _Unsaid(Error):
    """A word has no pronunciation, as opposed to a fault in a lexicon or a grammar."""


class Lookup:
    """Pronounces words with one dictionary, which may be a pool.

    Args:
        non_speech: the dictionary's entries that are no words.
        guesses: how many to make for a word that nothing else pronounces. A single one has the
            probability 1, like a lexicon's only entry.
    """

    def __init__(
        self,
        grammar: Grammar,
        inventory: Inventory,
        dictionary: Dictionary,
        non_speech: Container[str] = (),
        guesses: int = 0,
    ) -> None:
        self._grammar, self._inventory, self._dictionary = grammar, inventory, dictionary
        self._non_speech, self._guesses = non_speech, guesses
        self._guesser = Guesser(grammar, inventory, dictionary, non_speech)
        self._said: dict[tuple[str, bool], list[Pronunciation]] = {}

    def pronounce(self, words: Iterable[str]) -> tuple[Found, dict[str, Error]]:
        """Returns the pronunciations of the words that have any, and why each other has none.

        Args:
            words: as the dictionary spells them, or else folded.
        """
        words = list(dict.fromkeys(words))
        listed = [word for word in words if self._is_listed(word)]
        found, failed = self._dictionary.lookup(listed, self._inventory), {}
        for word in words:
            if word in found and any(each.source == GUESS for each in found[word]):
                # A model's guess gives way if the lexicon now has the word's parts.
                found[word] = _without_guesses(self._composed(word, False, 0)) or found[word]
            elif word not in found:
                try:
                    found[word] = self._unlisted(word)
                except _Unsaid as error:
                    failed[word] = Error(error.cause, error.where)
        return found, failed

    def with_plain_words(self, found: Found) -> Found:
        """Lets an abbreviation such as "rep." be said as the word without its full stop, too."""
        stopped = {word: self._listed(word[:-1]) for word in found if word[2:].endswith(".")}
        return found | {word: distinct([*plain, *found[word]]) for word, plain in stopped.items()}

    @cached_property
    def _table(self) -> Grammar:
        return words_table(self._grammar, self._dictionary)

    @cached_property
    def _readings(self) -> Readings:
        return Readings(self._table)

    @cached_property
    def _endings(self) -> Endings:
        dialect = self._dictionary.dialect(self._inventory)
        return Endings(self._table.section("endings"), dialect, self._dictionary.symbols)

    def _is_listed(self, word: str) -> bool:
        found = self._dictionary.find(word)
        return found == word and word not in self._non_speech

    def _listed(self, word: str) -> list[Pronunciation]:
        found = self._dictionary.find(word)
        # The dictionary finds "5" for "-5", which is another word.
        if not found or found in self._non_speech or not fold(found).startswith(word[:1]):
            return []
        return self._dictionary.lookup([found], self._inventory)[found]

    def _unlisted(self, word: str) -> list[Pronunciation]:
        try:
            check_lengths(word, 0, "")
        except Error as error:
            raise _Unsaid(error.cause) from None
        said = self._composed(word, False, 0)
        if not said and self._guesses:
            said = self._composed(word, True, 0) or self._guessed(word)
        if not said:
            raise _Unsaid(missing_word(word, self._dictionary.name, "").cause)
        return said

    def _guessed(self, word: str) -> list[Pronunciation]:
        try:
            said = self._guesser.guess(word, self._guesses)
        except Error as error:
            raise _Unsaid(error.cause, error.where) from None
        return [each._replace(probability=1.0) for each in said] if self._guesses == 1 else said

    def _part(
        self, word: str, guess: bool, depth: int, in_number: bool = False
    ) -> list[Pronunciation]:
        if (word, guess) not in self._said:
            # A single letter is said by its name, which CMUdict lists as "a.".
            name = self._listed(f"{word}.") if len(word) == 1 else []
            said = distinct([*self._listed(word), *name]) or self._composed(word, False, depth)
            if guess and in_number and not said:
                said = self._guesser.from_default(word)[: self._guesses]
            if guess and not said:
                said = self._composed(word, True, depth) or self._guessed(word)
            self._said[word, guess] = said
        return self._said[word, guess]

    def _composed(self, word: str, guess: bool, depth: int) -> list[Pronunciation]:
        """Returns the pronunciations of a word as a number, or else from its parts."""
        if depth > _MAX_DEPTH:
            if guess:
                raise _Unsaid(f"a word has more than {_MAX_DEPTH} parts, the limit; split it")
            return []
        word, read = fold(word), self._readings.read
        if said := self._spoken(read("numbers", word), NUMBER, guess, depth):
            return said
        if split := self._endings.split(word):
            return self._with_ending(*split, guess, depth)
        # Only the first way to split a word is worth a guess, and no clitic is.
        parts = read("parts", word)
        readings = parts[:1] if guess else parts + read("clitics", word)
        return self._spoken(readings, PARTS, guess, depth)

    def _with_ending(self, stem: str, ending: str, guess: bool, depth: int) -> list[Pronunciation]:
        stems = self._part(stem, guess, depth + 1)
        pairs = ((each, self._endings.after(each, ending)) for each in stems)
        return distinct(_joined([stem, end], PARTS) for stem, end in pairs if end)

    def _spoken(
        self, readings: Sequence[Reading], source: str, guess: bool, depth: int
    ) -> list[Pronunciation]:
        """Returns the best pronunciation of each reading, then the second of each, and so on."""
        readings = sorted(readings, key=lambda reading: reading.cost)
        each = [self._variants(reading, source, guess, depth + 1) for reading in readings]
        in_turn = filter(None, chain.from_iterable(zip_longest(*each)))
        said = distinct(islice(in_turn, MAX_PRONUNCIATIONS))
        return [each for each in said if len(each.phones) <= MAX_PHONES]

    def _variants(
        self, reading: Reading, source: str, guess: bool, depth: int
    ) -> Iterator[Pronunciation]:
        choices = [[Pronunciation((), math.exp(-reading.cost))]]
        for word in reading.words:
            if not (said := self._part(word, guess, depth, source == NUMBER)):
                return
            # Scaled so that no reading costs more than another for having more words.
            best = 1.0 if said[0].source == GUESS else max(each.probability for each in said)
            said = [each._replace(probability=each.probability / best) for each in said]
            choices.append(sorted(said, key=lambda each: -each.probability))
        yield from (_joined(parts, source) for parts in product(*choices))


def _without_guesses(said: list[Pronunciation]) -> list[Pronunciation]:
    return [each for each in said if each.source != GUESS]


def _joined(parts: Sequence[Pronunciation], source: str) -> Pronunciation:
    return Pronunciation.of(
        [phone for part in parts for phone in part.phones],
        max(math.prod(part.probability for part in parts), 1e-300),
        [symbol for part in parts for symbol in part.symbols],
        GUESS if any(part.source == GUESS for part in parts) else source,
    )
