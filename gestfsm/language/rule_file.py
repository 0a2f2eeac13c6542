"""Rule files: ``flapping: t -> dx / VOWEL _ UNSTRESSED [0.7]``. docs/rules.md has the syntax."""

import logging
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from gestfsm.formats.mfa_rules import is_mfa_rules
from gestfsm.grammar.inventory import Inventory
from gestfsm.language.phone_sets import (
    BOUNDARIES,
    EDGE,
    NOTATION,
    QUOTED,
    WORD,
    PhoneSet,
    SetReader,
    has_phones,
    tokens_of,
)
from gestfsm.runtime.errors import Error
from gestfsm.runtime.reporting import skippable

log = logging.getLogger(__name__)

MAX_RULES = 2000  # in a file
MAX_TERMS = 32  # in a rule's target, its replacement, or one of its contexts
MAX_CONTEXTS = 32  # of a rule
MAX_LINE = 10_000  # characters

UNSPECIFIED = 0.5  # the probability of a rule that is only said to be optional
_SHAPE = "write TARGET -> REPLACEMENT / LEFT _ RIGHT, with spaces between the symbols"


class Term(NamedTuple):
    """One element of a context."""

    members: PhoneSet
    optional: bool = False
    repeats: bool = False


class Context(NamedTuple):
    left: tuple[Term, ...]
    right: tuple[Term, ...]


class Slot(NamedTuple):
    """One symbol of the target and what it becomes. Either may be empty."""

    target: PhoneSet
    replacement: PhoneSet
    source: int  # the slot whose symbol chooses among the replacement, or gives it its stress


class Rule(NamedTuple):
    name: str
    text: str  # as written, without its name
    where: str
    slots: tuple[Slot, ...]
    contexts: tuple[Context, ...]
    probability: float  # 1 if the rule is mandatory
    within_words: bool

    def __str__(self) -> str:
        return f"{self.name}: {self.text}" if self.name else self.text


def read_rules(text: str, name: str, inventory: Inventory) -> tuple[Rule, ...]:
    """The rules of a file's text, in order. `name` is the file's, for messages."""
    if is_mfa_rules(text, name):
        raise Error("MFA's rules rewrite pronunciations; name them in rules.rules_file", name)
    sets = SetReader(inventory)
    for key in inventory.classes:
        # A quoted member is taken whole, as X-SAMPA's phones may hold quotation marks.
        listed = [
            [m] if QUOTED.fullmatch(m) else tokens_of(m) for m in inventory.classes.strings(key)
        ]
        sets.define(key, list(chain(*listed)), inventory.classes.where(key))
    rules: list[Rule] = []
    for number, whole in enumerate(text.split("\n"), start=1):
        where = f"{name}:{number}"
        line, comment = _without_comment(whole)
        if not line:
            continue
        _check_size(len(rules) + 1, MAX_RULES, "rules", where)
        with skippable:
            _check_size(len(line), MAX_LINE, "characters on a line", where)
            tokens = tokens_of(line)
            if tokens[1:2] == ["="]:
                sets.define(tokens[0], tokens[2:], where)
            else:
                rules.append(_rule(line, sets, where))
                if _reads_as_rule(line, comment, sets):
                    _warn_of_comment(comment, where)
    # A grammar that has yet to take its phones from a lexicon has only had the syntax checked.
    return tuple(rules) if inventory.phones else ()


def symbols_named(text: str, classes: Collection[str]) -> tuple[list[str], list[str]]:
    """Returns the symbols that a file's rules write, and all that it names, except classes."""
    defined: dict[str, list[str]] = {name: [] for name in classes}
    written: list[str] = []
    named: list[str] = []

    def phones(tokens: Sequence[str]) -> list[str]:
        found = []
        for token in tokens:
            if quoted := QUOTED.fullmatch(token):
                found.append(quoted[1])
            elif (name := token if token in defined else token.rstrip("*+0123456789")) in defined:
                found += defined[name]
            elif token not in NOTATION:
                found.append(token)
        return list(dict.fromkeys(found))

    for whole in text.split("\n"):
        tokens = _split(tokens_of(_without_comment(whole)[0][:MAX_LINE]), "[")[0]
        if tokens[1:2] == ["="]:
            defined[tokens[0]] = phones(_split(tokens[2:], "-")[0])
        elif "->" in tokens:
            written += phones(_split(tokens[tokens.index("->") :], "/")[0])
        named += phones([token.rstrip("*+") or token for token in tokens])
    return written, named


