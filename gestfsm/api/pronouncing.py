"""Looking words up, and guessing those that no lexicon has."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from gestfsm.api.compiling import Source, open_language
from gestfsm.language.dictionaries import Lexicons
from gestfsm.language.lexicon import Pronunciation, spellings_of
from gestfsm.language.lookup import Lookup
from gestfsm.language.preparation import listed_words, unknown_words, with_lexicons
from gestfsm.language.transcript import Token, word_of
from gestfsm.runtime import arguments
from gestfsm.runtime.errors import Error


class Pronounced(NamedTuple):
    """A pronunciation of a word, before any rule.

    Attributes:
        word: as it was given.
        phones: as the lexicon spells them.
        cost: -ln of the entry's or the guess's probability.
        source: ``lexicon``, ``parts``, ``number`` or ``guess``.
    """

    word: str
    phones: tuple[str, ...]
    cost: float
    source: str


def pronounce(
    source: Source, words: str | Iterable[str], *, lexicon: Lexicons | None = None, nbest: int = 1
) -> list[Pronounced]:
    """Pronounces words from the lexicon, as numbers, from their parts, or by a guess.

    Args:
        source: as for `compile`.
        words: one word or several.
        lexicon: as for `compile`. With a model, it adds to the model's words.
        nbest: the most pronunciations of a word.

    Returns:
        Each word's pronunciations, best first.

    Raises:
        Error: a lexicon is faulty, or a word cannot be guessed.
    """
    wanted = "a word or a list of words"
    texts = [words] if isinstance(words, str) else arguments.strings(words, "words", wanted)
    rows, unknown = pronounce_listed(source, listed_words(texts), lexicon, nbest)
    if unknown:
        raise unknown
    return rows


def pronounce_listed(
    source: Source, words: list[tuple[str, str]], lexicon: Lexicons | None, nbest: int
) -> tuple[list[Pronounced], Error | None]:
    """As `pronounce`, for words with their places; but returns the error of those that fail."""
    nbest = arguments.whole(nbest, "nbest")
    language, dictionary = with_lexicons(*open_language(source, lexicon))
    tokens = [(Token(text, word_of(text.strip(), dictionary.find)), at) for text, at in words]
    # The costs of several guesses are probabilities, so the best costs the same for any `nbest`.
    guesses = max(2, nbest)
    lookup = Lookup(language.grammar, language.inventory, dictionary, language.non_speech, guesses)
    silent = language.non_speech.keys() & dictionary.entries.keys()
    found, failed = lookup.pronounce(token.word for token, _ in tokens if token.word not in silent)
    found |= {word: [Pronunciation(dictionary.entries[word][0].phones)] for word in silent}
    rows = [
        Pronounced(text, each.symbols, abs(math.log(each.probability)), each.source)
        for (text, word), _ in tokens
        for each in sorted(spellings_of(found.get(word, ())), key=lambda e: -e.probability)[:nbest]
    ]
    lacking = [(token, where) for token, where in tokens if token.word in failed]
    return rows, unknown_words(lacking, failed, "") if lacking else None
