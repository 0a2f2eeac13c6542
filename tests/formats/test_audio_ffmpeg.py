"""What libsndfile cannot read whole. PyAV writes the files, from a signal that we know."""

import io
import subprocess
import sys
from contextlib import suppress
from functools import cache

import av
import numpy as np
import pytest
import soundfile

from gestfsm.audio.speech import extract_features
from gestfsm.formats import audio
from gestfsm.formats.audio import read_audio
from gestfsm.formats.audio_types import AUDIO_SUFFIXES, is_recording
from gestfsm.formats.corpus import Item
from gestfsm.runtime.errors import Error, raising

RATE = 16_000
# Name: container, codec, rate, and the samples of encoder delay that the container cannot declare.
FILES = {
    "memo.m4a": ("ipod", "aac", 44_100, 0),
    "lossless.m4a": ("ipod", "alac", RATE, 0),
    "browser.webm": ("webm", "libopus", 48_000, 0),
    "piped.webm": ("webm", "libopus", 48_000, 0),
    "video.mp4": ("mp4", "aac", RATE, 0),
    "video.mkv": ("matroska", "flac", RATE, 0),
    "g722.wav": ("wav", "g722", RATE, 22),
    "g726.wav": ("wav", "g726", 8000, 0),
    "mp3.wav": ("wav", "libmp3lame", RATE, 1105),
    "flac.oga": ("ogg", "flac", RATE, 0),
    "piped.flac": ("flac", "flac", RATE, 0),
    "take.mp3": ("mp3", "libmp3lame", RATE, 0),
    "piped.mp3": ("mp3", "libmp3lame", RATE, 1105),
    "take.aac": ("adts", "aac", RATE, 1024),
    "call.g722": ("g722", "g722", RATE, 22),
    "call.ulaw": ("mulaw", "pcm_mulaw", 8000, 0),
}
WITHOUT_LENGTH = ("piped.mp3", "call.g722", "call.ulaw")


def features(items):
    return raising(extract_features(list(items)))


def sweep(rate=RATE):
    time = np.arange(2 * rate) / rate
    return (0.3 * np.sin(2 * np.pi * (300 * time + 200 * time**2))).astype(np.float32)


class Pipe(io.BytesIO):
    def seekable(self):
        return False


def encoded(form, codec, rate, piped=False, video=False, tracks=1, start=0, gap=0):
    """The sweep. Each further track is half as loud; `start` and `gap` are in seconds."""
    file = Pipe() if piped else io.BytesIO()
    with av.open(file, "w", form) as container:
        streams = [container.add_stream(codec, rate, layout="mono") for _ in range(tracks)]
        if codec == "g726":
            streams[0].codec_context.bit_rate = 32_000
        if video:
            picture = container.add_stream("mpeg4", 5, width=16, height=16)
            for _ in range(15):
                container.mux(picture.encode(av.VideoFrame(16, 16, "yuv420p")))
            container.mux(picture.encode())
        for number, stream in enumerate(streams):
            frame = av.AudioFrame.from_ndarray(sweep(rate)[None] / 2**number, "flt", "mono")
            frame.rate, frame.pts = rate, start * rate
            for packet in [*stream.encode(frame), *stream.encode()]:
                if gap and packet.pts > rate:
                    packet.pts = packet.dts = packet.pts + gap * rate
                container.mux(packet)
    return file.getvalue()


@cache
def sample(name):
    if name == "take.mp3":  # PyAV 19 declares too short a delay in the files that it writes
        return by_libsndfile("MP3")
    data = encoded(*FILES[name][:3], name.startswith("piped"), name.startswith("video"))
    # So short a file is still in FFmpeg's buffer at the end, and gets its count of samples.
    return data[:22] + bytes(4) + data[26:] if name == "piped.flac" else data


def by_libsndfile(form, subtype=None, rate=RATE):
    file = io.BytesIO()
    soundfile.write(file, sweep(rate), rate, subtype, format=form)
    return file.getvalue()


def saved(folder, name, data):
    (folder / name).write_bytes(data)
    return folder / name


def is_sweep(samples):
    return np.std(samples[: 2 * RATE - 200] - sweep()[:-200]) < 0.03


@pytest.mark.parametrize("name", FILES)
def test_a_file_is_found_and_read_whole_and_in_time(tmp_path, name):
    path, warnings = saved(tmp_path, name, sample(name)), []
    assert path.suffix in AUDIO_SUFFIXES
    assert is_recording(path)
    samples = read_audio(path, RATE, warn=warnings.append)
    delay = FILES[name][3]
    assert is_sweep(samples[delay:])
    assert 2 * RATE <= len(samples) <= 2 * RATE + delay + 1024
    np.testing.assert_array_equal(read_audio(path, RATE, 0.5, 1.25), samples[8000:20_000])
    assert warnings == []


