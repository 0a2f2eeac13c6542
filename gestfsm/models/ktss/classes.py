"""A grammar's ``[classes]``: the value that each phone has in each class of features."""

from typing import NamedTuple

import numpy as np

from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import Grammar
from gestfsm.runtime.errors import Error

PAUSE = 0  # the first of the sounds; the inventory's phones follow
UNLABELLED = -1
_REST = "rest"


class Sounds:
    """Numbers for what a frame can be: a pause, or a phone without stress and diacritics."""

    def __init__(self, grammar: Grammar, inventory: Inventory) -> None:
        self.names = ["", *dict.fromkeys(inventory.phones)]
        self.inventory = inventory
        self._unlabelled = {symbol.casefold() for symbol in grammar.strings("unlabelled", "")}
        self._numbers = {name: number for number, name in enumerate(self.names)}

    def __len__(self) -> int:
        return len(self.names)

    def number(self, symbol: str, where: str = "") -> int:
        if symbol.casefold() in self._unlabelled:
            return UNLABELLED
        if self.inventory.is_pause(symbol):
            return PAUSE
        if (base := self.inventory.base(symbol)) not in self._numbers:
            cause = f"the phone {symbol!r} is in no class, as the grammar does not know it"
            raise Error(f"{cause}; correct it, or add it to [inventory] and [classes]", where)
        return self._numbers[base]


class FeatureClass(NamedTuple):
    """C^m of the paper."""

    name: str
    values: list[str]
    value_of: np.ndarray  # (sounds,): indices in `values`


def read_classes(grammar: Grammar, sounds: Sounds) -> list[FeatureClass]:
    """A value with no phones is left out, and so is a class with no values."""
    section = grammar.section("classes")
    classes = [_read_class(section, name, sounds) for name in section]
    if not any(classes):
        raise grammar.error("classes", "must hold a table of values, such as [classes.voicing]")
    return [each for each in classes if each]


def _read_class(classes: Grammar, name: str, sounds: Sounds) -> FeatureClass | None:
    table = classes.section(name)
    values = [value for value in table if table.strings(value)]
    if not values:
        return None
    for section, key in [(classes, name), *((table, value) for value in values)]:
        if key.split() != [key] or key.startswith("<"):
            raise section.error(key, "must be named by one word that does not start with <")
    value_of, rest = np.full(len(sounds), -1), -1
    for index, value in enumerate(values):
        for symbol in table.strings(value):
            if symbol == _REST and _REST not in sounds.names:
                other, rest = rest, index
            elif (sound := sounds.number(symbol, table.where(value))) != UNLABELLED:
                other, value_of[sound] = value_of[sound], index
            else:
                raise table.error(value, f"lists {symbol!r}, which marks unlabelled frames")
            if other not in (-1, index):
                cause = f"lists {symbol!r}, and so does {values[other]}; keep one of them"
                raise table.error(value, cause)
    value_of[value_of < 0] = rest
    if len(missing := np.flatnonzero(value_of < 0)):
        listed = ", ".join(repr(sounds.names[k]) if k != PAUSE else "a pause" for k in missing)
        raise classes.error(name, f'has no value for {listed}; list it under one, or use "rest"')
    return FeatureClass(name, values, value_of)
