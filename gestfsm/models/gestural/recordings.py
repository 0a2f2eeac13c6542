"""Training on recordings: from scores warped to a phone alignment, and then from realignments."""

import logging
from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from gestfsm.audio.corpus import EVERY, Utterance, augmented_phrases, read_utterances, sample_frames
from gestfsm.audio.encoder.windows import encoded_utterances
from gestfsm.formats.corpus import Item
from gestfsm.frames.base import log_shares
from gestfsm.frames.mlp import Mlp
from gestfsm.frames.mlp_training import train_mlp
from gestfsm.grammar.settings import under
from gestfsm.hmm.recognizer import PhoneRecognizer
from gestfsm.kind.base import Params
from gestfsm.language.language import Language
from gestfsm.models.gestural.acoustics import PREFIX, ROWS
from gestfsm.models.gestural.aligner import Timed, WordAligner
from gestfsm.models.gestural.classes import Classes, FrequentPatterns, PatternTree
from gestfsm.models.gestural.labels import distinct
from gestfsm.models.gestural.model import GesturalModel
from gestfsm.models.gestural.phrases import phrase_tokens
from gestfsm.models.gestural.timing import TIMING, Timing, Token
from gestfsm.runtime.errors import Error, without_errors
from gestfsm.runtime.parallel import map_batches, map_items, progress

log = logging.getLogger(__name__)

_BATCH = 64
# An MLP that has heard only canonical orders would find others wherever they came cheap.
_STRICTNESS = 2.0
_SAMPLE = 200_000  # frames from which a new MLP is started, or deviations are learned


class _Aligned(NamedTuple):
    """An utterance's gestures."""

    labels: np.ndarray  # those that it has; NaN for an unknown word
    frames: np.ndarray  # each frame's index among them
    tokens: list[Token]


def train_on_recordings(
    kind: GesturalModel, language: Language, items: Sequence[Item], jobs: int
) -> Params:
    """Learns from warped scores, then from each realignment, and last what deviating costs."""
    recognizer, settings = kind.phone_recognizer(items[0].where), kind.acoustics.settings
    trained = kind.acoustics.trained
    mean = kind.acoustics.cepstral_mean if trained else recognizer.kind.prior_mean
    assert mean is not None
    utterances = _align_phones(recognizer, language, items, jobs)
    # With the paper's timing, a model that is trained already is always realigned.
    warps = not trained or (kind.learned and not settings.realignments)
    rounds = max(1, settings.realignments + warps)
    epochs, seed = max(settings.observation.epochs, rounds), 1000 * settings.observation.seed
    start = kind.acoustics.model if trained else None
    adapting = start if isinstance(start, Mlp) else None
    for turn, span in enumerate(np.array_split(np.arange(epochs), rounds)):
        searched = turn > 0 or not warps
        how = "realigned" if searched else "warped to their phones"
        aligned = _align_gestures(kind, language, utterances, searched, jobs)
        classes, labels = _classes(kind, utterances, aligned)
        log.info(f"round {turn + 1} of {rounds}: gestures {how}, {classes.num_classes:,} classes")
        mlp = _first_mlp(kind, recognizer, utterances, labels, classes.num_classes)
        rest = classes.of(np.zeros((1, len(kind.variables) + 1, 2), np.float32))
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
        learned = {**classes.to_params(), "cepstral_mean": mean, **mlp.to_params()}
        timing = kind.audio_timing
        if kind.learned:
            timing = timing or Timing.untrained(kind.self_loop, _STRICTNESS)
            timing = timing.with_durations(_tokens(aligned))
        kind = _with_params(kind, learned | (timing.to_params(TIMING) if timing else {}))
    return _with_deviations(kind, language, utterances, jobs).params


def _with_deviations(
    kind: GesturalModel, language: Language, utterances: Sequence[Utterance[Timed]], jobs: int
) -> GesturalModel:
    """Warping keeps the canonical order, so only a search shows how gestures leave it."""
    if not kind.learned or kind.audio_timing is None:
        return kind
    searcher = type(kind)(kind.grammar.updated({"model": "fsm"}), kind.params)
    sample = utterances[:: 1 + sum(each.length for each in utterances) // _SAMPLE]
    tokens = _tokens(_align_gestures(searcher, language, sample, True, jobs))
    log.info(f"learning what it costs to deviate, from {len(tokens):,} phrases")
    timing = kind.audio_timing.with_deviations(tokens)
    return _with_params(kind, {**under(PREFIX, kind.params), **timing.to_params(TIMING)})


def _with_params(kind: GesturalModel, learned: Params) -> GesturalModel:
    """Returns the model with other parameters for recordings."""
    others = {key: value for key, value in kind.params.items() if not key.startswith(PREFIX)}
    return type(kind)(kind.grammar, others | {PREFIX + k: v for k, v in learned.items()})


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


def _align_gestures(
    kind: GesturalModel,
    language: Language,
    utterances: Sequence[Utterance[Timed]],
    searched: bool,
    jobs: int,
) -> list[_Aligned]:
    work = partial(_aligned, kind, language, searched)
    batches = map_batches(work, progress(utterances, "aligning gestures"), _BATCH, jobs)
    return list(chain.from_iterable(batches))


def _aligned(
    kind: GesturalModel, language: Language, searched: bool, batch: list[Utterance[Timed]]
) -> list[_Aligned]:
    aligner, results = WordAligner(kind, language), []
    for utterance in batch:
        timed = utterance.supervision
        if searched:
            stretches = list(aligner.stretches(timed, utterance.speech))
        else:
            stretches = [aligner.warped(*pair) for pair in timed]
        rows = np.zeros((ROWS * utterance.length, len(kind.variables) + 1, 2), np.float32)
        tokens = []
        for words, first, labels, cost in stretches:
            rows[first : first + len(labels)] = labels[: max(0, len(rows) - first)]
            if words[0].score and (cost is not None or not searched):
                tokens += phrase_tokens(words)
        results.append(_Aligned(*distinct(rows[ROWS // 2 :: ROWS]), tokens))
    return results


def _tokens(aligned: Sequence[_Aligned]) -> list[Token]:
    return [token for each in aligned for token in each.tokens]


def _classes(
    kind: GesturalModel, utterances: Sequence[Utterance[Timed]], aligned: Sequence[_Aligned]
) -> tuple[Classes, list[np.ndarray]]:
    """Returns the MLP's classes, and each frame's class or -1."""
    seen, which = distinct(np.concatenate([each.labels for each in aligned]))
    known, settings = ~np.isnan(seen[:, 0, 0]), kind.acoustics.settings
    indices = np.split(which, np.cumsum([len(each.labels) for each in aligned])[:-1])
    frames = [own[each.frames] for own, each in zip(indices, aligned, strict=True)]
    counts = np.bincount(np.concatenate(frames))[known]
    if kind.acoustics.trained:
        classes = kind.acoustics.classes
    elif settings.tying == "frequent":
        classes = FrequentPatterns.fit(seen[known], counts, settings.patterns, settings.difference)
    else:
        sample = sample_frames(utterances)
        sums = np.zeros((len(seen), sample.shape[1]))
        for utterance, own in zip(utterances, frames, strict=True):
            np.add.at(sums, own, utterance.frames)
        means = sums[known] / counts[:, None] / (sample.std(axis=0) + 1e-3)
        classes = PatternTree.fit(seen[known], counts, means, settings.patterns, kind.variables)
    class_of = np.full(len(seen), -1)
    class_of[known] = classes.of(seen[known])
    return classes, [class_of[own] for own in frames]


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
