"""A language's phone symbols, and the ways in which people write them."""

import copy
import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from gestfsm.formats.corpus import Item
from gestfsm.formats.praat import from_trigraphs
from gestfsm.grammar.ipa import Ipa, Sound
from gestfsm.grammar.settings import Grammar
from gestfsm.runtime.errors import Error, suggestion
from gestfsm.runtime.reporting import report, skippable

log = logging.getLogger(__name__)

_SYLLABLE_MARK = re.compile("[-.·]")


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
            | {"ignore_case", "ignore_marks", "ipa", "alphabets", "from_lexicon"}
        )
        self._grammar = grammar
        self.classes = section.section("classes")  # read by the rules
        self._ignore_case = section.flag("ignore_case", False)
        self.phones = [self._cased(phone) for phone in section.strings("phones")]
        self.stress = section.strings("stress", "")
        self.diacritics = section.strings("diacritics", "")
        self._pauses = {"", *(pause.casefold() for pause in section.strings("pauses", ""))}
        aliases = section.section("aliases")
        self._bases = {phone: phone for phone in self.phones}
        self._marked: dict[str, Phone] = {}  # aliases of a phone with diacritics
        self._pairs: dict[tuple[str, ...], str] = {}  # aliases of two symbols
        for alias in aliases:
            base, *marks = (meant := aliases.string(alias)).split("_")
            written = tuple(self._cased(alias).split())
            if len(written) not in (1, 2):
                raise aliases.error(alias, "must be one symbol or two")
            if meant in self.phones and len(written) == 2:
                self._pairs[written] = meant
            elif meant in self.phones:
                self._bases.setdefault(written[0], meant)
            elif base in self.phones and set(marks) <= set(self.diacritics) and len(written) == 1:
                self._marked[written[0]] = Phone(base, "", tuple(marks))
            else:
                raise aliases.error(alias, f"stands for {meant!r}, not a phone")
        self._unmarked: dict[str, str] = {}
        if section.flag("ignore_marks", False):
            for symbol, phone in self._bases.items():
                self._unmarked.setdefault(_without_marks(symbol), phone)
        self._normalized: dict[str, str] = {}
        self._parsed: dict[str, Phone | None] = {}
        # For each other alphabet, the phones that each of its symbols stands for.
        alphabets = section.section("alphabets")
        self._alphabets = {name: self._alphabet(alphabets.section(name)) for name in alphabets}
        self._alphabets_warned: set[str] = set()

    @cached_property
    def ipa(self) -> Ipa | None:
        """How IPA is read, where the phones are not IPA themselves."""
        section = self._grammar.section("inventory").section("ipa")
        vowels = self._grammar.section("syllables").strings("nuclei", "")
        return Ipa(section, self.normalize, vowels) if section.table else None

    def is_pause(self, symbol: str) -> bool:
        """Whether a transcription's symbol marks silence or noise."""
        return symbol.casefold() in self._pauses and self._cased(symbol) not in self._bases

    def parse(self, symbol: str, where: str = "", *, suggest: bool = True) -> Phone:
        """Splits a symbol into its parts, or raises if the grammar does not know them.

        Args:
            suggest: whether the error names the nearest phone, which is slow to find.
        """
        cased = self._cased(symbol)
        if cased in self._bases:
            return Phone(self._bases[cased])
        if cased in self._marked:
            return self._marked[cased]
        head, *diacritics = cased.split("_")
        stress = ""
        if head not in self._bases:
            stress = next((mark for mark in self.stress if head.endswith(mark)), "")
        base = head.removesuffix(stress)
        phone = self._bases.get(base) or self._unmarked.get(_without_marks(base))
        if phone is None and (shown := from_trigraphs(symbol)) != symbol and "\\" not in shown:
            return self.parse(shown, where, suggest=suggest)
        if phone is None:
            raise _unknown(symbol, suggestion(base[:40], self.phones) if suggest else "", where)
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
        phone = self._lookup(symbol)
        return phone.base if phone else symbol

    def to_ipa(self, symbols: str) -> str:
        """Writes phones between spaces in IPA. Any other symbol stays as it is."""
        if (ipa := self.ipa) is None:
            if "IPA" not in self._alphabets_warned:
                self._alphabets_warned.add("IPA")
                log.warning("--ipa: has no effect, as the grammar has no table [inventory.ipa]")
            return symbols
        phones = ((symbol, self._lookup(symbol)) for symbol in symbols.split(" "))
        return " ".join(ipa.written(*phone) if phone else symbol for symbol, phone in phones)

    def pronunciation(self, symbols: Iterable[str], where: str = "") -> tuple[str, ...]:
        phones = []
        for symbol in symbols:
            with skippable:
                phones.append(self.normalize(symbol, where))
        return tuple(phones)

    def knows(self, symbol: str) -> bool:
        """Whether a symbol is one of the grammar's own, and not IPA or a mistake."""
        return self._lookup(symbol) is not None

    def baseform(self, symbols: Sequence[str], where: str = "") -> tuple[str, ...]:
        """A lexicon's pronunciation, which may be IPA, in the grammar's own spelling."""
        if not all(map(self.knows, symbols)):
            symbols = self._without_syllable_marks(symbols)
            if (sounds := self._from_ipa(symbols, True, where)) is not None:
                symbols = [sound.phone for sound in sounds]
        return self.pronunciation(symbols, where)

    def for_lexicon(self, symbols: Iterable[str]) -> "Inventory":
        """The inventory that reads IPA in the dialect of a lexicon with these symbols."""
        ipa = self.ipa and self.ipa.for_lexicon(symbols)
        if ipa is self.ipa:
            return self
        other = copy.copy(self)
        vars(other)["ipa"] = ipa
        return other

    def segmented(self, symbols: Sequence[str]) -> tuple[str, ...]:
        """A lexicon's symbols without syllable marks, with IPA that lacks spaces split up."""
        if all(map(self.knows, symbols)):
            return tuple(symbols)
        symbols = self._without_syllable_marks(symbols)
        if self.ipa is None or all(map(self.knows, symbols)):
            return tuple(symbols)
        return self.ipa.segmented(symbols)

    def sources(self, symbols: Sequence[str]) -> list[tuple[int, ...]]:
        """For each phone of a baseform, the indices of the `segmented` symbols that spell it."""
        if self.ipa is None or all(map(self.knows, symbols)):
            return [(index,) for index in range(len(symbols))]
        return [sound.indices for sound in self.ipa.read(symbols, in_lexicon=True)[0]]

    def one_phone(self, symbol: str) -> Phone:
        """As `parse`, but the symbol may be IPA, as a lexicon would mean it."""
        if self.ipa and not self.knows(symbol):
            sounds, unknown = self.ipa.read([symbol], in_lexicon=True)
            if len(sounds) == 1 and not unknown:
                symbol = sounds[0].phone
        return self.parse(symbol, suggest=False)

    def respelt(self, item: Item) -> Item:
        """Rewrites IPA, other alphabets and pairs such as ``tcl t`` as the grammar's phones.

        Pauses and unknown symbols stay. Phones share the durations of the symbols that spell them.
        """
        symbols = item.phones or ()
        spoken = [index for index, symbol in enumerate(symbols) if not self.is_pause(symbol)]
        said = [symbols[index] for index in spoken]
        sounds = self._from_alphabet(said, item.where) or self._from_ipa(said, False, item.where)
        if sounds is None:
            sounds = self._paired(symbols)
            if len(sounds) == len(symbols):
                return item
        else:
            sounds = [Sound(phone, tuple(spoken[k] for k in indices)) for phone, indices in sounds]
            sounds += [Sound(s, (k,)) for k, s in enumerate(symbols) if self.is_pause(s)]
            sounds.sort(key=lambda sound: sound.indices[0])
        durations = item.durations_ms and _shared(item.durations_ms, sounds)
        return replace(item, phones=tuple(phone for phone, _ in sounds), durations_ms=durations)

    def _without_syllable_marks(self, symbols: Sequence[str]) -> list[str]:
        """Drops the marks that stand alone, and those that join phones of the grammar."""
        kept: list[str] = []
        for symbol in symbols:
            parts = [part for part in _SYLLABLE_MARK.split(symbol) if part]
            is_joined = not self.knows(symbol) and all(map(self.knows, parts))
            kept += parts if is_joined else [symbol]
        return kept or list(symbols)

    def _lookup(self, symbol: str) -> Phone | None:
        if symbol not in self._parsed:
            try:
                self._parsed[symbol] = self.parse(symbol, suggest=False)
            except Error:
                self._parsed[symbol] = None
        return self._parsed[symbol]

    def _alphabet(self, table: Grammar) -> dict[str, list[str]]:
        """A grammar that extends another may lack some phones; their symbols are left out."""
        meanings = {symbol: table.strings(symbol) for symbol in table}
        return {
            s: phones for s, phones in meanings.items() if phones and all(map(self.knows, phones))
        }

    def _from_alphabet(self, symbols: Sequence[str], where: str) -> list[Sound] | None:
        """Converts symbols that all lie in one other alphabet; None if the grammar or IPA fits."""
        for name, meanings in self._alphabets.items():
            if not all(symbol in meanings for symbol in symbols):
                continue
            foreign = [symbol for symbol in symbols if not self.knows(symbol)]
            if not foreign or (self.ipa and not self.ipa.read(symbols, False)[1]):
                return None
            if name not in self._alphabets_warned:
                self._alphabets_warned.add(name)
                meant = " ".join(meanings[foreign[0]])
                cause = f"read as {name}'s phones, in which {foreign[0]!r} is {meant!r}"
                log.warning(f"{where}: {cause}")
            return [Sound(phone, (k,)) for k, s in enumerate(symbols) for phone in meanings[s]]
        return None

    def _from_ipa(self, symbols: Sequence[str], in_lexicon: bool, where: str) -> list[Sound] | None:
        """Converts from IPA, if that leaves fewer unknown symbols; otherwise returns None."""
        foreign = [index for index, symbol in enumerate(symbols) if not self.knows(symbol)]
        if not foreign or self.ipa is None:
            return None
        sounds, unknown = self.ipa.read(symbols, in_lexicon)
        if len(unknown) >= len(foreign):
            if mixed := [
                k for k in foreign if k not in unknown and not from_trigraphs(symbols[k]).isascii()
            ]:
                cause = f"{symbols[mixed[0]]!r} is IPA, and {symbols[min(unknown)]!r} is not"
                report(Error(f"{cause}; write all the phones in one alphabet", where))
                return []
            return None
        for index in sorted(unknown):
            report(_unknown(symbols[index], " among IPA", where))
        return sounds

    def _paired(self, symbols: Sequence[str]) -> list[Sound]:
        sounds: list[Sound] = []
        for index, symbol in enumerate(symbols):
            if sounds and len(sounds[-1].indices) == 1:
                pair = self._cased(sounds[-1].phone), self._cased(symbol)
                if pair in self._pairs:
                    sounds[-1] = Sound(self._pairs[pair], (index - 1, index))
                    continue
            sounds.append(Sound(symbol, (index,)))
        return sounds

    def _cased(self, symbol: str) -> str:
        return symbol.lower() if self._ignore_case else symbol


def _unknown(symbol: str, hint: str, where: str) -> Error:
    if (shown := from_trigraphs(symbol)) != symbol:
        hint = f" (Praat's trigraphs for {shown[:60]!r})"
    elif "\\" in symbol[:-2]:
        hint = " (not one of Praat's backslash trigraphs)"
    return Error(f"unknown phone {symbol[:60]!r}{hint}; correct it or add it to the grammar", where)


def _shared(durations: Sequence[float], sounds: Sequence[Sound]) -> tuple[float, ...]:
    """Each sound's length. A symbol that is only a mark adds to the sound before it."""
    letters = Counter(index for sound in sounds for index in sound.indices)
    lengths = dict.fromkeys(letters, 0.0)
    owner = min(letters, default=0)
    for index, duration in enumerate(durations if sounds else ()):
        owner = index if index in letters else owner
        lengths[owner] += duration
    return tuple(sum(lengths[k] / letters[k] for k in sound.indices) for sound in sounds)


def _without_marks(symbol: str) -> str:
    """Without the IPA's combining diacritics and modifier letters."""
    parts = unicodedata.normalize("NFD", symbol)
    return "".join(part for part in parts if unicodedata.category(part) not in ("Mn", "Lm"))
