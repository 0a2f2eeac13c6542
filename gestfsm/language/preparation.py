"""From ``--lexicon``, ``--words`` and ``--syntax`` to a language."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from gestfsm.formats import arpa
from gestfsm.formats.lexicon import check_lengths, read_words
from gestfsm.formats.text import fold
from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.fst.operations import bare_fst, from_bare_fst
from gestfsm.grammar.settings import Grammar
from gestfsm.language import syntax
from gestfsm.language.defaults import default_dictionary
from gestfsm.language.dictionaries import Lexicons, listed_lexicons, open_lexicons
from gestfsm.language.guessing import FEW_WORDS
from gestfsm.language.language import File, Language
from gestfsm.language.lexicon import GUESS, Dictionary, Pool, Vocabulary, some_words
from gestfsm.language.lookup import Found, Lookup
from gestfsm.language.syntax import checked
from gestfsm.language.transcript import Token, token_of, word_of
from gestfsm.runtime import arguments
from gestfsm.runtime.errors import Error
from gestfsm.runtime.reporting import is_collecting, report

log = logging.getLogger(__name__)

WordSource = File | Iterable[str]

_UNKNOWN = "<unk>"


def prepare_language(
    grammar: Grammar,
    lexicon: Lexicons | None = None,
    words: WordSource | None = None,
    syntax: File | None = None,
    base: Language | None = None,
    texts: Sequence[str] | None = None,
    guess: bool = False,
) -> Language:
    """The language that ``--lexicon``, ``--words``, ``--syntax`` and ``--guess`` ask for.

    The vocabulary is the first of these that is given: `words`, those of a syntax file, all of
    `lexicon`, that of the `base` model, the words of the training `texts`, all of the default
    dictionary. The words of a syntax file are always part of it.
    """
    language = replace(base, grammar=grammar) if base else Language(grammar, {})
    chosen, syntax_name = _syntax(grammar, syntax, base)
    language = replace(language, syntax=chosen)
    of_base = base is not None and isinstance(chosen, Graph) and chosen is base.syntax
    given = open_lexicons(lexicon, grammar)
    if words is None and given is None:
        if base and (isinstance(chosen, str) or chosen is base.syntax):
            return language
        if texts is not None and isinstance(chosen, str):
            return language.covering(texts, guess)

    dictionary = given or default_dictionary(grammar)
    if given:
        non_speech = language.markup.non_speech(given, language.inventory)
        own = not given.is_default
        language = replace(language, lexicon={}, own_lexicon=own, non_speech=non_speech)
    elif language.lexicon:
        dictionary = Pool([Vocabulary(language.lexicon, True), dictionary])
    lookup = Lookup(grammar, language.inventory, dictionary, language.non_speech, int(guess))

    wanted = [] if words is None else listed_words(words)
    tokens = [(token_of(text, word_of(text, dictionary.find)), where) for text, where in wanted]
    for text, where in wanted:
        check_lengths(text, 0, where)
    found: Found = {}
    if isinstance(chosen, Graph):
        is_ngram = cache(partial(_is_ngram, grammar, syntax, syntax_name))
        chosen, in_syntax, found = _respelt(
            chosen, syntax_name, is_ngram, dictionary, language, lookup
        )
        needed = {token.word for token in in_syntax}
        if idle := sorted({token.word for token, _ in tokens} - needed - set(language.non_speech)):
            more = f" (nor are {len(idle) - 1} more words)" if len(idle) > 1 else ""
            log.warning(f"{syntax_name}: {idle[0]!r} is in no sentence of this syntax{more}")
        tokens += [(token, syntax_name) for token in in_syntax]
    elif words is None:
        found = _all_words(dictionary, language, texts, guess)
    asked = {token.word for token, _ in tokens}
    if silent := [word for word in language.non_speech if words is None or word in asked]:
        log.info(f"{dictionary.name}: left out as silence or noise: {some_words(silent)}")
    tokens = [(token, where) for token, where in tokens if token.word not in language.non_speech]
    more_found, failed = lookup.pronounce(t.word for t, _ in tokens if t.word not in found)
    if lacking := [(token, where) for token, where in tokens if token.word in failed]:
        for group in [[each] for each in lacking] if is_collecting() else [lacking]:
            report(unknown_words(group, failed, "" if guess else ", or --guess"))
    # A model's own words keep their pronunciations, unless a lexicon is given.
    lexicon_of = {w: language.lexicon.get(w, said) for w, said in (found | more_found).items()}
    if not lexicon_of and texts != []:  # training asks with no texts for the lexicon's own words
        raise Error("no words to compile; give a lexicon or a word list", grammar.where())
    written = _written(token for token, _ in tokens)
    if base and of_base:
        written |= {word: list(each) for word, each in base.written.items()}
    return replace(
        language, lexicon=dict(sorted(lexicon_of.items())), syntax=chosen, written=written
    )


def for_transcripts(
    language: Language, texts: Iterable[str], lexicons: Lexicons = (), guess: bool = True
) -> Language:
    """Pools lexicons into a model's language, and adds every word of these transcripts.

    A word that cannot be pronounced is left out. If a guess failed, a warning says why.
    """
    language, dictionary = with_lexicons(language, lexicons)
    texts = list(dict.fromkeys(texts))
    found, failed = language.pronounced(texts, dictionary, guess)
    if guess and failed:
        more = f" (nor can {len(failed) - 1:,} more words be guessed)" if len(failed) > 1 else ""
        log.warning(f"{next(iter(failed.values()))}{more}")
    if not dictionary.is_default:
        lacking = [*failed, *(word for word, said in found.items() if said[0].source == GUESS)]
        _warn_if_alone(language.grammar, dictionary, lacking, len(found) + len(failed))
    # The model's other guesses go, so that `Language.guessed` lists only the transcripts' words.
    kept = {word: said for word, said in language.lexicon.items() if said[0].source != GUESS}
    words = {word for text in texts for word in language.words_of(text)}
    if noises := sorted(filter(language.looks_like_noise, words - found.keys())):
        log.info(f"taken for remarks, noises or cut-off words: {some_words(noises)}")
        kept = {word: kept[word] for word in kept.keys() - noises}
    return replace(language, lexicon=dict(sorted({**kept, **found}.items())), dictionary=None)


def _warn_if_alone(
    grammar: Grammar, dictionary: Dictionary, lacking: Sequence[str], total: int
) -> None:
    """Warns of a lexicon that seems meant as an addition to another, as guessed.dict is."""
    if not lacking:
        return
    default = default_dictionary(grammar)
    small = sum(len(each.as_written()) for each in dictionary.members) < FEW_WORDS
    if 2 * len(lacking) > total or (small and any(map(default.find, lacking))):
        cause = f"{dictionary.name} lacks {len(lacking):,} of the transcripts' {total:,} words"
        remedy = "to add it to another lexicon, give a --lexicon for each"
        if default.is_default:
            remedy = "to add it to the default, give --lexicon cmudict too"
        log.warning(f"{cause}, and is used alone; {remedy}")


def with_lexicons(language: Language, lexicons: Lexicons) -> tuple[Language, Dictionary]:
    """Returns a language that knows these lexicons' pauses and noises, and the pool of all."""
    opened = {each.name for each in language.dictionary.members} if language.dictionary else set()
    new = [
        each
        for each in listed_lexicons(lexicons)
        if not (isinstance(each, str | os.PathLike) and os.fspath(each) in opened)
    ]
    if not (given := open_lexicons(new, language.grammar)):
        return language, language.pool()
    non_speech = {**language.non_speech, **language.markup.non_speech(given, language.inventory)}
    return replace(language, non_speech=non_speech), language.pool(given)


