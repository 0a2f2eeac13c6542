"""Arrays of weights stored with the names along their axes.

A grammar that adds a phone, a class or a feature value thereby keeps the weights of all the rest,
and rows that training never touched take no room.
"""

from collections.abc import Sequence
from itertools import repeat

import numpy as np

from gestfsm.kind.base import Params

Axes = Sequence[Sequence[str]]


def stored(key: str, array: np.ndarray, axes: Axes) -> dict[str, np.ndarray]:
    rows = np.flatnonzero(array.reshape(len(array), -1).any(axis=1))
    kept = [[axes[0][row] for row in rows.tolist()], *axes[1:]]
    encoded = (np.array([name.encode() for name in axis], "S") for axis in kept)
    names = {f"{key}/axis{k}": axis for k, axis in enumerate(encoded)}
    return {key: array[rows].astype(np.float16), **names}


def restored(params: Params, key: str, axes: Axes, initial: np.ndarray | None) -> np.ndarray:
    """Returns the stored weights ordered by `axes`, with 0 for new names; else `initial`."""
    array = np.zeros([len(axis) for axis in axes], np.float32)
    if key not in params:
        return array if initial is None else initial
    here, there = [], []
    for k, axis in enumerate(axes):
        index = dict(zip(axis, range(len(axis)), strict=True))
        names = b"\n".join(params[f"{key}/axis{k}"].tolist()).decode().split("\n")
        found = np.fromiter(map(index.get, names, repeat(-1)), int, len(params[f"{key}/axis{k}"]))
        here.append(found[found >= 0])
        there.append(np.flatnonzero(found >= 0))
    array[np.ix_(*here)] = params[key][np.ix_(*there)]
    return array
