"""Periodicity as evidence for one value of a class, beside the codewords."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gestfsm.grammar.settings import Grammar
from gestfsm.models.ktss.classes import FeatureClass


class VoicedValue(NamedTuple):
    """A grammar's ``[periodicity]`` table."""

    place: int  # of the class among all
    value: str
    weight: float

    @classmethod
    def of(cls, section: Grammar, classes: Sequence[FeatureClass]) -> "VoicedValue | None":
        section.only({"class", "value", "weight"})
        if not section.table:
            return None
        name, value = section.string("class"), section.string("value")
        weight = section.number("weight", 1, high=100)
        for place, each in enumerate(classes):
            if each.name == name and value in each.values:
                return cls(place, value, weight) if weight else None
        # A grammar with classes of its own still inherits this table.
        for key in section:
            section.unused(key, f"without a class {name} that has the value {value}")
        return None

    def costs(self, odds: np.ndarray, values: Sequence[str]) -> np.ndarray:
        """Returns (frames, values + 1): -ln P(voiced) for this value, and -ln P(unvoiced) for the
        others. The last column, for any value, is free."""
        signs = np.where(np.array(values) == self.value, -1, 1).astype(np.float32)
        return np.pad(self.weight * np.logaddexp(0, odds[:, None] * signs), ((0, 0), (0, 1)))