def _without_comment(whole: str) -> tuple[str, str]:
    """Splits a line into what counts and the comment after its semicolon."""
    kept = re.sub(r'("[^"\s]+")|;.*', lambda found: found[1] or "", whole)
    line = kept.strip()
    return "" if line.startswith("#") else line, whole[len(kept) + 1 :].strip()[:MAX_LINE]


@lru_cache(MAX_RULES)  # so that it warns once, though a model reads its rules several times
def _warn_of_comment(comment: str, where: str) -> None:
    log.warning(
        f"{where}: {comment[:60]!r} follows a semicolon, so is a comment; "
        "give each rule a line, and put commas between contexts"
    )


def _reads_as_rule(line: str, comment: str, sets: SetReader) -> bool:
    """Whether a comment would be valid as another rule, or as more of the rule on its line."""
    if {"->", "_", "["}.isdisjoint(tokens_of(comment)):
        return False
    for text in (comment, f"{line}, {comment}", f"{line} {comment}"):
        with suppress(Error):
            _rule(text, sets, "")
            return True
    return False


def _rule(line: str, sets: SetReader, where: str) -> Rule:
    name = ""
    named = re.match(r"([^\s:]+):\s+(.*)", line)
    if named and not sets.knows(f"{named[1]}:"):  # a: may be a long vowel
        name, line = named.groups()
    tokens, probability, within_words = _options(tokens_of(line), where)
    change, *environment = _split(tokens, "/")
    sides = _split(change, "->")
    if len(sides) != 2 or len(environment) > 1:
        raise Error(f"neither a rule nor a class; {_SHAPE}", where)
    target, replacement = (_side(side, sets, where) for side in sides)
    listed = _split(environment[0], ",") if environment else [["_"]]
    contexts = tuple(_context(each, sets, where) for each in listed)
    _check_size(len(contexts), MAX_CONTEXTS, "contexts", where)
    for terms in target, replacement, *(left + right for left, right in contexts):
        _check_size(len(terms), MAX_TERMS, "symbols in a row", where)
    slots = _slots(target, replacement, where)
    if not any(target) and any(_feeds_itself(replacement, each) for each in contexts):
        cause = "this rule would insert without end, as what it inserts is context enough for it"
        raise Error(f"{cause}; give it a narrower context", where)
    return Rule(name, " ".join(line.split()), where, slots, contexts, probability, within_words)


def _check_size(count: int, limit: int, unit: str, where: str) -> None:
    if count > limit:
        raise Error(f"{count:,} {unit}, and the limit is {limit:,}; say it with fewer", where)


def _split(tokens: Sequence[str], separator: str) -> list[list[str]]:
    parts: list[list[str]] = [[]]
    for token in tokens:
        if token == separator:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def _options(tokens: list[str], where: str) -> tuple[list[str], float, bool]:
    """Takes ``[0.7, within words]`` off the end of a rule."""
    if "[" not in tokens:
        return tokens, 1.0, False
    if tokens[-1] != "]" or tokens.count("[") > 1:
        cause = "square brackets hold options, once, at the end"
        raise Error(f"{cause}; a set takes {{ }}, and a comment follows a semicolon", where)
    start = tokens.index("[")
    probabilities, within_words = [], False
    for option in map(" ".join, _split(tokens[start + 1 : -1], ",")):
        if option == "within words":
            within_words = True
        elif option == "optional":
            probabilities.append(UNSPECIFIED)
        elif re.fullmatch(r"[0-9]*\.?[0-9]+(e-[0-9]+)?", option) and 0 < float(option) <= 1:
            probabilities.append(float(option))
        else:
            known = "a probability above 0 and at most 1, 'optional' or 'within words'"
            raise Error(f"unknown option {option!r}; give {known}", where)
    if len(probabilities) > 1:
        raise Error("two probabilities; give one, or only say 'optional'", where)
    return tokens[:start], min(probabilities, default=1.0), within_words