def unknown_words(
    tokens: Sequence[tuple[Token, str]], causes: Mapping[str, Error], advice: str
) -> Error:
    """Returns one error for words, each with its place, that have no pronunciation."""
    (_, first), where = tokens[0]
    others = list(dict.fromkeys(token.word for token, _ in tokens))[1:]
    more = f"; likewise {some_words(others)}" if others else ""
    return Error(causes[first].cause + advice + more, causes[first].where or where)


def _all_words(
    dictionary: Dictionary, language: Language, texts: Sequence[str] | None, guess: bool
) -> Found:
    """All of a dictionary. For training, the default one gives only the words of the texts."""
    members = [each for each in dictionary.members if texts is None or not each.is_default]
    listed = Pool(members).entries if len(members) != 1 else members[0].entries
    words = (dictionary.find(word) or word for word in listed if word not in language.non_speech)
    found = dictionary.lookup(sorted(words), language.inventory)
    if texts and (guess or dictionary.is_default):
        found = language.pronounced(texts, dictionary, guess)[0] | found
    return found


def _written(tokens: Iterable[Token]) -> dict[str, list[str]]:
    spellings: dict[str, dict[str, None]] = {}
    for written, word in tokens:
        spellings.setdefault(word, {})[written] = None
    return {word: list(each) for word, each in sorted(spellings.items()) if list(each) != [word]}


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


