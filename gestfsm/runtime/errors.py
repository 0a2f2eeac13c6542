"""The one exception that bad input raises, and the wording that messages share."""

import difflib
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

log = logging.getLogger(__name__)

T = TypeVar("T")
R = TypeVar("R")

RESTORE = "restore it, or delete the folder and compile the model again"
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)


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
    """Returns `` (did you mean 'x'?)`` for the nearest known name, if there is one."""
    nearest = difflib.get_close_matches(wrong, sorted(known), n=1, cutoff=0.5)
    return f" (did you mean {nearest[0]!r}?)" if nearest else ""


def attempt_each(work: Callable[[T], R], items: Iterable[T]) -> list[R | Error]:
    """Returns `work` of each item, or the error that it raised."""
    results: list[R | Error] = []
    for item in items:
        try:
            results.append(work(item))
        except Error as error:
            results.append(error)
    return results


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


@contextmanager
def reporting_damage(where: object) -> Iterator[None]:
    """Converts the exceptions that parsing damaged data raises to `Error`."""
    try:
        yield
    except _DAMAGE as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise Error(f"damaged ({cause}); {RESTORE}", where) from None
