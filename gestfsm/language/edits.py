"""Pairs the phones that were said with those of a baseform, by least edit cost."""

from collections.abc import Sequence
from functools import cache

from gestfsm.language.language import Language
from gestfsm.language.target_phones import substitutes

# Replacing a vowel by a consonant costs more than deleting one and inserting the other.
_SUBSTITUTE, _SAME_CLASS, _OTHER_CLASS, _GAP = 0.2, 1.0, 2.5, 1.0

Partners = tuple[int | None, ...]  # each phone's index in a baseform; None if it was inserted


class EditCosts:
    def __init__(self, language: Language) -> None:
        self._inventory = language.inventory
        self._vowels = frozenset(language.phonology.syllabifier.nuclei)
        self._substitutes = substitutes(self._inventory, False)
        self._cost = cache(self._substitution)

    def same(self, phone: str, other: str) -> bool:
        """Whether a variant's phone is a baseform's, perhaps without its stress."""
        if phone == other or not self._inventory.knows(other):
            return phone == other
        return phone == str(self._inventory.parse(other)._replace(stress=""))

    def align(self, phones: Sequence[str], baseform: Sequence[str]) -> tuple[float, Partners]:
        """Returns the least cost. On a tie, the later phones are paired."""
        cost = self._cost
        table = [[k * _GAP for k in range(len(baseform) + 1)]]
        for phone in phones:
            above, row = table[-1], [table[-1][0] + _GAP]
            for k, old in enumerate(baseform):
                row.append(min(above[k] + cost(phone, old), row[k] + _GAP, above[k + 1] + _GAP))
            table.append(row)

        partners: list[int | None] = [None] * len(phones)
        i, k = len(phones), len(baseform)
        while i and k:
            if table[i][k] == table[i - 1][k - 1] + cost(phones[i - 1], baseform[k - 1]):
                i, k = i - 1, k - 1
                partners[i] = k
            elif table[i][k] == table[i][k - 1] + _GAP:
                k -= 1
            else:
                i -= 1
        return table[-1][-1], tuple(partners)

    def _substitution(self, phone: str, old: str) -> float:
        new_base, old_base = map(self._inventory.base, (phone, old))
        choices = self._substitutes.get(new_base, [])
        if new_base == old_base:
            return 0.0 if self.same(phone, old) else _SUBSTITUTE
        if [old] in choices or [old_base] in choices:
            return _SUBSTITUTE
        alike = (new_base in self._vowels) == (old_base in self._vowels)
        return _SAME_CLASS if alike else _OTHER_CLASS
