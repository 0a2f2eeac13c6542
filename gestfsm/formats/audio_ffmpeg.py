"""Compressed recordings and the sound of videos, decoded by FFmpeg's libraries through PyAV."""

import os
import re
from bisect import bisect_left
from collections.abc import Callable, Iterator
from mmap import mmap
from typing import Any

import numpy as np

from gestfsm.formats.audio_parts import CutShort, declared_mp3_frames, id3_tags
from gestfsm.runtime.errors import Error

# Playlists, concat lists and every other format that names a further file or a URL are left out.
_OPTIONS = {
    "format_whitelist": "aac,ac3,aiff,alaw,amr,asf,au,avi,caf,eac3,flac,flv,g722,g729,gsm,"
    "matroska,mov,mp3,mpeg,mpegts,mulaw,ogg,w64,wav,wv",
    "protocol_whitelist": "none",
}
# These declare their duration, and `audio_parts` does not check their size.
_TIMED = ("flac", "flv", "wv")
# These are frames with no container, so nothing shows that the file is whole.
_BARE = ("aac", "ac3", "amr", "eac3", "flac", "mp3")
_AMR_SPEECH_MODES = {"amr_nb": 8, "amr_wb": 9}
_NOTICEABLE = 0.1  # seconds


class _Window:
    """A byte range as a file object. It has no name, so FFmpeg detects the format by content."""

    def __init__(self, data: mmap, part: range) -> None:
        self._data, self._part, self._at = data, part, 0

    def read(self, size: int) -> bytes:
        wanted = self._part[self._at : self._at + size]
        self._at += len(wanted)
        return self._data[wanted.start : wanted.stop]

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = max(0, offset + (0, self._at, len(self._part))[whence])
        return self._at

    def tell(self) -> int:
        return self._at


def decode(
    data: mmap, part: range, headerless: str | None, warn: Callable[[str], None]
) -> Iterator[tuple[int, np.ndarray]]:
    """Yields the rate and the (samples, channels) of each frame, with full scale at 1.

    Args:
        data, part: a file, and the bytes of one recording in it.
        headerless: FFmpeg's name for the format, if the content cannot tell it.
        warn: is told of sound that is left out, and of times that differ from a player's.

    Raises:
        CutShort: if the recording is damaged or incomplete.
    """
    try:
        import av
    except ImportError as error:
        raise Error(f"this format needs PyAV ({error}); run pip install av") from None

    options = _OPTIONS | ({"sample_rate": "8000"} if headerless in ("alaw", "mulaw") else {})
    # Tags need not be UTF-8. Before version 19, PyAV fails on those that are not, unless told.
    lenient: Any = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
    codec = _codec_tag(data)
    try:
        window: Any = _Window(data, part)
        with av.open(window, "r", headerless, container_options=options, **lenient) as container:
            stream = _sound_track(container, warn)
            if stream.codec_context is None:
                raise _unsupported(codec)
            codec = stream.codec_context.codec.canonical_name
            yield from _samples(container, stream, data, warn)
    except (av.error.PatchWelcomeError, av.error.DecoderNotFoundError, NotImplementedError):
        raise _unsupported(codec) from None
    except av.error.FFmpegError:
        # AIFF-C's reader alone fails on a codec that it does not know, and does not say so.
        if data[8:12] == b"AIFC" and codec == _codec_tag(data) != "unknown":
            raise _unsupported(codec) from None
        raise CutShort from None


def _unsupported(codec: str) -> Error:
    cause = f"FFmpeg cannot decode its codec ({codec})"
    return Error(f"{cause}; export it as WAV or FLAC from the program that made it")


def _codec_tag(data: mmap) -> str:
    """What the header calls the codec, for one that FFmpeg has no name for."""
    head = data[: 2**16]
    if head[8:12] == b"WAVE" and (at := head.find(b"fmt ")) > 0:
        return f"WAV format 0x{int.from_bytes(head[at + 8 : at + 10], 'little'):04X}"
    if head.startswith(b".snd"):
        return f"AU encoding {int.from_bytes(head[12:16], 'big')}"
    if head[4:8] == b"ftyp":  # its header may come last
        at = max(0, data.rfind(b"smhd"))
        head = data[at : at + 1024]
    if found := re.search(rb"\x86([\x83-\xa0])(A_[ -~]+)", head):  # Matroska: a length, a name
        return found[2][: found[1][0] - 0x80].decode()
    found = re.search(rb"(?:stsd.{12}|COMM.{22}|desc.{16})([ -~]{4})", head, re.DOTALL)
    return found[1].decode() if found else "unknown"  # MP4, AIFF-C or CAF


