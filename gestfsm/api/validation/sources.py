"""Validation of grammars and models."""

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

_MOST_KEYS = 100  # invalid keys to skip


def check_model(folder: str) -> Language | None:
    """Reports a model's errors. Returns its language if there are none."""
    with collecting() as found:
        storage.read_model(folder)
        if not found:
            model = load(folder)
            model._recognition.prepare()
            language = model._language
    for error in found:
        report(error)
    return None if found else language


def check_grammar(name: str) -> Language | None:
    """Reports a grammar's errors. Returns its language, without words, if it has phones."""
    _check_all_keys(name, _check_language)
    grammar = _check_all_keys(name, _check_kind)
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
    for error in found:
        report(error)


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


def _check_all_keys(name: str, check: Callable[[Grammar], None]) -> Grammar | None:
    """Runs `check` repeatedly, each time without the keys that it has rejected.

    Returns the grammar without those keys; None if it cannot be read at all.
    """
    dropped: list[Keys] = []
    grammar: Grammar | None = None
    while len(dropped) < _MOST_KEYS:
        with collecting() as found:
            grammar = load_grammar(name, dropped)
            check(grammar)
        # Leaving out a key can itself be an error, but not one of the user's.
        found = [error for error in found if not _caused_by(error, dropped)]
        for error in found:
            report(error)
        keys = {_key_of(error, grammar) for error in found if grammar is not None} - {(), *dropped}
        if not keys:
            break
        dropped += sorted(keys)
    return grammar


def _caused_by(error: Error, dropped: list[Keys]) -> bool:
    if dropped and error.where.startswith(str(SHIPPED)):
        return True
    return any(error.cause.startswith(f"{'.'.join(keys)} ") for keys in dropped)


def _key_of(error: Error, grammar: Grammar) -> Keys:
    """Returns the key that the message begins with, or else the one on its line."""
    here = [keys for keys in key_paths(grammar.table) if grammar.where(*keys) == error.where]
    named = [keys for keys in here if error.cause.startswith(f"{'.'.join(keys)} ")]
    return max(named or here, key=len, default=())
