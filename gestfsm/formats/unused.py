"""Warnings about input that is left out or reinterpreted: one for each cause, not for each row."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

log = logging.getLogger(__name__)

# The messages held back, by topic.
_gathered: ContextVar[dict[str, list[str]] | None] = ContextVar("gathered", default=None)


def warn_once(where: object, cause: str, topic: str = "") -> None:
    """Logs a warning. Within `gathering`, only the first of each topic (by default, each cause)."""
    if (gathered := _gathered.get()) is None:
        log.warning(f"{where}: {cause}")
    else:
        gathered.setdefault(topic or cause, []).append(f"{where}: {cause}")


@contextmanager
def gathering() -> Iterator[None]:
    """Holds back `warn_once` until the outermost such block ends, even with an error."""
    if _gathered.get() is not None:
        yield
        return
    gathered: dict[str, list[str]] = {}
    token = _gathered.set(gathered)
    try:
        yield
    finally:
        _gathered.reset(token)
        for first, *more in gathered.values():
            log.warning(f"{first} (and {len(more):,} more like it)" if more else first)
