"""Gesture times in recordings whose words are known, and training on them.

The phone model says when each word and phone was spoken. A word's gestures are first warped to its
phones, and later found by a search of its timing schemes within the word's own stretch of time.
"""

import logging
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache, partial
from itertools import chain

import numpy as np

from gestfsm.audio import mfcc
from gestfsm.audio.corpus import EVERY, Utterance, augmented_phrases, read_utterances
from gestfsm.audio.encoder.windows import encoded_utterances
from gestfsm.audio.speech import Speech
from gestfsm.formats.corpus import Item
from gestfsm.formats.labels import Interval
from gestfsm.frames.base import log_shares
from gestfsm.frames.mlp import Mlp
from gestfsm.frames.mlp_training import train_mlp
from gestfsm.hmm.frame_scores import FrameScores
from gestfsm.hmm.recognizer import PhoneRecognizer
from gestfsm.kind.base import Network, Params
from gestfsm.language.language import Language
from gestfsm.models.gestural.acoustics import PREFIX, ROWS, differences
from gestfsm.models.gestural.figure import TimedWord, recovered_words
from gestfsm.models.gestural.model import GesturalModel
from gestfsm.models.gestural.score import frame_patterns, gestures_of
from gestfsm.models.gestural.tract import FRAME_MS
from gestfsm.models.gestural.warping import warped
from gestfsm.runtime.errors import Error, without_errors
from gestfsm.runtime.parallel import map_batches, map_items, progress
from gestfsm.search.beam import BeamSearch

log = logging.getLogger(__name__)

_MARGIN = 5  # frames of a neighbouring pause that a word's gestures may reach into
_BATCH = 64
_SAMPLE = 200_000  # frames from which a new MLP is started

# Each word's interval with those of its phones; none where the lexicon lacks it.
Timed = Sequence[tuple[Interval, Sequence[Interval]]]


class WordAligner:
    """Finds the gestures of words whose times are known."""

    def __init__(self, kind: GesturalModel, language: Language) -> None:
        self._kind, self._language = copy(kind), language
        self._kind.budget = min(kind.budget, kind.acoustics.settings.schemes)
        self._machine = lru_cache(maxsize=256)(self._build)

    def warped(self, word: Interval, phones: Sequence[Interval]) -> TimedWord:
        if not phones:
            return TimedWord(word.label, [], [], (1000 * word.start, 1000 * word.end))
        score = self._kind.planner.score([phone.label for phone in phones])
        return TimedWord.of(word.label, warped(score, phones), score)

    def search(self, timed: Timed, speech: Speech) -> tuple[list[TimedWord], float]:
        """Returns the words and their total cost. One too short for its schemes is warped."""
        acoustics = self._kind.acoustics
        likelihoods = FrameScores(acoustics.likelihoods, speech, acoustics.model.num_classes)
        edges = [round(time / mfcc.STEP) for word, _ in timed for time in word[:2]]
        pauses = np.diff([-edges[0], *edges, 2 * len(speech.frames) - edges[-1]])[::2] // 2
        margins = np.minimum(pauses, _MARGIN).clip(0).tolist()
        words, cost = [], 0.0
        for k, (word, phones) in enumerate(timed):
            first, stop = edges[2 * k] - margins[k], edges[2 * k + 1] + margins[k + 1]
            found = []
            if phones:
                network, search, score = self._machine(word.label)
                if lattice := search.lattice(score(likelihoods.rows(first, stop))):
                    path = lattice.best_path()
                    found = recovered_words(network, replace(path, rows=path.rows + ROWS * first))
                    cost += path.cost
            if not found:  # its gestures may reach into its neighbours, but its interval may not
                span = 1000 * word.start, 1000 * word.end
                found = [self.warped(word, phones)._replace(span=span)]
            words += found
        return words, cost

    def _build(self, word: str) -> tuple[Network, BeamSearch, Callable[[np.ndarray], np.ndarray]]:
        network = self._kind.build(self._language.restricted_to([word]))
        return network, BeamSearch(network.graph), self._kind.acoustics.scorer(network.labels)


def train_on_recordings(
    kind: GesturalModel, language: Language, items: Sequence[Item], jobs: int
) -> Params:
    """Learns from warped scores, unless it is trained already; then from each realignment."""
    recognizer, settings = kind.phone_recognizer(items[0].where), kind.acoustics.settings
    trained = kind.acoustics.trained
    mean = kind.acoustics.cepstral_mean if trained else recognizer.kind.prior_mean
    assert mean is not None
    utterances = _align_phones(recognizer, language, items, jobs)
    rounds = max(1, settings.realignments if trained else settings.realignments + 1)
    epochs, seed = max(settings.observation.epochs, rounds), 1000 * settings.observation.seed
    start = kind.acoustics.model if trained else None
    adapting = start if isinstance(start, Mlp) else None
    for turn, span in enumerate(np.array_split(np.arange(epochs), rounds)):
        how = "realigned" if kind.acoustics.trained else "warped to their phones"
        work = partial(_patterns, kind, language)
        batches = map_batches(work, progress(utterances, "aligning gestures"), _BATCH, jobs)
        patterns, labels = _classes(kind, list(chain.from_iterable(batches)))
        log.info(f"round {turn + 1} of {rounds}: gestures {how}, {len(patterns):,} patterns")
        mlp = _first_mlp(kind, recognizer, utterances, labels, len(patterns))
        rest = np.flatnonzero(~patterns.any(axis=(1, 2)))
        phrases = partial(augmented_phrases, utterances, labels, rest, settings.augment, mean)
        mlp = train_mlp(
            mlp,
            lambda epoch: phrases(seed + epoch),  # noqa: B023 (used at once)
            epochs,
            seed,
            epochs=span.tolist(),
            every=EVERY,
            adapting=adapting,
        )
        learned = {"patterns": patterns, "cepstral_mean": mean, **mlp.to_params()}
        others = {key: value for key, value in kind.params.items() if not key.startswith(PREFIX)}
        kind = type(kind)(kind.grammar, others | {PREFIX + k: v for k, v in learned.items()})
    return kind.params


