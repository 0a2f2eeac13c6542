"""A word's own attested variants, which ``--word-prior`` adds beside its baseforms."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gestfsm.formats.text import fold
from gestfsm.language.language import Language
from gestfsm.language.lexicon import Pronunciation
from gestfsm.models.streams.context.properties import ATTESTED


def count_variants(tokens: Iterable[tuple[str, Iterable[str]]]) -> np.ndarray:
    """Rows of (word, phones, count), as strings, from pairs of a word and its phones."""
    counts = Counter((fold(word), " ".join(phones)) for word, phones in tokens)
    rows = [(word, phones, str(count)) for (word, phones), count in sorted(counts.items())]
    return np.array(rows, str).reshape(-1, 3)


def with_variants(language: Language, counted: np.ndarray, strength: float) -> Language:
    """Mixes each word's counts with the model, which weighs as much as `strength` tokens."""
    observed: dict[str, list[tuple[str, int]]] = {}
    for word, phones, count in counted.tolist():
        # Absolute discounting: a variant seen once is no likelier than the model says.
        if int(count) > 1:
            observed.setdefault(word, []).append((phones, int(count) - 1))
    lexicon = dict(language.lexicon)
    for word, baseforms in language.lexicon.items():
        if variants := observed.get(fold(word)):
            total = strength + sum(count for _, count in variants)
            mixed = [Pronunciation(phones, p * strength / total) for phones, p, *_ in baseforms]
            for phones, count in variants:
                marked = tuple(ATTESTED + each for each in phones.split())
                mixed.append(Pronunciation(marked, count / total))
            lexicon[word] = mixed
    return replace(language, lexicon=lexicon)
