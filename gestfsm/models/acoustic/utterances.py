"""A corpus made ready for training, and the first guess at its alignment."""

import itertools
import logging
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gestfsm.errors import Error
from gestfsm.formats.corpus import Item
from gestfsm.fst.traverse import topological_order
from gestfsm.language.language import Language
from gestfsm.language.transducer import Lexical
from gestfsm.models.acoustic import pauses
from gestfsm.models.acoustic.kind import AcousticKind
from gestfsm.models.acoustic.pauses import GARBAGE, SILENCE
from gestfsm.observe import mfcc
from gestfsm.observe.augment import runs
from gestfsm.observe.speech import Recording, check_sorts, mean_of, read_recordings, speaker_means

log = logging.getLogger(__name__)

UNALIGNED = np.empty(0, np.int32)
_SHORTEST_PAUSE = 20  # frames; a shorter quiet stretch may be a stop or a weak fricative


class Utterance(NamedTuple):
    item: Item
    recording: Recording
    mean: np.ndarray
    lexical: Lexical  # shared by utterances of the same words

    @property
    def frames(self) -> np.ndarray:
        return self.recording.frames(self.mean)

    @property
    def length(self) -> int:
        return self.recording.kept.shape[0]


def prepare(
    kind: AcousticKind, language: Language, items: Sequence[Item], jobs: int
) -> tuple[list[Utterance], np.ndarray]:
    """The usable items, and the cepstral mean that the model is to keep."""
    recordings = read_recordings(items, jobs)
    prior = kind.prior_mean if kind.params else mean_of(recordings, None)
    means = speaker_means(items, recordings, prior)
    sayings: dict[tuple[str, ...], Lexical] = {}
    utterances, faults = [], []
    unknown: Counter[str] = Counter()
    for item, recording, mean in zip(items, recordings, means, strict=True):
        item, words = kind.inventory.respelt(item), tuple(language.words_of(item.text))
        if isinstance(recording, Error):
            faults.append(recording)
        elif words:
            if words not in sayings:
                sayings[words] = pauses.sentence(language, words, item.where)
            unknown.update(word for word in words if word not in language.lexicon)
            utterances.append(Utterance(item, recording, mean, sayings[words]))
        elif phones := [p for p in item.phones or () if not kind.inventory.is_pause(p)]:
            spoken = kind.inventory.pronunciation(phones, item.where)
            lexical = pauses.spelled([(phone, [phone]) for phone in spoken])
            utterances.append(Utterance(item, recording, mean, lexical))
        else:
            faults.append(Error("no words here; fill in the text", item.where))
    if not utterances:
        raise faults[0]
    for fault in faults:
        log.warning(f"{fault} (left out)")
    check_sorts([(each.item, each.recording) for each in utterances])
    if all(unit.phone == GARBAGE for each in utterances for unit in each.lexical.units):
        cause = "the lexicon has none of this corpus's words; give one that does with --lexicon"
        raise Error(cause, utterances[0].item.where)
    if unknown:
        listed = " ".join(sorted(unknown, key=lambda word: (-unknown[word], word)))
        log.warning(f"{len(unknown)} words are not in the lexicon, and train as garbage: {listed}")
    return utterances, prior


def given_alignment(kind: AcousticKind, utterance: Utterance) -> np.ndarray:
    """The state of each frame, with each timed phone of the item shared evenly among its states.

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
    for place, chain in enumerate(_chains(kind, [unit or SILENCE for unit in units])):
        if units[place]:
            states[edges[place] : edges[place + 1]] = _spread(
                chain, edges[place + 1] - edges[place]
            )
    return states[: utterance.length]


def flat_alignment(kind: AcousticKind, utterance: Utterance) -> np.ndarray:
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
    chain = list(itertools.chain.from_iterable(_chains(kind, _likeliest(kind, utterance.lexical))))
    states[states < 0] = _spread(chain, int((states < 0).sum()))
    return states


def _likeliest(kind: AcousticKind, lexical: Lexical) -> list[str]:
    """The units along the best path through a sentence."""
    graph = lexical.graph
    leaving = graph.arcs_by_state()
    to_end, taken = graph.final.astype(float), np.full(graph.num_states, -1)
    for state in topological_order(graph.num_states, graph.source, graph.target)[::-1]:
        for arc in leaving[state]:
            if (cost := graph.cost[arc] + to_end[graph.target[arc]]) < to_end[state]:
                to_end[state], taken[state] = cost, arc
    labels, state = [], graph.start
    while (arc := taken[state]) >= 0:
        labels.append(graph.input[arc])
        state = graph.target[arc]
    return [kind.units.of(lexical.units[label - 1].phone)[0] for label in labels if label]


def _unit_or_none(kind: AcousticKind, phone: str) -> str | None:
    if phone == kind.units.unknown:
        return GARBAGE
    if kind.inventory.is_pause(phone):
        return SILENCE
    try:
        return kind.units.of(kind.inventory.normalize(phone))[0]
    except Error:
        return None


def _chains(kind: AcousticKind, units: Sequence[str]) -> list[list[int]]:
    contexts = zip([SILENCE, *units], units, [*units[1:], SILENCE], strict=False)
    return [kind.states_of(*context) for context in contexts]


def _spread(states: Sequence[int], frames: int) -> np.ndarray:
    return np.array(states)[(2 * np.arange(frames) + 1) * len(states) // max(1, 2 * frames)]
