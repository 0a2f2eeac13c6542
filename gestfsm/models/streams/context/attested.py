"""A word's own attested variants, which ``--word-prior`` adds beside its baseforms."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gestfsm.formats.text import fold
from gestfsm.language.language import Language
from gestfsm.language.lexicon import Pronunciation
from gestfsm.models.streams.context.properties import ATTESTED


def count_variants(said: Iterable[tuple[str, Iterable[str]]]) -> np.ndarray:
    """Rows of (word, phones, count), as strings, from pairs of a word and its phones."""
    counts = Counter((fold(word), " ".join(phones)) for word, phones in said)
    return np.array([(*key, str(count)) for key, count in sorted(counts.items())], str).reshape(
        -1, 3
    )


def with_variants(language: Language, counted: np.ndarray, strength: float) -> Language:
    """Mixes each word's counts with the model, which weighs as much as `strength` tokens."""
    observed: dict[str, list[tuple[str, int]]] = {}
    for word, phones, count in counted.tolist():
        # Absolute discounting: a variant heard once is no likelier than the model says.
        if int(count) > 1:
            observed.setdefault(word, []).append((phones, int(count) - 1))
    lexicon = dict(language.lexicon)
    for word, baseforms in language.lexicon.items():
        if variants := observed.get(fold(word)):
            total = strength + sum(count for _, count in variants)
            lexicon[word] = [
                *(Pronunciation(phones, p * strength / total) for phones, p in baseforms),
                *(
                    Pronunciation(tuple(ATTESTED + each for each in phones.split()), count / total)
                    for phones, count in variants
                ),
            ]
    return replace(language, lexicon=lexicon)
