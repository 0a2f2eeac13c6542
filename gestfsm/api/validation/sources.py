"""The faults of grammars and models."""

import logging
from collections.abc import Callable

from gestfsm.api import storage
from gestfsm.api.compiling import kind_of
from gestfsm.api.model import load
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import SHIPPED, Grammar, Keys, key_paths, load_grammar
from gestfsm.language import syntax
from gestfsm.language.defaults import default_dictionary
from gestfsm.language.language import Language
from gestfsm.language.lexicon import Pronunciation
from gestfsm.language.phonology import Phonology
from gestfsm.language.preparation import own_syntax
from gestfsm.runtime.errors import Error
from gestfsm.runtime.reporting import collecting, report
from gestfsm.search.decoder import Decoder

log = logging.getLogger(__name__)

_MOST_KEYS = 100  # faulty ones that are looked past


def check_model(folder: str) -> Language | None:
    """Reports a model's faults, and gives its language if it has none."""
    with collecting() as found:
        storage.read_model(folder)
        if not found:
            model = load(folder)
            model._recognition.prepare()
            language = model._language
    for fault in found:
        report(fault)
    return None if found else language


def check_grammar(name: str) -> Language | None:
    """Reports a grammar's faults, and gives its language, with no words, if it has phones."""
    _past_faults(name, _check_language)
    grammar = _past_faults(name, _check_kind)
    with collecting():
        if grammar is not None and Inventory(grammar):
            return Language(grammar, {})
    return None


def check_rules(grammar: Grammar) -> None:
    """Reads a grammar's rules, and compiles them for all of its phones."""
    with collecting() as found:
        phonology = Phonology(grammar)
        lexicon = {phone: [Pronunciation((phone,))] for phone in phonology.inventory.phones}
        if lexicon and not found:
            phonology.marked(syntax.one_word(dict.fromkeys(lexicon, 0.0)), lexicon, False)
    for fault in found:
        report(fault)


def _check_language(grammar: Grammar) -> None:
    _ = Inventory(grammar).ipa
    own_syntax(grammar)
    if grammar.section("language").string("lexicon", "") != "cmudict":  # which is slow to read
        default_dictionary(grammar)
    check_rules(grammar)


def _check_kind(grammar: Grammar) -> None:
    if "kind" in grammar:
        Decoder(syntax.one_word({"word": 0}), kind_of(grammar, {}).grammar)
    else:
        log.warning(f"{grammar.where()}: has no kind, so it can be extended but not compiled")


def _past_faults(name: str, check: Callable[[Grammar], None]) -> Grammar | None:
    """A check stops at a faulty key, so it is run again without that key, and so on.

    Returns the grammar without its faulty keys; None if it cannot be read at all.
    """
    dropped: list[Keys] = []
    grammar: Grammar | None = None
    while len(dropped) < _MOST_KEYS:
        with collecting() as found:
            grammar = load_grammar(name, dropped)
            check(grammar)
        # Leaving out a key can itself be a fault, but not one of the user's.
        found = [fault for fault in found if not _follows(fault, dropped)]
        for fault in found:
            report(fault)
        keys = {_key_of(fault, grammar) for fault in found if grammar is not None} - {(), *dropped}
        if not keys:
            break
        dropped += sorted(keys)
    return grammar


def _follows(fault: Error, dropped: list[Keys]) -> bool:
    if dropped and fault.where.startswith(str(SHIPPED)):
        return True
    return any(fault.cause.startswith(f"{'.'.join(keys)} ") for keys in dropped)


def _key_of(fault: Error, grammar: Grammar) -> Keys:
    """The key that a message begins with, or else the one on its line."""
    here = [keys for keys in key_paths(grammar.table) if grammar.where(*keys) == fault.where]
    named = [keys for keys in here if fault.cause.startswith(f"{'.'.join(keys)} ")]
    return max(named or here, key=len, default=())
