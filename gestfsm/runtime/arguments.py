"""Checks of the public API's arguments. Each returns the plain value, or says what to give.

`name` is the argument's name, with which the message begins.
"""

import math
import numbers
import os
import reprlib
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from typing import Any, cast

import numpy as np

from gestfsm.runtime.errors import Error

MAX_DEPTH = 16  # of tables within tables, and of files that extend files


def wrong(value: object, name: str, wanted: str) -> Error:
    """Returns the error for a value that is not what is `wanted`, such as "a string"."""
    plain = value is None or isinstance(value, str | bytes | numbers.Number | list | tuple)
    shown = reprlib.repr(value) if plain else f"an object of type {type(value).__name__}"
    return Error(f"must be {wanted}, not {shown}", name)


def path(value: Any, name: str, wanted: str = "a path, as a str or a Path") -> str:
    if not isinstance(value, str | bytes | os.PathLike) or "\0" in os.fsdecode(value):
        raise wrong(value, name, wanted)
    return os.fsdecode(value)


def string(value: Any, name: str) -> str:
    if not isinstance(value, str):
        raise wrong(value, name, "a string")
    return str(value)


def whole(value: Any, name: str, low: int = 1) -> int:
    """Returns a whole number of at least `low`. 2.0 and numpy's integers count."""
    if not isinstance(value, numbers.Real) or not math.isfinite(value) or value % 1:
        raise wrong(value, name, f"a whole number of at least {low}")
    if value < low:
        raise Error(f"must be at least {low}, not {value}", name)
    return int(cast(float, value))


def number(value: Any, name: str) -> float:
    """Returns a number of at least 0, which may be infinite."""
    if not isinstance(value, numbers.Real):
        raise wrong(value, name, "a number")
    if not float(value) >= 0:
        raise Error(f"must be at least 0, not {value}", name)
    return float(value)


def listed(value: Any, name: str, wanted: str) -> list[Any]:
    """Returns the members of a list, an array or an iterator. Rejects a string."""
    scalar = isinstance(value, np.ndarray) and not value.ndim
    if scalar or not isinstance(value, Iterable) or isinstance(value, str | bytes):
        raise wrong(value, name, wanted)
    return list(value)


def spread(values: Sequence[Any]) -> Sequence[Any]:
    """Returns the values of ``*arguments``, which may have been given as one list instead."""
    if len(values) == 1 and isinstance(values[0], list | tuple | Set | Iterator):
        return list(values[0])
    return values


def strings(value: Any, name: str, wanted: str = "a list of strings") -> list[str]:
    members = listed(value, name, wanted)
    return [string(each, f"{name}[{index}]") for index, each in enumerate(members)]


def floats(value: Any, name: str) -> list[float]:
    members = listed(value, name, "a list of numbers")
    if isinstance(value, Mapping) or not all(isinstance(each, numbers.Real) for each in members):
        raise wrong(value, name, "a list of numbers")
    return [float(each) for each in members]


def integers(value: Any, name: str) -> np.ndarray:
    """Returns a one-dimensional array of whole numbers."""
    try:
        array = np.asarray(value)
    except ValueError:  # rows of different lengths
        array = np.empty(())
    if array.ndim != 1 or array.dtype.kind not in "iuf" or np.any(array % 1 != 0):
        raise wrong(value, name, "a flat array of whole numbers")
    return array.astype(np.int64, copy=False)


def text(value: Any, name: str) -> str:
    """Returns words or phones between spaces, given so or as a list."""
    if isinstance(value, str):
        return str(value)
    return " ".join(strings(value, name, "a string, or a list of strings"))


def symbols(value: Any, name: str) -> list[str]:
    """Returns the symbols of a k-TSS string: a str's characters, or a list's members as str."""
    if isinstance(value, str | bytes):
        return list(map(str, value))
    return list(map(str, listed(value, name, "a str or a list of symbols")))


def search(engine: Any, beam: Any) -> tuple[str, float | None]:
    return string(engine, "engine"), None if beam is None else number(beam, "beam")


def settings(value: Any) -> dict[str, Any]:
    """Returns settings with only the types that TOML has, so that a model can store them."""
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise wrong(value, "settings", 'a dict of dotted keys, such as {"search.beam": 20}')
    return _setting(value, "settings", 0)


def _setting(value: Any, name: str, depth: int) -> Any:
    if depth > MAX_DEPTH:
        raise Error(f"nested more than {MAX_DEPTH} deep, the limit", "settings")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {
            string(key, f"a key of {name}"): _setting(each, f"{name}[{key!r}]", depth + 1)
            for key, each in value.items()
        }
    if isinstance(value, list | tuple | range):
        return [_setting(each, name, depth + 1) for each in value]
    if isinstance(value, os.PathLike):
        return path(value, name)
    if not isinstance(value, str | int | float):
        raise wrong(value, name, "a string, a path, a number, True or False, a list or a dict")
    return value
