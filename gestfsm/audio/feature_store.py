"""A corpus's arrays in a temporary file, so that it need not fit in memory."""

import mmap
import tempfile
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from gestfsm.runtime.errors import Error

IN_MEMORY = 32 * 2**20  # bytes that stay in memory before the file is begun: an hour of spectra


class FeatureStore:
    def __init__(self) -> None:
        self._held = self._written = 0
        self._file: BinaryIO | None = None
        self._mapping: Callable[[], mmap.mmap | None] = lambda: None

    def keep(self, array: np.ndarray) -> "np.ndarray | StoredArray":
        """Returns the array, or a stand-in from which `np.asarray` gets it back, read-only."""
        if self._held + array.nbytes <= IN_MEMORY:
            self._held += array.nbytes
            return array
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            self._file.write(array.tobytes())
            self._file.flush()
        except OSError as error:
            cause = f"no room for the corpus's frames ({error.strerror}); set TMPDIR elsewhere"
            raise Error(cause, tempfile.gettempdir()) from None
        self._written += array.nbytes
        return StoredArray(self, self._written - array.nbytes, array.shape, array.dtype)

    def mapping(self) -> mmap.mmap:
        """Maps the file. The map is weakly held, so its pages are freed once no array uses it."""
        mapping = self._mapping()
        if mapping is None or len(mapping) < self._written:
            assert self._file is not None
            mapping = mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ)
            self._mapping = weakref.ref(mapping)
        return mapping


@dataclass(frozen=True, eq=False)
class StoredArray:
    store: FeatureStore
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        array: np.ndarray = np.ndarray(self.shape, self.dtype, self.store.mapping(), self.offset)
        return array.astype(dtype or self.dtype, copy=bool(copy))

    def __reduce__(self) -> Any:
        return np.array(self).__reduce__()  # another process gets the array itself
