"""An MLP's examples through an encoder.

The encoder is slow, so it hears each clip of the corpus once, with one distortion of its samples.
The MFCCs beside its frames are distorted anew in every epoch, as they are without an encoder.
"""

import gc
import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gestfsm.audio import mfcc
from gestfsm.audio.augment import Augmentation, cut_at_pauses
from gestfsm.audio.corpus import Utterance, repeats
from gestfsm.audio.encoder.projection import STEP, Encoder, at_times, centres, layer_outputs
from gestfsm.audio.encoder.settings import EncoderSettings
from gestfsm.audio.encoder.windows import LONGEST, samples_of
from gestfsm.audio.examples import Examples, Group, Labelled
from gestfsm.audio.feature_store import FeatureStore
from gestfsm.audio.speech import speakers_of
from gestfsm.formats.corpus import Item
from gestfsm.runtime.errors import Error
from gestfsm.runtime.parallel import map_batches, progress

_BATCH = 8
_HOP = round(mfcc.RATE * mfcc.STEP)
_SAMPLE = 200_000  # frames to find the projection from
# An encoder's output depends on how much it hears, so clips have all the lengths met in use.
_WHOLE, _WORDS = 0.4, 0.15  # shares of the utterances; the rest are cut at their pauses
_WORD = 90  # frames in a clip as short as a word
_MOST_SLOWED = 2600  # frames; resampling may add a ninth, and Whisper takes 3000


class _Clip(NamedTuple):
    first: int  # frame of the utterance
    labels: np.ndarray


class _Plan(NamedTuple):
    item: Item
    clips: list[_Clip]
    seed: list[int]


@dataclass(frozen=True, eq=False)
class EncodedCorpus:
    """The clips of aligned utterances.

    Args:
        labels, silence, prior: as for `augmented_phrases`.
    """

    utterances: Sequence[Utterance]
    labels: Sequence[np.ndarray]
    silence: np.ndarray
    augmentation: Augmentation
    prior: np.ndarray
    seed: int
    jobs: int

    def fit(self, settings: EncoderSettings, classes: int) -> Encoder:
        """Finds the projection from a sample of the utterances."""
        every = 1 + sum(map(len, self.labels)) // _SAMPLE
        plans = [plan for plan in self._plans() if plan.clips][::every]
        work = partial(_labelled_outputs, settings, self.augmentation)
        batches = map_batches(work, progress(plans, "encoding a sample"), _BATCH, self.jobs)
        return Encoder.fit(settings, itertools.chain.from_iterable(batches), classes)

    def encoded(self, encoder: Encoder) -> "EncodedClips":
        encoder.load()
        plans, store = self._plans(), FeatureStore()
        work = partial(_projected, encoder, self.augmentation)
        batches = map_batches(work, progress(plans, "encoding"), _BATCH, self.jobs)
        frames = [store.keep(each) for batch in batches for each in batch]
        return EncodedClips(self, [plan.clips for plan in plans], frames)

    def _plans(self) -> list[_Plan]:
        plans = []
        for index, (utterance, labels) in enumerate(zip(self.utterances, self.labels, strict=True)):
            if utterance.recording.ready:
                raise Error("an encoder needs recordings, not frames", utterance.item.where)
            random, rows = np.random.default_rng([self.seed, index]), np.arange(len(labels))
            choice = random.random()
            parts = [rows] if len(rows) else []
            if choice > _WHOLE and parts:
                phrases = cut_at_pauses(rows, labels, np.isin(labels, self.silence), random)
                parts = [own for own, _ in phrases]
            longest = _WORD if choice > 1 - _WORDS else LONGEST / mfcc.STEP
            split = (np.array_split(part, math.ceil(len(part) / longest)) for part in parts)
            clips = [_Clip(own[0], labels[own]) for own in itertools.chain.from_iterable(split)]
            plans.append(_Plan(utterance.item, clips, [self.seed, index, 1]))
        return plans


@dataclass(frozen=True, eq=False)
class EncodedClips:
    corpus: EncodedCorpus
    clips: list[list[_Clip]]  # by utterance
    frames: list  # by clip: (frames, dimensions) arrays, or their stand-ins

    def epoch(self, seed: int) -> Examples:
        """Returns each clip's MFCCs and encoder's frames, side by side, in a random order."""
        corpus, clips = self.corpus, list(itertools.chain.from_iterable(self.clips))
        firsts = np.cumsum([0, *map(len, self.clips)])
        speakers = [
            [
                (
                    corpus.utterances[index].recording.kept[first : first + len(labels)],
                    _Places(number, len(labels)),
                )
                for index in indices
                for number, (first, labels) in enumerate(self.clips[index], int(firsts[index]))
            ]
            for indices in speakers_of([each.item for each in corpus.utterances])
        ]
        speakers *= repeats(corpus.labels)
        groups = []
        for phrases, group in corpus.augmentation.groups(speakers, corpus.prior, seed):
            numbers = (places.clip for _, places in phrases)
            own = {number: (self.frames[number], clips[number].labels) for number in numbers}
            groups.append(Group(group.frames, partial(_side_by_side, group, own)))
        return Examples(groups)


@dataclass(frozen=True)
class _Places:
    """In the place of its class, a frame has its clip and its row, which survive stretching."""

    clip: int
    length: int

    def __len__(self) -> int:
        return self.length

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return (self.clip << 32) + np.arange(self.length)


