"""A model's variants as a dictionary, and the homophones that they create."""

import logging
import math
from collections.abc import Sequence
from functools import cache
from typing import Any

from gestfsm.formats.lexicon import Entry
from gestfsm.kind.base import Kind
from gestfsm.kind.forced import variants
from gestfsm.language.language import Language
from gestfsm.language.lexicon import spellings_of
from gestfsm.language.phone_spelling import PhoneSpeller
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)


def dictionary_entries(kind: Kind[Any], language: Language, count: int | None) -> list[Entry]:
    """Returns each word's `count` best variants, scaled so that the best has probability 1."""
    if not language.lexicon:
        raise Error("this model has no words to make a dictionary of; choose att or far", "format")
    best: dict[str, float] = {}
    entries = []
    for word, phones, cost in variants(kind, language, list(language.lexicon), count):
        relative = math.exp(min(0.0, best.setdefault(word, cost) - cost))
        entries.append(Entry(word, phones, relative))
    if lost := [word for word in language.lexicon if word not in best]:
        raise Error(f"the model has no way to say {lost[0]!r}; leave that word out", "format")
    return entries


def warn_of_other_symbols(entries: Sequence[Entry], language: Language, where: str) -> None:
    """Warns if an export in the grammar's phones has symbols that the lexicon does not use."""
    said = (each for pronunciations in language.lexicon.values() for each in pronunciations)
    own = {symbol for each in spellings_of(said) for symbol in each.symbols}
    if other := sorted({phone for entry in entries for phone in entry.phones} - own):
        log.warning(
            f"{where}: has symbols that are not the lexicon's ({' '.join(other[:8])}), so an "
            "acoustic model made for that lexicon lacks them; give --phone-set lexicon, or that "
            "model's phone set"
        )


def new_homophones(
    entries: Sequence[Entry], language: Language, speller: PhoneSpeller | None = None
) -> dict[tuple[str, str], tuple[str, ...]]:
    """Returns the word pairs that share a variant but no baseform, most probable first."""

    @cache
    def baseforms_of(word: str) -> set[tuple[str, ...]]:
        if speller:
            return {each.symbols for each in speller.baseforms(word) if each}
        # Stress is left out, as the variants may have none.
        return {tuple(map(language.inventory.base, each.phones)) for each in language.lexicon[word]}

    sharing: dict[tuple[str, ...], list[Entry]] = {}
    for entry in entries:
        sharing.setdefault(entry.phones, []).append(entry)
    clashes = []
    for phones, group in sharing.items():
        if len(group) == 1:
            continue
        baseforms = [baseforms_of(entry.word) for entry in group]
        for k, second in enumerate(group):
            for first, forms in zip(group[:k], baseforms, strict=False):
                if forms.isdisjoint(baseforms[k]):
                    probability = first.probability * second.probability
                    clashes.append((-probability, (first.word, second.word), phones))
    pairs: dict[tuple[str, str], tuple[str, ...]] = {}
    for _, pair, phones in sorted(clashes):
        pairs.setdefault(pair, phones)
    return pairs
