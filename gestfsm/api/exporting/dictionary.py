"""A model's variants as a dictionary, and the homophones that they create."""

import math
from collections.abc import Sequence
from typing import Any

from gestfsm.formats.lexicon import Entry
from gestfsm.kind.base import Kind
from gestfsm.kind.forced import variants
from gestfsm.language.language import Language
from gestfsm.runtime.errors import Error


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


def new_homophones(
    entries: Sequence[Entry], language: Language
) -> dict[tuple[str, str], tuple[str, ...]]:
    """Returns the word pairs that share a variant but no baseform, most probable first."""
    sharing: dict[tuple[str, ...], list[Entry]] = {}
    for entry in entries:
        sharing.setdefault(entry.phones, []).append(entry)
    clashes = []
    for phones, group in sharing.items():
        if len(group) == 1:
            continue
        # Stress is left out, as the variants may have none.
        baseforms = [
            {tuple(map(language.inventory.base, each.phones)) for each in language.lexicon[e.word]}
            for e in group
        ]
        for k, second in enumerate(group):
            for first, forms in zip(group[:k], baseforms, strict=False):
                if forms.isdisjoint(baseforms[k]):
                    probability = first.probability * second.probability
                    clashes.append((-probability, (first.word, second.word), phones))
    pairs: dict[tuple[str, str], tuple[str, ...]] = {}
    for _, pair, phones in sorted(clashes):
        pairs.setdefault(pair, phones)
    return pairs
