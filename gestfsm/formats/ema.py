"""MOCHA-TIMIT's articulograph files (Wrench 1999), which are Edinburgh Speech Tools tracks."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gestfsm.formats.text import read_bytes
from gestfsm.formats.unused import gathering, warn_once
from gestfsm.runtime.errors import Error

_HEADER_END = re.compile(rb"^EST_Header_End[ \t]*(\r?\n|\Z)", re.MULTILINE)
_UNUSED = "****"
_PER_MILLIMETRE = 100


class Ema(NamedTuple):
    times: np.ndarray  # (frames,), in seconds
    channels: dict[str, np.ndarray]  # in millimetres; NaN where a coil gave no reading


@gathering()
def read_ema(path: str | Path) -> Ema:
    data = read_bytes(path).removeprefix(b"\xef\xbb\xbf")
    if data[:40].split()[:2] != [b"EST_File", b"Track"]:
        raise Error("not an EMA file, which begins with 'EST_File Track'", f"{path}:1")
    end = _HEADER_END.search(data)
    if end is None:
        raise Error("the header has no EST_Header_End; the file may be cut short", path)
    header = _Header(data[: end.start()].decode("latin-1"), path)
    frames, count = header.count("NumFrames"), header.count("NumChannels")
    if header.values.get("NumAuxChannels", "0") != "0":
        raise header.error("NumAuxChannels", "must be 0, as auxiliary channels are not read")
    flagged = "BreaksPresent" in header.values
    width = count + (2 if flagged else 1)  # after the time and any flag
    body = data[end.end() :]

    if header.choice("DataType", "binary", "ascii") == "ascii":
        rows = _text_rows(body, width, path, 1 + data.count(b"\n", 0, end.end()))
    elif len(body) == (size := 4 * width * frames):
        order = "<" if header.choice("ByteOrder", "01", "10") == "01" else ">"
        with np.errstate(invalid="ignore"):
            rows = np.frombuffer(body, f"{order}f4").astype(float).reshape(frames, width)
    else:
        cause = f"holds {len(body):,} bytes of data where its header promises {size:,}"
        raise Error(f"{cause}; copy the file again", path)
    if len(rows) != frames:
        raise header.error("NumFrames", f"is {frames}, but the file has {len(rows)}; copy it again")
    times, values = rows[:, 0], rows[:, -count:] / _PER_MILLIMETRE
    if not np.isfinite(times).all() or (np.diff(times) <= 0).any():
        raise Error("the frames' times do not increase; check the header's ByteOrder", path)
    values[~np.isfinite(values)] = np.nan
    if flagged:
        values[rows[:, 1] == 0] = np.nan

    channels = {}
    for column in range(count):
        name = header.values.get(f"Channel_{column}")
        if not name:
            warn_once(path, f"Channel_{column} has no name in the header, so is not read", "name")
        elif name in channels:
            raise header.error(f"Channel_{column}", f"repeats the name {name!r}")
        elif name != _UNUSED:
            channels[name] = values[:, column]
    return Ema(times, channels)


class _Header:
    def __init__(self, text: str, path: str | Path) -> None:
        self.values: dict[str, str] = {}
        self._where: dict[str, str] = {}
        self._path = path
        for number, line in enumerate(text.split("\n"), start=1):
            if fields := line.split(maxsplit=1):
                self.values[fields[0]] = "".join(fields[1:]).strip()
                self._where[fields[0]] = f"{path}:{number}"

    def error(self, key: str, cause: str) -> Error:
        return Error(f"the header's {key} {cause}", self._where.get(key, self._path))

    def count(self, key: str) -> int:
        if not re.fullmatch(r"0*[1-9][0-9]{0,8}", self.values.get(key, "")):
            raise self.error(key, "must be a whole number above 0")
        return int(self.values[key])

    def choice(self, key: str, *options: str) -> str:
        if self.values.get(key) not in options:
            raise self.error(key, f"must be {' or '.join(options)}")
        return self.values[key]


def _text_rows(body: bytes, width: int, path: str | Path, first_line: int) -> np.ndarray:
    rows = []
    for number, line in enumerate(body.split(b"\n"), start=first_line):
        if fields := line.split():
            try:
                rows.append(np.array([float(field) for field in fields]).reshape(width))
            except ValueError:
                raise Error(f"a frame must be {width} numbers", f"{path}:{number}") from None
    return np.array(rows).reshape(-1, width)
