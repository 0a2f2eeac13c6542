"""Where the recordings in a file begin and end, by the sizes that their containers declare.

Decoders stop without complaint at the end of a file that was cut short, and most stop at the end
of the first of several files that were joined with ``cat``. The declared sizes show both.
"""

import re
from collections.abc import Iterator
from itertools import islice, pairwise
from mmap import mmap
from typing import Literal

MOST_PARTS = 10_000
# A program that writes to a pipe cannot know the length, and declares one of about this or more.
UNKNOWN_SIZE = 0x7FFF0000
_EBML, _SEGMENT, _CLUSTER = b"\x1a\x45\xdf\xa3", b"\x18\x53\x80\x67", b"\x1f\x43\xb6\x75"
_ASF_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_ID3 = re.compile(rb"ID3[\2-\4]\0.([\0-\x7f]{4})", re.DOTALL)
_XING = re.compile(
    rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb].{11,36}(?:Xing|Info)\0\0\0(.)(.{4})(.{4})", re.DOTALL
)


class CutShort(Exception):
    """The file ends before the size that it declares."""


def parts(data: mmap) -> list[range]:
    """Returns the byte range of each recording, at most ``MOST_PARTS + 1``."""
    head = data[:12]
    starts: Iterator[int] = iter(())
    if head.startswith(b"OggS"):
        starts = _ogg_links(data)
    elif head.startswith(_EBML):
        starts = _matroska_headers(data)
    elif head[4:8] in (b"ftyp", b"moov", b"mdat", b"wide"):
        starts = _mp4_headers(data)
    elif head.startswith((b"RIFF", b"FORM")):
        starts = _iff_headers(data, "little" if head.startswith(b"RIFF") else "big")
    elif head.startswith(b"fLaC"):
        starts = (each.start() for each in re.finditer(rb"fLaC[\0\x80]\0\0\x22", data))
    elif head.startswith(b"#!AMR"):
        starts = (each.start() for each in re.finditer(rb"#!AMR(-WB)?\n", data))
    elif _declared_size(data) > len(data):
        raise CutShort
    found = {0, len(data), *islice(starts, MOST_PARTS + 1)}
    return [range(*bounds) for bounds in pairwise(sorted(found))]


def id3_tags(data: mmap) -> list[range]:
    """The bytes of each ID3v2 tag. Joined MP3 files have them between their frames."""
    tags = []
    for tag in _ID3.finditer(data):
        size = sum(byte << 7 * index for index, byte in enumerate(reversed(tag[1])))
        # The name of a first field, or padding, tells a tag from sound that looks like one.
        if not tag.start() or re.match(rb"[A-Z0-9]{3}|\0{3}", data[tag.end() : tag.end() + 3]):
            tags.append(range(tag.start(), tag.end() + size))
    return tags


def declared_mp3_frames(data: mmap) -> int:
    """The least number of frames, by the Xing headers. Some encoders count the header as one."""
    counts = (header[2] for header in _XING.finditer(data) if header[1][0] & 1)
    return sum(max(0, int.from_bytes(count, "big") - 1) for count in counts)


def undeclared_samples(data: mmap) -> int:
    """How many bytes follow a WAV file's samples and are neither a chunk nor a tag."""
    at = 12
    while data[:4] == b"RIFF" and at + 8 <= len(data):
        name, size = data[at : at + 4], int.from_bytes(data[at + 4 : at + 8], "little")
        at += 8 + size
        if name == b"data":
            is_chunk = re.match(rb"\0?([\w ]{4}...\0|ID3|TAG|APETAGEX)", data[at : at + 9], re.S)
            # A size of 0 is one that the recorder never filled in, and zeros are padding.
            unread = size and not is_chunk and re.compile(rb"[^\0]").search(data, at)
            return len(data) - at if unread else 0
        at += size % 2
    return 0


