"""How a word as said differs from its dictionary form, and how else it could have differed."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from gestfsm.formats.variants import ANYTHING, DELETED, INSERTED, change_name
from gestfsm.language.cascade import Symbols
from gestfsm.language.edits import EditCosts
from gestfsm.language.language import Language
from gestfsm.language.lexicon import Pronunciation
from gestfsm.language.target_phones import substitutes

_REMEMBERED = 50_000


class Change(NamedTuple):
    position: int  # in the baseform; of an insertion, that of the phone which follows
    old: str
    new: str


class Changes:
    """Compares pronunciations with a language's entries. See docs/variation.md for the rules."""

    def __init__(self, language: Language) -> None:
        self._lexicon, self._base = language.lexicon, language.inventory.base
        self._vowels = language.phonology.syllabifier.nuclei
        self._edits = EditCosts(language)
        remembering = lru_cache(_REMEMBERED)
        self._sound = remembering(language.phonology.sound)
        self.baseforms = remembering(self._baseforms)
        self._nearest = remembering(self._find_nearest)
        self._kept = remembering(self._unchanged)
        self._between = remembering(self._align)
        self._possible = remembering(self._find_possible)
        # A phone whose usual spelling in a dictionary is a stressed symbol, as ax's is ah0.
        usual = {new: each[0] for new, each in substitutes(language.inventory, False).items()}
        self._spelt = {
            new: old[0] for new, old in usual.items() if old and self._base(old[0]) != old[0]
        }

    def of(self, word: str, said: Symbols) -> tuple[Symbols, list[str]]:
        """Returns the word's dictionary form, and the changes from it in order."""
        baseform, _, changes = self._nearest(word, said)
        return baseform, [change_name(old, new) for _, old, new in changes]

    def chances(
        self, word: str, baseform: Symbols, alternatives: tuple[Symbols, ...] | None
    ) -> Counter[str]:
        """Returns at how many places each change could have happened.

        Args:
            alternatives: pronunciations that hold every change that the model allowed; None if
                it allows any.
        """
        if alternatives is None:
            olds = (INSERTED, *map(self._sound, baseform))
            return Counter(change_name(old, ANYTHING) for old in olds)
        return self._possible(word, baseform, alternatives)

    def _baseforms(self, word: str) -> list[Pronunciation]:
        """Returns a word's entries, less those that differ from an earlier one in consonants."""
        first: dict[Symbols, Symbols] = {}
        kept = []
        for entry in self._lexicon[word]:
            bases = tuple(map(self._base, entry.phones))
            vowels = tuple(base for base in bases if base in self._vowels)
            if first.setdefault(vowels, bases) == bases or not vowels:
                kept.append(entry)
        return kept

    def _find_possible(
        self, word: str, baseform: Symbols, alternatives: tuple[Symbols, ...]
    ) -> Counter[str]:
        # An alternative may stem from another entry, whose changes count where this one has the
        # same phone. So the chances do not depend on which variant was said.
        places: dict[Symbols, set[tuple[int, str, str]]] = {}
        for phones in alternatives:
            entry, start, changes = self._nearest(word, phones)
            for position, old, new in changes:
                places.setdefault(entry, set()).add((start + position, old, new))
        present = Counter(map(self._sound, baseform)) + Counter({INSERTED: len(baseform) + 1})
        chances: dict[str, int] = {}
        for own in places.values():
            for (old, new), count in Counter(change[1:] for change in own).items():
                if old in present:
                    name = change_name(old, new)
                    chances[name] = max(chances.get(name, 0), min(count, present[old]))
        return Counter(chances)

    def _find_nearest(self, word: str, said: Symbols) -> tuple[Symbols, int, Sequence[Change]]:
        """Returns the baseform, a place in it, and the changes with positions from that place."""
        sounds = tuple(map(self._sound, said))
        least: tuple[float, bool] = math.inf, True
        for phones, *_ in self.baseforms(word):
            # Only the middle is aligned, which is short and has mostly been seen before.
            kept, start, stop, end = self._kept(phones), 0, len(phones), len(said)
            while start < stop and start < end and sounds[start] in kept[start]:
                start += 1
            while start < stop and start < end and sounds[end - 1] in kept[stop - 1]:
                stop, end = stop - 1, end - 1
            cost, changes = self._between(phones[start:stop], said[start:end])
            if (cost, phones != said) < least:
                least, nearest = (cost, phones != said), (phones, start, changes)
        return nearest

    def _unchanged(self, baseform: Symbols) -> list[set[str]]:
        """Returns the sounds that count as each phone itself."""
        spelt = self._spelt
        return [
            {self._sound(old), *(new for new in spelt if spelt[new] == old)} for old in baseform
        ]

    def _align(self, baseform: Symbols, said: Symbols) -> tuple[float, Sequence[Change]]:
        # Backwards, so that of two phones the first is replaced and the last deleted, on a tie.
        cost, backwards = self._edits.align(said[::-1], baseform[::-1])
        partners = [None if k is None else len(baseform) - 1 - k for k in backwards[::-1]]
        return cost, tuple(self._listed(baseform, said, partners))

    def _listed(
        self, baseform: Symbols, said: Symbols, partners: Sequence[int | None]
    ) -> Iterator[Change]:
        done = 0
        for new, partner in zip((*said, ""), (*partners, len(baseform)), strict=True):
            if partner is None:
                yield Change(done, INSERTED, self._sound(new))
                continue
            yield from (Change(k, self._sound(baseform[k]), DELETED) for k in range(done, partner))
            if new and self._sound(new) not in self._kept(baseform)[partner]:
                yield Change(partner, self._sound(baseform[partner]), self._sound(new))
            done = partner + 1