def _side_by_side(group: Group, clips: dict[int, Labelled]) -> Iterator[Labelled]:
    for cepstra, places in group.make():
        (encoded, labels), rows = clips[places[0] >> 32], places & (2**32 - 1)
        yield np.hstack([cepstra, np.asarray(encoded)[rows]], dtype=np.float32), labels[rows]


def _distorted_clips(
    augmentation: Augmentation, plan: _Plan
) -> Iterator[tuple[_Clip, np.ndarray, float]]:
    """Yields each clip with its samples, and the factor by which they were made longer."""
    item = plan.item
    if not plan.clips:
        return
    assert item.path is not None
    samples = samples_of(item.path, item.start_s or 0.0, item.end_s, item.channel)
    random = np.random.default_rng(plan.seed)
    for clip in plan.clips:
        own = samples[clip.first * _HOP : (clip.first + len(clip.labels)) * _HOP]
        # Words that are said alone are slow, so short clips are slowed most often.
        chance = augmentation.speed * (0.7 if len(clip.labels) <= 2 * _WORD else 0.25)
        slowed = own
        if random.random() < chance:
            slowed = _at_tempo(own, max(random.uniform(0.55, 0.9), len(clip.labels) / _MOST_SLOWED))
        changed = distorted(slowed, augmentation, random)
        yield clip, changed, len(changed) / len(own)


def _labelled_outputs(
    settings: EncoderSettings, augmentation: Augmentation, plans: list[_Plan]
) -> list[Labelled]:
    results = []
    for plan in plans:
        for clip, samples, stretch in _distorted_clips(augmentation, plan):
            outputs = layer_outputs(settings, samples, True)
            rows = (np.arange(len(outputs)) * STEP / mfcc.STEP / stretch).astype(int)
            results.append((outputs, clip.labels.take(rows, mode="clip")))
    return results


def _projected(
    encoder: Encoder, augmentation: Augmentation, plans: list[_Plan]
) -> list[np.ndarray]:
    return [
        at_times(encoder.frames(samples, True), stretch * centres(len(clip.labels))).astype("f2")
        for plan in plans
        for clip, samples, stretch in _distorted_clips(augmentation, plan)
    ]


def _at_tempo(samples: np.ndarray, tempo: float) -> np.ndarray:
    """Returns ``len(samples) / tempo`` samples at the same pitch, by FFmpeg's WSOLA."""
    import av

    gc.collect(0)  # the last graph is a cycle, and keeps its threads until it is collected
    graph = av.filter.Graph()
    source = graph.add_abuffer(format="flt", sample_rate=mfcc.RATE, layout="mono")
    graph.link_nodes(source, graph.add("atempo", f"{tempo:.4f}"), graph.add("abuffersink"))
    graph.configure()
    # The filter runs some 15 ms early, and drops its last window.
    padded = np.pad(samples, (mfcc.RATE * 15 // 1000, mfcc.RATE // 4)).astype(np.float32)
    frame = av.AudioFrame.from_ndarray(padded[None], format="flt", layout="mono")
    frame.sample_rate = mfcc.RATE
    graph.push(frame)
    graph.push(None)
    parts = []
    with suppress(av.EOFError):
        while True:
            parts.append(graph.pull().to_ndarray()[0])
    return np.concatenate(parts)[: round(len(samples) / tempo)]


def distorted(
    samples: np.ndarray, augmentation: Augmentation, random: np.random.Generator
) -> np.ndarray:
    """Returns the samples at another level, and with each distortion by its share's chance."""
    import scipy.fft
    import soxr

    shares = augmentation.speed, augmentation.noise, augmentation.telephone, augmentation.room
    speed, noise, telephone, room = random.random(4) < shares
    if speed:
        samples = soxr.resample(samples, 100, random.integers(86, 113))
    size = scipy.fft.next_fast_len(len(samples) + mfcc.RATE // 2, real=True)
    spectrum, hertz = scipy.fft.rfft(samples, size), np.fft.rfftfreq(size, 1 / mfcc.RATE)
    if room:
        gains = random.normal(0, 2 * mfcc.DB, 8)
        spectrum *= np.exp(np.interp(np.sqrt(hertz / hertz[-1]), np.linspace(0, 1, 8), gains))
        if random.random() < 1 / 3:
            decay = np.arange(mfcc.RATE // 2) / mfcc.RATE / random.uniform(0.15, 0.6)
            echo = random.normal(size=len(decay)) * 1e-3**decay
            echo *= 10 ** (-random.uniform(5, 20) / 20) / np.linalg.norm(echo)
            spectrum *= 1 + scipy.fft.rfft(echo, size)
    if noise:
        hiss = random.normal(size=(len(hertz), 2)) @ [1, 1j] / (100 + hertz) ** random.random()
        level = np.linalg.norm(spectrum) * 10 ** (-random.uniform(10, 40) / 20)
        spectrum += hiss * level / np.linalg.norm(hiss)
    if telephone:
        low, high = random.uniform(20, 350), random.uniform(3300, 3900)
        spectrum *= np.interp(hertz, [low / 2, low, high - 200, high + 100], [0, 1, 1, 0])
    changed = scipy.fft.irfft(spectrum, size)[: len(samples)]
    peak = 10 ** (-random.uniform(0, 30) / 20)
    return (changed * peak / (np.abs(changed).max() + 1e-10)).astype(np.float32)
