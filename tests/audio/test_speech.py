import os

import kaldi_native_fbank
import numpy as np
import pytest
import soundfile

from gestfsm.audio import augment, mfcc, speech
from gestfsm.audio.speech import extract_features
from gestfsm.formats.corpus import Item
from gestfsm.runtime.errors import Error, raising


def features(items):
    return raising(extract_features(list(items)))


def noise(seed, seconds=1.0):
    return np.random.default_rng(seed).normal(0, 0.1, int(mfcc.RATE * seconds))


def item(path, samples, speaker=""):
    soundfile.write(path, samples, mfcc.RATE, "FLOAT")
    return Item(path.stem, str(path), speaker=speaker, path=path)


def power_of(samples):
    return np.exp(mfcc.log_spectrum(samples), dtype=np.float32)


def test_cepstra_are_kaldis():
    options = kaldi_native_fbank.MfccOptions()
    options.frame_opts.dither, options.frame_opts.snip_edges = 0, False
    options.mel_opts.num_bins, options.mel_opts.low_freq, options.mel_opts.high_freq = 40, 60, 7400
    options.use_energy, options.cepstral_lifter = False, 0
    peer, samples = kaldi_native_fbank.OnlineMfcc(options), np.cumsum(noise(0)) / 50
    peer.accept_waveform(mfcc.RATE, (samples * 2**15).tolist())
    peer.input_finished()
    expected = np.array([peer.get_frame(row) for row in range(100)])
    np.testing.assert_allclose(
        mfcc.cepstra(power_of(samples)).values[:, 1:], expected[:, 1:], 0, 0.05
    )


def test_the_mean_is_the_speakers_or_else_the_recordings(tmp_path):
    bright, dull = noise(0), np.cumsum(noise(1)) / 50
    for speaker in ("", "one"):
        items = [item(tmp_path / "a.wav", bright, speaker), item(tmp_path / "b.wav", dull, speaker)]
        first, second = (heard.frames for heard in features(items))
        assert first.shape == (100, 39)
        assert abs(first[:, 1].mean() + second[:, 1].mean()) < 0.01
        assert (abs(first[:, 1].mean()) > 1) == bool(speaker)


def test_gain_makes_no_difference(tmp_path):
    loud, soft = features([item(tmp_path / f"{gain}.wav", gain * noise(0)) for gain in (1, 0.001)])
    np.testing.assert_allclose(loud.frames, soft.frames, atol=0.05)


def test_the_cache_is_used_and_notices_a_change_that_keeps_size_and_date(tmp_path, monkeypatch):
    items = [item(tmp_path / "a.wav", noise(2)), item(tmp_path / "b.wav", noise(3))]
    before = list(features(items))
    status = items[0].path.stat()
    items[0].path.write_bytes(items[1].path.read_bytes())
    os.utime(items[0].path, ns=(status.st_atime_ns, status.st_mtime_ns))
    monkeypatch.delattr(speech, "read_audio")
    np.testing.assert_array_equal(next(features(items)).frames, before[1].frames)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        ([], "empty"),
        (np.zeros(9000), "silent"),
        (np.full(9000, 0.1), "silent"),
        (noise(0, 0.02), "too short"),
    ],
)
def test_recordings_without_speech(tmp_path, samples, cause):
    with pytest.raises(Error, match=rf"a\.wav: .*{cause}"):
        list(features([item(tmp_path / "a.wav", samples)]))


def test_a_segment_is_cut_from_frames(tmp_path):
    frames = np.random.default_rng(0).normal(size=(300, 39)).astype(np.float32)
    np.save(path := tmp_path / "a.npy", frames)
    spans = [(0.2, 0.6), (1.2, None), (None, 3.1)]
    heard = list(features(Item("u", "c.tsv", path=path, start_s=a, end_s=b) for a, b in spans))
    for each, rows in zip(heard, [frames[20:60], frames[120:], frames], strict=True):
        np.testing.assert_array_equal(each.frames, rows)
    assert heard[0].duration == pytest.approx(0.4)
    with pytest.raises(Error, match=r"a\.npy: lasts 3\.00 s, but the segment runs to 5 s"):
        list(features([Item("u", "c.tsv", path=path, start_s=1, end_s=5)]))


def test_added_noise_has_the_level_asked_for():
    power = power_of(noise(0, 3))
    added = augment.with_noise(power, 15, np.random.default_rng(0)) - power
    assert 10 * np.log10(power.sum() / added.sum()) == pytest.approx(15, abs=0.3)


def test_augmented_frames_keep_their_labels():
    labels = np.repeat([0, 1, 0, 1], 40)
    spectrum = mfcc.log_spectrum(noise(0, 1.6) * np.repeat(0.03 + labels, 160))
    everything = augment.Augmentation(speed=1, noise=1, telephone=1, room=1)
    heard = list(everything.epoch([[(spectrum, labels)]] * 12, np.zeros(13), seed=0))
    assert len({len(frames) for frames, _ in heard}) > 6
    for frames, stretched in heard:
        assert np.corrcoef(frames[:, 0], stretched)[0, 1] > 0.6


@pytest.mark.parametrize("length", [100, 1600, 20_481, 20_559, 20_560])
def test_the_spectrum_is_kaldis_to_half_precision(length):
    samples = np.append(0.3 + noise(1, 2)[:length] / 9, np.zeros(length // 3)).astype(np.float32)
    peer = kaldi_native_fbank.OnlineFbank(mfcc._options())
    peer.accept_waveform(mfcc.RATE, (samples * 2**15).tolist())
    peer.input_finished()
    expected = [peer.get_frame(row) for row in range(peer.num_frames_ready)]
    np.testing.assert_allclose(mfcc.log_spectrum(samples), expected, rtol=1e-3, atol=1e-3)
