"""The dictionary that a grammar falls back on when the user brings none."""

from functools import cache, cached_property

from gestfsm.formats.lexicon import Cmudict
from gestfsm.grammar.settings import Grammar
from gestfsm.language.lexicon import Dictionary
from gestfsm.language.spelling import SpellingDictionary


def default_dictionary(grammar: Grammar) -> Dictionary:
    name = grammar.section("language").choice("lexicon", ("cmudict", "spelling", "none"), "none")
    if name != "spelling":
        grammar.unused("spelling", 'unless language.lexicon is "spelling"')
    if name == "cmudict":
        return _cmudict()
    if name == "spelling":
        return SpellingDictionary(grammar)
    return Dictionary([], "the lexicon")


def with_default(grammar: Grammar) -> Grammar:
    """Makes CMUdict the default dictionary of a grammar that has none."""
    if grammar.section("language").string("lexicon", "none") != "none":
        return grammar
    return grammar.updated({"language.lexicon": "cmudict"})


class _CmuDictionary(Dictionary):
    is_default = True

    def __init__(self) -> None:
        self._file = Cmudict()
        super().__init__(self._file, "CMUdict")

    @cached_property
    def symbols(self) -> frozenset[str]:
        return self._file.symbols()


@cache
def _cmudict() -> Dictionary:
    return _CmuDictionary()