def _sound_track(container: Any, warn: Callable[[str], None]) -> Any:
    """As the ffmpeg command chooses: the default track, and then the one with most channels."""
    tracks = list(container.streams.audio)
    if not tracks:
        raise Error("it has no sound track that FFmpeg knows; give a recording")
    track = max(
        tracks,
        key=lambda each: (
            each.codec_context is not None,
            each.disposition.value & 1,
            each.codec_context.channels if each.codec_context else 0,
        ),
    )
    if len(tracks) > 1:
        cause = f"only sound track {tracks.index(track) + 1} of {len(tracks)} is read"
        warn(f"{cause}; to use another, save it as a file of its own")
    late = float((track.start_time or 0) * track.time_base) - (container.start_time or 0) / 1e6
    if container.streams.video and late > _NOTICEABLE:
        warn(f"the sound starts {late:.2f} s after the picture; times count from the sound's start")
    return track


def _samples(
    container: Any, stream: Any, data: mmap, warn: Callable[[str], None]
) -> Iterator[tuple[int, np.ndarray]]:
    """Frames follow one another whatever their timestamps, as in the ffmpeg command's output."""
    import av

    form, codec = container.format.name, stream.codec_context
    tags = id3_tags(data) if form in ("mp3", "aac") else []
    tag_starts = [tag.start for tag in tags]
    decoded, failed, gaps, due, end = 0, False, 0.0, None, 0.0
    for packet in container.demux():
        if packet.pts is not None:
            end = max(end, float((packet.pts + (packet.duration or 0)) * packet.time_base))
        if packet.stream.index != stream.index:
            continue
        if _is_amr_pause(packet, codec.codec.canonical_name):
            yield codec.sample_rate, np.zeros((codec.sample_rate // 50, 1), np.float32)
            due = None
            continue
        at = -1 if packet.pos is None else packet.pos
        before = bisect_left(tag_starts, at + packet.size)
        if packet.size and before and at < tags[before - 1].stop:
            continue
        try:
            frames = packet.decode()
        except av.error.InvalidDataError:
            if not decoded and form not in _BARE:  # an intact container with a codec variant
                raise _unsupported(codec.codec.canonical_name) from None
            if form != "mp3":
                raise
            # Tags follow an MP3's last frame, so only what lies between frames is damage.
            failed |= due is not None and not bytes(packet).startswith(b"TAG")
            continue
        if failed and frames:
            raise CutShort
        decoded += packet.size > 0
        for frame in frames:
            if frame.pts is not None:
                time = float(frame.pts * stream.time_base)
                if due is not None and time - due > _NOTICEABLE / 2:
                    gaps += time - due
                due = time + frame.samples / frame.sample_rate
            yield frame.sample_rate, _floats(frame)
    if form in _TIMED and end < (container.duration or 0) / 1e6 - _NOTICEABLE:
        raise CutShort
    if form == "mp3" and decoded < declared_mp3_frames(data):
        raise CutShort
    if gaps > _NOTICEABLE and form not in ("mp3", "aac"):
        warn(f"its sound has gaps of {gaps:.2f} s in all, which times do not count")


def _is_amr_pause(packet: Any, codec: str) -> bool:
    """Telephones send 20 ms of a pause as a frame without speech, which FFmpeg rejects."""
    modes = _AMR_SPEECH_MODES.get(codec)
    return modes is not None and 0 < packet.size <= 7 and bytes(packet)[0] >> 3 & 15 >= modes


def _floats(frame: Any) -> np.ndarray:
    values = frame.to_ndarray()
    values = values.T if frame.format.is_planar else values.reshape(frame.samples, -1)
    if values.dtype.kind == "f":
        return values.astype(np.float32)
    full = 2.0 ** (8 * values.itemsize - 1)
    offset = 1 if values.dtype.kind == "u" else 0
    return (values / full - offset).astype(np.float32)
