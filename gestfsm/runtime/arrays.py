"""``.npz`` archives of plain arrays: the same bytes for the same arrays, and never a pickle."""

import io
import math
import zipfile
import zlib
from collections.abc import Mapping

import numpy as np

from gestfsm.runtime.errors import Error

Bytes = bytes | memoryview

MAX_BYTES = 4 * 2**30


def arrays_to_bytes(arrays: Mapping[str, np.ndarray], compress: bool = False) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in sorted(arrays):
            member = zipfile.ZipInfo(f"{name}.npy")  # dated 1980, whenever it is written
            member.compress_type = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
            with archive.open(member, "w") as file:
                np.save(file, np.asarray(arrays[name], order="C"), allow_pickle=False)
    return buffer.getvalue()


def arrays_from_bytes(data: bytes, where: object) -> dict[str, np.ndarray]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise ValueError(f"they unpack to more than {MAX_BYTES // 2**30} GB")
            return {n.removesuffix(".npy"): _array(archive.read(n)) for n in archive.namelist()}
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, RuntimeError, OSError) as error:
        raise Error(f"not an archive of plain arrays: {error}", where) from None


def _array(data: bytes) -> np.ndarray:
    # numpy allocates what a header claims before it reads, so check the claim first.
    file = io.BytesIO(data)
    if np.lib.format.read_magic(file) != (1, 0):
        raise ValueError("an array has an unknown header")
    shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    if math.prod(shape) * dtype.itemsize > len(data):
        raise ValueError("an array is cut short")
    return np.load(io.BytesIO(data), allow_pickle=False)
