"""Pairs the phones that were said with those of a baseform, by least edit cost."""

from collections.abc import Sequence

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
        self._costs: dict[tuple[str, str], float] = {}

    def same(self, phone: str, other: str) -> bool:
        """Whether a variant's phone is a baseform's, perhaps without its stress."""
        if phone == other or not self._inventory.knows(other):
            return phone == other
        return phone == str(self._inventory.parse(other)._replace(stress=""))

    def align(self, phones: Sequence[str], baseform: Sequence[str]) -> tuple[float, Partners]:
        row: list[tuple[float, Partners]] = [(k * _GAP, ()) for k in range(len(baseform) + 1)]
        for phone in phones:
            above, row = row, [(row[0][0] + _GAP, (*row[0][1], None))]
            for k, old in enumerate(baseform):
                moves = (
                    (above[k][0] + self._cost(phone, old), (*above[k][1], k)),
                    (row[k][0] + _GAP, row[k][1]),
                    (above[k + 1][0] + _GAP, (*above[k + 1][1], None)),
                )
                row.append(min(moves, key=lambda move: move[0]))
        return row[-1]

    def _cost(self, phone: str, old: str) -> float:
        if (phone, old) not in self._costs:
            new_base, old_base = map(self._inventory.base, (phone, old))
            choices = self._substitutes.get(new_base, [])
            if self.same(phone, old):
                cost = 0.0
            elif new_base == old_base or [old] in choices or [old_base] in choices:
                cost = _SUBSTITUTE
            else:
                alike = (new_base in self._vowels) == (old_base in self._vowels)
                cost = _SAME_CLASS if alike else _OTHER_CLASS
            self._costs[phone, old] = cost
        return self._costs[phone, old]
