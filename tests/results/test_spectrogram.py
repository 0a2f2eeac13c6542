"""The spectrogram is wide-band, and is Praat's."""

import numpy as np
import pytest
from scipy.signal import lfilter

from gestfsm.results.plot.spectrogram import DYNAMIC_RANGE, wide_band

RATE = 16_000


def vowel(formant=1500):
    """Half a second of pulses at 100 Hz through one resonance, over faint noise."""
    pulses = np.zeros(RATE // 2)
    pulses[80::160] = 0.1
    radius = np.exp(-np.pi * 150 / RATE)
    poles = [1, -2 * radius * np.cos(2 * np.pi * formant / RATE), radius**2]
    return lfilter([1], poles, pulses) + np.random.default_rng(0).normal(0, 1e-3, len(pulses))


def test_it_shows_each_pulse_and_the_formant_but_no_harmonics():
    found = wide_band(vowel(), RATE, 0.1, 0.4, 5000)
    over_time, over_frequency = found.power.sum(axis=0), found.power.mean(axis=1)
    peaks = (over_time[1:-1] > over_time[:-2]) & (over_time[1:-1] > over_time[2:])
    assert found.times[1:-1][peaks] == pytest.approx(np.arange(0.106, 0.4, 0.01), abs=0.001)
    assert found.frequencies[over_frequency.argmax()] == pytest.approx(1500, abs=30)
    assert (
        np.diff(over_frequency[(found.frequencies > 500) & (found.frequencies < 1450)]) > 0
    ).all()


def test_it_agrees_with_praat():
    parselmouth = pytest.importorskip("parselmouth", reason="needs praat-parselmouth")
    theirs = parselmouth.Sound(vowel(), RATE).to_spectrogram()
    times, half = theirs.xs(), theirs.time_step / 4
    ours = wide_band(vowel(), RATE, times[0] - half, times[-1] + half, 5000)
    assert ours.times[::2] == pytest.approx(times)
    power = np.array([np.interp(theirs.ys(), ours.frequencies, each) for each in ours.power.T[::2]])
    levels, wanted = 10 * np.log10(power.T), 10 * np.log10(theirs.values)
    seen = wanted > wanted.max() - DYNAMIC_RANGE
    assert np.abs(levels - wanted)[seen].max() < 0.1


def test_digital_silence_is_white():
    assert wide_band(np.zeros(1600), RATE, 0, 0.1, 5000).decibels.max() < -DYNAMIC_RANGE
