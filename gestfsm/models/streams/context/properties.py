"""Targets and observed phones as vectors of properties, through which all parameters are tied."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gestfsm.grammar.inventory import Inventory, Phone
from gestfsm.grammar.settings import Grammar
from gestfsm.language.syllables import Syllabifier
from gestfsm.language.transducer import PositionalPhone
from gestfsm.models.streams.features import Features

# Marks a phone of an attested variant, which is matched as it stands.
ATTESTED = "="
EDGE = 0  # the target beyond either end of the input
# The agreements of an observed phone with a target, before those of each feature.
SAME_PHONE, SOUNDS_ALIKE, SAME_CLASS, TABLES, FIRST_FEATURE = range(5)
LEAST_PROBABILITY = 1e-3  # of a substitution that the grammar's tables forbid


class Properties:
    """A target is a number that stands for a phone, its stress and its position in the word."""

    def __init__(
        self, grammar: Grammar, inventory: Inventory, features: Features, tables: list[np.ndarray]
    ) -> None:
        section = grammar.section("context")
        self._syllabifier = Syllabifier(grammar, inventory)
        self._inventory, self.features, self.tables = inventory, features, tables
        self._bases = {phone: number for number, phone in enumerate(inventory.phones)}
        self._stresses = ["", *inventory.stress, ATTESTED]
        self._shape = (len(self._bases), len(self._stresses), 2, 2)
        self.count = 1 + int(np.prod(self._shape))

        classes = section.section("classes")
        self._members = np.zeros((len(self._bases), len(classes.table) + 1))
        self._members[:, -1] = 1  # so that every phone has a first class
        for column, name in enumerate(classes):
            for phone in classes.strings(name):
                member = inventory.parse(phone, classes.where(name)).base
                self._members[self._bases[member], column] = 1
        groups = section.section("diacritics")
        self._groups = [groups.strings(name) for name in groups]
        for name, marks in zip(groups, self._groups, strict=True):
            if unknown := set(marks) - set(inventory.diacritics):
                raise groups.error(name, f"has {min(unknown)!r}, which is not a diacritic")

        base, stress, begins, ends = np.unravel_index(np.arange(self.count - 1), self._shape)
        self.attested = np.append(False, stress == len(self._stresses) - 1)
        self.begins, self.ends = np.append(False, begins == 1), np.append(False, ends == 1)
        # Categories, each with 0 for the edge. A `kind` is a phone's first class with its stress.
        self.phone = np.append(0, 1 + base)
        self.stress = np.append(0, 1 + stress)
        self.position = np.append(0, 1 + 2 * begins + ends)
        self._first_class = self._members.argmax(axis=1)
        self.kind = np.append(0, 1 + self._first_class[base] * len(self._stresses) + stress)
        self.first_class = np.append(0, 1 + self._first_class[base])
        nuclei = [phone in self._syllabifier.nuclei for phone in inventory.phones]
        self.is_nucleus = np.array([False, *nuclei])  # by `phone`
        # Weights are stored under these names, so they outlive a new phone, class or feature.
        class_names = [*classes, "any"]
        values = zip(features.names, features.values, strict=True)
        self.names = {
            "phone": ["#", *inventory.phones],
            "stress": ["#", *self._stresses],
            "position": ["#", "inside", "last", "first", "only"],
            "kind": ["#", *(f"{name}{mark}" for name in class_names for mark in self._stresses)],
            "class": class_names,
            "first_class": ["#", *class_names],
            "value": [f"{name}:{value}" for name, own in values for value in own],
            "mark": list(groups),
            "syllable": ["", "onset", "nucleus", "coda"],
            "deleted": ["no", "yes"],
        }
        self.target_names = self.qualified("phone", "stress", "position", "kind", "class", "value")
        self.observed_names = self.qualified("phone", "class", "value", "mark")[1:]
        self.agreement_names = ["phone", "sound", "class", "tables"]
        self.agreement_names += [f"={name}" for name in features.names]
        # The same phone without stress, inside a word.
        self.plain = np.append(0, 1 + np.ravel_multi_index((base, 0, 0, 0), self._shape))
        self._observed: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        self._agreements: dict[tuple[int, int, int], tuple[np.ndarray, np.ndarray]] = {}

    def qualified(self, *categories: str) -> list[str]:
        return [f"{category}={name}" for category in categories for name in self.names[category]]

    def syllable_part(self, own: np.ndarray, following: np.ndarray) -> np.ndarray:
        """Onset, nucleus or coda, as far as a target and the next one can tell."""
        next_phone = np.where(self.ends[own], EDGE, self.phone[following])
        return self._syllable_parts[self.phone[own], next_phone]

    @cached_property
    def _syllable_parts(self) -> np.ndarray:
        phones, nuclei = self._inventory.phones, self._syllabifier.nuclei
        parts = np.zeros((len(phones) + 1, len(phones) + 1), np.intp)
        for row, own in enumerate(phones if nuclei else (), start=1):
            parts[row] = 2 if own in nuclei else 3
            for column, following in enumerate(phones if own not in nuclei else (), start=1):
                vowel = min(nuclei)
                if self._syllabifier.starts([vowel, own, following, vowel])[1] == 1:
                    parts[row, column] = 1
        return parts

    def target(self, unit: PositionalPhone) -> int:
        phone = self._inventory.parse(unit.phone.removeprefix(ATTESTED))
        stress = self._stresses.index(ATTESTED if unit.phone.startswith(ATTESTED) else phone.stress)
        index = self._bases[phone.base], stress, int(unit.begins), int(unit.ends)
        return 1 + int(np.ravel_multi_index(index, self._shape))

    def symbol(self, target: int) -> str:
        """The phone, with its stress, of a target other than the edge."""
        stress = "" if self.attested[target] else self._stresses[self.stress[target] - 1]
        return self._inventory.phones[self.phone[target] - 1] + stress

    def name(self, target: int) -> str:
        if target == EDGE:
            return "#"
        begins, ends = bool(self.begins[target]), bool(self.ends[target])
        name = str(PositionalPhone(self.symbol(target), begins, ends))
        return ATTESTED + name if self.attested[target] else name

    def base_of(self, symbol: str) -> int:
        """An observed phone's number, as in `phone`."""
        return 1 + self._bases[self._inventory.parse(symbol).base]

    def simplified(self, symbol: str) -> str:
        """An observed phone without what the model ignores: stress, and diacritics in no group."""
        phone = self._inventory.parse(symbol)
        marks = set()
        for mark in phone.diacritics:
            group = next((group for group in self._groups if mark in group), None)
            if self.features.changes(mark):
                marks.add(mark)
            elif group:
                marks.add(group[0])
        return str(Phone(phone.base, "", tuple(sorted(marks))))

    def without_feature_marks(self, symbol: str) -> str:
        phone = self._inventory.parse(symbol)
        marks = tuple(mark for mark in phone.diacritics if not self.features.changes(mark))
        return str(Phone(phone.base, "", marks))

    @cached_property
    def target_parts(self) -> np.ndarray:
        """(targets, 2, values): the first and last rows of each target's table."""
        parts = (self.features.parts(self.symbol(target)) for target in range(1, self.count))
        rows = [(each[0].targets, each[-1].targets) for each in parts]
        return np.concatenate([np.zeros((1, 2, self.features.size)), rows])

    @cached_property
    def of_targets(self) -> tuple[np.ndarray, np.ndarray, int]:
        """Each target's properties and their amounts, padded with zeros; and how many exist."""
        members = np.vstack([np.zeros(self._members.shape[1]), self._members])[self.phone]
        categories = ("phone", "stress", "position", "kind")
        blocks = [np.eye(len(self.names[name]))[getattr(self, name)] for name in categories]
        dense = np.hstack([*blocks, members, self.target_parts.mean(axis=1)])
        listed = np.argsort(dense == 0, axis=1, kind="stable")[:, : (dense != 0).sum(axis=1).max()]
        return listed, np.take_along_axis(dense, listed, axis=1), dense.shape[1]

    def of_observed(self, symbols: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """Observed phones' properties, (phones, D), and agreements, (targets, phones, K)."""
        for symbol in symbols:
            if symbol not in self._observed:
                self._observed[symbol] = self._describe(symbol)
        properties, agreements = zip(*(self._observed[symbol] for symbol in symbols), strict=True)
        return np.array(properties, np.float32), np.stack(agreements, axis=1).astype(np.float32)

    def surface(self, symbol: str) -> np.ndarray:
        """(2, values): the values that an observed phone shows at its start and at its end."""
        parts = self.features.parts(symbol)
        shown = np.zeros((2, self.features.size))
        for half, part in enumerate((parts[0], parts[-1])):
            shown[half, part.surface + [where.start for where in self.features.slices]] = 1
        return shown

    @cached_property
    def _plain_surfaces(self) -> np.ndarray:
        return np.array([self.surface(phone) for phone in self._inventory.phones])

    def _describe(self, symbol: str) -> tuple[np.ndarray, np.ndarray]:
        phone, shown = self._inventory.parse(symbol), self.surface(symbol)
        base = self._bases[phone.base]
        # z_vl sounds like s, and d_ap like dx: the plain phone that shows the same values.
        equal = (self._plain_surfaces == shown).all(axis=(1, 2))
        alike = base if equal[base] or not equal.any() else int(equal.argmax())
        one_hot = np.eye(len(self._bases))
        groups = [any(mark in group for mark in phone.diacritics) for group in self._groups]
        members = (self._members[base] + self._members[alike]) / 2
        identity = (one_hot[base] + one_hot[alike]) / 2
        properties = np.concatenate([identity, members, shown.mean(axis=0), groups])

        agreements = np.zeros((self.count, FIRST_FEATURE + len(self.tables)))
        agreements[:, SAME_PHONE] = self.phone == 1 + base
        agreements[:, SOUNDS_ALIKE] = self.phone == 1 + alike
        same_class = self._first_class == self._first_class[alike]
        agreements[1:, SAME_CLASS] = same_class[self.phone[1:] - 1]
        for feature, where in enumerate(self.features.slices):
            same, likelihood = self._agreement(feature, *shown[:, where].argmax(axis=1).tolist())
            agreements[1:, FIRST_FEATURE + feature] = same
            agreements[1:, TABLES] += likelihood
        agreements[:, TABLES] /= len(self.tables)
        return properties, agreements

    def _agreement(self, feature: int, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
        """Each target's overlap with, and log likelihood of, a feature's first and last value."""
        key = feature, first, last
        if key not in self._agreements:
            wanted = self.target_parts[1:, :, self.features.slices[feature]]
            likelihood = (wanted @ self.tables[feature])[:, [0, 1], [first, last]]
            self._agreements[key] = (
                wanted[:, [0, 1], [first, last]].mean(axis=1),
                np.log(likelihood + LEAST_PROBABILITY).mean(axis=1),
            )
        return self._agreements[key]
