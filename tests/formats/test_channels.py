"""Channels: of recordings, of speakers' tiers, in tables and in Kaldi's data folders."""

import av
import numpy as np
import pytest
import soundfile

from gestfsm.formats.audio import audio_duration, read_audio
from gestfsm.formats.corpus import corpus_table, read_corpus
from gestfsm.formats.textgrid import textgrid_text
from gestfsm.runtime.errors import Error

RATE = 8000


def voice(start, end, seed):
    """Synthetic: 4 s, with bursts of noise from `start` to `end` over a faint floor."""
    time, random = np.arange(4 * RATE) / RATE, np.random.default_rng(seed)
    level = (start <= time) * (time < end) * np.sin(7 * time + seed) ** 2
    return (0.1 * level + 1e-4) * random.standard_normal(len(time))


ANN, BO, HISS = voice(0, 2.5, 1), voice(1.5, 4, 2), voice(0, 0, 3)
TIERS = [("Ann", [(0, 2.5, "a b")]), ("Bo", [(1.5, 4, "c d")])]


@pytest.fixture
def channels(write, tmp_path):
    def channels(left, right, tiers=TIERS, chosen=None):
        write("a.TextGrid", textgrid_text(tiers, 4))
        soundfile.write(tmp_path / "a.wav", np.stack([left, right], 1), RATE)
        return {item.tier: item.channel for item in read_corpus(tmp_path, tiers=chosen)}

    return channels


@pytest.mark.parametrize(
    ("left", "right", "expected"),
    [
        (ANN, BO, (1, 2)),
        (BO, ANN, (2, 1)),
        (BO + 0.3 * ANN, 0.05 * (ANN + 0.3 * BO), (2, 1)),  # crosstalk, and unequal gains
        (ANN + BO, 0.5 * (ANN + BO), (None, None)),
        (ANN + BO, np.roll(ANN + BO, 8), (None, None)),
        (ANN + 0.2 * BO, 30 * HISS, (None, None)),
        (0 * HISS, ANN + BO, (None, None)),
    ],
)
def test_the_sound_tells_each_speakers_channel(channels, caplog, left, right, expected):
    assert channels(left, right) == dict(zip(("Ann", "Bo"), expected, strict=True))
    assert caplog.messages == []


def test_a_speaker_who_is_never_alone_gets_the_free_channel(channels):
    tiers = [("Ann", [(0, 4, "a b")]), ("Bo", [(0, 2.5, "c d")])]
    assert channels(ANN, voice(0, 4, 4), tiers) == {"Ann": 2, "Bo": 1}


def test_the_order_of_the_tiers_decides_where_the_sound_cannot(channels, caplog):
    tiers = [(name, [(0, 4, "a b")]) for name in ("Ann", "Bo")]
    assert channels(BO, ANN, tiers) == {"Ann": 1, "Bo": 2}
    assert "only the order of the tiers tells" in caplog.text


def test_one_tier(channels):
    assert channels(ANN, BO, chosen=["Bo"]) == {"Bo": 2}
    assert channels(ANN, BO, [("Bo", [(2.6, 4, "c d")])]) == {"Bo": 2}
    assert channels(ANN, BO, [("both", [(0, 1.4, "a b"), (2.6, 4, "c d")])]) == {"both": None}


@pytest.mark.parametrize("name", ["a.wav", "a.mka"])
def test_one_channel_of_a_recording(tmp_path, name):
    both = (np.stack([ANN, BO], 1) * 2**15).astype(np.int16)
    with av.open(tmp_path / name, "w") as file:
        stream = file.add_stream("pcm_s16le", RATE, layout="stereo")
        frame = av.AudioFrame.from_ndarray(both.reshape(1, -1), "s16", "stereo")
        frame.sample_rate = RATE
        file.mux([*stream.encode(frame), *stream.encode()])
    for channel in (1, 2):
        samples = read_audio(tmp_path / name, RATE, 1, 2, channel=channel)
        np.testing.assert_array_equal(samples * 2**15, both[RATE : 2 * RATE, channel - 1])
    assert audio_duration(tmp_path / name) == 4
    with pytest.raises(Error, match="no channel 3: it has 2"):
        read_audio(tmp_path / name, RATE, channel=3)


def test_a_tables_column(write, tmp_path):
    items = read_corpus(write("c.tsv", "path\tChannel\na.wav\t2\na.wav\t\na.wav\tleft\n"))
    again = read_corpus(write("d.tsv", corpus_table(items, tmp_path)))
    assert [item.channel for item in again] == [2, None, 1]
    with pytest.raises(Error, match=":2: '0' is not a channel: count them from 1"):
        read_corpus(write("c.tsv", "path\tchannel\na.wav\t0\n"))


@pytest.mark.parametrize(
    ("source", "others", "channel"),
    [
        ("/bin/sph2pipe -f wav -p -c 2 a.wav |", {}, 2),
        ("sph2pipe -c 1 -f wav a.wav | sox -t wav - -r 16k -t wav - |", {}, 1),
        ("sox 'a.wav' -r 8000 -b 16 -c 1 -t wav - remix 2 |", {}, 2),
        ("sox a.wav -t wav - remix - rate 16k |", {}, None),
        ("a.wav", {"segments": "u r 0 1 1"}, 2),
        ("sph2pipe -f wav -c 2 a.wav |", {"segments": "u r 0 1 0"}, 2),
        ("a.wav", {"reco2file_and_channel": "r a B"}, 2),
        ("mono.wav", {"reco2file_and_channel": "r a B"}, None),
    ],
)
def test_kaldi(write, tmp_path, source, others, channel):
    soundfile.write(tmp_path / "a.wav", np.zeros((9, 2)), RATE)
    soundfile.write(tmp_path / "mono.wav", np.zeros(9), RATE)
    for name, text in {"wav.scp": f"r {source}", **others}.items():
        write(name, text)
    (item,) = read_corpus(tmp_path)
    assert (item.path.exists(), item.channel) == (True, channel)


@pytest.mark.parametrize(
    "command",
    ["sox a.wav -t wav - speed 0.9 |", "sph2pipe -t 1:2 a.sph |", "sox -r 8k a.wav -t wav - |"],
)
def test_a_command_that_changes_the_times_is_refused(write, tmp_path, command):
    write("wav.scp", f"r {command}\nq b.wav\n")
    errors = []
    assert [item.id for item in read_corpus(tmp_path, errors=errors)] == ["q"]
    assert "wav.scp:1: a command" in str(errors[0])
