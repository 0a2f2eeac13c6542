"""The one exception that bad input raises, and the wording that messages share."""

import difflib
import logging
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

log = logging.getLogger(__name__)

T = TypeVar("T")


class Error(Exception):
    """Bad input. It prints as ``file:line: cause, and what to do``, on one line.

    Args:
        cause: what is wrong and, where we can tell, what to do about it.
        where: ``file:line``, a file, or an option such as ``--phones``.
    """

    def __init__(self, cause: str, where: object = "") -> None:
        super().__init__(cause, str(where))
        self.cause = cause
        self.where = str(where)

    def __str__(self) -> str:
        message = f"{self.where}: {self.cause}" if self.where else self.cause
        return " ".join(message.splitlines())


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """`` (did you mean 'x'?)`` for the known name nearest to `wrong`, or nothing."""
    nearest = difflib.get_close_matches(wrong, sorted(known), n=1, cutoff=0.5)
    return f" (did you mean {nearest[0]!r}?)" if nearest else ""


def raising(results: Iterable[T | Error]) -> Iterator[T]:
    """Yields the results in order, and raises at the first that is an error."""
    for result in results:
        if isinstance(result, Error):
            raise result
        yield result


def without_errors(results: Sequence[T | Error]) -> list[T]:
    """Returns the results that are not errors, and warns of the others; or raises if all are."""
    kept = [result for result in results if not isinstance(result, Error)]
    for result in results:
        if isinstance(result, Error):
            if not kept:
                raise result
            log.warning(f"{result} (left out)")
    return kept
