"""The symbols, sets and named classes of a rule file."""

import re
from typing import NamedTuple

from gestfsm.grammar.inventory import Inventory, Phone
from gestfsm.runtime.errors import Error, suggestion
from gestfsm.runtime.reporting import skippable

WORD, SYLLABLE, EDGE = "#", ".", "##"
BOUNDARIES = frozenset({WORD, SYLLABLE, EDGE})
MAX_MEMBERS = 2000  # of a set or a class

_TOKEN = re.compile(r'"[^"\s]+"|->|[][{}(),/]|(?:(?!->)[^][{}(),/\s])+')
_PUNCTUATION = frozenset({"->", *"[]{}(),/_=-*+0∅"})
NOTATION = _PUNCTUATION | BOUNDARIES | {"&"}
QUOTED = re.compile(r'"(.+)"')


class Member(NamedTuple):
    """A phone or a boundary, with the stresses that it may have. No stress is ``""``."""

    phone: str
    stresses: frozenset[str]
    diacritics: tuple[str, ...] = ()

    def matches(self, symbol: Phone) -> bool:
        return self.covers(Member(symbol.base, frozenset({symbol.stress}), symbol.diacritics))

    def covers(self, other: "Member") -> bool:
        return (
            self.phone == other.phone
            and self.stresses >= other.stresses
            and all(mark in other.diacritics for mark in self.diacritics)
        )


PhoneSet = tuple[Member, ...]  # in the order written, which pairs a target with its replacement


def has_phones(members: PhoneSet) -> bool:
    return any(member.phone not in BOUNDARIES for member in members)


def tokens_of(line: str) -> list[str]:
    return _TOKEN.findall(line.replace("→", "->"))


class SetReader:
    """Reads sets, and remembers the classes defined so far."""

    def __init__(self, inventory: Inventory) -> None:
        self._inventory = inventory
        self._any_stress = frozenset({"", *inventory.stress})
        self._classes: dict[str, PhoneSet] = {}

    def define(self, name: str, tokens: list[str], where: str) -> None:
        if not name.isidentifier() or name in _PUNCTUATION or name in self._inventory.phones:
            raise Error(f"{name!r} cannot name a class; choose a word that is not a phone", where)
        # A placeholder, so that `validate` does not blame each rule that uses a faulty class.
        members: PhoneSet = (Member(name, self._any_stress),)
        with skippable:
            members = self._union(tokens, where)
        self._classes[name] = members

    def knows(self, token: str) -> bool:
        return token not in _PUNCTUATION and self._find(token) is not None

    def take(self, tokens: list[str], where: str) -> PhoneSet:
        """Takes one symbol, class or ``{set}`` off the front of the tokens."""
        if not tokens:
            raise Error("a phone, class or set is missing here", where)
        if tokens[0] != "{":
            return self._symbol(tokens.pop(0), where)
        if "}" not in tokens:
            raise Error("a set is not closed; add }", where)
        inside = tokens[1 : tokens.index("}")]
        del tokens[: len(inside) + 2]
        return self._union(inside, where)

    def _union(self, tokens: list[str], where: str) -> PhoneSet:
        """The members of ``a b CLASS & OTHER - c d``."""
        members: list[Member] = []
        operator = ""
        for token in tokens:
            if token == "-" or (token == "&" and not self.knows(token)):
                operator = token
            elif operator == "&":
                kept = self._symbol(token, where)
                if self._inventory.phones:
                    members = [_within(member, kept) for member in members]
            elif operator == "-":
                for gone in self._symbol(token, where):
                    members = [_without(member, gone) for member in members]
            elif token != ",":
                members += self._symbol(token, where)
                if len(members) > MAX_MEMBERS:
                    raise Error(f"a set of more than {MAX_MEMBERS:,} symbols, the limit", where)
        members = [member for member in members if member.stresses]
        if not members:
            raise Error("this set or class is empty; give it a phone", where)
        return tuple(members)

    def _symbol(self, token: str, where: str) -> PhoneSet:
        if token in _PUNCTUATION:
            cause = f"{token} stands where a phone, class or set should"
            raise Error(f'{cause}; if it is a phone, write "{token}"', where)
        if (members := self._find(token)) is None:
            if not self._inventory.phones:  # they will come from a lexicon
                return (Member(token, self._any_stress),)
            hint = suggestion(token, [*self._classes, *self._inventory.phones])
            cause = f"unknown class or phone {token!r}{hint}"
            raise Error(f"{cause}; correct it, or define it first", where)
        return members

    def _find(self, token: str) -> PhoneSet | None:
        if token in BOUNDARIES:
            return (Member(token, self._any_stress),)
        if token in self._classes:
            return self._classes[token]
        for mark in self._inventory.stress:
            if token.endswith(mark) and (members := self._classes.get(token.removesuffix(mark))):
                return tuple(member._replace(stresses=frozenset({mark})) for member in members)
        quoted = QUOTED.fullmatch(token)
        try:
            phone = self._inventory.one_phone(quoted[1] if quoted else token)
        except Error:
            return None
        stresses = frozenset({phone.stress}) if phone.stress else self._any_stress
        return (Member(phone.base, stresses, phone.diacritics),)


def _without(member: Member, gone: Member) -> Member:
    if (member.phone, member.diacritics) != (gone.phone, gone.diacritics):
        return member
    return member._replace(stresses=member.stresses - gone.stresses)


def _within(member: Member, kept: PhoneSet) -> Member:
    same = (k for k in kept if (k.phone, k.diacritics) == (member.phone, member.diacritics))
    return member._replace(stresses=member.stresses & {s for k in same for s in k.stresses})
