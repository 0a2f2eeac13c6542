"""Learns pronunciations from phrases whose words have their surface phones."""

import bisect
import itertools
import logging
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from gestfsm.formats.corpus import Item
from gestfsm.kind.base import Kind, Params
from gestfsm.kind.forced import align_items
from gestfsm.language.language import Language
from gestfsm.models.streams.context import attested
from gestfsm.models.streams.context.model import ContextStreams
from gestfsm.results.joining import labelled
from gestfsm.results.tiers import Description
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

ATTESTED = "narrow/attested"  # rows of (word, phones, count)

_LONGEST_PHRASE = 20  # words; the lattice of all alignments grows with the square

Phrase = list[tuple[str, tuple[str, ...]]]  # words, each with the phones said


def aligned(kind: Kind[Any], language: Language, items: Sequence[Item], jobs: int) -> list[Phrase]:
    """Returns what is said in recordings, without unknown words and doubtful stretches."""
    return _phrases(kind, language, items, "phones", jobs)


def phone_counts(phrases: Sequence[Phrase]) -> Counter[str]:
    return Counter(phone for phrase in phrases for _, phones in phrase for phone in phones)


def fit(
    kind: ContextStreams,
    language: Language,
    phrases: Sequence[Phrase],
    transcribed: Sequence[Item],
    jobs: int,
) -> Params:
    """Returns the transducer's weights, whose prior is the present ones, and attested variants."""
    items = [*transcribed]
    for phrase in phrases:
        words, phones = zip(*phrase, strict=True)
        items.append(Item("", "", " ".join(words), phones=tuple(itertools.chain(*phones))))
    language = replace(language, counts={})
    params = kind.train(language, items, jobs)
    if kind.settings.attested_strength == math.inf:
        return params
    # A transcription does not say where its words end; the new weights can tell best.
    divided = _phrases(ContextStreams(kind.grammar, params), language, transcribed, "heard", jobs)
    counted = attested.count_variants(
        (word, map(kind.inventory.base, phones))
        for word, phones in itertools.chain(*phrases, *divided)
    )
    return {**params, ATTESTED: counted[counted[:, 2] != "1"]}


def _phrases(
    kind: Kind[Any], language: Language, items: Sequence[Item], tier: str, jobs: int
) -> list[Phrase]:
    def read(_: Item, found: Description) -> list[Phrase]:
        return list(_trusted_phrases(language, found, tier))

    phrases = []
    for result in align_items(kind, language, items, read, jobs) if items else ():
        if isinstance(result, Error):
            log.warning(f"{result} (left out)")
        else:
            phrases += result
    return phrases


def _trusted_phrases(language: Language, found: Description, tier: str) -> Iterator[Phrase]:
    words, phones = labelled(found, "words"), labelled(found, tier)
    middles = [(phone.start + phone.end) / 2 for phone in phones]
    phrase: Phrase = []
    for start, end, word in words:
        own = phones[bisect.bisect_left(middles, start) : bisect.bisect_left(middles, end)]
        doubted = any(doubt.start < end and start < doubt.end for doubt in found.doubts)
        trusted = own and word in language.lexicon and not doubted
        if trusted:
            phrase.append((word, tuple(phone.label for phone in own)))
        if phrase and (not trusted or len(phrase) == _LONGEST_PHRASE):
            yield phrase
            phrase = []
    if phrase:
        yield phrase
