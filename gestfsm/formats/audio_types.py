"""Which files are recordings, by their names and by their first bytes."""

import os
import re
from pathlib import Path

from gestfsm.formats.text import unreadable

# Telephone files without a header, which only their names identify: FFmpeg's name for each.
HEADERLESS = {
    **dict.fromkeys((".al", ".alaw"), "alaw"),
    **dict.fromkeys((".ul", ".ulaw"), "mulaw"),
    **dict.fromkeys((".722", ".g722"), "g722"),
    ".g729": "g729",
    ".gsm": "gsm",
}
# Of files with one name, these are the recording, and any other is taken for a copy of it.
PREFERRED_SUFFIXES = frozenset(
    {".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".sph", ".aif", ".aiff", ".au", ".m4a"}
)
AUDIO_SUFFIXES = PREFERRED_SUFFIXES.union(
    (".w64", ".rf64", ".aifc", ".caf", ".wv", ".spx", ".mp2", ".m4b", ".aac", ".ac3", ".wma"),
    (".amr", ".awb", ".3ga", ".3gp", ".3g2", ".webm", ".weba", ".mka", ".mp4", ".m4v", ".mov"),
    (".mkv", ".avi", ".wmv", ".flv", ".ogv", ".mpg", ".mpeg", ".mts", ".m2ts"),
    HEADERLESS,
)
HEAD = 1024  # bytes, enough for every signature
_SIGNATURES = re.compile(
    rb"(RIF[FX]|RF64)....(WAVE|AVI )|riff\x2e\x91|FORM....AIF|NIST_1A|\.snd|caff\0|fLaC|wvpk|OggS"
    rb"|....ftyp|\0...(moov|mdat|wide)|\x1a\x45\xdf\xa3"  # MP4, QuickTime, Matroska and WebM
    rb"|\x30\x26\xb2\x75|FLV\x01|#!AMR|\x0b\x77|ID3[\2-\4]"  # WMA, Flash, AMR, AC-3, tagged MP3
    # MPEG layers III and II, and AAC. A header of layer I can be a byte-order mark.
    rb"|\xff[\xe2\xe3\xf2\xf3\xfa\xfb\xf4\xf5\xfc\xfd\xf0\xf1\xf8\xf9]"
    # MPEG program and transport streams. The latter's sync byte is a G, so more is asked of them.
    rb"|\0\0\x01\xba|G\x40[\0\x11][\x10-\x3f].{184}G|....G\x40[\0\x11][\x10-\x3f].{188}G",
    re.DOTALL,
)


def has_signature(head: bytes) -> bool:
    """Whether a file that starts with `head` is in one of the sound or video formats we read."""
    return _SIGNATURES.match(head) is not None


def is_recording(path: Path) -> bool:
    """Whether the file holds sound, video or ``.npy`` frames, as opposed to text."""
    # A pipe can be read only once, so it is taken for text.
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            head = file.read(HEAD)
    except OSError as error:
        raise unreadable(path, error) from None
    return head.startswith(b"\x93NUMPY") or has_signature(head) or path.suffix.lower() in HEADERLESS
