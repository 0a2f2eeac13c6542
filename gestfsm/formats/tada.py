"""Gestural scores in the ``TV<word>.G`` files of TADA (Nam et al. 2004)."""

import logging
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from gestfsm.formats.table import NUMBER, parse_number
from gestfsm.formats.text import nfc, read_text, split_lines, unreadable
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

MAX_MS = 600_000
_NAME = re.compile(r"TV(.+)\.G", re.IGNORECASE)
_QUOTED = re.compile(r"['\"‘’“”](\w+)['\"‘’“”]")
_SEGMENT_LABEL = re.compile(r"/[^/]*/")
_WEIGHTS = re.compile(rf"\w+=(?:{NUMBER.pattern})(?:,\w+=(?:{NUMBER.pattern}))*")
_LAYOUT = "'VARIABLE' 0 start end 0 target frequency damping weights alpha beta"


class Gesture(NamedTuple):
    """A damped spring on one tract variable, active from `start` to `end` milliseconds."""

    variable: str
    start: float
    end: float
    target: float
    frequency: float  # Hz
    damping: float  # the ratio: 1 is critical
    weights: str  # of the articulators, as in JA=8,UH=5,LH=1
    alpha: float  # its strength in a blend
    beta: float  # how far it yields to others


def score_files(folder: str | Path) -> dict[str, Path]:
    """Each word that has a ``TV<word>.G`` in a folder."""
    try:
        paths = sorted(Path(folder).iterdir())
    except OSError as error:
        raise unreadable(folder, error) from None
    names = {path.name for path in paths}
    files: dict[str, Path] = {}
    for path in paths:
        if not (match := _NAME.fullmatch(path.name)):
            continue
        if path.name.startswith("TVTV") and match[1] + path.suffix in names:
            log.warning(f"{path}: taken for TADA's file of blending strengths, and not read")
            continue
        word = nfc(unquote(match[1]))
        if files.setdefault(word, path) != path:
            raise Error(f"{files[word].name} is also a score of {word!r}; remove one", path)
    strays = [path for path in paths if path.suffix == ".G" and not _NAME.fullmatch(path.name)]
    if files and strays:
        log.warning(f"{strays[0]}: left out {len(strays):,} .G file(s) not named TV<word>.G")
    return files


def score_name(word: str) -> str:
    """The file name of a word's score. What a name cannot hold is escaped as in a URL."""
    return "TV" + re.sub(r'[%/\\:*?"<>|]', lambda found: f"%{ord(found[0]):02X}", word) + ".G"


def read_score(path: str | Path) -> list[tuple[Gesture, str]]:
    """Each gesture that is ever active, with its ``file:line``.

    TADA skips whatever it does not know. Here only comments and labels such as /k/ are skipped.
    """
    frame_ms = 0.0
    gestures = []
    for number, line in split_lines(read_text(path)):
        where = f"{path}:{number}"
        fields = line.partition("%")[0].split()
        while fields and _SEGMENT_LABEL.fullmatch(fields[0]):
            del fields[0]
        if fields and not frame_ms:
            frame_ms = _frame_ms(fields, where)
        elif fields and (gesture := parse_gesture(fields, frame_ms, where)).end:
            gestures.append((gesture, where))
    if not gestures:
        raise Error(f"no gestures; after the header, each line is {_LAYOUT}", path)
    return gestures


def score_text(gestures: Iterable[Gesture], frame_ms: float) -> str:
    """A score file. The gestures' times must be whole frames."""
    lines = (" ".join(gesture_fields(gesture, frame_ms)) for gesture in gestures)
    return "".join(f"{line}\n" for line in (f"{frame_ms:g} 0", *lines))


def gesture_fields(gesture: Gesture, frame_ms: float) -> list[str]:
    variable, start, end, *spring, weights, alpha, beta = gesture
    values = (0, start / frame_ms, end / frame_ms, 0, *spring, weights, alpha, beta)
    return [f"'{variable}'", *(v if isinstance(v, str) else f"{v:.10g}" for v in values)]


def parse_gesture(fields: Sequence[str], frame_ms: float, where: str) -> Gesture:
    name, rest = _QUOTED.fullmatch(fields[0]), list(fields[1:])
    if name is None:
        raise Error(f"{fields[0][:40]!r} is not a tract variable in quotes, such as 'LA'", where)
    if rest and _QUOTED.fullmatch(rest[0]):
        del rest[0]  # the name of its oscillator
    if len(rest) not in (8, 10):
        raise Error(f"a gesture of {len(rest) + 1} fields; write {_LAYOUT}", where)
    weights = rest.pop(7)
    _, start, end, _, target, frequency, damping, *blend = (parse_number(f, where) for f in rest)
    if not _WEIGHTS.fullmatch(weights):
        raise Error(f"{weights[:40]!r} is not a list of weights such as JA=8,UH=5,LH=1", where)
    if not (0 <= start < end or start == end == 0) or end * frame_ms > MAX_MS:
        cause = f"frames {start:g} to {end:g}: a gesture must end after it starts"
        raise Error(f"{cause}, between 0 and {MAX_MS // 1000} seconds", where)
    if end and not (0 < frequency <= 1000 and 0 <= damping <= 100):
        cause = f"frequency {frequency:g} and damping {damping:g}"
        raise Error(f"{cause}: give hertz above 0, up to 1000, and a ratio from 0 to 100", where)
    if min(blend, default=0) < 0:
        raise Error("alpha and beta may not be negative", where)
    alpha, beta = blend or _default_blend(name[1], target)
    times = start * frame_ms, end * frame_ms
    return Gesture(name[1], *times, target, frequency, damping, weights, alpha, beta)


def _frame_ms(fields: Sequence[str], where: str) -> float:
    if not 2 <= len(fields) <= 4 or not all(map(NUMBER.fullmatch, fields)):
        raise Error("not a score's header; begin with the frame length in ms, as in `10 0`", where)
    frame_ms = parse_number(fields[0], where)
    if not 0.1 <= frame_ms <= 1000:
        raise Error(f"a frame length of {frame_ms:g}; give milliseconds, from 0.1 to 1000", where)
    if any(parse_number(field, where) for field in fields[1:]):
        log.warning(f"{where}: the header's last frame and times of phonation are not used")
    return frame_ms


def _default_blend(variable: str, target: float) -> tuple[float, float]:
    """Returns TADA's alpha and beta for a line that omits them."""
    if variable in ("VEL", "GLO"):
        return 0, 0
    if variable in ("LP", "TBCL", "TTCL"):
        return 1, 1
    if target < 0:
        return 100, 0.01
    if 0 < target < 1:
        return 10, 0.1
    return (0.01, 100) if variable == "TBCD" else (1, 1)
