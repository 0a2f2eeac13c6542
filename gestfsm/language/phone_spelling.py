"""Writes a word's phones in the symbols of the user's lexicon, or of another tool's model."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from gestfsm.language.defaults import default_dictionary
from gestfsm.language.edits import EditCosts
from gestfsm.language.language import Language
from gestfsm.language.lexicon import Pronunciation, spellings_of
from gestfsm.language.target_phones import (
    LEXICON,
    Target,
    language_tables,
    open_target,
    shipped_sets,
    substitutes,
)
from gestfsm.runtime.errors import Error

_SAMPLE = 50  # words that are tried, to tell whether a set is of the model's language
_ENTRIES_READ = 20_000  # of a large lexicon, to learn how it writes each phone


class Spelt(NamedTuple):
    """A pronunciation in the target's symbols. `mapped` is whether it needed a substitute."""

    symbols: tuple[str, ...]
    mapped: bool


class _Piece(NamedTuple):
    """The symbols of one phone. `fixed` ones are the entry's own, and keep their form."""

    symbols: Sequence[str]
    fixed: bool = False
    mapped: bool = False


class PhoneSpeller:
    """Spells a pronunciation after the nearest baseform of its word.

    A phone that the baseform has too keeps the entry's own symbol, if the target has that. Any
    other takes the stress of the phone that it replaces, and the target's usual symbol.

    Args:
        phone_set: ``"lexicon"``, the name of a shipped set, or a file that lists phones.

    Raises:
        Error: there is no such set, or it cannot say most of the language's words.
    """

    def __init__(self, language: Language, phone_set: str | os.PathLike[str]) -> None:
        self._language, self._inventory = language, language.inventory
        self._vowels = frozenset(language.phonology.syllabifier.nuclei)
        self._substitutes = {each: substitutes(self._inventory, each) for each in (False, True)}
        self._reduced = frozenset(language_tables(self._inventory).get("reduced", "").split())
        self._stressed: dict[tuple[str, tuple[str, ...]], tuple[str, ...]] = {}
        self._edits = EditCosts(language)
        self.target = None if phone_set == LEXICON else self._opened(os.fspath(phone_set))
        if self.target:
            sample = list(islice(language.lexicon, 0, None, len(language.lexicon) // _SAMPLE + 1))
            lost = [word for word in sample if not any(self.baseforms(word))]
            if 2 * len(lost) > len(sample):
                cause = f"these phones cannot say most of the model's words, such as {lost[0]!r}"
                raise Error(f"{cause}; choose a phone set of its language", phone_set)

    def baseforms(self, word: str) -> list[Spelt | None]:
        """Returns the `baseform` of each of a word's entries, those that read alike included."""
        return [self.baseform(word, each) for each in spellings_of(self._language.lexicon[word])]

    def baseform(self, word: str, entry: Pronunciation) -> Spelt | None:
        """Returns an entry as it was written if the target has those symbols, or else converted."""
        target, written = self._target_for(entry), self._written(entry)
        if target.symbols.issuperset(written) or self.target is None:
            return Spelt(written, False)
        phones = self._with_stress(word, entry, target)
        return _joined([self._piece(phone, phone, target, True) for phone in phones], target)

    def variant(self, word: str, phones: Sequence[str], reducing: bool = False) -> Spelt | None:
        """Returns None if the target cannot say these phones.

        With `reducing`, a word of one syllable loses its stress if its vowel became a weak one.
        """
        entry, partners = self._nearest(word, phones)
        if (
            entry
            and len(phones) == len(entry.phones)
            and all(map(self._edits.same, phones, entry.phones))
        ):
            return self.baseform(word, entry)
        if reducing and entry and sum(map(self._is_vowel, entry.phones)) == 1:
            old = ["" if k is None else self._inventory.base(entry.phones[k]) for k in partners]
            phones = [
                self._stressed_as(phone, "") if phone in self._reduced and phone != was else phone
                for phone, was in zip(phones, old, strict=True)
            ]
        target = self._target_for(entry)
        return _joined(self._pieces(word, phones, entry, partners, target, False), target)

    def pronunciation(self, word: str, phones: Sequence[str]) -> tuple[str, ...] | None:
        """Returns the target's symbols for these phones of a word, or None if it has none."""
        spelt = self.variant(word, phones)
        return spelt.symbols if spelt else None

    def aligned(self, word: str, phones: Sequence[str]) -> list[str]:
        """Returns a label for each phone. One that the target cannot say keeps its own name."""
        entry, partners = self._nearest(word, phones)
        target = self._target_for(entry)
        pieces = self._pieces(word, phones, entry, partners, target, True)
        if None in pieces and self.target is None and (wider := self._shipped_with(target)):
            others = self._pieces(word, phones, entry, partners, wider, True)
            pieces = [piece or other for piece, other in zip(pieces, others, strict=True)]
        whole = [piece or _Piece([p], True) for piece, p in zip(pieces, phones, strict=True)]
        labels = ["".join(piece.symbols) for piece in whole]
        return target.in_context(labels, [piece.fixed for piece in whole])

    def _opened(self, name: str) -> Target:
        return open_target(name, self._inventory)

    def _written(self, entry: Pronunciation) -> tuple[str, ...]:
        return self._inventory.segmented(entry.written) if entry.written else entry.phones

    def _target_for(self, entry: Pronunciation | None) -> Target:
        """Pooled lexicons may use two alphabets, and a word's variants stay in its own."""
        if self.target:
            return self.target
        targets = self._lexicon_targets
        first = next(iter(targets.values()))
        return targets.get(_in_capitals(entry.written), first) if entry else first

    @cached_property
    def _lexicon_targets(self) -> dict[bool, Target]:
        entries: dict[bool, list[Pronunciation]] = {}
        for pronunciations in self._language.lexicon.values():
            for entry in spellings_of(pronunciations):
                entries.setdefault(_in_capitals(entry.written), []).append(entry)
        targets = {}
        for capitals, group in sorted(entries.items(), key=lambda each: -len(each[1])):
            counts = Counter(symbol for entry in group for symbol in self._written(entry))
            pairs = Counter(
                (entry.phones[span[0]], symbols[0])
                for entry in group[:: len(group) // _ENTRIES_READ + 1]
                for span, symbols in self._spans(entry)
                if len(span) == len(symbols) == 1
            )
            target = Target(self._inventory, counts, [pair for pair, _ in pairs.most_common()])
            # The default dictionary has more phones than the few words that were taken from it.
            wider = None if self._language.own_lexicon else self._shipped_with(target)
            targets[capitals] = wider or target
        return targets or {False: Target(self._inventory, {})}

    def _shipped_with(self, target: Target) -> Target | None:
        """Returns a shipped set that has all of a target's symbols."""
        names = (name for name, each in shipped_sets().items() if target.symbols <= each["phones"])
        return next(map(self._opened, names), None) if target.symbols else None

    def _spans(self, entry: Pronunciation) -> Iterator[tuple[range, tuple[str, ...]]]:
        """Yields the shortest runs of an entry's phones that have symbols to themselves."""
        written = self._written(entry)
        sources = self._inventory.sources(written)
        if len(sources) != len(entry.phones):
            yield range(len(entry.phones)), written
            return
        start = first = 0
        for end, indices in enumerate(sources, 1):
            if end == len(sources) or sources[end][0] > indices[-1]:
                last = len(written) if end == len(sources) else indices[-1] + 1
                yield range(start, end), written[first:last]
                start, first = end, last

    def _pieces(
        self,
        word: str,
        phones: Sequence[str],
        entry: Pronunciation | None,
        partners: list[int | None],
        target: Target,
        one_each: bool,
    ) -> list[_Piece | None]:
        """Spells each phone. With `one_each`, none is dropped or shares a symbol with another."""
        baseform = self._with_stress(word, entry, target) if entry else ()
        replaced = ["" if k is None else baseform[k] for k in partners]
        pieces = [
            self._piece(phone, old, target, False, one_each)
            for phone, old in zip(phones, replaced, strict=True)
        ]
        if entry is None or not target.symbols.issuperset(self._written(entry)):
            return pieces
        for span, symbols in self._spans(entry):
            if span[0] not in partners or (one_each and len(span) > 1):
                continue
            start = partners.index(span[0])
            run = slice(start, start + len(span))
            usual = [self._piece(old, old, target, False, one_each) for old in replaced[run]]
            same = all(map(self._edits.same, phones[run], replaced[run])) or (
                None not in usual
                and [p and p.symbols for p in pieces[run]] == [p and p.symbols for p in usual]
            )
            if same and partners[run] == list(span):
                mapped = any(piece.mapped for piece in pieces[run] if piece)
                pieces[run] = [_Piece(symbols, True, mapped)] + [_Piece(())] * (len(span) - 1)
        return pieces

    def _piece(
        self, phone: str, replaced: str, target: Target, in_baseform: bool, one: bool = False
    ) -> _Piece | None:
        if symbol := target.symbol(self._stressed_as(phone, replaced)):
            return _Piece([symbol])
        base = self._inventory.base
        choices = self._substitutes[in_baseform].get(base(phone), [])
        if one:  # a label should be the dictionary's own where it can
            choices = sorted(choices, key=lambda choice: choice != [base(replaced)])
        for choice in choices:
            symbols = [target.symbol(self._stressed_as(each, replaced)) or "" for each in choice]
            if all(symbols) and (len(symbols) == 1 or not one):
                return _Piece(symbols, mapped=True)
        return None

    def _stressed_as(self, phone: str, other: str) -> str:
        """Gives a vowel without stress that of another phone, or else the weakest."""
        inventory = self._inventory
        if not inventory.stress or not self._is_vowel(phone) or self._stress(phone):
            return phone
        stress = self._stress(other) if self._is_vowel(other) else inventory.stress[0]
        return str(inventory.parse(phone)._replace(stress=stress))

    def _is_vowel(self, phone: str) -> bool:
        return self._inventory.base(phone) in self._vowels

    def _stress(self, phone: str) -> str:
        return self._inventory.parse(phone).stress if self._inventory.knows(phone) else ""

    def _with_stress(self, word: str, entry: Pronunciation, target: Target) -> tuple[str, ...]:
        """Returns a baseform with the stress that the target needs and the entry may lack.

        That comes from the default dictionary, or else the first unmarked vowel is stressed.
        """
        phones, marks = entry.phones, self._inventory.stress
        vowels = [k for k, phone in enumerate(phones) if self._is_vowel(phone)]
        bare = [k for k in vowels if not self._stress(phones[k])]
        if not (target.marks_stress and bare) or target.symbols.issuperset(self._written(entry)):
            return phones
        if (word, phones) not in self._stressed:
            dictionary = default_dictionary(self._language.grammar)
            found = dictionary.find(word)
            known = dictionary.lookup([found], self._inventory)[found] if found else []
            donor, partners = self._nearest_of(known, phones)
            others = ["" if k is None or not donor else donor.phones[k] for k in partners]
            stressed = list(map(self._stressed_as, phones, others))
            if not donor and marks[1:] and marks[1] not in map(self._stress, phones):
                stressed[bare[0]] = str(
                    self._inventory.parse(phones[bare[0]])._replace(stress=marks[1])
                )
            self._stressed[word, phones] = tuple(stressed)
        return self._stressed[word, phones]

    def _nearest(
        self, word: str, phones: Sequence[str]
    ) -> tuple[Pronunciation | None, list[int | None]]:
        return self._nearest_of(self._language.lexicon.get(word, ()), phones)

    def _nearest_of(
        self, entries: Sequence[Pronunciation], phones: Sequence[str]
    ) -> tuple[Pronunciation | None, list[int | None]]:
        """Returns the entry with the least edit cost, and the index in it of each phone."""
        if not entries:
            return None, [None] * len(phones)
        found = [(*self._edits.align(phones, entry.phones), entry) for entry in entries]
        _, partners, entry = min(found, key=lambda each: each[0])
        return entry, list(partners)


def _joined(pieces: Sequence[_Piece | None], target: Target) -> Spelt | None:
    whole = [piece for piece in pieces if piece is not None]
    symbols = [symbol for piece in whole for symbol in piece.symbols]
    if len(whole) < len(pieces) or not symbols:
        return None
    fixed = [piece.fixed for piece in whole for _ in piece.symbols]
    return Spelt(tuple(target.in_context(symbols, fixed)), any(piece.mapped for piece in whole))


def _in_capitals(symbols: Sequence[str]) -> bool:
    return "".join(symbols).isupper()
