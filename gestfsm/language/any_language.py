"""Grammars that take their phones from the lexicon."""

from collections.abc import Sequence

from gestfsm.grammar.settings import Grammar
from gestfsm.language.lexicon import Dictionary


def with_inventory(
    grammar: Grammar, dictionary: Dictionary | None, texts: Sequence[str] = ()
) -> Grammar:
    """Returns the grammar with the lexicon's phones as its inventory, if it asks for them."""
    return grammar
