"""A dictionary in another tool's phones: every baseform, and the variants that those can say."""

import logging
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

from gestfsm.api.exporting.dictionary import dictionary_entries
from gestfsm.formats.lexicon import Entry
from gestfsm.kind.base import Kind
from gestfsm.kind.protocols import Pronouncer
from gestfsm.language.language import Language
from gestfsm.language.lexicon import Pronunciation
from gestfsm.language.phone_spelling import PhoneSpeller

log = logging.getLogger(__name__)

Symbols = tuple[str, ...]

_CANDIDATES = 5  # for each variant wanted, since many merge in a smaller phone set
_SHORT = 3  # phones, of a word that may have a weak form
_LEAST_BASEFORM = 0.01  # relative to the word's best; also for one that the model never says


class _Selection(NamedTuple):
    """How a word's variants are chosen and weighted.

    Attributes:
        size: the most pronunciations, unless there are more baseforms.
        floor: the least weight that is kept, relative to the word's best.
        per_phone: multiplies a variant's probability once for each phone, to give its weight.
        power: raises the weights, to give the probabilities written.
    """

    size: int | None = None
    floor: float = 0.0
    per_phone: float = 1.0
    power: float = 1.0


# A learned model has endless variants, and an aligner errs by taking too many of the unlikely
# ones, and too few of the short ones. These values were chosen with recipes/mfa.
_LEARNED = _Selection(size=5, floor=0.2, per_phone=0.6, power=2.5)


def spelt_entries(
    kind: Kind[Any], language: Language, count: int | None, speller: PhoneSpeller, where: str
) -> list[Entry]:
    """Returns each word's baseforms and best variants, `count` in all if there is room.

    Variants that the target spells alike become one, with the sum of their probabilities.
    """
    is_learned = isinstance(kind, Pronouncer) and not language.phonology.rules
    selection = _LEARNED if is_learned else _Selection()
    if count:
        selection = selection._replace(size=count, floor=0.0)
    lexicon = language.lexicon
    if is_learned:
        language = _with_weak_forms(language)
    candidates = dictionary_entries(kind, language, selection.size and _CANDIDATES * selection.size)
    entries, lost = [], []
    tally: Counter[str] = Counter()
    for word, variants in groupby(candidates, key=lambda entry: entry.word):
        spelt = speller.baseforms(word)
        tally["baseforms"] += spelt.count(None)
        baseforms = dict.fromkeys((each.symbols for each in spelt if each), 0.0)
        if merged := baseforms | _merged(variants, speller, is_learned, tally):
            merged |= _other_spellings(word, lexicon[word], merged, speller)
            entries += [Entry(word, *each) for each in _chosen(merged, set(baseforms), selection)]
        else:
            lost.append(word)
    log.info(
        f"{where}: of {len(candidates):,} variants, mapped {tally['mapped']:,} to the nearest "
        f"phones of the set, and left out {tally['left out']:,} that it cannot say"
    )
    if tally["baseforms"]:
        words = f", and so left out {len(lost):,} words, such as {lost[0]!r}" if lost else ""
        log.warning(f"{where}: the phone set cannot say {tally['baseforms']:,} baseforms{words}")
    return entries


def _with_weak_forms(language: Language) -> Language:
    """Gives short words baseforms without stress too: dictionaries stress most function words."""
    inventory = language.inventory

    def unstressed(phone: str) -> str:
        parts = inventory.parse(phone) if inventory.knows(phone) else None
        return str(parts._replace(stress=inventory.stress[0])) if parts and parts.stress else phone

    lexicon = dict(language.lexicon)
    for word, entries in language.lexicon.items():
        if len(entries[0].phones) <= _SHORT:
            weak = (each._replace(phones=tuple(map(unstressed, each.phones))) for each in entries)
            lexicon[word] = list({each.phones: each for each in (*weak, *entries)}.values())
    return replace(language, lexicon=lexicon)


def _merged(
    variants: Iterable[Entry], speller: PhoneSpeller, reducing: bool, tally: Counter[str]
) -> dict[Symbols, float]:
    merged: dict[Symbols, float] = {}
    for word, phones, probability, _ in variants:
        if spelt := speller.variant(word, phones, reducing):
            tally["mapped"] += spelt.mapped
            merged[spelt.symbols] = merged.get(spelt.symbols, 0) + probability
        else:
            tally["left out"] += 1
    return merged


def _other_spellings(
    word: str, said: Iterable[Pronunciation], merged: dict[Symbols, float], speller: PhoneSpeller
) -> dict[Symbols, float]:
    """Weights the entries that read as an earlier one does, in the lexicon's ratio to that one."""
    weights = {}
    for entry in said:
        if entry.also and (first := speller.baseform(word, entry)):
            scale = merged[first.symbols] / entry.probability
            for other in entry.spellings[1:]:
                if (spelt := speller.baseform(word, other)) and spelt.symbols != first.symbols:
                    weights[spelt.symbols] = max(merged[spelt.symbols], scale * other.probability)
    return weights


def _chosen(
    probabilities: dict[Symbols, float], baseforms: set[Symbols], selection: _Selection
) -> list[tuple[Symbols, float]]:
    """Returns a word's pronunciations, best first, scaled so that the best has probability 1."""
    weights = {each: p * selection.per_phone ** len(each) for each, p in probabilities.items()}
    ranked = sorted(weights, key=lambda each: -weights[each])
    least = selection.floor * weights[ranked[0]]
    others = [each for each in ranked if each not in baseforms and weights[each] >= least]
    if selection.size:
        others = others[: max(selection.size - len(baseforms), 0)]
    kept = list(filter({*baseforms, *others}.__contains__, ranked))
    best = weights[kept[0]]
    relative = {each: (weights[each] / best) ** selection.power if best else 1.0 for each in kept}
    return [(each, max(p, _LEAST_BASEFORM * (each in baseforms))) for each, p in relative.items()]
