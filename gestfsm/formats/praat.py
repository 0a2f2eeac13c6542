"""The syntax of Praat's TextGrid files: long, short, chronological and binary; and its trigraphs.

Every form holds the same sequence of numbers and strings. In the text forms, Praat skips whatever
else lies between them (Praat manual, "TextGrid file formats").
"""

import re
import struct
from functools import cache
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from gestfsm.formats.text import decode, nfc, read_bytes
from gestfsm.runtime.errors import Error

Span = tuple[float, float, str]

_BINARY = b"ooBinaryFile"
_CHRONOLOGICAL = "Praat chronological TextGrid text file"
_DAMAGED = "the TextGrid is damaged or cut short: open it in Praat and save it as a text file"
_MAX_SECONDS = 1e9
_STRING = r'"[^"]*(?:""[^"]*)*"'
# Scripts often fail to double the quotes within a label, so the long form's may fill its line.
_TOKEN = re.compile(
    rf'(?<=text = )(?:{_STRING}(?= *(?:!.*)?$)|".*"(?= *$))|{_STRING}|"|!.*|[^\s"=]+', re.MULTILINE
)
_VALUE_STARTS = frozenset('"<+-0123456789')


class Tier(NamedTuple):
    name: str
    spans: list[Span]  # a point starts and ends at its time
    points: bool = False

    @property
    def labelled(self) -> int:
        return sum(bool(label) for _, _, label in self.spans)


def is_textgrid(text: str) -> bool:
    """Whether a text begins as Praat's files do."""
    return '"ooTextFile' in text[:200] or f'"{_CHRONOLOGICAL}"' in text[:200]


def read_text_or_textgrid(path: str | Path) -> str:
    """As `read_text`, but a binary TextGrid is given in the short text form."""
    data = read_bytes(path)
    if data.startswith(_BINARY):
        try:
            data = _BinaryValues(data).short_text(path).encode()
        except (struct.error, UnicodeError):
            raise Error(_DAMAGED, path) from None
    return decode(data, path)


def parse_tiers(text: str, where: object) -> list[Tier]:
    """The tiers of a TextGrid in any text form, each in order of time."""
    values = _TextValues(text, where)
    chronological = values.string() == _CHRONOLOGICAL
    if not chronological:
        _check_class(values.string(), where)
    values.time(), values.time()
    tiers = []
    for _ in range(values.count() if chronological or values.exists() else 0):
        kind, name = values.string(), values.string()
        if kind not in ("IntervalTier", "TextTier"):
            raise values.damaged()
        values.time(), values.time()
        tiers.append(tier := Tier(name, [], kind == "TextTier"))
        if not chronological:
            tier.spans.extend(values.span(tier.points) for _ in range(values.count()))
    while chronological and values.remain():
        if not 1 <= (number := values.count()) <= len(tiers):
            raise values.damaged()
        tiers[number - 1].spans.append(values.span(tiers[number - 1].points))
    if values.remain():
        raise values.damaged()
    return [tier._replace(spans=sorted(tier.spans, key=lambda span: span[:2])) for tier in tiers]


def from_trigraphs(text: str) -> str:
    r"""A text as Praat shows it: ``\sh`` is ``ʃ``. Other backslashes stay."""
    if "\\" not in text:
        return text
    return nfc(re.sub(r"\\[^\\]{2}", lambda match: _trigraphs().get(match[0], match[0]), text))


@cache
def _trigraphs() -> dict[str, str]:
    table = resources.files("gestfsm.formats").joinpath("praat_trigraphs.tsv").read_text("ascii")
    rows = (line.split("\t") for line in table.splitlines() if not line.startswith("#"))
    return {key: "".join(chr(int(code, 16)) for code in codes.split()) for key, codes, _ in rows}


def _check_class(name: str, where: object) -> None:
    if name.partition(" ")[0] != "TextGrid":
        cause = f"a Praat {name[:40]!r}, not a TextGrid: select one TextGrid in Praat, and save it"
        raise Error(cause, where)


class _TextValues:
    def __init__(self, text: str, where: object) -> None:
        self._text, self._where, self._offset = text, where, 0
        self._tokens = (token for token in _TOKEN.finditer(text) if token[0][0] in _VALUE_STARTS)
        self._next = next(self._tokens, None)

    def damaged(self) -> Error:
        line = self._text.count("\n", 0, self._offset) + 1
        return Error(_DAMAGED, f"{self._where}:{line}")

    def remain(self) -> bool:
        return self._next is not None

    def string(self) -> str:
        return self._take(r'(?s)".*"')[1:-1].replace('""', '"')

    def count(self) -> int:
        return int(self._take(r"\+?[0-9]{1,9}"))

    def exists(self) -> bool:
        return self._take("<exists>|<absent>") == "<exists>"

    def time(self) -> float:
        time = float(self._take(r"[-+]?[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]+)?"))
        if abs(time) >= _MAX_SECONDS:
            raise self.damaged()
        return time

    def span(self, point: bool) -> Span:
        start = self.time()
        return start, start if point else self.time(), " ".join(self.string().split())

    def _take(self, pattern: str) -> str:
        token, self._next = self._next, next(self._tokens, None)
        self._offset = token.start() if token else self._offset
        if token is None or not re.fullmatch(pattern, token[0]):
            raise self.damaged()
        return token[0]


class _BinaryValues:
    """Numbers are big-endian. A string is a length and ASCII, or -1, a length and UTF-16."""

    def __init__(self, data: bytes) -> None:
        self._data, self._offset = data, len(_BINARY)

    def short_text(self, where: object) -> str:
        _check_class(self._string("B"), where)
        values = ['"ooTextFile"', '"TextGrid"', *self._take("dd")]
        (tiers,) = self._take("I") if self._take("?")[0] else (0,)
        values += ["<exists>", tiers]
        for _ in range(tiers):
            kind = self._string("B")
            values += [quoted(kind), quoted(self._string("H")), *self._take("dd")]
            values.append(count := self._take("I")[0])
            for _ in range(count):
                values += self._take("d" if kind == "TextTier" else "dd")
                values.append(quoted(self._string("H")))
        return "\n".join(map(str, values))

    def _take(self, layout: str) -> tuple:
        values = struct.unpack_from(f">{layout}", self._data, self._offset)
        self._offset += struct.calcsize(f">{layout}")
        return values

    def _string(self, width: str) -> str:
        (length,) = self._take(width)
        if length != 256 ** struct.calcsize(width) - 1:
            return self._take(f"{length}s")[0].decode("latin-1")
        # The length counts characters, of which some take two units.
        units = b""
        for _ in range(self._take(width)[0]):
            (unit,) = self._take("2s")
            units += unit + (self._take("2s")[0] if 0xD8 <= unit[0] <= 0xDB else b"")
        return units.decode("utf-16-be")


def quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
