"""A corpus's arrays and graphs in a temporary file, so that it need not fit in memory."""

import math
import os
import pickle
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, BinaryIO, Generic, TypeVar

import numpy as np

from gestfsm.runtime.errors import Error

T = TypeVar("T")

IN_MEMORY = 2 * 2**20  # bytes that stay in memory before the file is begun: 4 minutes of spectra


class FeatureStore:
    def __init__(self) -> None:
        self._held = self._written = 0
        self._file: BinaryIO | None = None

    def keep(self, array: np.ndarray) -> "np.ndarray | StoredArray":
        """Returns the array, or a stand-in from which `np.asarray` gets it back."""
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

    def keep_object(self, value: T) -> "StoredObject[T]":
        return StoredObject(self.keep(np.frombuffer(pickle.dumps(value), np.uint8)))

    def path(self) -> str | None:
        """Returns the name by which other processes can open the file, as they can on Linux."""
        path = f"/proc/{os.getpid()}/fd/{self._file.fileno()}" if self._file else ""
        return path if os.path.exists(path) else None

    def read(self, offset: int, size: int) -> bytearray:
        # Not mapped, as the pages of a map would count as the process's memory.
        assert self._file is not None
        data = bytearray(size)
        os.preadv(self._file.fileno(), [data], offset)
        return data


@dataclass(frozen=True, eq=False, slots=True)
class StoredArray:
    store: FeatureStore
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: slice) -> "StoredArray":
        """Returns a stand-in for some neighbouring rows."""
        first, stop, step = rows.indices(len(self))
        assert step == 1
        offset = self.offset + first * math.prod(self.shape[1:]) * self.dtype.itemsize
        return replace(self, offset=offset, shape=(max(0, stop - first), *self.shape[1:]))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        data = self.store.read(self.offset, math.prod(self.shape) * self.dtype.itemsize)
        array = np.frombuffer(data, self.dtype).reshape(self.shape)
        return array.astype(dtype or self.dtype, copy=False)

    def __reduce__(self) -> Any:
        return np.asarray(self).__reduce__()  # another process gets the array itself


def local_reader(kept: np.ndarray | StoredArray) -> Callable[[], np.ndarray]:
    """Returns a function that gives the array in any process of this machine, while the store
    lasts. It is small to pickle."""
    if isinstance(kept, StoredArray) and (path := kept.store.path()):
        return partial(_read_file, path, kept.offset, kept.shape, kept.dtype)
    return partial(np.asarray, kept)


def _read_file(path: str, offset: int, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    return np.fromfile(path, dtype, math.prod(shape), offset=offset).reshape(shape)


@dataclass(frozen=True, eq=False, slots=True)
class StoredObject(Generic[T]):
    pickled: np.ndarray | StoredArray

    def get(self) -> T:
        return pickle.loads(np.asarray(self.pickled).data)


class StoredList(Sequence[np.ndarray]):
    """A list of arrays, each of which is read when it is asked for."""

    def __init__(self, arrays: Iterable[np.ndarray]) -> None:
        self._store = FeatureStore()
        self.kept = [*map(self._store.keep, arrays)]

    def __len__(self) -> int:
        return len(self.kept)

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self.kept[index])

    def __setitem__(self, index: int, array: np.ndarray) -> None:
        self.kept[index] = self._store.keep(array)

    def __iter__(self) -> Iterator[np.ndarray]:
        return map(np.asarray, self.kept)
