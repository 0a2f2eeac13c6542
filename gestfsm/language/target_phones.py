"""The symbols that ``--phone-set`` asks for, and the one that stands for each phone."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import tomli

from gestfsm.formats.kaldi import TargetLang
from gestfsm.formats.phone_list import read_phone_list
from gestfsm.formats.text import read_text
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import SHIPPED
from gestfsm.runtime.errors import Error, suggestion

LEXICON = "lexicon"
_EDGE = "#"


class Target:
    """A phone set.

    Args:
        counts: each symbol's frequency. Of several for one phone, the most frequent is used.
        read_as: the phone that a symbol is known to stand for; the others are read one by one.
        kaldi: the silence phones and ids that a Kaldi export has to keep.
    """

    def __init__(
        self,
        inventory: Inventory,
        counts: Mapping[str, int],
        read_as: Iterable[tuple[str, str]] = (),
        kaldi: TargetLang | None = None,
    ) -> None:
        self.symbols = frozenset(counts)
        self.kaldi = kaldi or TargetLang()
        self._inventory = inventory
        self._symbol_of: dict[str, str] = {}
        self._allophones: list[dict[str, Any]] = []
        dialect = inventory.for_lexicon(counts)
        # A set that is mostly a shipped one, such as another version of it, is spelt like that.
        like = max(shipped_sets().values(), key=lambda each: len(self.symbols & each["phones"]))
        if 2 * len(self.symbols & like["phones"]) > len(self.symbols):
            theirs = inventory.for_lexicon(like["phones"])
            self._symbol_of = {
                phone: symbol
                for phone, symbol in like.get("usual", {}).items()
                if symbol in counts and _phone_of(symbol, dialect) == _phone_of(symbol, theirs)
            }
            self._allophones = like.get("allophones", [])
        ranked = sorted(counts, key=lambda symbol: (-counts[symbol], len(symbol), symbol))
        for phone, symbol in [*read_as, *((_phone_of(each, dialect), each) for each in ranked)]:
            if phone:
                self._symbol_of.setdefault(phone, symbol)
        self.marks_stress = any(
            inventory.knows(symbol) and inventory.parse(symbol).stress for symbol in counts
        )

    def symbol(self, phone: str) -> str | None:
        """Returns a phone's symbol, giving up its diacritics and then its stress if need be."""
        if phone in self._symbol_of or not self._inventory.knows(phone):
            return self._symbol_of.get(phone)
        base, stress, _ = self._inventory.parse(phone)
        nearest = (base + mark for mark in (stress, "", *self._inventory.stress))
        return next((self._symbol_of[each] for each in nearest if each in self._symbol_of), None)

    def in_context(self, symbols: Sequence[str], fixed: Sequence[bool]) -> list[str]:
        """Gives each symbol of a word that is not `fixed` the allophone that its neighbours ask."""
        word = [_EDGE, *symbols, _EDGE]
        for rule in self._allophones:
            for k in range(1, len(word) - 1):
                changed = rule["change"].get(word[k])
                if changed in self.symbols and not fixed[k - 1]:
                    sides = ("after", word[k - 1]), ("before", word[k + 1])
                    if all(other in rule.get(side, other).split() for side, other in sides):
                        word[k] = changed
        return word[1:-1]


def open_target(name: str, inventory: Inventory) -> Target:
    """Returns a shipped set, or else the one that a file lists."""
    if name in shipped_sets():
        table = shipped_sets()[name]
        counts, silence = Counter(table["phones"]), table.get("silence", "").split()
        numbers: dict[str, int] = {}
    elif os.path.lexists(name):
        counts, marked, numbers = read_phone_list(name)
        silence = [symbol for symbol in counts if symbol in marked or inventory.is_pause(symbol)]
    else:
        names = [LEXICON, *shipped_sets()]
        cause = f"no such file or phone set{suggestion(name[:100], names)}"
        raise Error(f"{cause}; give a file that lists phones, or one of {', '.join(names)}", name)
    speech = {symbol: count for symbol, count in counts.items() if symbol not in silence}
    return Target(inventory, speech, kaldi=TargetLang(sorted(speech), silence, numbers))


def substitutes(inventory: Inventory, in_baseforms: bool) -> dict[str, list[list[str]]]:
    """Returns the strings of phones that may replace each phone, in the inventory's language."""
    tables = language_tables(inventory)
    first = tables.get("substitutes_in_baseforms", {}) if in_baseforms else {}
    return {
        phone: [each.split() for each in first.get(phone, []) + choices]
        for phone, choices in tables.get("substitutes", {}).items()
    }


def language_tables(inventory: Inventory) -> dict[str, Any]:
    """Returns the shipped tables that are about an inventory's phones, if there are any."""
    return next(
        (each for each in _files() if set(each["substitutes"]) <= set(inventory.phones)), {}
    )


@cache
def shipped_sets() -> dict[str, dict[str, Any]]:
    sets = {name: table for tables in _files() for name, table in tables["sets"].items()}
    whole = {name: sets.get(table.get("like"), {}) | table for name, table in sets.items()}
    return {name: each | {"phones": set(each["phones"].split())} for name, each in whole.items()}


@cache
def _files() -> list[dict[str, Any]]:
    return [tomli.loads(read_text(p)) for p in sorted(SHIPPED.glob("*/export/phone-sets.toml"))]


def _phone_of(symbol: str, inventory: Inventory) -> str:
    """Returns the one phone that a symbol stands for, or else an empty string."""
    try:
        return str(inventory.one_phone(symbol))
    except Error:
        return ""
