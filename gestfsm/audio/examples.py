"""An epoch's labelled frames, in groups that are made when and where they are needed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

Labelled = tuple[np.ndarray, np.ndarray]  # an item's frames, and the class of each; -1 for none


class Group(NamedTuple):
    frames: int  # about how many it will have
    make: Callable[[], Iterable[Labelled]]  # it can be pickled, with only this group's data


@dataclass(frozen=True, eq=False)
class Examples:
    groups: Sequence[Group]  # in a random order

    def __iter__(self) -> Iterator[Labelled]:
        for group in self.groups:
            yield from group.make()

    def first_columns(self, count: int) -> "Examples":
        return Examples([Group(n, partial(_first_columns, make, count)) for n, make in self.groups])


def chunks(items: Iterable[Labelled], most: int) -> Iterator[list[Labelled]]:
    """Yields runs of items, each ended by the item that takes it past `most` frames."""
    chunk, size = [], 0
    for item in items:
        chunk.append(item)
        size += len(item[1])
        if size > most:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk


def _first_columns(make: Callable[[], Iterable[Labelled]], count: int) -> Iterator[Labelled]:
    return ((frames[:, :count], labels) for frames, labels in make())
