"""Reads users' text files, in any usual encoding, as normalised Unicode."""

import codecs
import logging
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

MAX_BYTES = 256 * 2**20
MAX_LINES = 10_000_000
MAX_LINE = 4_000_000  # characters; an hour of speech has about 200,000 in its durations

# UTF-32's little-endian byte-order mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_ODD_SPACE = re.compile("[\xa0\u2000-\u200a\u202f\u205f\u3000]")
# Soft hyphens, zero-width spaces, direction marks, and the marks that joined files keep inside.
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u2060\ufeff]")
_APOSTROPHES = str.maketrans("’‘ʼ", "'''")
# Not # < > [ ], which make names such as #hash, <unk> and [noise].
_PUNCTUATION = ".,;:!?¡¿…\"'“”„‘’‚«»‹›()-‐‑–—"
_COMMENT = re.compile(r"\s*(;;;|```|#+( |$))")


def read_text(path: str | Path) -> str:
    """The text of a file or a pipe, cleaned as by `decode`."""
    return decode(read_bytes(path), path)


def read_bytes(path: str | Path) -> bytes:
    """The bytes of a file or a pipe, at most `MAX_BYTES` of them."""
    data = bytearray()
    try:
        size = Path(path).stat().st_size
        with open(path, "rb") as file:
            # A pipe has no size, so count while reading too.
            while max(size, len(data)) <= MAX_BYTES:
                if not (block := file.read(2**20)):
                    return bytes(data)
                data += block
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    raise Error(f"larger than {MAX_BYTES // 2**20} MB, the limit for a text file", path)


def unreadable(path: str | Path, error: Exception) -> Error:
    """The error for a file that the system would not open."""
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        return Error("no such file", path)
    if isinstance(error, IsADirectoryError):
        return Error("this is a folder, and a file is needed", path)
    return Error(f"cannot be read: {getattr(error, 'strerror', None) or error}", path)


def decode(data: bytes, where: object, keep_spaces: bool = False) -> str:
    """Text in NFC, with ``\\n`` for line ends and plain spaces for no-break ones.

    With `keep_spaces`, those stay for the caller to look at, and to pass to `plain_spaces`.

    Raises:
        Error: the data are empty, binary, or in no one encoding.
    """
    text = _decoded(data, where).rstrip("\x1a")  # DOS ends a file with Ctrl-Z.
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        start = text[:4096]
        if len(_CONTROL.findall(start)) > 1 + len(start) / 20:
            raise _not_text(data, where)
        line = text.count("\n", 0, control.start()) + 1
        raise Error(
            f"the control character {control[0]!r} is not text: remove it", f"{where}:{line}"
        )
    _check_lines(text, where)
    if not text.isascii():
        text = _INVISIBLE.sub("", text)
        text = nfc(text if keep_spaces else plain_spaces(text))
    if not text or text.isspace():
        raise Error("the file is empty", where)
    return text


def plain_spaces(text: str) -> str:
    return _ODD_SPACE.sub(" ", text)


def numbered_lines(path: str | Path) -> Iterator[tuple[int, str]]:
    """Each line of a file that is not blank, with its number from 1."""
    return split_lines(read_text(path))


def split_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line of a text that is not blank, with its number from 1."""
    # str.splitlines would also break at form feeds, and so count otherwise than an editor.
    return ((number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip())


def is_comment(line: str) -> bool:
    """Whether a line starts with ``;;;``, a Markdown fence, or ``#`` and a space (not #hash)."""
    return _COMMENT.match(line) is not None


def nfc(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def fold(word: str) -> str:
    """The key under which two spellings are the same word."""
    if word.isascii():
        return word.lower()
    # Not casefold, which would make one word of Maße and Masse.
    return nfc(word.lower().translate(_APOSTROPHES))


def bare(word: str) -> str:
    """A transcript's word without the punctuation round it; empty if that is all there is.

    Look the whole word up first: ``'em`` and ``a.m.`` lose their outer marks here.
    """
    return word.strip(_PUNCTUATION)


def _check_lines(text: str, where: object) -> None:
    if text.count("\n") > MAX_LINES:
        raise Error(f"more than {MAX_LINES:,} lines, the limit for a text file", where)
    start = 0
    while start + MAX_LINE < len(text):
        end = text.rfind("\n", start, start + MAX_LINE + 1)
        if end < 0:
            line = text.count("\n", 0, start) + 1
            cause = f"a line of more than {MAX_LINE:,} characters, the limit"
            raise Error(f"{cause}; are its line ends missing?", f"{where}:{line}")
        start = end + 1


def _decoded(data: bytes, where: object) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and b"\0" in data:
        # Spaces, tabs and line ends put UTF-16's zeros all on one side.
        even, odd = data[::2].count(0), data[1::2].count(0)
        if max(even, odd) > max(1, 10 * min(even, odd), len(data) / 50):
            encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = len((data[: error.start] + b".").splitlines())
    if encoding not in (None, "utf-8"):
        raise Error("binary data, or damaged UTF-16: save it as UTF-8 text", where)
    if _CONTROL.search(data.decode("latin-1").rstrip("\x1a")):
        raise _not_text(data, where)
    if not data.decode("utf-8", "ignore").isascii():
        raise Error("not UTF-8 here, though other parts are: save it as UTF-8", f"{where}:{line}")
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        raise Error("neither UTF-8 nor Windows-1252: save it as UTF-8", f"{where}:{line}") from None
    sample = next((word for word in text.split() if not word.isascii()), "\xa0")
    log.warning(
        f"{where}:{line}: not UTF-8, so read as Windows-1252; "
        f"if {sample[:40]!r} is wrong, save the file as UTF-8"
    )
    return text


def _not_text(data: bytes, where: object) -> Error:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return Error("a workbook or archive, not text: save it as tab-separated text", where)
    if data.startswith(b"\x1f\x8b"):
        return Error("a compressed file, not text: unpack it with gunzip", where)
    return Error("a binary file, not text", where)
