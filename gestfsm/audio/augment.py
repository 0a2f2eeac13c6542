"""Data augmentation on mel spectra, which is cheap enough to redo in every epoch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from gestfsm.audio import mfcc
from gestfsm.audio.examples import Examples, Group, Labelled
from gestfsm.audio.mfcc import BANDS, DB
from gestfsm.grammar.settings import Grammar

Phrase = tuple[Any, Any]  # a log mel spectrum and its classes, or stand-ins for those arrays

_GROUP_FRAMES = 800  # frames with one voice and channel: enough to take a speaker's mean from
_PAUSE = 10  # frames of silence that end a phrase
_WORD = (25, 120)  # frames in a clip of one word


@dataclass(frozen=True)
class Augmentation:
    """A grammar's ``[augment]`` table: the share of the speech that gets each distortion."""

    speed: float = 0.0
    noise: float = 0.0
    telephone: float = 0.0
    room: float = 0.0

    @classmethod
    def of(cls, section: Grammar) -> "Augmentation":
        section.only(cls.__dataclass_fields__)
        return cls(*(section.number(key, 0, high=1) for key in cls.__dataclass_fields__))

    def epoch(self, speakers: Sequence[Sequence[Phrase]], prior: np.ndarray, seed: int) -> Examples:
        """Returns each speaker's phrases as distorted MFCCs, in a random order."""
        return Examples([group for _, group in self.groups(speakers, prior, seed)])

    def groups(
        self, speakers: Sequence[Sequence[Phrase]], prior: np.ndarray, seed: int
    ) -> Iterator[tuple[list[Phrase], Group]]:
        """Yields the groups of `epoch`, each with the phrases that it is made of."""
        random = np.random.default_rng(seed)
        groups: list[list[Phrase]] = []
        for phrases in speakers:
            size = _GROUP_FRAMES
            for index in random.permutation(len(phrases)):
                if size >= _GROUP_FRAMES:
                    groups.append([])
                    size = 0
                groups[-1].append(phrases[index])
                size += len(phrases[index][1])
        for index in random.permutation(len(groups)).tolist():
            own, size = groups[index], sum(len(labels) for _, labels in groups[index])
            yield own, Group(size, partial(self._distorted, own, prior, (seed, index)))

    def _distorted(
        self, phrases: Sequence[Phrase], prior: np.ndarray, seed: tuple[int, int]
    ) -> Iterator[Labelled]:
        phrases = [(np.asarray(spectrum), np.asarray(labels)) for spectrum, labels in phrases]
        random = np.random.default_rng([*seed, 1])
        shares = self.speed, self.noise, self.telephone, self.room
        speed, noise, telephone, room = random.random(4) < shares
        if speed:
            # Rate and vocal tract length vary apart. Single words are said slowly.
            warp = _warp(np.exp(random.uniform(-0.16, 0.2)))
            stretch = np.exp(random.uniform(-0.2, 0.5, len(phrases)))
            phrases = [_stretched(*each, by) for each, by in zip(phrases, stretch, strict=True)]
        spectrum = np.concatenate([each for each, _ in phrases], dtype=np.float32)
        power = np.exp(spectrum @ warp if speed else spectrum)
        if room:
            power = _in_room(power, random)
        if noise:
            power = with_noise(power, random.uniform(10, 40), random)
        if telephone:
            power = power * _passband(random.uniform(20, 350), random.uniform(3300, 3900))

        ends = np.cumsum([len(labels) for _, labels in phrases])
        observed = [mfcc.cepstra(part) for part in np.split(power, ends[:-1])]
        # In use, the mean may come from much speech or from one word, so both are simulated.
        mean = mfcc.speech_mean(observed, prior if ends[-1] < _GROUP_FRAMES else None)
        for (values, loud), (_, labels) in zip(observed, phrases, strict=True):
            own = mean
            if random.random() < 0.5:
                length = random.integers(*_WORD)
                word = np.flatnonzero(loud)[random.integers(max(1, loud.sum() - length)) :][:length]
                own = mfcc.speech_mean([mfcc.Cepstra(values[word], loud[word])], prior)
            yield mfcc.mfccs(values, own), labels


