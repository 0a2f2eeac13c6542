"""What the user asks of an explanation's picture: a stretch of time, and rows."""

import logging
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from gestfsm.results.plot.rows import Row, Stretch
from gestfsm.runtime import arguments
from gestfsm.runtime.errors import Error, suggestion

log = logging.getLogger(__name__)

ALL = "all"
MAX_HZ = 5000.0  # Praat's default
_HZ = 500, 8000  # the least and the most; recordings are read at 16 kHz
_LONGEST = 10.0  # seconds that are drawn unless both ends are given
_SHORTEST = 0.001


class View(NamedTuple):
    start: float | None = None
    end: float | None = None
    rows: Sequence[str] = ()  # by default, those that matter
    max_hz: float | None = None

    @classmethod
    def checked(cls, start: Any, end: Any, rows: str | Iterable[str] | None, max_hz: Any) -> "View":
        given = {"start": start, "end": end, "max_hz": max_hz}
        start, end, max_hz = (v if v is None else arguments.number(v, k) for k, v in given.items())
        if end is not None and end < (start or 0) + _SHORTEST:
            raise Error(f"must be later than the start, {start or 0:g} s, not {end:g}", "--end")
        if max_hz is not None and not _HZ[0] <= max_hz <= _HZ[1]:
            raise Error(f"must be from {_HZ[0]} to {_HZ[1]}, not {max_hz:g}", "--max-hz")
        if rows is None:
            return cls(start, end, (), max_hz)
        names = rows.split(",") if isinstance(rows, str) else arguments.strings(rows, "rows")
        if not (names := [name.strip() for name in names if name.strip()]):
            raise Error(f"names no row; give some, or {ALL}", "--rows")
        return cls(start, end, names, max_hz)

    def stretch(self, duration: float, timed: bool, where: str) -> Stretch:
        """Returns the seconds to draw, and warns if they are not what was asked for."""
        if not timed:
            if self.start is not None or self.end is not None:
                raise Error("this input has no times, so --start and --end cannot apply", where)
            return 0, duration
        if (self.start or 0) > duration - _SHORTEST / 2:
            raise Error(f"is {self.start:g} s, but the input lasts {duration:.3f} s", "--start")
        end = min(duration, (self.start or 0) + _LONGEST if self.end is None else self.end)
        start = max(0, end - _LONGEST) if self.start is None else self.start
        if (self.start is None and start > 0) or (self.end is None and end < duration):
            shown = f"shows {start:g} to {end:g} s of {duration:.1f} s"
            log.warning(f"{where or 'the picture'}: {shown}; choose with --start and --end")
        return start, end

    def chosen(self, rows: Sequence[Row]) -> list[Row]:
        names = list(dict.fromkeys(row.name for row in rows))
        for name in self.rows:
            if name not in (*names, ALL):
                hint = suggestion(name, names) or f" (known: {', '.join(names)}, {ALL})"
                raise Error(f"this picture has no row {name!r}{hint}", "--rows")
        if not self.rows:
            return [row for row in rows if row.matters] or list(rows)
        if ALL in self.rows:
            return list(rows)
        return [row for name in dict.fromkeys(self.rows) for row in rows if row.name == name]
