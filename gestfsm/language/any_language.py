"""Grammars that take their phones from the lexicon: those with ``[inventory.from_lexicon]``.

What is found is written into the grammar's ordinary keys, so a model stores it, and all other
code sees an ordinary grammar.
"""

import logging
import math
import os
from collections.abc import Collection, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from gestfsm.formats import mfa_rules
from gestfsm.formats.text import read_text
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import Grammar
from gestfsm.language.distinctive_features import OTHER, FeatureTable
from gestfsm.language.lexicon import Dictionary
from gestfsm.language.rule_file import symbols_named
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

MAX_PHONES = 1000
_KEYS = {"alphabet", "alphabets", "features_file", "classes", "weights", "letters", "marks"}
_KEYS |= {"fewest_tokens", "farthest"}


def depends_on_lexicon(grammar: Grammar) -> bool:
    """Whether `with_inventory` has a use for the dictionary."""
    if "from_lexicon" in grammar.section("inventory"):
        return True
    rules = _mfa_rules(grammar)
    return bool(rules and rules.dialects)


def with_inventory(
    grammar: Grammar, dictionary: Dictionary | None, texts: Sequence[str] = ()
) -> Grammar:
    """Returns the grammar with what it takes from the lexicon: its phones, or its rules' dialect.

    Args:
        grammar: may have phones already, from an earlier lexicon; they and their units stay.
        texts: the transcripts that the model will be trained on, to tell which phones are rare.
    """
    grammar = _with_dialect(grammar, dictionary)
    own = grammar.section("inventory")
    if "from_lexicon" not in own:
        return grammar
    section = own.section("from_lexicon")
    section.only(_KEYS)
    if dictionary is not None:
        grammar = _with_kaldi_silences(grammar, dictionary)
    inventory = Inventory(grammar)
    places = _first_uses(dictionary, inventory) if dictionary else {}
    table = FeatureTable(section, {*places, *inventory.phones})
    if not places and not inventory.phones:
        return grammar

    written, read = _symbols_of_rules(grammar, table)
    places = {**dict.fromkeys([*read, *written], grammar.where("rules", "rules_file")), **places}
    stress = inventory.stress if "stress" in own else table.stress
    new: dict[str, str] = {}
    for symbol, where in places.items():
        if not inventory.knows(symbol):
            new.setdefault(_without_stress(symbol, stress), where)
    phones = list(dict.fromkeys([*inventory.phones, *sorted(new)]))
    if len(phones) > MAX_PHONES:
        cause = f"{len(phones):,} different phones, and the limit is {MAX_PHONES:,}"
        where = dictionary.name if dictionary else own.where("phones")
        raise Error(f"{cause}; are there spaces between a word's phones?", where)
    for mark in filter(table.is_mark, new):
        cause = f"{mark!r} stands alone, so is taken for a phone"
        log.warning(f"{new[mark]}: {cause}; join it to its vowel, or remove it")
    if section.string("alphabet", "auto") == "auto":
        how = "no known alphabet" if table.alphabet == OTHER else table.alphabet
        log.info(f"{len(phones)} phones, read as {how}: {' '.join(phones)}")

    found = _classes(grammar, table, inventory.phones, phones)
    found["inventory"] |= {"phones": phones, "stress": stress}
    found["inventory"]["from_lexicon"] = {"alphabet": table.alphabet}
    if "fewest_tokens" in section:
        units = grammar.section("units")
        if "names" in units:
            found["units"] = {"shared": _borrowed_units(units, table, new)}
        elif dictionary and texts:
            counts = dict.fromkeys(phones, 0.0) | _counts(dictionary, texts, inventory)
            found["units"] = _new_units(units, section, table, counts, written)
    return _with_keys(grammar, found)


def _with_keys(grammar: Grammar, table: dict[str, Any]) -> Grammar:
    return grammar.holding((), Grammar(table, {}))


