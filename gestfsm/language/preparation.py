"""From ``--lexicon``, ``--words`` and ``--syntax`` to a language."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from gestfsm.formats.lexicon import Entry, check_lengths, read_lexicon, read_words
from gestfsm.formats.text import fold
from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.fst.operations import bare_fst, connect, from_bare_fst
from gestfsm.grammar.settings import Grammar
from gestfsm.language import syntax
from gestfsm.language.defaults import default_dictionary
from gestfsm.language.language import File, Language
from gestfsm.language.lexicon import Dictionary, missing_word
from gestfsm.runtime import arguments
from gestfsm.runtime.errors import Error
from gestfsm.runtime.reporting import report

log = logging.getLogger(__name__)

LexiconSource = File | Dictionary | Mapping[str, str | Sequence[str | Sequence[str]]]
WordSource = File | Iterable[str]


def prepare_language(
    grammar: Grammar,
    lexicon: LexiconSource | None = None,
    words: WordSource | None = None,
    syntax: File | None = None,
    base: Language | None = None,
    texts: Sequence[str] | None = None,
) -> Language:
    """The language that ``--lexicon``, ``--words`` and ``--syntax`` ask for.

    The vocabulary is the first of these that is given: `words`, those of a syntax file, all of
    `lexicon`, that of the `base` model, the words of the training `texts`, all of the default
    dictionary. The words of a syntax file are always part of it.
    """
    language = replace(base, grammar=grammar) if base else Language(grammar, {})
    chosen_syntax, syntax_name = _syntax(grammar, syntax, base)
    language = replace(language, syntax=chosen_syntax)
    if words is None and lexicon is None:
        if base and (isinstance(chosen_syntax, str) or chosen_syntax is base.syntax):
            return language
        if texts is not None and isinstance(chosen_syntax, str):
            return language.covering(texts)

    dictionary = default_dictionary(grammar) if lexicon is None else open_dictionary(lexicon)
    kept = language.lexicon if lexicon is None else {}

    def find(token: str) -> str | None:
        return (language.find(token) if kept else None) or dictionary.find(token)

    wanted = [] if words is None else _listed(words)
    if isinstance(chosen_syntax, Graph):
        chosen_syntax = _respelt(chosen_syntax, find)
        needed = chosen_syntax.output_symbols[1:]
        if idle := sorted({find(token) or "" for token, _ in wanted} - {"", *needed}):
            more = f" (nor are {len(idle) - 1} more words)" if len(idle) > 1 else ""
            log.warning(f"{syntax_name}: {idle[0]!r} is in no sentence of this syntax{more}")
        wanted += [(word, syntax_name) for word in needed]
    elif words is None:
        wanted = [(word, "") for word in dictionary.spoken_words(language.inventory)]
    found = set()
    for token, where in wanted:
        check_lengths(token, 0, where)
        if word := find(token):
            found.add(word)
        else:
            report(missing_word(token, dictionary.name, where))
    if not found:
        raise Error("no words to compile; give a lexicon or a word list", grammar.where())
    known = {**dictionary.lookup(sorted(found.difference(kept)), language.inventory), **kept}
    return replace(
        language,
        lexicon={word: known[word] for word in sorted(found)},
        syntax=chosen_syntax,
        own_lexicon=lexicon is not None or language.own_lexicon,
    )


def _syntax(grammar: Grammar, given: File | None, base: Language | None) -> tuple[str | Graph, str]:
    """The syntax that is given, or else the model's, or else the grammar's; and its name."""
    settings = _syntax_settings(grammar)
    if isinstance(given, str) and given in ("word", "loop"):
        return str(given), ""
    if given is not None:
        wanted = '"word", "loop", or a file of sentences, an ARPA model or an acceptor'
        name = arguments.path(given, "syntax", wanted)
        return syntax.read_syntax(name), name
    if base and _syntax_settings(base.grammar) == settings:
        return base.syntax, "the model's syntax"
    return own_syntax(grammar)


def own_syntax(grammar: Grammar) -> tuple[str | Graph, str]:
    """The syntax that a grammar sets, and its name."""
    text, closure = _syntax_settings(grammar)
    if not text:
        return "word", ""
    name, _ = grammar.section("language").file("syntax_file")
    graph = syntax.parse_syntax(text, name)
    return _closure(graph) if closure else graph, name


def _syntax_settings(grammar: Grammar) -> tuple[str | None, bool]:
    section = grammar.section("language")
    section.only({"lexicon", "word_labels", "syntax_file", "closure"})
    section.choice("word_labels", ("early", "first"), "early")
    text = section.file("syntax_file")[1] if section.string("syntax_file", "") else None
    if text is None:
        section.unused("closure", "without language.syntax_file")
    return text, section.flag("closure", False)


def _closure(graph: Graph) -> Graph:
    """One sentence or more."""
    again = bare_fst(graph).rmepsilon()
    again.set_final(again.start(), "Infinity")  # an empty sentence would make a cycle of epsilons
    return from_bare_fst(again.plus, graph.output_symbols, graph.output_symbols)


def _respelt(graph: Graph, find: Callable[[str], str | None]) -> Graph:
    """A syntax with only the words on its arcs, in order, and spelt as the lexicon spells them."""
    names = graph.output_symbols
    # An n-gram model's <unk> is of no use without a pronunciation.
    unknown = [k for k, name in enumerate(names) if fold(name) == "<unk>" and find(name) != name]
    graph, _ = connect(graph.with_arcs(~np.isin(graph.input, unknown))).without_unused_inputs()
    spelt = [EPSILON, *(find(name) or name for name in graph.input_symbols[1:])]
    symbols = [EPSILON, *sorted(set(spelt[1:]))]
    graph = replace(graph, input_symbols=spelt).relabelled(symbols, None)
    return replace(graph, output=graph.input, output_symbols=symbols)


def _listed(words: WordSource) -> list[tuple[str, str]]:
    if isinstance(words, str | os.PathLike):
        return read_words(arguments.path(words, "words"))
    listed = arguments.strings(words, "words", "a file or a list of words")
    return [(word, f"words[{index}]") for index, word in enumerate(listed)]


def open_dictionary(lexicon: LexiconSource) -> Dictionary:
    if isinstance(lexicon, Dictionary):
        return lexicon
    if not isinstance(lexicon, Mapping):
        name = arguments.path(lexicon, "lexicon", 'a file, or a dict such as {"cat": "k ae t"}')
        return Dictionary(read_lexicon(name), name)
    entries = []
    for key, value in lexicon.items():
        word = arguments.string(key, "a word of the lexicon")
        where = f"lexicon[{word!r}]"
        wanted = "phones between spaces, or a list of pronunciations"
        given = [value] if isinstance(value, str) else arguments.listed(value, where, wanted)
        pronunciations = [arguments.text(each, where).split() for each in given]
        for phones in pronunciations or [[]]:
            if not phones:
                raise Error("a word with no phones", where)
            check_lengths(word, len(phones), "lexicon")
            entries.append(Entry(word, tuple(phones), 1.0, where))
        # A word of one letter may well have several pronunciations of one phone.
        bare = all(isinstance(each, str) and len(each.split()) == 1 for each in given)
        if bare and len(given) > 1 and len(word) > 1:
            cause = f"read as {len(given)} pronunciations of one phone each"
            log.warning(f"{where}: {cause}; for one, write {' '.join(given)!r}")
    return Dictionary(entries, "the lexicon")
