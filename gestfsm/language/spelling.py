"""Pronunciations from spelling, by the rules that a grammar's ``[spelling]`` table names."""

import math
import re
import unicodedata
from collections.abc import Iterable
from itertools import product

from gestfsm.formats.lexicon import MAX_LETTERS
from gestfsm.formats.text import bare, fold
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import Grammar
from gestfsm.language.cascade import Cascade
from gestfsm.language.lexicon import LEXICON, PARTS, Dictionary, Pronunciation
from gestfsm.language.phone_sets import BOUNDARIES, WORD
from gestfsm.language.rule_file import read_rules
from gestfsm.language.syllables import Syllabifier
from gestfsm.runtime.errors import Error

_MAX_READINGS = 1000  # of one word
_KEYS = {"rules_file", "letters", "working", "foreign", "names", "dialects"}
# What joins the parts of a compound or an abbreviation, each of which is read on its own.
_JOINS = re.compile(r"[\s./_‐‑–—-]+")


class SpellingDictionary(Dictionary):
    """Pronounces any word made of the grammar's letters. It has no entries."""

    is_default = True

    def __init__(self, grammar: Grammar) -> None:
        super().__init__([], "the spelling rules, which read only letters")
        section = grammar.section("spelling")
        dialects, foreign, names = map(section.section, ("dialects", "foreign", "names"))
        section.only({*_KEYS, *dialects})
        letters = section.strings("letters")
        self._letters = frozenset(letters)
        self._foreign = {"'": "", **{letter: foreign.string(letter) for letter in foreign}}
        self._names = {letter: names.strings(letter) for letter in names}

        phones = Inventory(grammar)
        symbols = list(dict.fromkeys([*letters, *section.strings("working", ""), *phones.phones]))
        table = {"inventory": {"phones": symbols, "stress": phones.stress}}
        alphabet = Inventory(Grammar(table, {(): section.where()}))
        self._rules_name, text = section.file("rules_file")
        rules = read_rules(text, self._rules_name, alphabet)
        for name in dialects:
            more = read_rules(dialects.string(name), f"{dialects.where(name)}: {name}", alphabet)
            rules += more if section.flag(name, False) else ()
        self._cascade = Cascade(rules, alphabet, Syllabifier(grammar, phones).nuclei)

    def find(self, token: str) -> str | None:
        word = fold(bare(unicodedata.normalize("NFC", token)))
        parts = self._parts(word)
        readable = len(word) <= MAX_LETTERS and all(map(self._letters.issuperset, parts))
        return word if parts and readable else None

    def lookup(self, words: Iterable[str], inventory: Inventory) -> dict[str, list[Pronunciation]]:
        parts_of = {word: self._parts(word) for word in words}
        parts = list(dict.fromkeys(part for each in parts_of.values() for part in each))
        strings = ((WORD, *part, WORD) for part in parts)
        readings = dict(zip(parts, self._cascade.rewrite(strings, _MAX_READINGS + 1), strict=True))
        lexicon = {}
        for word, own in parts_of.items():
            if math.prod(len(readings[part]) for part in own) > _MAX_READINGS:
                cause = f"these rules read {word[:60]!r} in more than {_MAX_READINGS:,} ways"
                raise Error(f"{cause}; split the word, or give a lexicon", self._rules_name)
            found: dict[tuple[str, ...], float] = {}
            for choice in product(*(readings[part] for part in own)):
                symbols = [s for reading, _ in choice for s in reading if s not in BOUNDARIES]
                phones = inventory.pronunciation(symbols, f"{self._rules_name}, reading {word!r}")
                if phones:
                    found.setdefault(phones, math.exp(-sum(cost for _, cost in choice)))
            if not found:
                cause = f"these rules give {word!r} no phones; correct them, or give a lexicon"
                raise Error(cause, self._rules_name)
            source = PARTS if _JOINS.search(word) else LEXICON
            lexicon[word] = [Pronunciation(*each, source=source) for each in found.items()]
        return lexicon

    def _parts(self, word: str) -> list[str]:
        """The strings that the rules read: in the grammar's letters, and with acronyms spelt."""
        parts: list[str] = []
        for part in _JOINS.split("".join(map(self._native, word))):
            if all(letter in self._names for letter in part):
                parts += [name for letter in part for name in self._names[letter]]
            else:
                parts.append(part)
        return parts

    def _native(self, letter: str) -> str:
        if letter in self._letters or letter in self._foreign:
            return self._foreign.get(letter, letter)
        decomposed = unicodedata.normalize("NFKD", letter)
        return "".join(each for each in decomposed if not unicodedata.combining(each))
