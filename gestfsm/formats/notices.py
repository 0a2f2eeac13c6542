"""Warnings about a file's lines, each cause given once however many lines have it."""

import logging

log = logging.getLogger(__name__)


class Notices:
    """A block that ends by logging each cause with its first place, unless the block fails."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}
        self._places: dict[str, set[str]] = {}

    def add(self, where: str, subject: str, cause: str) -> None:
        """Notes ``where: 'subject' cause``. Equal causes are counted together."""
        if cause not in self._first:
            self._first[cause] = f"{where}: {subject[:60]!r} {cause}"
        self._places.setdefault(cause, set()).add(where)

    def __enter__(self) -> "Notices":
        return self

    def __exit__(self, failure: object, error: object, traceback: object) -> None:
        for cause, message in () if failure else self._first.items():
            count = len(self._places[cause])
            log.warning(message + (f" (the first of {count:,} such lines)" if count > 1 else ""))
