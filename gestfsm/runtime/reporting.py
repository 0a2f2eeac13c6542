"""Reading on past bad input, so that `validate` lists every error with the readers' own checks."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from gestfsm.runtime.errors import Error

_found: ContextVar[list[Error] | None] = ContextVar("found", default=None)


@contextmanager
def collecting() -> Iterator[list[Error]]:
    """Yields the list of the block's errors: those that were skipped, and any that ended it."""
    found: list[Error] = []
    token = _found.set(found)
    try:
        with skippable:
            yield found
    finally:
        _found.reset(token)


def is_collecting() -> bool:
    return _found.get() is not None


def report(error: Error) -> None:
    """Raises an error, unless errors are being collected."""
    if (found := _found.get()) is None:
        raise error
    found.append(error.with_traceback(None))


class _Skippable:
    """A step, such as reading one line, whose error does not stop the next while collecting."""

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if not isinstance(error, Error) or _found.get() is None:
            return False
        report(error)
        return True


skippable = _Skippable()
