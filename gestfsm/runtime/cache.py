"""A disk cache of arrays. A missing entry only costs time."""

import contextlib
import hashlib
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from gestfsm.runtime.arrays import arrays_from_bytes, arrays_to_bytes
from gestfsm.runtime.errors import Error

_MOST_BYTES = 4 * 2**30


def key_of(*parts: object) -> str:
    """Returns a hash of `parts`: arrays, bytes, or objects whose repr identifies them."""
    digest = hashlib.sha256()
    for part in parts:
        data = part.tobytes() if isinstance(part, np.ndarray) else part
        data = data if isinstance(data, bytes) else ascii(data).encode()
        digest.update(hashlib.sha256(data).digest())
    return digest.hexdigest()[:40]


def fetch(key: str) -> dict[str, np.ndarray] | None:
    try:
        with open(_path(key), "rb") as file:
            return arrays_from_bytes(file.read(), key)
    except (OSError, Error):
        return None


def store(key: str, arrays: Mapping[str, np.ndarray]) -> None:
    # No fsync, which would cost more than the arrays did: the archive has its own checksums.
    draft = f"{key}.{os.getpid()}"
    try:
        with contextlib.suppress(OSError):
            os.makedirs(_folder(), 0o700, exist_ok=True)
            with open(_path(draft), "wb") as file:
                file.write(arrays_to_bytes(arrays))
            os.replace(_path(draft), _path(key))
    finally:
        discard(draft)


def discard(key: str) -> None:
    with contextlib.suppress(OSError):
        os.unlink(_path(key))


def trim() -> None:
    """Deletes the oldest entries of a cache that has grown too large."""
    with contextlib.suppress(OSError):
        entries = [(path.stat(), path) for path in Path(_folder()).glob("*.cached")]
        size = 0
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            size += status.st_size
            if size > _MOST_BYTES:
                path.unlink()


def _folder() -> str:
    if chosen := os.environ.get("GESTFSM_CACHE"):
        return chosen
    return os.path.join(
        os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "gestfsm"
    )


def _path(key: str) -> str:
    return os.path.join(_folder(), f"{key}.cached")
