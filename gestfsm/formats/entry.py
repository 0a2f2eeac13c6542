"""What the readers of corpus folders give, and how they carry on past a bad file."""

from collections.abc import Container, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from gestfsm.formats.praat import Span
from gestfsm.formats.text import numbered_lines
from gestfsm.formats.unused import warn_once
from gestfsm.runtime.errors import Error
from gestfsm.runtime.reporting import report, skippable


class Entry(NamedTuple):
    """An item whose label file has not yet been read.

    Attributes:
        phones: labelled intervals in the recording's time, from a speaker's phone tier.
        error: why its transcript could not be read.
    """

    id: str
    where: str
    path: Path
    text: str = ""
    speaker: str = ""
    labels: Path | None = None
    start_s: float | None = None
    end_s: float | None = None
    channel: int | None = None
    tier: str = ""
    tier_number: int = 0
    phones: list[Span] | None = None
    error: Error | None = None


class ItemError(Error):
    """Why an item could not be read. `id` is the id that it would have had."""

    id = ""


@contextmanager
def tolerating(errors: list[Error] | None, id: str) -> Iterator[None]:
    """Adds an error in reading the item `id` to `errors`. With None, the error is reported."""
    with skippable:
        try:
            yield
        except Error as error:
            if errors is None:
                raise
            errors.append(named := ItemError(error.cause, error.where))
            named.id = id


def checked_span(
    start: float | None, end: float | None, where: str
) -> tuple[float | None, float | None]:
    if (start or 0) < 0 or (end is not None and end <= (start or 0)):
        raise Error("a segment must start at 0 s or later, and end after it starts", where)
    return start, end


def read_keyed(path: Path) -> dict[str, tuple[str, str]]:
    """Reads ``id value`` lines. Returns each id's ``file:line`` and value."""
    found: dict[str, tuple[str, str]] = {}
    for number, line in numbered_lines(path):
        key, *value = line.split(maxsplit=1)
        if key in found:
            report(Error(f"the id {key!r} is also at {found[key][0]}", f"{path}:{number}"))
        found.setdefault(key, (f"{path}:{number}", "".join(value).strip()))
    return found


def warn_of_lost_ids(lines: dict[str, tuple[str, str]], ids: Container[str], cause: str) -> None:
    for key, (where, _) in lines.items():
        if key not in ids:
            warn_once(where, f"{cause}, so the line is left out")
