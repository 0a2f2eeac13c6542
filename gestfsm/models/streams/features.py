"""The articulatory features, each phone's targets, and the substitution tables of a grammar."""

import math
from dataclasses import dataclass

import numpy as np

from gestfsm.grammar.inventory import Inventory, Phone
from gestfsm.grammar.settings import Grammar
from gestfsm.runtime.errors import suggestion

UNSPECIFIED = "*"


@dataclass(frozen=True, eq=False)
class Part:
    """One row of a target table (Table 1): a phone, or half of a stop or a diphthong."""

    phone: str
    place: int  # from 0, within the phone
    of: int  # how many parts the phone has
    share: float  # of the phone's duration
    targets: np.ndarray  # (all values,): each feature's distribution, side by side
    surface: np.ndarray  # (features,): each feature's value when this part is observed

    @property
    def name(self) -> str:
        return self.phone if self.of == 1 else f"{self.phone}.{self.place + 1}"


class Features:
    def __init__(self, grammar: Grammar, inventory: Inventory) -> None:
        section = grammar.section("features")
        self.names = list(section)
        if not self.names:
            raise grammar.error("features", "must list at least one feature")
        self.values = [section.strings(name) for name in self.names]
        for name, values in zip(self.names, self.values, strict=True):
            if not values or len(set(values)) < len(values):
                raise section.error(name, "must list its values, each one once")
        ends = np.cumsum([len(values) for values in self.values]).tolist()
        # Where each feature's distribution lies in a vector of targets.
        self.slices = [slice(*pair) for pair in zip([0, *ends], ends, strict=False)]
        self.size = ends[-1]

        self._inventory = inventory
        self._table = grammar.section("phones")
        self._changes = self._read_diacritics(grammar.section("diacritics"))
        self.marks = list(self._changes)  # the diacritics that may change a feature
        self._read: dict[str, list[tuple[np.ndarray, np.ndarray, float]]] = {}
        self._parts: dict[str, list[Part]] = {}
        self._entries = {
            inventory.normalize(key, self._table.where(key)): key for key in self._table
        }
        for symbol in (*self._entries, *inventory.phones):
            self.parts(symbol)

    def parts(self, symbol: str) -> list[Part]:
        """The rows of a phone, with its diacritics applied."""
        if symbol not in self._parts:
            phone = self._inventory.parse(symbol)
            rows = self._rows(phone)
            total = sum(share for _, _, share in rows)
            for mark in phone.diacritics:
                for feature, change in self._changes.get(mark, {}).items():
                    for targets, surface, _ in rows:
                        old = targets[self.slices[feature]]
                        old[:] = np.bincount(change, old, len(old))
                        surface[feature] = change[surface[feature]]
            self._parts[symbol] = [
                Part(symbol, place, len(rows), share / total, targets, surface)
                for place, (targets, surface, share) in enumerate(rows)
            ]
        return self._parts[symbol]

    def changes(self, diacritic: str) -> bool:
        """Whether a diacritic changes any feature."""
        return diacritic in self._changes

    def target_name(self, targets: np.ndarray, feature: int, exact: bool = False) -> str:
        """``CL``, ``*`` or ``NA/WI``; if `exact`, a distribution shows its probabilities."""
        shares, values = targets[self.slices[feature]], self.values[feature]
        order = [value for value in np.argsort(-shares, kind="stable") if shares[value] > 0]
        if len(order) == 1:
            return values[order[0]]
        if np.all(shares == shares[0]):
            return UNSPECIFIED
        return "/".join(f"{values[v]}:{shares[v]:.6g}" if exact else values[v] for v in order)

    def substitutions(self, grammar: Grammar) -> list[np.ndarray]:
        """p(surface | underlying) for each feature. A value without a row never changes."""
        section = grammar.section("substitutions")
        section.only(self.names)
        tables = []
        for name, values in zip(self.names, self.values, strict=True):
            rows, table = section.section(name), np.eye(len(values))
            rows.only(values)
            for underlying in rows:
                row = rows.section(underlying)
                row.only(values)
                weights = np.array([row.number(value, 0) for value in values])
                if not 0 < weights.sum() < math.inf:
                    raise rows.error(underlying, "must give some value a finite weight above 0")
                table[values.index(underlying)] = weights / weights.sum()
            tables.append(table)
        return tables

    def _rows(self, phone: Phone) -> list[tuple[np.ndarray, np.ndarray, float]]:
        key = self._entries.get(phone.base + phone.stress) or self._entries.get(phone.base)
        if key is None:
            raise self._table.error(phone.base, "is missing; every phone needs its targets")
        entry = self._table.table[key]
        if isinstance(entry, str) and entry in self._entries:  # an alias of another phone
            key = self._entries[entry]
            entry = self._table.table[key]
        rows = [entry] if isinstance(entry, str) else self._table.strings(key)
        if not rows:
            raise self._table.error(key, "has no targets")
        if key not in self._read:
            self._read[key] = [self._row(key, row.split()) for row in rows]
        return [(targets.copy(), shown.copy(), share) for targets, shown, share in self._read[key]]

    def _row(self, key: str, cells: list[str]) -> tuple[np.ndarray, np.ndarray, float]:
        count = len(self.names)
        if len(cells) not in (count, count + 1):
            cause = f"has {len(cells)} targets; give one for each of {' '.join(self.names)}"
            raise self._table.error(key, cause)
        targets, surface = np.zeros(self.size), np.zeros(count, np.intp)
        for feature, cell in enumerate(cells[:count]):
            shares = targets[self.slices[feature]]
            if cell == UNSPECIFIED:
                shares[:] = 1
            else:
                for option in reversed(cell.split("/")):  # so that the first is the surface value
                    value, _, weight = option.partition(":")
                    surface[feature] = self._value(feature, value, self._table, key)
                    shares[surface[feature]] += self._positive(key, weight or "1")
            shares /= shares.sum()
        return targets, surface, self._positive(key, cells[count]) if cells[count:] else 1.0

    def _positive(self, key: str, text: str) -> float:
        try:
            if 0 < float(text) < math.inf:
                return float(text)
        except ValueError:
            pass
        raise self._table.error(key, f"has {text!r} where a number above 0 belongs")

    def _value(self, feature: int, value: str, section: Grammar, key: str) -> int:
        values = self.values[feature]
        if value not in values:
            cause = f"has {value!r}, not a value of {self.names[feature]}"
            raise section.error(key, cause + suggestion(value, values))
        return values.index(value)

    def _read_diacritics(self, section: Grammar) -> dict[str, dict[int, np.ndarray]]:
        """For each diacritic and feature, the value that each value turns into."""
        section.only(self._inventory.diacritics)
        changes: dict[str, dict[int, np.ndarray]] = {}
        for mark in section:
            effects = section.section(mark)
            effects.only(self.names)
            for name in effects:
                feature = self.names.index(name)
                values = self.values[feature]
                if isinstance(effects.table[name], str):
                    results = [effects.string(name)] * len(values)
                else:
                    effects.section(name).only(values)
                    results = [effects.section(name).string(value, value) for value in values]
                change = [self._value(feature, result, effects, name) for result in results]
                changes.setdefault(mark, {})[feature] = np.array(change)
        return changes
