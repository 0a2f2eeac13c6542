"""Syllables by the maximal onset principle, from the ``[syllables]`` table of a grammar."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import Grammar


class Syllable(NamedTuple):
    onset: tuple[str, ...]
    nucleus: str  # empty in a word with no nucleus, which is all onset
    coda: tuple[str, ...]


class Syllabifier:
    """Gives each nucleus the longest legal onset. Stress and diacritics are ignored and kept."""

    def __init__(self, grammar: Grammar, inventory: Inventory) -> None:
        section = grammar.section("syllables")
        section.only({"nuclei", "onsets", "never_onsets", "glides", "offglides"})

        def phones(key: str, symbols: Sequence[str]) -> tuple[str, ...]:
            return tuple(inventory.parse(symbol, section.where(key)).base for symbol in symbols)

        self.nuclei = frozenset(phones("nuclei", section.strings("nuclei", "")))
        self._glides = frozenset(phones("glides", section.strings("glides", "")))
        self._offglides = frozenset(phones("offglides", section.strings("offglides", "")))
        barred = phones("never_onsets", section.strings("never_onsets", ""))
        self._onsets = {(), *((phone,) for phone in inventory.phones if phone not in barred)}
        self._onsets |= {phones("onsets", each.split()) for each in section.strings("onsets", "")}
        self._base = inventory.base

    def starts(self, phones: Sequence[str]) -> list[int]:
        """The index of each syllable's first phone. The first is always 0."""
        bases = tuple(map(self._base, phones))
        peaks: list[int] = []
        for index, base in enumerate(bases):
            # With a stress mark, an offglide's phone is a vowel in hiatus.
            falling = phones[index] in self._offglides and peaks[-1:] == [index - 1]
            if base in self.nuclei and not falling:
                peaks.append(index)
        starts = [0]
        for previous, peak in pairwise(peaks):
            end = peak - 1 if bases[peak - 1] in self._glides else peak
            start = previous + 1
            while start < end and bases[start:end] not in self._onsets:
                start += 1
            starts.append(start)
        return starts

    def split(self, phones: Sequence[str]) -> list[Syllable]:
        syllables = []
        for start, end in pairwise([*self.starts(phones), len(phones)]):
            part = tuple(phones[start:end])
            peaks = (k for k, phone in enumerate(part) if self._base(phone) in self.nuclei)
            peak = next(peaks, len(part))
            nucleus = part[peak] if peak < len(part) else ""
            syllables.append(Syllable(part[:peak], nucleus, part[peak + 1 :]))
        return syllables
