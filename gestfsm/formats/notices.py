"""Warnings about a file's lines, each cause given once however many lines have it."""

import logging

log = logging.getLogger(__name__)


class Notices:
    """A context manager that logs each cause and its first line on exit, unless the block fails."""

    def __init__(self) -> None:
        self._subjects: dict[str, dict[str, str]] = {}  # by cause, then by file:line

    def add(self, where: str, subject: str, cause: str) -> None:
        """Notes ``where: 'subject' cause``. Equal causes are counted together."""
        self._subjects.setdefault(cause, {}).setdefault(where, subject[:60])

    def __enter__(self) -> "Notices":
        return self

    def __exit__(self, failure: object, error: object, traceback: object) -> None:
        for cause, subjects in () if failure else self._subjects.items():
            where, count = next(iter(subjects)), len(subjects)
            message = f"{where}: {subjects[where]!r} {cause}"
            log.warning(message + (f" (the first of {count:,} such lines)" if count > 1 else ""))
