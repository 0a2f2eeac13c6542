"""The front end: samples to a log mel spectrum, and that to 39 normalised MFCCs.

The spectrum is what is cached and augmented, since all that follows it is cheap.
"""

from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

RATE = 16_000
STEP = 0.01  # seconds; frame t stands for the time from t to t + 1 steps
BANDS = 40
CEPSTRA = 13
DB = float(np.log(10) / 10)  # a decibel in the units of a log spectrum

# Under a recording's level. It hides what differs between encodings of the same speech: digital
# silence, dither, and the empty bands above a low sampling rate.
_FLOOR = 65 * DB
_SPEECH_RANGE = 25 * DB
# The mean of one word says more about its vowel than about the microphone, so a mean is drawn
# towards that of the training data, which counts as this many frames.
_PRIOR_FRAMES = 200
_HOP, _WINDOW, _FOURIER = 160, 400, 512  # samples
_LEAD = (_WINDOW - _HOP) // 2  # by which a frame's window starts before its step
_EMPHASIS = np.float32(0.97)
_BLOCK = 128  # frames at once, which stay in the processor's cache


class Cepstra(NamedTuple):
    values: np.ndarray  # (frames, CEPSTRA)
    loud: np.ndarray  # (frames,): whether each is loud enough to be speech


def log_spectrum(samples: np.ndarray) -> np.ndarray:
    """Returns Kaldi's log mel filterbank, (frames, BANDS), in half precision.

    The steps are those of its ``compute-fbank-feats``, which take a fifth of the time on arrays.
    """
    count = (len(samples) + _HOP // 2) // _HOP
    spectrum = np.empty((count, BANDS), np.float16)
    window, banks = _window(), _banks().T
    for first in range(0, count, _BLOCK):
        stop = min(count, first + _BLOCK)
        low, high = first * _HOP - _LEAD, (stop - 1) * _HOP - _LEAD + _WINDOW
        own = samples[max(0, low) : high].astype(np.float32) * np.float32(2**15)
        own = np.pad(own, (max(0, -low), max(0, high - len(samples))), "symmetric")
        frames = sliding_window_view(own, _WINDOW)[::_HOP]
        # The window starts at 0, so a frame's first sample needs no pre-emphasis of its own.
        emphasised = sliding_window_view(own[1:] - _EMPHASIS * own[:-1], _WINDOW - 1)[::_HOP]
        padded = np.zeros((len(frames), _FOURIER), np.float32)
        offsets = (1 - _EMPHASIS) * frames.mean(axis=1, keepdims=True)
        np.multiply(emphasised - offsets, window[1:], out=padded[:, 1:_WINDOW])
        bins = np.fft.rfft(padded, norm="ortho")  # which numpy 2 does in single precision
        power = (bins.real**2 + bins.imag**2) @ banks * _FOURIER
        spectrum[first:stop] = np.log(np.maximum(power, np.finfo(np.float32).eps))
    return spectrum


@cache
def _window() -> np.ndarray:
    """Kaldi's "povey" window."""
    return (np.hanning(_WINDOW) ** 0.85).astype(np.float32)


@cache
def _banks() -> np.ndarray:
    """Returns (BANDS, Fourier bins)."""
    import kaldi_native_fbank

    options = _options()
    return np.array(kaldi_native_fbank.MelBanks(options.mel_opts, options.frame_opts).get_matrix())


@cache
def filters() -> tuple[np.ndarray, np.ndarray]:
    """The frequencies of the Fourier bins, and each band's weights on them, summing to 1."""
    weights = _banks()
    return np.linspace(0, RATE / 2, weights.shape[1]), weights / weights.sum(axis=1, keepdims=True)


def level(power: np.ndarray) -> float:
    """Returns the log energy of the loud frames, whatever silence lies between them."""
    energy = power.sum(axis=1, dtype=np.float64) + 1e-20
    return float(np.average(np.log(energy), weights=np.sqrt(energy)))


def cepstra(power: np.ndarray) -> Cepstra:
    """The cepstra of a mel power spectrum. They do not depend on the recording's gain."""
    power = power * np.float32(np.exp(-level(power)))
    loud = power.sum(axis=1) > np.exp(-_SPEECH_RANGE)
    return Cepstra(np.log(power + np.float32(np.exp(-_FLOOR))) @ _cosines(), loud)


def speech_mean(observed: Iterable[Cepstra], prior: np.ndarray | None) -> np.ndarray:
    """Returns the mean of the loud frames, smoothed towards `prior` if there is one."""
    weight = 0 if prior is None else _PRIOR_FRAMES
    total = np.zeros(CEPSTRA) + (0 if prior is None else weight * prior)
    for values, loud in observed:
        total += values[loud].sum(axis=0, dtype=np.float64)
        weight += int(loud.sum())
    return (total / max(1, weight)).astype(np.float32)


def mfccs(values: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Returns mean-normalised cepstra with deltas and delta-deltas: (frames, 39)."""
    deltas = _deltas(values)
    return np.hstack([values - mean, deltas, _deltas(deltas)])


def _deltas(values: np.ndarray) -> np.ndarray:
    """Regression over five frames (Furui 1986)."""
    padded = np.concatenate([values[:1], values[:1], values, values[-1:], values[-1:]])
    return (padded[3:-1] - padded[1:-3] + 2 * (padded[4:] - padded[:-4])) / 10


@cache
def _cosines() -> np.ndarray:
    """The orthonormal DCT-II."""
    angles = np.outer(np.arange(BANDS) + 0.5, np.arange(CEPSTRA)) * np.pi / BANDS
    cosines = np.cos(angles)
    return (cosines / np.linalg.norm(cosines, axis=0)).astype(np.float32)


def _options() -> Any:
    import kaldi_native_fbank

    options = kaldi_native_fbank.FbankOptions()
    options.frame_opts.dither = 0
    options.frame_opts.snip_edges = False
    options.mel_opts.num_bins = BANDS
    options.mel_opts.low_freq = 60  # over the hum of the mains
    options.mel_opts.high_freq = 7400  # under the edge of any resampler's filter
    return options
