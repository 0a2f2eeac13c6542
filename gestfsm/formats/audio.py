"""Recordings as one channel. libsndfile reads what it can read whole, and FFmpeg the rest."""

import logging
import os
import re
import tempfile
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from itertools import groupby, islice
from mmap import ACCESS_READ, mmap
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gestfsm.formats import audio_parts
from gestfsm.formats.audio_ffmpeg import decode
from gestfsm.formats.audio_parts import MOST_PARTS, CutShort
from gestfsm.formats.audio_types import HEAD, HEADERLESS, has_signature
from gestfsm.formats.text import unreadable
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

_LONGEST = 4 * 3600  # seconds, of an item
_LONGEST_DECODED = 24 * 3600  # seconds, of a file that FFmpeg decodes to cut segments from
_SPEECH_RATE = 16_000  # the front end's, so that a file is decoded once for both
_RATES = range(4000, 768_001)
_UNKNOWN_FRAMES = 2**62  # libsndfile gives at least this for FLAC that was written to a pipe
_PADDING = 4096  # bytes that a WAV file may have after its samples, outside any chunk
_BLOCK = 500  # of FFmpeg's frames, mixed and resampled at once
_CUT_SHORT = "the recording is damaged or cut short; copy or export it again"
_EMPTY = "the recording is empty: it has a header and no samples"
_NOT_AUDIO = "not a recording in a format that we read, such as WAV, FLAC, Ogg, MP3, M4A or WebM"

_Frame = tuple[int, np.ndarray]  # a rate, and (samples, channels)
_Decoded = tuple[np.ndarray, list[str]]  # all the samples of one channel, and warnings


class _File(NamedTuple):
    """A cache key, which changes when the file does."""

    path: str | Path
    version: tuple[int, ...]
    head: bytes

    def mapped(self) -> mmap:
        with open(self.path, "rb") as file:
            return mmap(file.fileno(), 0, access=ACCESS_READ)

    @property
    def headerless(self) -> str | None:
        # Raw samples can start like an MPEG frame or AC-3, whose signatures are two bytes long.
        headed = has_signature(self.head) and self.head[0] not in b"\xff\x0b"
        return None if headed else HEADERLESS.get(Path(self.path).suffix.lower())


def read_audio(
    path: str | Path,
    rate: int,
    start: float = 0.0,
    end: float | None = None,
    *,
    channel: int | None = None,
    warn: Callable[[str], None] = log.warning,
) -> np.ndarray:
    """The samples from `start` to `end` seconds, at `rate`, with full scale at 1.

    Segments of one compressed file are quickest in a row, as the last few stay decoded.

    Args:
        channel: which to read, counted from 1; by default their mean.
        warn: is told what a file holds besides the samples that are returned.
    """
    with _opened(path) as file:
        if (sound := _sound_file(file)) is None:
            return _read_with_ffmpeg(file, rate, start, end, channel, warn)
        return _read_with_libsndfile(sound, rate, start, end, channel)


def audio_duration(path: str | Path) -> float:
    """Returns the length in seconds of a recording, or of a ``.npy`` of 100 frames a second."""
    with _opened(path) as file:
        if not file.head.startswith(b"\x93NUMPY"):
            if (sound := _sound_file(file)) is None:
                return len(_whole(file, _SPEECH_RATE, _LONGEST_DECODED, None)[0]) / _SPEECH_RATE
            with sound:
                return sound.frames / sound.samplerate
    return len(read_frames(path)) / 100


def channel_blocks(path: str | Path) -> Generator[_Frame, None, None]:
    """Yields a recording in order, as its rate and a short block of (samples, channels)."""
    import soundfile

    with _opened(path) as file:
        if (sound := _sound_file(file)) is None:
            with file.mapped() as data:
                for part in _parts(file):
                    yield from _blocks(decode(data, part, file.headerless, lambda _: None))
            return
        with sound:
            try:
                while len(block := sound.read(2**17, "float32", always_2d=True)):
                    yield sound.samplerate, block
            except soundfile.SoundFileError:
                raise CutShort from None


@contextmanager
def _opened(path: str | Path) -> Iterator[_File]:
    """Yields the file, and turns whatever reading it raises into an `Error` that names it."""
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
        raise Error("a pipe or a device; save the recording as a file", path)
    try:
        with open(path, "rb") as opened:
            head, status = opened.read(HEAD), os.fstat(opened.fileno())
        if not head:
            raise Error("the file is empty")
        version = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        yield (file := _File(path, version, head))
    except CutShort:
        known = has_signature(head) or file.headerless
        raise Error(_CUT_SHORT if known else _NOT_AUDIO, path) from None
    except Error as error:
        raise Error(error.cause, path) from None
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None


