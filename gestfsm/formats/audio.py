"""Recordings: whatever libsndfile reads (WAV, FLAC, Ogg, MP3, SPHERE...), as one channel."""

import os
import re
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from gestfsm.errors import Error
from gestfsm.formats.text import unreadable

_LONGEST = 4 * 3600  # seconds
_RATES = range(4000, 768_001)
# A program that writes to a pipe cannot know the length, and declares one of about this or more.
_UNKNOWN_SIZE = 0x7FFF0000
_CUT_SHORT = "the recording is damaged or cut short; copy or export it again"


def read_audio(
    path: str | Path, rate: int, start: float = 0.0, end: float | None = None
) -> np.ndarray:
    """The samples from `start` to `end` seconds, at `rate`, with full scale at 1."""
    import soundfile
    import soxr

    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
        raise Error("a pipe or a device; save the recording as a file", path)
    try:
        with open(path, "rb") as file:
            head = file.read(1024)
            if not head:
                raise Error("the file is empty", path)
            if head.startswith(b"OggS") and not _ogg_ends(file):
                raise Error(_CUT_SHORT, path)
            os.lseek(file.fileno(), 0, os.SEEK_SET)
            # By descriptor, so that the content tells the format and the name does not.
            with soundfile.SoundFile(os.dup(file.fileno())) as sound:
                _check_header(sound, head, path)
                channels, found = _samples(sound, start, end, path), sound.samplerate
    except soundfile.SoundFileError:
        raise Error(_why_not_audio(head), path) from None
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    if not np.isfinite(channels).all():
        raise Error("some samples are NaN or infinite; export the recording again", path)
    # Some programs write floats on the scale of integers.
    channels /= max(1.0, channels.max(), -channels.min())
    samples = _one_channel(channels)
    return samples if found == rate else soxr.resample(samples, found, rate)


def _check_header(sound: Any, head: bytes, path: str | Path) -> None:
    """libsndfile reads what there is of a file that was cut short, and only logs the fact."""
    logged = re.search(r"^\s*(?:data|SSND) : (\d+) \(should be (\d+)\)", sound.extra_info, re.M)
    if logged and int(logged[2]) + 1 < int(logged[1]) < _UNKNOWN_SIZE:
        raise Error(_CUT_SHORT, path)
    declared = re.match(rb"NIST_1A.*?sample_count -i (\d+)", head, re.DOTALL)
    # Some SPHERE files count the samples of all channels together.
    if declared and sound.frames < int(declared[1]) != sound.frames * sound.channels:
        raise Error(_CUT_SHORT, path)
    if sound.samplerate not in _RATES:
        raise Error(f"a rate of {sound.samplerate} Hz cannot be speech; check the header", path)
    if not sound.frames:
        raise Error("the recording is empty: it has a header and no samples", path)


def _samples(sound: Any, start: float, end: float | None, path: str | Path) -> np.ndarray:
    rate, length = sound.samplerate, sound.frames / sound.samplerate
    # Tables of segments are rounded, and often overshoot the end a little.
    if start >= length or (end or 0) > length + 0.5:
        cause = f"lasts {length:.2f} s, but the segment runs to {end or start:g} s; correct it"
        raise Error(cause, path)
    first = round(start * rate)
    count = (sound.frames if end is None else min(sound.frames, round(end * rate))) - first
    if count > _LONGEST * rate:
        cause = f"longer than {_LONGEST // 3600} hours, or of unknown length"
        raise Error(f"{cause}; cut it into parts, or export it again", path)
    if first:
        sound.seek(first)
    channels = sound.read(max(1, count), "float32", always_2d=True)
    # An MP3 without a table of contents only has an estimate of its length.
    slack = 0.1 * count if sound.format == "MP3" else 0
    if len(channels) < max(1, count - slack):
        raise Error(_CUT_SHORT, path)
    return channels


def _one_channel(channels: np.ndarray) -> np.ndarray:
    mixed = channels.mean(axis=1)
    powers = np.einsum("tc,tc->c", channels, channels)
    # Channels in opposite phase cancel each other.
    if mixed @ mixed < powers.max() / (4 * channels.shape[1] ** 2):
        return np.ascontiguousarray(channels[:, powers.argmax()])
    return mixed


def _ogg_ends(file: BinaryIO) -> bool:
    """Whether the last page is whole and marked as the last (RFC 3533, section 6)."""
    file.seek(max(0, os.fstat(file.fileno()).st_size - 2**17))
    tail = file.read()
    for page in re.finditer(rb"OggS\0[\4-\7].{20}(.)", tail, re.DOTALL):
        body = page.end() + page[1][0]
        if body + sum(tail[page.end() : body]) <= len(tail):
            return True
    return False


def _why_not_audio(head: bytes) -> str:
    if head.startswith(b"NIST_1A") and b"shorten" in head:
        return "SPHERE compressed with shorten; unpack it with sph2pipe"
    if head[4:8] == b"ftyp" or head.startswith(b"\x1a\x45\xdf\xa3"):
        return "MP4, M4A and WebM cannot be read; convert it to WAV or FLAC, as with ffmpeg"
    if head.startswith(
        (b"RIFF", b"fLaC", b"OggS", b"NIST_1A", b"FORM", b"ID3", b"\xff\xfb", b"\xff\xf3")
    ):
        return _CUT_SHORT
    return "not a recording; give WAV, FLAC, Ogg, MP3 or NIST SPHERE"


def read_frames(path: str | Path) -> np.ndarray:
    """A ``.npy`` file of one row a frame."""
    try:
        # Mapped, so that a header cannot claim more memory than the file has bytes.
        frames = np.load(path, mmap_mode="r", allow_pickle=False)
    except OSError as error:
        raise unreadable(path, error) from None
    except (ValueError, EOFError):
        raise Error("not a whole .npy array of numbers; save it again", path) from None
    if not isinstance(frames, np.ndarray) or frames.ndim != 2 or frames.dtype.kind not in "fiu":
        raise Error("expected an array of numbers with one row a frame", path)
    if not frames.size or not np.abs(frames).max() < 1e15:
        raise Error("the frames are empty, or hold NaN or infinity", path)
    return np.array(frames, np.float32)
