"""Evidence of voicing: how nearly each frame of a recording repeats itself after a pitch period.

The measure is the normalised cross-correlation of Talkin (1995), taken with the samples one period
earlier and one period later, so that it is centred on the frame. No pitch is tracked.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gestfsm.audio import mfcc

_RATE = 8000
_HOP = round(_RATE * mfcc.STEP)
_LOWEST = 70  # Hz; under it lie rumble and the hum of the mains
_SHORTEST, _LONGEST = _RATE // 500, _RATE // 60  # periods, in samples
_WINDOW = 2 * _HOP
_SPAN = _WINDOW + 2 * _LONGEST
_FFT = 512
_BLOCK = 2048  # frames

# A frame has even odds at this correlation, and gains _SLOPE nats for a correlation higher by 1.
_EVEN, _SLOPE = 0.55, 10.0
# Echoes and hum are periodic too, so a frame loses odds for each decibel by which it is more than
# _QUIET_DB under the recording's level.
_QUIET_DB, _NATS_PER_DB = 10.0, 0.3
_LEAST_ODDS = -8.0


def voicing_odds(samples: np.ndarray, count: int) -> np.ndarray:
    """Returns (count,): ln P(voiced) / P(unvoiced) of each frame, from samples at `mfcc.RATE`."""
    correlation, energy = correlations(samples, count)
    decibels = (np.log(energy) - mfcc.level(energy[:, None])) / mfcc.DB
    odds = _SLOPE * (correlation - _EVEN) + _NATS_PER_DB * np.minimum(0, decibels + _QUIET_DB)
    return np.maximum(odds, _LEAST_ODDS).astype(np.float16)


def correlations(samples: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns each frame's correlation at its best period, and its energy."""
    import soxr

    low = soxr.resample(samples.astype(np.float32, copy=False), mfcc.RATE, _RATE)
    low /= np.abs(low).max() or 1
    before = (_SPAN - _HOP) // 2
    padded = np.convolve(np.pad(low, (before, _SPAN)), _high_pass(), "same")
    spans = sliding_window_view(padded, _SPAN)[::_HOP][:count]
    blocks = [_best_period(spans[t : t + _BLOCK].astype(float)) for t in range(0, count, _BLOCK)]
    correlation, energy = np.hstack(blocks)
    return correlation, energy


def _best_period(spans: np.ndarray) -> np.ndarray:
    """Correlates the middle of each span with all its other windows. Returns (2, spans)."""
    middle = spans[:, _LONGEST : _LONGEST + _WINDOW]
    spectrum = np.fft.rfft(spans, _FFT) * np.fft.rfft(middle, _FFT).conj()
    products = np.fft.irfft(spectrum, _FFT)[:, : 2 * _LONGEST + 1]
    sums = np.pad(np.square(spans).cumsum(axis=1), ((0, 0), (1, 0)))
    energies = sums[:, _WINDOW:] - sums[:, :-_WINDOW] + 1e-10
    r = products / np.sqrt(energies * energies[:, _LONGEST, None])
    both_ways = r[:, _LONGEST + _SHORTEST :] + r[:, _LONGEST - _SHORTEST :: -1]
    return np.array([both_ways.max(axis=1) / 2, energies[:, _LONGEST]])


@cache
def _high_pass() -> np.ndarray:
    times = np.arange(-120, 121)
    low_pass = np.sinc(2 * _LOWEST / _RATE * times) * np.hamming(len(times))
    return ((times == 0) - low_pass / low_pass.sum()).astype(np.float32)