@lru_cache(maxsize=16)
def _parts(file: _File) -> list[range]:
    """Returns the byte range of each recording."""
    with file.mapped() as data:
        if file.headerless:
            return [range(len(data))]
        parts = audio_parts.parts(data)
        if len(parts) > MOST_PARTS:
            raise Error(f"more than {MOST_PARTS:,} joined recordings; export it again as one")
        if len(parts) == 1 and (extra := audio_parts.undeclared_samples(data)) > _PADDING:
            cause = f"{extra:,} bytes follow the samples that its header declares"
            raise Error(f"{cause}; to keep them, convert it with ffmpeg -ignore_length 1")
        return parts


def _sound_file(file: _File) -> Any:
    """Opens it with libsndfile; None if that lacks the codec, or would not read all of it."""
    import soundfile

    # It guesses the length of an MP3, and reads one stream of an Ogg file that starts several.
    mpeg = file.head.startswith((b"ID3", b"\xff"))
    if mpeg or file.headerless or file.head.count(b"OggS\0\2") > 1 or len(_parts(file)) > 1:
        return None
    try:
        # By descriptor, so that the content tells the format and the name does not.
        sound = soundfile.SoundFile(os.open(file.path, os.O_RDONLY))
    except soundfile.SoundFileError:
        if not file.head.startswith(b"NIST_1A"):
            return None
        if b"shorten" in file.head:
            raise Error("SPHERE compressed with shorten; unpack it with sph2pipe") from None
        coding = re.search(rb"sample_coding -s\d+ (?!pcm\s|ulaw\s|alaw\s)([!-~]+)", file.head)
        if coding:
            raise Error(f"SPHERE coded as {coding[1].decode()}; convert it to WAV") from None
        raise CutShort from None
    with ExitStack() as unless_usable:
        unless_usable.enter_context(sound)
        if sound.subtype.startswith(("MPEG", "GSM")) or sound.frames >= _UNKNOWN_FRAMES:
            return None
        if not sound.frames and os.path.getsize(file.path) > _PADDING:  # no length was filled in
            return None
        _check_header(sound, file.head)
        unless_usable.pop_all()
    return sound


def _read_with_libsndfile(
    sound: Any, rate: int, start: float, end: float | None, channel: int | None
) -> np.ndarray:
    import soundfile
    import soxr

    with sound:
        span = _item_span(sound.frames, sound.samplerate, start, end)
        try:
            if not sound.seekable():
                sound.read(span.start, "int16")
            elif span.start:
                sound.seek(span.start)
            channels = sound.read(span.stop - span.start, "float32", always_2d=True)
        except soundfile.SoundFileError:
            raise CutShort from None
        if len(channels) < span.stop - span.start:
            raise CutShort
        samples, found = _one_channel(_scaled(channels), channel), sound.samplerate
        return samples if found == rate else soxr.resample(samples, found, rate)


def _check_header(sound: Any, head: bytes) -> None:
    """libsndfile reads what there is of a file that was cut short, and only logs the fact."""
    pattern = r"^\s*(?:data|riff|Data Size) *: (\d+) \(should be (\d+)\)"
    logged = re.search(pattern, sound.extra_info, re.M)
    if logged and int(logged[2]) + 1 < int(logged[1]) < audio_parts.UNKNOWN_SIZE:
        raise CutShort
    declared = re.match(rb"NIST_1A.*?sample_count -i (\d+)", head, re.DOTALL)
    # Some SPHERE files count the samples of all channels together.
    if declared and sound.frames < int(declared[1]) != sound.frames * sound.channels:
        raise CutShort
    _check_rate(sound.samplerate)
    if not sound.frames:
        raise Error(_EMPTY)


def _check_rate(rate: int) -> None:
    if rate not in _RATES:
        raise Error(f"a rate of {rate} Hz cannot be speech; check the header")


def _read_with_ffmpeg(
    file: _File,
    rate: int,
    start: float,
    end: float | None,
    channel: int | None,
    warn: Callable[[str], None],
) -> np.ndarray:
    samples, warnings = _whole(file, rate, _LONGEST_DECODED if start or end else _LONGEST, channel)
    for warning in warnings:
        warn(f"{file.path}: {warning}")
    return _scaled(np.array(samples[_item_span(len(samples), rate, start, end)]))


def _whole(file: _File, rate: int, longest: int, channel: int | None) -> _Decoded:
    decoded = _decoded(file, rate, longest, channel)
    if isinstance(decoded, Exception):
        raise decoded.with_traceback(None)
    return decoded