@pytest.mark.parametrize("name", [name for name in FILES if name not in WITHOUT_LENGTH])
@pytest.mark.parametrize("kept", [0.3, 0.9])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name, kept):
    path = saved(tmp_path, name, sample(name)[: int(kept * len(sample(name)))])
    with pytest.raises(Error, match=f"{name}: .*cut short"):
        read_audio(path, RATE, 0, 0.1)


def test_an_mp3_whose_download_left_zeros_is_refused(tmp_path):
    data = sample("take.mp3")
    with pytest.raises(Error, match="cut short"):
        read_audio(saved(tmp_path, "a.mp3", data[: len(data) // 2].ljust(len(data), b"\0")), RATE)


def test_variable_rate_mp3_without_a_xing_header(tmp_path):
    data = by_libsndfile("MP3", rate=44_100)
    assert b"Xing" in data[:40]
    samples = read_audio(saved(tmp_path, "a.mp3", data[data.index(b"\xff\xfb", 200) :]), RATE)
    assert is_sweep(samples[round(1105 * RATE / 44_100) :])


@pytest.mark.parametrize("form", ["FLAC", "WAV", "AIFF"])
@pytest.mark.parametrize("rate", [RATE, 44_100])
def test_joined_files_are_read_in_turn(tmp_path, form, rate):
    data = by_libsndfile(form) + by_libsndfile(form, rate=rate)
    samples = read_audio(saved(tmp_path, "joined", data), RATE)
    assert len(samples) == pytest.approx(4 * RATE, abs=2)
    assert is_sweep(samples)
    assert is_sweep(samples[2 * RATE :])


@pytest.mark.parametrize("name", ["take.mp3", "piped.mp3", "memo.m4a", "piped.webm", "flac.oga"])
def test_joined_files_of_two_rates(tmp_path, name):
    second = encoded(*FILES[name][:2], 24_000, piped=name.startswith("piped"))
    assert_two_sweeps(read_audio(saved(tmp_path, name, sample(name) + second), RATE))


@pytest.mark.parametrize("rate", [RATE, 44_100])
def test_chained_ogg_vorbis(tmp_path, rate):
    data = by_libsndfile("OGG") + by_libsndfile("OGG", rate=rate)
    assert_two_sweeps(read_audio(saved(tmp_path, "a.ogg", data), RATE))


def assert_two_sweeps(samples):
    """Padding may lie between them, and an MP3's first frames after a join are lost."""
    assert 4 <= len(samples) / RATE < 4.25
    rest = samples[2 * RATE :]
    start = np.correlate(rest[:14_000], sweep()[2000:8000]).argmax()
    assert np.std(rest[start:][:29_000] - sweep()[2000:31_000]) < 0.03


def test_a_cut_in_the_first_of_two_ogg_files_is_refused(tmp_path):
    data = by_libsndfile("OGG")
    with pytest.raises(Error, match="cut short"):
        read_audio(saved(tmp_path, "a.ogg", data[: data.rindex(b"OggS")] + data), RATE)


@pytest.mark.parametrize("subtype", ["GSM610", "G721_32"])
def test_a_segment_of_a_codec_that_libsndfile_cannot_seek_in(tmp_path, subtype):
    path = saved(tmp_path, "a.wav", by_libsndfile("WAV", subtype, 8000))
    assert np.std(read_audio(path, 8000, 1, 1.5) - sweep(8000)[8000:12_000]) < 0.05


def test_a_tag_that_is_not_utf8(tmp_path):
    data = sample("g722.wav")
    assert b"Lavf" in data
    assert (
        len(read_audio(saved(tmp_path, "a.wav", data.replace(b"Lavf", b"Jos\xe9")), RATE)) == 32_000
    )


def test_the_pauses_of_an_amr_call_keep_their_length(tmp_path):
    speech, comfort_noise, no_data = b"\x3c" + bytes(range(31)), b"\x44" + bytes(5), b"\x7c"
    data = b"#!AMR\n" + speech * 25 + comfort_noise + no_data * 49 + speech * 25
    samples = read_audio(saved(tmp_path, "call.amr", data), 8000)
    assert len(samples) == 100 * 160
    assert not samples[4000:12_000].any()
    assert samples[12_000:].any()


def test_a_wav_whose_recorder_did_not_finish_its_header(tmp_path):
    data = by_libsndfile("WAV")
    assert is_sweep(read_audio(saved(tmp_path, "a.wav", data[:40] + bytes(4) + data[44:]), RATE))
    stale = data[:40] + (8000).to_bytes(4, "little") + data[44:]
    with pytest.raises(Error, match="56,000 bytes follow the samples"):
        read_audio(saved(tmp_path, "b.wav", stale), RATE)


@pytest.mark.parametrize(
    ("oddity", "warning"),
    [
        ({"tracks": 2}, "only sound track 1 of 2"),
        ({"video": True, "start": 1}, "starts 1.00 s after the picture"),
        ({"gap": 1}, "gaps of 1.00 s"),
    ],
)
def test_what_a_player_would_do_otherwise_is_named_once_a_run(tmp_path, caplog, oddity, warning):
    path = saved(tmp_path, "a.mkv", encoded("matroska", "flac", RATE, **oddity))
    assert is_sweep(read_audio(path, RATE))
    items = [Item(str(start), "c.tsv", path=path, start_s=start) for start in (0, 1)]
    for _ in range(2):
        caplog.clear()
        list(features(items))
        assert caplog.text.count(warning) == 1


@pytest.mark.parametrize(
    ("name", "ours", "theirs", "named"),
    [
        ("g722.wav", b"\x8f\x02\x01\0", b"\x30\0\x01\0", "WAV format 0x0030"),
        ("lossless.m4a", b"alac", b"zzzz", "zzzz"),
        ("browser.webm", b"A_OPUS", b"A_ZZZZ", "A_ZZZZ"),
    ],
)
def test_a_codec_that_we_lack_is_named(tmp_path, name, ours, theirs, named):
    with pytest.raises(Error, match=rf"{name}: FFmpeg cannot decode its codec \({named}\)"):
        read_audio(saved(tmp_path, name, sample(name).replace(ours, theirs)), RATE)


def test_a_compression_of_aiff_that_we_lack_is_named(tmp_path):
    data = by_libsndfile("AIFF", "ULAW").replace(b"ulaw", b"zzzz")
    with pytest.raises(Error, match=r"its codec \(zzzz\)"):
        read_audio(saved(tmp_path, "a.aifc", data), RATE)


@pytest.mark.parametrize(
    "text",
    [
        "ffconcat version 1.0\nfile take.mp3\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n{}\n#EXT-X-ENDLIST\n",
    ],
)
def test_a_playlist_is_not_followed(tmp_path, monkeypatch, text):
    monkeypatch.chdir(tmp_path)
    listed = saved(tmp_path, "take.mp3", sample("take.mp3"))
    with pytest.raises(Error, match="not a recording"):
        read_audio(saved(tmp_path, "list.m4a", text.format(listed).encode()), RATE)


def test_a_file_is_decoded_once_for_all_its_segments(tmp_path, monkeypatch):
    paths = [saved(tmp_path, name, sample(name)) for name in list(FILES)[:3]]
    items = [
        Item("u", "c.tsv", path=path, start_s=n / 10, end_s=n / 5 + 0.2)
        for n in range(10)
        for path in paths
    ]
    calls, decode = [], audio.decode
    monkeypatch.setattr(audio, "decode", lambda *given: calls.append(1) or decode(*given))
    durations = [heard.duration for heard in features(items)]
    assert durations == pytest.approx([item.end_s - item.start_s for item in items])
    assert len(calls) == 3


def test_the_limit_on_length(tmp_path, monkeypatch):
    monkeypatch.setattr(audio, "_LONGEST", 1)
    path = saved(tmp_path, "a.m4a", sample("memo.m4a"))
    with pytest.raises(Error, match="longer than"):
        read_audio(path, RATE)
    assert len(read_audio(path, RATE, 1, 1.5)) == 8000


def test_only_other_formats_need_pyav(tmp_path):
    script = (
        "import sys; sys.modules['av'] = None\n"
        "from gestfsm.formats.audio import read_audio\n"
        "for path in sys.argv[1:]: print(len(read_audio(path, 16000)))"
    )
    paths = [saved(tmp_path, form, by_libsndfile(form)) for form in ("WAV", "FLAC", "OGG", "MP3")]
    run = subprocess.run([sys.executable, "-c", script, *paths], capture_output=True, text=True)
    assert run.stdout.split() == ["32000"] * 3
    assert "MP3: this format needs PyAV" in run.stderr


@pytest.mark.parametrize("name", FILES)
def test_damage_at_random_gives_samples_or_our_error(tmp_path, name):
    random = np.random.default_rng(0)
    for trial in range(6):
        data = bytearray(sample(name))
        for place in random.integers(0, 200 if trial % 2 else len(data), 4):
            data[place] = random.integers(256)
        with suppress(Error):
            assert np.abs(read_audio(saved(tmp_path, f"{trial}{name}", data), RATE)).max() <= 1