def _side(tokens: list[str], sets: SetReader, where: str) -> list[PhoneSet]:
    if not tokens:
        raise Error("one side of the arrow is empty; write 0 for nothing", where)
    side: list[PhoneSet] = []
    while tokens:
        if tokens[0] in ("0", "∅"):
            tokens.pop(0)
            side.append(())
            continue
        term = _term(tokens, sets, where)
        if term.optional or term.repeats:
            cause = "( ), * and + belong in contexts; here they could rewrite or insert without end"
            raise Error(cause, where)
        names = {member.phone for member in term.members}
        if EDGE in names or (names & BOUNDARIES and len(names) > 1):
            raise Error(f"{EDGE}, and sets that hold boundaries, belong in contexts", where)
        side.append(term.members)
    return side


def _context(tokens: list[str], sets: SetReader, where: str) -> Context:
    sides = _split(tokens, "_")
    if len(sides) != 2:
        raise Error(f"each context needs one _; {_SHAPE}", where)
    terms: tuple[list[Term], list[Term]] = ([], [])
    for side, found in zip(sides, terms, strict=True):
        while side:
            found.append(_term(side, sets, where))
    return Context(tuple(terms[0]), tuple(terms[1]))


def _term(tokens: list[str], sets: SetReader, where: str) -> Term:
    """Takes one term off the front of the tokens."""
    if tokens[0] == "(":
        tokens.pop(0)
        members = sets.take(tokens, where)
        if tokens[:1] != [")"]:
            raise Error("( ) holds one phone, class or set; close it after that", where)
        tokens.pop(0)
        return Term(members, optional=True)
    if len(tokens[0]) > 1 and tokens[0][-1] in "*+" and not sets.knows(tokens[0]):
        tokens[:1] = tokens[0][:-1], tokens[0][-1]
    members = sets.take(tokens, where)
    if tokens[:1] in (["*"], ["+"]):
        return Term(members, optional=tokens.pop(0) == "*", repeats=True)
    return Term(members)


def _is_word_boundary(members: PhoneSet) -> bool:
    return bool(members) and members[0].phone == WORD


def _slots(target: list[PhoneSet], replacement: list[PhoneSet], where: str) -> tuple[Slot, ...]:
    """Aligns the two sides from the left, and afresh after a word boundary that both name."""
    if not any(target) and not any(replacement):
        raise Error("this rule turns nothing into nothing; remove it", where)
    if _is_word_boundary(target[0]):
        raise Error(f"a target cannot begin with {WORD}; put that in the context", where)
    named = sum(map(_is_word_boundary, replacement))
    if named not in (0, sum(map(_is_word_boundary, target))):
        raise Error(f"a rule cannot add or remove a word boundary, {WORD}", where)
    pairs: list[tuple[PhoneSet, PhoneSet]] = []
    rest = list(replacement)
    for old in target:
        if _is_word_boundary(old):
            while named and not _is_word_boundary(new := rest.pop(0)):
                pairs.append(((), new))
            pairs.append((old, old))
        else:
            pairs.append((old, rest.pop(0) if rest and not _is_word_boundary(rest[0]) else ()))
    pairs += [((), new) for new in rest]

    slots: list[Slot] = []
    taken: list[int] = []
    for index, (old, new) in enumerate(pairs):
        source = index
        if len(new) > 1:
            same = [k for k, pair in enumerate(pairs) if pair[0] == new]
            fitting = same or [k for k, pair in enumerate(pairs) if len(pair[0]) == len(new)]
            if not fitting:
                cause = f"the replacement has a set of {len(new)}, and the target none of that size"
                raise Error(f"{cause}; for a choice, write one optional rule for each", where)
            source = next((k for k in fitting if k not in taken), fitting[0])
            taken.append(source)
        slots.append(Slot(old, new, source))
    return tuple(slots)


def _feeds_itself(inserted: Sequence[PhoneSet], context: Context) -> bool:
    """Whether repeats of the inserted symbols match the context, so that the rule reapplies."""
    run = [members[0] for members in inserted if members]
    if not has_phones(tuple(run)):
        return not any(context)

    def fits(terms: Sequence[Term], step: int) -> bool:
        needed = [term for term in terms[::step] if not term.optional]
        return all(
            any(member.covers(run[::step][k % len(run)]) for member in term.members)
            for k, term in enumerate(needed)
        )

    return fits(context.left, -1) and fits(context.right, 1)
