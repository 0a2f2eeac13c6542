"""Training utterances with their transcripts' graphs, and their initial alignments."""

import logging
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pynini

from gestfsm.audio import mfcc
from gestfsm.audio.augment import runs
from gestfsm.audio.corpus import Utterance, read_utterances
from gestfsm.audio.encoder.windows import encoded_utterances
from gestfsm.audio.feature_store import FeatureStore, StoredObject
from gestfsm.audio.speech import Recording
from gestfsm.formats.corpus import Item
from gestfsm.fst.operations import bare_fst
from gestfsm.hmm import pauses
from gestfsm.hmm.model import Hmm
from gestfsm.hmm.pauses import GARBAGE, SILENCE
from gestfsm.language.language import Language
from gestfsm.language.transducer import LG
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

Sentence = StoredObject[LG]

UNALIGNED = np.empty(0, np.int32)
_SHORTEST_PAUSE = 20  # frames; a shorter quiet stretch may be a stop or a weak fricative


def prepare(
    kind: Hmm, language: Language, items: Sequence[Item], jobs: int
) -> tuple[list[Utterance[Sentence]], np.ndarray]:
    """Returns the usable items with their sentences, and the cepstral mean for the model."""
    sentences: dict[tuple[str, ...], Sentence] = {}
    store = FeatureStore()
    unknown: Counter[str] = Counter()
    items = [kind.inventory.respelt(item) for item in items]
    spoken = {
        id(item): kind.inventory.pronunciation(
            (phone for phone in item.phones or () if not kind.inventory.is_pause(phone)), item.where
        )
        for item in items
        if not language.words_of(item.text)
    }

    def sentence(item: Item, _: Recording) -> Sentence:
        if phones := spoken.get(id(item)):
            return store.keep_object(pauses.linear_lg([(phone, [phone]) for phone in phones]))
        if item.corrected and (units := _corrected_units(kind, item)):
            return store.keep_object(pauses.linear_lg([(unit, [unit]) for unit in units]))
        words = tuple(language.words_of(item.text))
        if words not in sentences:
            sentences[words] = store.keep_object(pauses.sentence(language, words, item.where))
        unknown.update(language.unknown(words))
        return sentences[words]

    prior = kind.prior_mean if kind.params else None
    utterances, prior = read_utterances(items, sentence, prior, jobs, kind.uses_periodicity)
    if all(unit.phone == GARBAGE for each in utterances for unit in each.supervision.get().units):
        cause = "the lexicon has none of this corpus's words; give one that does with --lexicon"
        raise Error(cause, utterances[0].item.where)
    if unknown:
        listed = " ".join(sorted(unknown, key=lambda word: (-unknown[word], word)))
        log.warning(f"{len(unknown)} words are not in the lexicon, and train as garbage: {listed}")
    return encoded_utterances(kind.encoder, utterances, jobs), prior


def given_alignment(kind: Hmm, utterance: Utterance[Sentence]) -> np.ndarray:
    """Returns each frame's state, sharing each timed phone evenly among its states.

    Frames of a phone that the grammar lacks, or after the last phone, get -1.
    """
    item = utterance.item
    if not item.phones or not item.durations_ms:
        return UNALIGNED
    edges = np.round(np.cumsum([0, *item.durations_ms]) / (1000 * mfcc.STEP)).astype(int)
    if edges[-1] > 1.05 * utterance.length + 10:
        log.warning(f"{item.where}: the phones last longer than the recording; times ignored")
        return UNALIGNED
    units = [_unit_or_none(kind, phone) for phone in item.phones]
    states = np.full(max(edges[-1], utterance.length), -1, np.int32)
    chains = _chains(kind, [unit or SILENCE for unit in units])
    for unit, chain, start, end in zip(units, chains, edges, edges[1:], strict=False):
        if unit:
            states[start:end] = _spread(chain, end - start)
    return states[: utterance.length]


def flat_alignment(kind: Hmm, utterance: Utterance[Sentence]) -> np.ndarray:
    """The flat start: long quiet stretches are silence, and the rest is shared evenly."""
    speech = np.ones(utterance.length, bool)
    if not utterance.recording.ready:
        power = np.exp(utterance.recording.values, dtype=np.float32)
        energy, level = np.log(power.sum(axis=1)), mfcc.level(power)
        noise = np.percentile(energy, 5)
        speech = energy > np.clip(noise + 6 * mfcc.DB, level - 35 * mfcc.DB, level - 10 * mfcc.DB)
    states = np.full(len(speech), -1, np.int32)
    silence = kind.states_of(SILENCE, SILENCE, SILENCE)
    for start, end in runs(~speech):
        if end - start >= _SHORTEST_PAUSE or start == 0 or end == len(speech):
            states[start:end] = _spread(silence, end - start)
    lexical = utterance.supervision.get()
    labels = pynini.shortestpath(bare_fst(lexical.graph)).paths().ilabels()
    units = [kind.units.of(lexical.units[label - 1].phone)[0] for label in labels if label]
    chain = [state for each in _chains(kind, units) for state in each]
    states[states < 0] = _spread(chain, int((states < 0).sum()))
    return states


def _corrected_units(kind: Hmm, item: Item) -> list[str]:
    """Returns the units of an item's phones, but for pauses. An unknown phone is garbage."""
    units = (_unit_or_none(kind, phone) or GARBAGE for phone in item.phones or ())
    return [unit for unit in units if unit != SILENCE]


def _unit_or_none(kind: Hmm, phone: str) -> str | None:
    if phone == kind.units.unknown:
        return GARBAGE
    if kind.inventory.is_pause(phone):
        return SILENCE
    try:
        return kind.units.of(kind.inventory.normalize(phone))[0]
    except Error:
        return None


def _chains(kind: Hmm, units: Sequence[str]) -> list[list[int]]:
    contexts = zip([SILENCE, *units], units, [*units[1:], SILENCE], strict=False)
    return [kind.states_of(*context) for context in contexts]


def _spread(states: Sequence[int], frames: int) -> np.ndarray:
    return np.array(states)[(2 * np.arange(frames) + 1) * len(states) // max(1, 2 * frames)]
