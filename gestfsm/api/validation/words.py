"""Validation of words, which are looked up as `compile` and `align` look them up."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

from gestfsm.formats.corpus import Item
from gestfsm.formats.text import bare, fold
from gestfsm.language.defaults import default_dictionary
from gestfsm.language.language import Language
from gestfsm.language.lexicon import Dictionary, missing_word, some_words
from gestfsm.language.lookup import Lookup
from gestfsm.language.preparation import for_transcripts
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)


def missing_words(
    listed: Sequence[tuple[str, str]],
    items: Sequence[Item],
    language: Language | None,
    given: Dictionary | None,
    guess: bool,
) -> Iterator[Error]:
    """Yields an error for each word that has no pronunciation.

    Args:
        listed: the words that word lists and syntaxes ask for, and where.
        language: a model's, or a grammar's without words; None if no grammar fits.
        given: the pool of the lexicons that are named.
        guess: whether a recording's word is only warned of if `align` would guess it.
    """
    if language is None:
        if given is not None:
            yield from _not_found(listed, items, given)
        return
    dictionary = given or default_dictionary(language.grammar)
    if type(dictionary) is Dictionary and not (dictionary.entries or language.lexicon):
        log.warning("the words are not checked; name a lexicon too")
        return
    lacking = [
        (word, where)
        for word, where in listed
        if not (dictionary.find(word) or (given is None and language.find(word)))
    ]
    if lacking:
        lookup = Lookup(language.grammar, language.inventory, dictionary)
        _, failed = lookup.pronounce(fold(word) for word, _ in lacking)
        yield from (missing_word(w, dictionary.name, at) for w, at in lacking if fold(w) in failed)
    if any(item.text for item in items):
        if given is not None and not language.lexicon:
            language = replace(language, own_lexicon=not given.is_default)
        name = language.pool().name if given is None and language.lexicon else dictionary.name
        yield from _in_transcripts(items, language, given, guess, name)


def _not_found(
    listed: Sequence[tuple[str, str]], items: Sequence[Item], dictionary: Dictionary
) -> Iterator[Error]:
    split = (item for item in items if not dictionary.find(item.text.strip()))  # unless one entry
    words = [(bare(word), item.where) for item in split for word in item.text.split()]
    for word, where in *listed, *words:
        if word and not dictionary.find(word):
            yield missing_word(word, dictionary.name, where)


def _in_transcripts(
    items: Sequence[Item], model: Language, given: Dictionary | None, guess: bool, name: str
) -> Iterator[Error]:
    guess = guess and any(item.path for item in items)
    language = for_transcripts(model, (item.text for item in items), given or (), guess)
    guesses = {e.word: " ".join(e.phones) for e in language.guessed() if not model.find(e.word)}
    warned = set()
    for item in items:
        for written, word in dict.fromkeys(language.tokens_of(item.text)):
            if language.unknown([word]) or (word in guesses and item.path is None):
                yield missing_word(written, name, item.where)
            elif word in guesses and word not in warned:
                warned.add(word)
                cause = f"{written!r} is not in {name}, so align will guess {guesses[word]}"
                log.warning(f"{item.where}: {cause}")
    if model.lexicon and (outside := [word for word in language.lexicon if not model.find(word)]):
        cause = "not in the model's vocabulary, which matters only to recognize and evaluate"
        log.warning(f"{cause}: {some_words(outside)}")
