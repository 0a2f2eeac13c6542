import numpy as np
import pytest
import soundfile

from gestfsm.formats.audio import read_audio, read_frames
from gestfsm.runtime.errors import Error

ENCODINGS = [
    ("WAV", "PCM_16", 44_100, 2),
    ("WAV", "PCM_24", 48_000, 1),
    ("WAV", "FLOAT", 16_000, 6),
    ("WAV", "ULAW", 8000, 1),
    ("AIFF", "PCM_16", 22_050, 1),
    ("FLAC", "PCM_24", 96_000, 2),
    ("OGG", "VORBIS", 44_100, 1),
    ("OGG", "OPUS", 48_000, 1),
    ("MP3", "MPEG_LAYER_III", 44_100, 2),
    ("RF64", "PCM_16", 16_000, 1),
    ("CAF", "PCM_16", 16_000, 1),
    ("NIST", "PCM_16", 8000, 2),
]


def sweep(rate):
    time = np.arange(2 * rate) / rate
    return 0.3 * np.sin(2 * np.pi * (300 * time + 200 * time**2))


def write(path, container, subtype, rate, channels):
    samples = np.tile(sweep(rate)[:, None], channels)
    soundfile.write(path, samples, rate, subtype, format=container)
    return path


@pytest.mark.parametrize("encoding", ENCODINGS, ids=str)
def test_every_encoding_gives_the_same_samples_whatever_its_name(tmp_path, encoding):
    samples = read_audio(write(tmp_path / "take.raw", *encoding), 16_000)
    assert len(samples) == 32_000
    assert np.std(samples - sweep(16_000)) < 0.02


@pytest.mark.parametrize("encoding", ENCODINGS, ids=str)
@pytest.mark.parametrize("kept", [0.001, 0.6])
def test_a_file_that_is_cut_short_is_refused(tmp_path, encoding, kept):
    path = write(tmp_path / "take", *encoding)
    data = path.read_bytes()
    path.write_bytes(data[: max(20, int(kept * len(data)))])
    with pytest.raises(Error, match=r"take: .*cut short"):
        read_audio(path, 16_000)


def test_a_wav_written_to_a_pipe_has_no_length_and_is_read(tmp_path):
    path = write(tmp_path / "take.wav", "WAV", "PCM_16", 16_000, 1)
    data = bytearray(path.read_bytes())
    data[4:8] = data[40:44] = b"\xff" * 4
    path.write_bytes(data)
    assert len(read_audio(path, 16_000)) == 32_000


def test_channels_in_opposite_phase_do_not_cancel(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.outer(sweep(16_000), [1, -1]), 16_000)
    assert np.std(read_audio(tmp_path / "a.wav", 16_000)) > 0.2


def test_a_segment(tmp_path):
    path = write(tmp_path / "a.flac", "FLAC", "PCM_16", 16_000, 1)
    np.testing.assert_allclose(
        read_audio(path, 16_000, 0.5, 1), sweep(16_000)[8000:16_000], 0, 1e-4
    )
    with pytest.raises(Error, match=r"lasts 2\.00 s, but the segment runs to 9 s"):
        read_audio(path, 16_000, 1, 9)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"some words\n", "not a recording"),
        (b"\0\0\0 ftypM4A " + bytes(99), "cut short"),
    ],
)
def test_what_is_no_recording(tmp_path, data, cause):
    (tmp_path / "a.wav").write_bytes(data)
    with pytest.raises(Error, match=cause):
        read_audio(tmp_path / "a.wav", 16_000)


def test_nan_is_refused(tmp_path):
    soundfile.write(tmp_path / "a.wav", [0.1, np.nan], 16_000, "FLOAT")
    np.save(tmp_path / "a.npy", [[0.1, np.nan]])
    with pytest.raises(Error, match="NaN"):
        read_audio(tmp_path / "a.wav", 16_000)
    with pytest.raises(Error, match="NaN"):
        read_frames(tmp_path / "a.npy")
