"""Learns pronunciations from phrases whose words have their surface phones."""

import bisect
import itertools
import logging
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from gestfsm.audio.speech import Speech
from gestfsm.formats.corpus import Item
from gestfsm.hmm.phones import Phones
from gestfsm.kind.base import Params
from gestfsm.kind.forced import align_items
from gestfsm.language.language import Language
from gestfsm.models.streams.context import attested
from gestfsm.models.streams.context.model import ContextStreams
from gestfsm.results.joining import labelled
from gestfsm.results.tiers import Description
from gestfsm.runtime.errors import Error
from gestfsm.runtime.parallel import map_items

log = logging.getLogger(__name__)

ATTESTED = "narrow/attested"  # rows of (word, phones, count)

_BATCH = 4
_LONGEST_PHRASE = 20  # words; the lattice of all alignments grows with the square

Phrase = list[tuple[str, tuple[str, ...]]]  # words, each with the phones said


def aligned(
    model: Phones, language_of: Callable[[int], Language], items: Sequence[Item], jobs: int
) -> list[Phrase]:
    """Returns what is said in recordings, without unknown words and doubtful stretches.

    Args:
        language_of: from an item's number to the language in which it is aligned.
    """

    def align(numbered: tuple[int, Speech | Error]) -> list[Phrase]:
        number, speech = numbered
        language, item = language_of(number), items[number]
        words = language.words_of(item.text)
        if isinstance(speech, Error) or not words:  # the phone model's training reports these
            return []
        found = model.align_transcript(language, words, speech, item.where)
        return list(_trusted_phrases(language, found, "phones")) if found else []

    speeches = enumerate(model.observe(items, jobs))
    return _gathered(map_items(align, speeches, _BATCH, jobs, "aligning", len(items)))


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
    divided = align_items(
        ContextStreams(kind.grammar, params),
        language,
        transcribed,
        lambda _, found: list(_trusted_phrases(language, found, "heard")),
        jobs,
    )
    counted = attested.count_variants(
        (word, map(kind.inventory.base, phones))
        for word, phones in itertools.chain(*phrases, *_gathered(divided))
    )
    return {**params, ATTESTED: counted[counted[:, 2] != "1"]}


def _gathered(results: Iterable[list[Phrase] | Error]) -> list[Phrase]:
    phrases = []
    for result in results:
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