@lru_cache(maxsize=4)
def _decoded(file: _File, rate: int, longest: int, channel: int | None) -> _Decoded | Exception:
    """All the samples, mapped from a temporary file, and the warnings; or else the error.

    Seeking is not exact in every format, so segments are cut from the whole. An error is returned
    so that it too is cached.
    """
    warnings: list[str] = []
    with file.mapped() as data, tempfile.TemporaryFile() as store:
        try:
            for part in _parts(file):
                frames = decode(data, part, file.headerless, warnings.append)
                for block in _resampled(frames, rate, channel):
                    store.write(block.tobytes())
                    if store.tell() > longest * rate * block.itemsize:
                        return _too_long(longest)
        except (CutShort, Error) as error:
            return error
        if not store.tell():
            return CutShort()
        store.flush()
        return np.memmap(store, np.float32, "r"), warnings


def _blocks(frames: Iterable[_Frame]) -> Iterator[_Frame]:
    """Joins FFmpeg's short frames. Joined files may differ in rate and in channels."""
    for (rate, _), run in groupby(frames, lambda frame: (frame[0], frame[1].shape[1])):
        _check_rate(rate)
        arrays = (channels for _, channels in run)
        while block := list(islice(arrays, _BLOCK)):
            yield rate, np.concatenate(block)


def _resampled(frames: Iterable[_Frame], rate: int, channel: int | None) -> Iterator[np.ndarray]:
    """Yields blocks of one channel at `rate`."""
    import soxr

    for (found, _), run in groupby(_blocks(frames), lambda block: (block[0], block[1].shape[1])):
        resampler = soxr.ResampleStream(found, rate, 1)
        for _, block in run:
            samples = _one_channel(block, channel)
            yield samples if found == rate else resampler.resample_chunk(samples)
        yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)


def _span(count: int, rate: float, start: float, end: float | None, path: object = "") -> slice:
    """Which of `count` samples or frames lie from `start` to `end` seconds; at least one."""
    length = count / rate
    # Tables of segments are rounded, and often overshoot the end a little.
    if start >= length or (end or 0) > length + 0.5:
        cause = f"lasts {length:.2f} s, but the segment runs to {end or start:g} s; correct it"
        raise Error(cause, path)
    first = min(round(start * rate), count - 1)
    return slice(first, count if end is None else min(count, max(first + 1, round(end * rate))))


def _item_span(count: int, rate: int, start: float, end: float | None) -> slice:
    span = _span(count, rate, start, end)
    if span.stop - span.start > _LONGEST * rate:
        raise _too_long(_LONGEST)
    return span


def _too_long(limit: int) -> Error:
    return Error(f"longer than {limit // 3600} hours; cut it into parts")


def _scaled(samples: np.ndarray) -> np.ndarray:
    if not np.isfinite(samples).all():
        raise Error("some samples are NaN or infinite; export the recording again")
    # Some programs write floats on the scale of integers.
    samples /= max(1.0, samples.max(), -samples.min())
    return samples


def _one_channel(channels: np.ndarray, channel: int | None) -> np.ndarray:
    if channel is not None:
        if not 1 <= channel <= (count := channels.shape[1]):
            raise Error(f"there is no channel {channel}: it has {count}, counted from 1")
        return np.ascontiguousarray(channels[:, channel - 1])
    if channels.shape[1] == 1:
        return np.ascontiguousarray(channels[:, 0])
    mixed = channels.mean(axis=1)
    powers = np.einsum("tc,tc->c", channels, channels)
    # Channels in opposite phase cancel each other.
    if mixed @ mixed < powers.max() / (4 * channels.shape[1] ** 2):
        return np.ascontiguousarray(channels[:, powers.argmax()])
    return mixed


def read_frames(
    path: str | Path, rate: float = 100, start: float = 0.0, end: float | None = None
) -> np.ndarray:
    """The rows from `start` to `end` seconds of a ``.npy`` file of `rate` frames a second."""
    try:
        # Mapped, so that a header cannot claim more memory than the file has bytes.
        frames = np.load(path, mmap_mode="r", allow_pickle=False)
    except OSError as error:
        raise unreadable(path, error) from None
    except (ValueError, EOFError):
        raise Error("not a whole .npy array of numbers; save it again", path) from None
    if not isinstance(frames, np.ndarray) or frames.ndim != 2 or frames.dtype.kind not in "fiu":
        raise Error("expected an array of numbers with one row a frame", path)
    if frames.size:
        frames = frames[_span(len(frames), rate, start, end, path)]
    if not frames.size or not np.abs(frames).max() < 1e15:
        raise Error("the frames are empty, or hold NaN or infinity", path)
    return np.array(frames, np.float32)