def _align_phones(
    recognizer: PhoneRecognizer, language: Language, items: Sequence[Item], jobs: int
) -> list[Utterance[Timed]]:
    """Aligns the items with the phone model. Those that fail are reported and left out."""
    utterances, _ = read_utterances(items, lambda *_: None, recognizer.kind.prior_mean, jobs)
    utterances = encoded_utterances(recognizer.kind.encoder, utterances, jobs)

    def align(utterance: Utterance[None]) -> Utterance[Timed]:
        item = utterance.item
        words = language.words_of(item.text)
        timed = recognizer.align(language, words, utterance.speech, item.where)
        if timed is None:
            raise Error("too short for its words; check the text", item.where)
        return Utterance(item, utterance.recording, utterance.mean, timed)

    results = map_items(align, utterances, _BATCH, jobs, "aligning phones", len(utterances))
    aligned = without_errors(list(results))
    words = [pair for each in aligned for pair in each.supervision]
    if not any(phones for _, phones in words):
        cause = "the lexicon has none of this corpus's words; give one that does with --lexicon"
        raise Error(cause, items[0].where)
    if unknown := sorted(language.unknown(word.label for word, _ in words)):
        log.warning(f"not in the lexicon, so not trained on: {' '.join(unknown)}")
    return aligned


def _patterns(
    kind: GesturalModel, language: Language, batch: list[Utterance[Timed]]
) -> list[np.ndarray]:
    """Returns each utterance's patterns, (frames, variables, 2); NaN in an unknown word."""
    aligner, results = WordAligner(kind, language), []
    for utterance in batch:
        speech, timed = utterance.speech, utterance.supervision
        if kind.acoustics.trained:
            words, _ = aligner.search(timed, speech)
        else:
            words = [aligner.warped(*pair) for pair in timed]
        rows = np.zeros((ROWS * len(speech.frames), len(kind.variables), 2), np.float32)
        for word in words:
            first, stop = (min(len(rows), round(time / FRAME_MS)) for time in word.span)
            own = [a.during(a.start - word.span[0], a.end - word.span[0]) for a in word.score]
            gestures = gestures_of(own, kind.variables)
            count = stop - first
            rows[first:stop] = frame_patterns(gestures, kind.variables, count) if own else np.nan
        results.append(rows[ROWS // 2 :: ROWS])
    return results


def _classes(
    kind: GesturalModel, aligned: Sequence[np.ndarray]
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Returns the MLP's patterns (the most frequent), and each frame's nearest one or -1."""
    frames = np.concatenate(aligned)
    known = ~np.isnan(frames[:, 0, 0])
    seen, which, counts = np.unique(frames[known], axis=0, return_inverse=True, return_counts=True)
    if kind.acoustics.trained:
        patterns = kind.acoustics.patterns
    else:
        patterns = seen[np.argsort(-counts, kind="stable")[: kind.acoustics.settings.patterns]]
    labels = np.full(len(frames), -1)
    labels[known] = differences(patterns, seen).argmin(axis=0)[which.ravel()]
    return patterns, np.split(labels, np.cumsum([len(each) for each in aligned])[:-1])


def _first_mlp(
    kind: GesturalModel,
    recognizer: PhoneRecognizer,
    utterances: Sequence[Utterance[Timed]],
    labels: Sequence[np.ndarray],
    classes: int,
) -> Mlp:
    """Returns the trained MLP, or a new one on the phone model's hidden layers if they fit."""
    start = kind.acoustics.model if kind.acoustics.trained else None
    sample = slice(None, None, 1 + sum(map(len, labels)) // _SAMPLE)
    frames = np.concatenate([each.frames for each in utterances[sample]])
    mlp = kind.acoustics.settings.observation.first_mlp(frames, classes, start)
    pretrained = recognizer.kind.frame_model
    if mlp is start or not isinstance(pretrained, Mlp):
        return mlp
    if pretrained.hidden_shapes != mlp.hidden_shapes:
        return mlp
    # Each pattern starts as the mean of the phone states that its frames sound like. From random
    # outputs, the first steps would undo much of the pretraining.
    shares = np.tile(np.exp(pretrained.log_priors), (classes, 1))
    for utterance, own in zip(utterances[sample], labels[sample], strict=True):
        posteriors = np.exp(pretrained.log_posteriors(utterance.frames))
        for label in np.unique(own[own >= 0]):
            shares[label] += posteriors[own == label].sum(axis=0)
    log_priors = log_shares(shares.sum(axis=1))
    shares /= shares.sum(axis=1, keepdims=True)
    outputs = pretrained.layers[-1].astype(np.float32) @ shares.T
    outputs[-1] += log_priors - shares @ pretrained.log_priors
    return pretrained.with_output_layer(outputs, log_priors)