def _mfa_rules(grammar: Grammar) -> mfa_rules.RuleFile | None:
    section = grammar.section("rules")
    name, text = section.file("rules_file") if section.string("rules_file", "") else ("", "")
    return mfa_rules.parse(text, name) if mfa_rules.is_mfa_rules(text, name) else None


def _with_dialect(grammar: Grammar, dictionary: Dictionary | None) -> Grammar:
    """Chooses the dialect of MFA's rules by the lexicon's name, unless the grammar names one."""
    if dictionary is None or "dialect" in grammar.section("rules"):
        return grammar
    rules = _mfa_rules(grammar)
    if rules is None or not rules.dialects:
        return grammar
    dialect = mfa_rules.dialect_of(dictionary.name)
    others = f"rules.dialect may be {', '.join(rules.dialects)}"
    if dialect in rules.dialects:
        log.info(f"using the rules of the dialect {dialect}, as MFA would here; {others}")
    else:
        log.info(f"using only the rules that all dialects share; {others}")
        dialect = ""
    return _with_keys(grammar, {"rules": {"dialect": dialect}})


def _with_kaldi_silences(grammar: Grammar, dictionary: Dictionary) -> Grammar:
    """Adds the symbols of any ``silence_phones.txt`` that lies beside a lexicon to the pauses."""
    files = {each.where.rpartition(":")[0] for each in chain(*dictionary.entries.values())}
    pauses = grammar.section("inventory").strings("pauses", "")
    for file in sorted(filter(os.path.isfile, files)):
        if os.path.isfile(listing := Path(file).with_name("silence_phones.txt")):
            pauses += read_text(listing).split()
    return _with_keys(grammar, {"inventory": {"pauses": list(dict.fromkeys(pauses))}})


def _first_uses(dictionary: Dictionary, inventory: Inventory) -> dict[str, str]:
    """Returns the ``file:line`` of each symbol's first use. Pauses are left out."""
    places: dict[str, str] = {}
    for entries in dictionary.entries.values():
        for entry in entries:
            for symbol in entry.phones:
                places.setdefault(symbol, entry.where)
    return {symbol: where for symbol, where in places.items() if not inventory.is_pause(symbol)}


def _symbols_of_rules(grammar: Grammar, table: FeatureTable) -> tuple[list[str], list[str]]:
    """Returns the phones that the rules write, and those that they only read.

    A symbol that is only read must be a letter of the alphabet, so that a typing error is no phone.
    """
    section = grammar.section("rules")
    if rules := _mfa_rules(grammar):
        chosen = rules.of_dialect(section.string("dialect", ""), section.where("dialect"))
        return [phone for rule in chosen for phone in rule.replacement.split()], []
    if not section.string("rules_file", ""):
        return [], []
    own = grammar.section("inventory")
    classes = {*own.section("classes"), *own.section("from_lexicon").section("classes")}
    written, read = symbols_named(section.file("rules_file")[1], classes)
    return written, list(filter(table.is_letter, read))


def _without_stress(symbol: str, stress: Sequence[str]) -> str:
    return next((symbol.removesuffix(m) for m in stress if symbol[1:].endswith(m)), symbol)


def _classes(
    grammar: Grammar, table: FeatureTable, before: Sequence[str], phones: Sequence[str]
) -> dict[str, Any]:
    """Returns the keys of the natural classes and the nuclei, except those that the user wrote."""

    def quoted(members: Sequence[str]) -> list[str]:
        return [member if member.isalpha() else f'"{member}"' for member in members]

    def is_derived(section: Grammar, key: str, old: list[str]) -> bool:
        return section.table.get(key, old) == old

    given, old = grammar.section("inventory").section("classes"), table.classes(before)
    classes = {
        name: quoted(members)
        for name, members in table.classes(phones).items()
        if name not in phones and is_derived(given, name, quoted(old.get(name, [])))
    }
    found: dict[str, Any] = {"inventory": {"classes": classes}}
    if is_derived(grammar.section("syllables"), "nuclei", table.nuclei(before)):
        found["syllables"] = {"nuclei": table.nuclei(phones)}
    return found


