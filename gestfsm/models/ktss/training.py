"""Training: an MLP if the codebook is of posteriors, then the codebook, then the counts."""

import logging
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from gestfsm.audio.corpus import read_utterances, sample_frames
from gestfsm.audio.examples import Labelled
from gestfsm.audio.speech import Recording, speakers_of
from gestfsm.formats.corpus import Item
from gestfsm.frames.codebook import FRAMES_PER_CODEWORD, Codebook, check_enough
from gestfsm.frames.mlp import Mlp
from gestfsm.frames.mlp_training import train_mlp
from gestfsm.grammar.settings import Grammar
from gestfsm.hmm import recognizer
from gestfsm.models.ktss.classes import UNLABELLED, Sounds
from gestfsm.models.ktss.counts import NgramCounts
from gestfsm.models.ktss.learned import Coder, Learned, vectors
from gestfsm.models.ktss.references import Segments
from gestfsm.models.ktss.settings import DetectorSettings
from gestfsm.runtime.errors import Error
from gestfsm.runtime.parallel import progress

log = logging.getLogger(__name__)

PARTS = 3  # the MLP tells a sound's start, middle and end apart, so codewords come in an order
_POOLED = 256  # utterances whose counts are merged at once


class DetectorTrainer:
    def __init__(
        self, grammar: Grammar, settings: DetectorSettings, sounds: Sounds, start: Learned | None
    ) -> None:
        self.grammar, self.settings, self.sounds, self.start = grammar, settings, sounds, start
        self.seed = 1000 * settings.observation.seed

    def train(self, items: Sequence[Item], jobs: int) -> Learned:
        """A model that has learned before keeps its codewords, and adds to its counts."""
        pretrained, mean = (None, self.start.coder.mean) if self.start else self._pretrained_mlp()
        for item in items:  # a phone that is in no class stops training, unlike a bad recording
            Segments.of(item, sys.maxsize, self.sounds)
        self.utterances, self.mean = read_utterances(items, self._segments, mean, jobs)
        upper = self._sound_ngrams()
        if start := self.start:
            lower = NgramCounts.pooled([start.lower, self._codeword_ngrams(start.coder)])
            return replace(start, lower=lower, upper=NgramCounts.pooled([start.upper, upper]))
        frames = sum(np.sum(u.supervision.frame_sounds != UNLABELLED) for u in self.utterances)
        check_enough(frames, self.settings.size, self.grammar.section("codebook").where("size"))
        network = self._network(pretrained) if self.settings.posteriors else None
        coder = Coder(self.mean, network, self._codebook(network, frames))
        return Learned(coder, self._codeword_ngrams(coder), upper)

    def _segments(self, item: Item, recording: Recording) -> Segments:
        segments = Segments.of(item, len(recording.values), self.sounds)
        if (segments.sounds == UNLABELLED).all():
            raise Error("no frame is labelled; check its phones", item.where)
        return segments

    def _pretrained_mlp(self) -> tuple[Mlp | None, np.ndarray | None]:
        """Returns the phone model's MLP and cepstral mean, if `borrow_layers` is set."""
        if not self.settings.posteriors or not self.settings.borrow_layers:
            return None, None
        if recognizer.KEY in self.grammar.archives:
            kind = recognizer.PhoneRecognizer(self.grammar, "").kind
            if kind.params and isinstance(kind.frame_model, Mlp):
                return kind.frame_model, kind.prior_mean
        cause = f"needs a trained {recognizer.KEY} with an MLP; name one, or set this to false"
        raise self.grammar.section("training").error("borrow_layers", cause)

    def _observed(self, distortion: int | None) -> Iterator[tuple[np.ndarray, Segments]]:
        """Yields each utterance's frames in a random order, distorted if given a seed offset."""
        if distortion is None or self.utterances[0].recording.ready:
            random = np.random.default_rng(self.seed + (distortion or 0))
            for index in random.permutation(len(self.utterances)):
                yield self.utterances[index].frames, self.utterances[index].supervision
            return
        # Frames go in with their segment's number in the corpus, which survives stretching.
        sounds = np.concatenate([each.supervision.sounds for each in self.utterances])
        numbered: list[Labelled] = []
        first = 0
        for each in self.utterances:
            lengths = each.supervision.lengths
            numbers = np.repeat(first + np.arange(len(lengths)), lengths)
            numbered.append((each.recording.values, numbers))
            first += len(lengths)
        groups = speakers_of([each.item for each in self.utterances])
        speakers = [[numbered[index] for index in group] for group in groups]
        augmentation = self.settings.augmentation
        for frames, numbers in augmentation.epoch(speakers, self.mean, self.seed + distortion):
            kept, lengths = np.unique(numbers, return_counts=True)
            yield frames, Segments(sounds[kept], lengths)

    def _network(self, pretrained: Mlp | None) -> Mlp:
        wanted, outputs = self.settings.observation, PARTS * len(self.sounds)
        frames = sample_frames(self.utterances)
        if pretrained is None:
            network = wanted.first_mlp(frames, outputs, None)
        elif (width := pretrained.width) != frames.shape[1]:
            cause = f"needs frames of {width} numbers, not {frames.shape[1]}; set it to false"
            raise self.grammar.section("training").error("borrow_layers", cause)
        else:
            last = np.zeros((len(pretrained.layers[-1]), outputs))
            network = pretrained.with_output_layer(last, np.zeros(outputs, np.float32))

        def examples(epoch: int) -> Iterator[Labelled]:
            return ((each, _targets(segments)) for each, segments in self._observed(epoch))

        return train_mlp(network, examples, wanted.epochs, self.seed)

    def _codebook(self, network: Mlp | None, frames: int) -> Codebook:
        settings = self.settings
        log.info(f"choosing {settings.size:,} codewords, and counting them in {frames:,} frames")
        every = max(1, frames // (FRAMES_PER_CODEWORD * settings.size))
        sample = [
            vectors(network, each)[segments.frame_sounds != UNLABELLED][::every].copy()
            for each, segments in self._observed(None)
        ]
        pooled, seed = np.concatenate(sample), settings.observation.seed
        return Codebook.fit(pooled, settings.size, standardise=network is None, seed=seed)

    def _codeword_ngrams(self, coder: Coder) -> NgramCounts:
        # An MLP is overconfident on its training data, so newly distorted speech is counted too.
        unseen = [self.settings.observation.epochs] if coder.network else []
        observed = chain.from_iterable(map(self._observed, [None, *unseen]))
        parts: list[NgramCounts] = []
        total = len(self.utterances) * (1 + len(unseen))
        for frames, (sounds, lengths) in progress(observed, "counting", total):
            codewords = coder.codewords(frames, self.utterances[0].item.where).numbers[:, 0]
            size, k = self.settings.size, self.settings.k_codewords
            ngrams = NgramCounts.of(codewords, lengths, sounds, size, k)
            parts.append(ngrams.only(ngrams.owners != UNLABELLED))
            if len(parts) > _POOLED:
                parts = [NgramCounts.pooled(parts)]
        return NgramCounts.pooled(parts)

    def _sound_ngrams(self) -> NgramCounts:
        """An unlabelled stretch ends one string of sounds and starts another."""
        sounds = np.concatenate([[*u.supervision.sounds, UNLABELLED] for u in self.utterances])
        lengths = np.diff(np.flatnonzero(sounds == UNLABELLED), prepend=-1) - 1
        lengths = lengths[lengths > 0]
        joined, k = sounds[sounds != UNLABELLED], self.settings.k_values
        ngrams = NgramCounts.of(joined, lengths, np.zeros_like(lengths), len(self.sounds), k)
        return NgramCounts.pooled([ngrams])


def _targets(segments: Segments) -> np.ndarray:
    """The MLP's output for each frame, or -1."""
    lengths, sounds = segments.lengths, segments.frame_sounds
    into = np.arange(len(sounds)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    part = PARTS * (2 * into + 1) // np.repeat(2 * lengths, lengths)
    return np.where(sounds == UNLABELLED, -1, PARTS * sounds + part)