def _is_ngram(grammar: Grammar, given: File | None, name: str) -> bool:
    if given is not None:
        return syntax.is_ngram_file(name)
    return arpa.is_arpa(_syntax_settings(grammar)[0] or "")


def _respelt(
    graph: Graph,
    name: str,
    is_ngram: Callable[[], bool],
    dictionary: Dictionary,
    language: Language,
    lookup: Lookup,
) -> tuple[Graph, list[Token], Found]:
    """Spells a syntax's words as the lexicon does, and numbers them in order.

    Pauses and noises become epsilons. An n-gram model instead loses them, with ``<unk>`` and any
    other word that has no pronunciation, as Kaldi's arpa2fst would drop those n-grams.

    Returns:
        The syntax, its words as it had them, and the pronunciations of those that have any.
    """
    names = graph.output_symbols[1:]
    words = [word_of(each, dictionary.find) for each in names]
    # A sentence that ends in "in." has the word "in", though "in." is an entry too.
    inner = set(graph.input[np.isinf(graph.final[graph.target])].tolist())
    for label, word in enumerate(words, start=1):
        if word.endswith(".") and len(word) > 2 and label not in inner and not is_ngram():
            words[label - 1] = dictionary.find(word[:-1]) or word
    silent = set(language.non_speech)
    unknown = {w for w in words if fold(w) == _UNKNOWN and (w in silent or not dictionary.find(w))}
    unsaid = silent | unknown
    found, failed = lookup.pronounce(word for word in words if word not in unsaid)
    dropped = unknown
    if (failed or silent.intersection(words) - unknown) and is_ngram():
        dropped = {*unknown, *silent, *failed}
        if failed:
            cause = f"{len(failed):,} of its words are not in {dictionary.name}, and are left out"
            log.warning(f"{name}: {cause} (--guess keeps them): {some_words(sorted(failed))}")
    graph = graph.with_arcs(
        ~np.isin(graph.input, [k for k, w in enumerate(words, 1) if w in dropped])
    )
    symbols = [EPSILON, *sorted(set(words) - silent)]
    numbers = {word: number for number, word in enumerate(symbols)}
    labels = np.array([0, *(numbers.get(word, 0) for word in words)], np.int32)[graph.input]
    graph = replace(
        graph, input=labels, output=labels, input_symbols=symbols, output_symbols=symbols
    )
    graph = checked(graph, name)
    kept = set(graph.output_symbols)
    tokens = [token_of(text, word) for text, word in zip(names, words, strict=True) if word in kept]
    return (
        graph,
        tokens,
        lookup.with_plain_words({w: said for w, said in found.items() if w in kept}),
    )


def listed_words(words: WordSource) -> list[tuple[str, str]]:
    """Returns each word of a file or a list, with its place."""
    if isinstance(words, str | os.PathLike):
        return read_words(arguments.path(words, "words"))
    listed = arguments.strings(words, "words", "a file or a list of words")
    return [(word, f"words[{index}]") for index, word in enumerate(listed)]
