"""Warnings about input that is left out or reinterpreted: one for each cause, not for each row."""

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

log = logging.getLogger(__name__)

# The first message of each topic, and how often the topic came up.
_gathered: ContextVar[tuple[dict[str, str], Counter[str]] | None] = ContextVar(
    "gathered", default=None
)


def warn_once(where: object, cause: str, topic: str = "") -> None:
    """Warns. Within `gathering`, only of a topic's first place; the cause is the default topic."""
    if (gathered := _gathered.get()) is None:
        log.warning(f"{where}: {cause}")
        return
    first, counts = gathered
    first.setdefault(topic or cause, f"{where}: {cause}")
    counts[topic or cause] += 1


@contextmanager
def gathering() -> Iterator[None]:
    """Holds back `warn_once` until the outermost such block ends, even with an error."""
    if _gathered.get() is not None:
        yield
        return
    first: dict[str, str] = {}
    counts: Counter[str] = Counter()
    token = _gathered.set((first, counts))
    try:
        yield
    finally:
        _gathered.reset(token)
        for topic, message in first.items():
            more = counts[topic] - 1
            log.warning(f"{message} (and {more:,} more like it)" if more else message)