def _ogg_links(data: mmap) -> Iterator[int]:
    """A link's first pages are marked as first, and its last as last (RFC 3533, section 6)."""
    at, flags = 0, 4
    while (at := data.find(b"OggS\0", at)) >= 0:
        if at + 27 > len(data):
            raise CutShort
        if data[at + 5] & 2 and not flags & 2:
            if not flags & 4:
                raise CutShort
            yield at
        flags, body = data[at + 5], at + 27 + data[at + 26]
        at = body + sum(data[at + 27 : body])
        if at > len(data):
            raise CutShort
    if not flags & 4:
        raise CutShort


def _matroska_headers(data: mmap) -> Iterator[int]:
    """An element is a name and a size, whose first bytes give their widths (RFC 8794)."""
    at = 0
    while at < len(data) and data[at] >= 0x10:
        name = data[at : at + 9 - data[at].bit_length()]
        if name == _EBML:
            yield at
        at += len(name)
        if at >= len(data):
            raise CutShort
        width = 9 - data[at].bit_length()
        unknown = 2 ** (7 * width) - 1  # as a browser writes its segment and its clusters
        size = int.from_bytes(data[at : at + width], "big") & unknown
        at += width + (0 if size == unknown and name in (_SEGMENT, _CLUSTER) else size)
        if at > len(data):
            raise CutShort


def _mp4_headers(data: mmap) -> Iterator[int]:
    at = 0
    while re.fullmatch(rb"[\w ]{4}", name := data[at + 4 : at + 8]):
        if name == b"ftyp":
            yield at
        size = int.from_bytes(data[at : at + 4], "big")
        if size == 1:
            size = int.from_bytes(data[at + 8 : at + 16], "big")
        if size < 8:  # to the end of the file
            return
        at += size
        # Phones append data of their own, which need not be a box.
        if at > len(data) and name in (b"ftyp", b"moov", b"moof", b"mdat"):
            raise CutShort


def _iff_headers(data: mmap, order: Literal["little", "big"]) -> Iterator[int]:
    """WAV, AIFF and AVI are each one chunk that holds the others."""
    at = 0
    while data[at : at + 4] == data[:4] and data[at + 8 : at + 12] == data[8:12]:
        yield at
        end = at + 8 + int.from_bytes(data[at + 4 : at + 8], order)
        # Many programs get the outer size wrong, so the size of the samples decides.
        at += 12
        while at + 8 <= min(end, len(data)):
            name, size = data[at : at + 4], int.from_bytes(data[at + 4 : at + 8], order)
            samples = name in (b"data", b"SSND") or data[at + 8 : at + 12] == b"movi"
            at += 8 + size
            if samples and at > len(data) + 1 and size < UNKNOWN_SIZE - 2**24:
                raise CutShort
            at += size % 2
        at = end + 1 if data[end : end + 1] == b"\0" else end


def _declared_size(data: mmap) -> int:
    """The least that an RF64, CAF, ASF or MP3 file must hold; 0 where it does not say."""
    if data[:4] == b"RF64":
        return int.from_bytes(data[28:36], "little", signed=True)
    if data[:4] == b"caff" and (at := data.find(b"data", 0, 2**16)) > 0:
        return at + 12 + int.from_bytes(data[at + 4 : at + 12], "big", signed=True)
    if data[:4] == b"\x30\x26\xb2\x75" and (at := data.find(_ASF_PROPERTIES, 0, 2**16)) > 0:
        return int.from_bytes(data[at + 40 : at + 48], "little")
    if data[:3] == b"ID3" or data[0] == 0xFF:
        sizes = (
            (header.start(), int.from_bytes(header[3], "big"))
            for header in _XING.finditer(data)
            if header[1][0] & 3 == 3
        )
        # Some encoders count the tags too: an ID3v1 tag of 128 bytes may since have been removed.
        return max((at + size - 128 for at, size in sizes if size != len(data)), default=0)
    return 0
