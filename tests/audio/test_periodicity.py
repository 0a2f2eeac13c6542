import numpy as np
import pytest
import soundfile

import gestfsm
from gestfsm.audio import periodicity
from gestfsm.audio.periodicity import voicing_odds
from gestfsm.audio.speech import extract_features

TIMES = np.arange(8000) / 16_000
NOISE = np.random.default_rng(0).normal(0, 1, 8000)


def buzz(hertz):
    harmonics = np.arange(1, 3000 // hertz)
    return np.sin(2 * np.pi * hertz * np.outer(TIMES, harmonics)) @ (1 / harmonics)


def test_the_correlation_is_the_direct_sum():
    span = np.random.default_rng(1).normal(size=periodicity._SPAN)
    windows = np.lib.stride_tricks.sliding_window_view(span, 160)
    r = windows @ windows[133] / np.linalg.norm(windows, axis=1) / np.linalg.norm(windows[133])
    best = max(r[133 + period] + r[133 - period] for period in range(16, 134)) / 2
    assert periodicity._best_period(span[None])[0, 0] == pytest.approx(best)


@pytest.mark.parametrize("hertz", [65, 120, 230, 450])
@pytest.mark.parametrize("gain", [1e-4, 0.1])
def test_a_voice_is_told_from_noise_hum_and_silence(hertz, gain):
    hum = 0.01 * buzz(100)
    samples = gain * np.concatenate([NOISE, buzz(hertz) + 0.1 * NOISE, hum, np.zeros(8000)])
    voiced = np.flatnonzero(voicing_odds(samples, 200) > 0)
    assert abs(voiced[0] - 50) <= 1
    assert abs(voiced[-1] - 99) <= 1
    assert (np.diff(voiced) == 1).all()


def test_it_is_measured_only_on_request_and_comes_back_from_the_cache(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", 0.1 * np.append(NOISE, buzz(120)), 16_000)
    items = [gestfsm.Item(name, name, "", path=path) for name in "ab"]
    assert [each.voicing for each in extract_features(items)] == [None, None]
    first, cached = extract_features(items, voicing=True)
    assert first.voicing.shape == (100,)
    np.testing.assert_array_equal(first.voicing, cached.voicing)