def _counts(dictionary: Dictionary, texts: Sequence[str], inventory: Inventory) -> dict[str, float]:
    """Returns how often the transcripts hold each symbol, a word's entries counting equally."""
    counts: dict[str, float] = {}
    for word in filter(None, (dictionary.find(token) for text in texts for token in text.split())):
        entries = dictionary.entries.get(word, [])
        for symbol in (symbol for entry in entries for symbol in entry.phones):
            counts[symbol] = counts.get(symbol, 0) + 1 / len(entries)
    return {symbol: count for symbol, count in counts.items() if not inventory.is_pause(symbol)}


def _nearest(table: FeatureTable, phone: str, among: Collection[str]) -> tuple[float, str]:
    """Returns the least distance to another phone, and the first phone that is so near."""
    distances = ((table.distance(phone, other), other) for other in among if other != phone)
    return min(distances, key=lambda pair: pair[0], default=(math.inf, ""))


def _new_units(
    units: Grammar,
    section: Grammar,
    table: FeatureTable,
    counts: Mapping[str, float],
    written: Collection[str],
) -> dict[str, Any]:
    """Returns ``[units]`` for a corpus, in which rare phones share the units of their neighbours.

    Args:
        counts: the tokens of each symbol in the transcripts' baseforms.
        written: the phones that rules write. They may well be said, so they keep their own units,
            which start as copies of their neighbours'.
    """
    fewest, farthest = section.number("fewest_tokens"), section.number("farthest", 0)
    given = units.section("shared")
    needed = {*written, *units.section("like"), *(u for key in given for u in given.strings(key))}
    phones = sorted((p for p in counts if p not in given), key=lambda p: (-counts[p], p))
    pooled = {phone: counts[phone] for phone in phones if counts[phone]}
    shared: dict[str, str] = {}
    like: dict[str, str] = {}
    for phone in reversed(phones):
        if pooled.get(phone, 0) >= fewest:
            continue
        distance, neighbour = _nearest(table, phone, pooled)
        if distance == math.inf or (phone in pooled and distance > farthest):
            continue
        if phone in needed:
            like[phone] = neighbour
        else:
            shared[phone] = neighbour
            pooled[neighbour] += pooled.pop(phone, 0)
    # A neighbour may itself have come to share a unit since.
    shared, like = ({p: _nearest(table, p, pooled)[1] for p in each} for each in (shared, like))
    bases = {_without_stress(each, table.stress) for each in pooled}
    if rare := [f"{phone} as {unit}" for phone, unit in shared.items() if phone not in bases]:
        log.info(f"too rare in these transcripts to be learned, so sounded: {', '.join(rare)}")
    like = {phone: unit for phone, unit in like.items() if phone not in units.section("like")}
    names = sorted({*phones, *(phone for phone in written if phone not in given)} - set(shared))
    return {"names": names, "shared": shared, "like": like}


def _borrowed_units(units: Grammar, table: FeatureTable, new: Mapping[str, str]) -> dict[str, str]:
    """Returns the nearest unit for each new phone of a model whose units are fixed."""
    names, shared = units.strings("names"), {}
    for phone, where in new.items():
        if phone in names or phone in units.section("shared"):
            continue
        distance, shared[phone] = _nearest(table, phone, names)
        if distance == math.inf:
            cause = f"the model has no phone {phone[:60]!r}, and none is known to be like it"
            remedy = f"name one with --set 'units.shared.\"{phone[:60]}\"=PHONE', or train afresh"
            raise Error(f"{cause}; correct it, {remedy}", where)
        log.warning(
            f"{where}: the model has no phone {phone!r}; it is sounded as {shared[phone]!r}"
        )
    return shared
