"""A language's phone symbols, and the ways in which people write them."""

import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from gestfsm.errors import Error, suggestion
from gestfsm.grammar import Grammar


class Phone(NamedTuple):
    """The parts of a symbol such as ``ae1_n``."""

    base: str
    stress: str = ""
    diacritics: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "_".join((self.base + self.stress, *self.diacritics))


class Inventory:
    """The ``[inventory]`` table of a grammar."""

    def __init__(self, grammar: Grammar) -> None:
        section = grammar.section("inventory")
        section.only(
            {"phones", "stress", "diacritics", "pauses", "aliases", "classes"}
            | {"ignore_case", "ignore_marks"}
        )
        self.classes = section.section("classes")  # read by the rules
        self._ignore_case = section.flag("ignore_case", False)
        self.phones = [self._cased(phone) for phone in section.strings("phones")]
        self.stress = section.strings("stress", "")
        self.diacritics = section.strings("diacritics", "")
        self._pauses = {"", *(pause.casefold() for pause in section.strings("pauses", ""))}
        aliases = section.section("aliases")
        self._bases = {phone: phone for phone in self.phones}
        for alias in aliases:
            if aliases.string(alias) not in self.phones:
                raise aliases.error(alias, f"stands for {aliases.string(alias)!r}, not a phone")
            self._bases.setdefault(self._cased(alias), aliases.string(alias))
        self._unmarked: dict[str, str] = {}
        if section.flag("ignore_marks", False):
            for written, phone in self._bases.items():
                self._unmarked.setdefault(_without_marks(written), phone)
        self._normalized: dict[str, str] = {}
        self._plain: dict[str, str] = {}

    def is_pause(self, symbol: str) -> bool:
        """Whether a transcription's symbol marks silence or noise."""
        return symbol.casefold() in self._pauses and self._cased(symbol) not in self._bases

    def parse(self, symbol: str, where: str = "") -> Phone:
        """Splits a symbol into its parts, or raises if the grammar does not know them."""
        cased = self._cased(symbol)
        if cased in self._bases:
            return Phone(self._bases[cased])
        head, *diacritics = cased.split("_")
        stress = ""
        if head not in self._bases:
            stress = next((mark for mark in self.stress if head.endswith(mark)), "")
        base = head.removesuffix(stress)
        phone = self._bases.get(base) or self._unmarked.get(_without_marks(base))
        if phone is None:
            hint = suggestion(base, self.phones)
            raise Error(
                f"unknown phone {symbol!r}{hint}; correct it or add it to the grammar", where
            )
        for mark in diacritics:
            if mark not in self.diacritics:
                known = " ".join(self.diacritics) or "none"
                raise Error(f"unknown diacritic {mark!r} in {symbol!r} (known: {known})", where)
        return Phone(phone, stress, tuple(diacritics))

    def normalize(self, symbol: str, where: str = "") -> str:
        """The grammar's own spelling of a symbol: ``AE1`` becomes ``ae1``."""
        if symbol not in self._normalized:
            self._normalized[symbol] = str(self.parse(symbol, where))
        return self._normalized[symbol]

    def base(self, symbol: str) -> str:
        """A symbol without stress or diacritics; the symbol itself if it is not a phone."""
        if symbol not in self._plain:
            try:
                self._plain[symbol] = self.parse(symbol).base
            except Error:
                self._plain[symbol] = symbol
        return self._plain[symbol]

    def pronunciation(self, symbols: Iterable[str], where: str = "") -> tuple[str, ...]:
        return tuple(self.normalize(symbol, where) for symbol in symbols)

    def _cased(self, symbol: str) -> str:
        return symbol.lower() if self._ignore_case else symbol


def _without_marks(symbol: str) -> str:
    """Without the IPA's combining diacritics and modifier letters."""
    parts = unicodedata.normalize("NFD", symbol)
    return "".join(part for part in parts if unicodedata.category(part) not in ("Mn", "Lm"))