def cut_at_pauses(
    values: Any, labels: Any, silent: np.ndarray, random: np.random.Generator
) -> list[Phrase]:
    """Cuts an utterance into phrases, and trims the silence round some, as in clips.

    `values` and `labels` are arrays by frame, or their stand-ins.
    """
    if silent.all():
        return []
    cuts = [(a + b) // 2 for a, b in runs(silent) if b - a >= _PAUSE and a > 0 and b < len(labels)]
    phrases = []
    for start, end in zip([0, *cuts], [*cuts, len(labels)], strict=True):
        spoken = start + np.flatnonzero(~silent[start:end])
        if random.random() < 0.3:
            start = max(start, spoken[0] + random.integers(-4, 1))
        if random.random() < 0.3:
            end = min(end, spoken[-1] + random.integers(1, 6))
        phrases.append((values[start:end], labels[start:end]))
    return phrases


def runs(mask: np.ndarray) -> list[list[int]]:
    """Returns the start and end of each stretch that is true."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()


def with_noise(power: np.ndarray, snr_db: float, random: np.random.Generator) -> np.ndarray:
    """Adds steady noise of a random colour to a power spectrum, `snr_db` under its level."""
    white = _white_noise()
    noise = white[(random.integers(len(white)) + np.arange(len(power))) % len(white)]
    noise = noise * _colour(random, 6) * np.exp(-random.uniform(0, 7) * np.linspace(0, 1, BANDS))
    gain = np.exp(mfcc.level(power) - snr_db * DB) / noise.sum(axis=1).mean()
    return (power + gain * noise).astype(np.float32)


def _stretched(spectrum: np.ndarray, labels: np.ndarray, factor: float) -> Labelled:
    positions = np.linspace(
        0, len(labels) - 1, max(1, round(len(labels) * factor)), dtype=np.float32
    )
    before = positions.astype(int)
    after, share = np.minimum(before + 1, len(labels) - 1), (positions % 1)[:, None]
    between = (1 - share) * spectrum[before] + share * spectrum[after]
    return between, labels[positions.round().astype(int)]


def _warp(factor: float) -> np.ndarray:
    """Returns the matrix that scales a spectrum's frequencies (Jaitly and Hinton 2013)."""
    hertz, weights = mfcc.filters()
    centres, bands = weights @ hertz, np.arange(BANDS)
    sources = np.interp(centres / factor, centres, bands)
    return np.maximum(0, 1 - np.abs(bands[:, None] - sources)).astype(np.float32)


def _in_room(power: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Applies a random channel, and then reverberation, a noise gate or a band mask."""
    power = power * _colour(random, 4)
    effect = random.integers(3)
    if effect == 0:
        decay = np.exp(-60 * DB * mfcc.STEP / random.uniform(0.15, 0.6))
        echo = power * np.float32((1 - decay) * np.exp(-random.uniform(3, 18) * DB))
        for delay in range(2, 30):
            power[delay:] += np.float32(decay ** (delay - 2)) * echo[:-delay]
    elif effect == 1:
        threshold = np.exp(mfcc.level(power) - random.uniform(25, 40) * DB)
        gains = np.minimum(1, power.sum(axis=1, keepdims=True) / threshold)
        power *= gains ** random.uniform(0.5, 2)
    else:
        # After SpecAugment (Park et al. 2019): no few bands may decide alone.
        bands = slice(first := random.integers(BANDS - 4), first + random.integers(4, 10))
        power[:, bands] = np.exp(np.log(power[:, bands] + 1e-10).mean(axis=1, keepdims=True))
    return power


def _colour(random: np.random.Generator, decibels: float) -> np.ndarray:
    """A smooth random gain for each band."""
    orders = np.arange(1, 7)
    cosines = np.cos(np.outer(np.linspace(0, np.pi, BANDS), orders))
    return np.exp(cosines @ random.normal(0, decibels * DB / orders**0.7)).astype(np.float32)


def _passband(low: float, high: float) -> np.ndarray:
    hertz, weights = mfcc.filters()
    response = (hertz < 4000) / (1 + (low / (hertz + 1)) ** 6) / (1 + (hertz / high) ** 60)
    return (weights @ response).astype(np.float32)


@cache
def _white_noise() -> np.ndarray:
    samples = np.random.default_rng(0).normal(0, 0.01, 20 * mfcc.RATE)
    return np.exp(mfcc.log_spectrum(samples), dtype=np.float32)
