"""A lexicon as strings of graphones, each a letter with its phones (Bisani and Ney, 2008)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

MAX_LETTERS = 2_000_000  # that a model learns from; CMUdict has 1,020,000
MAX_WIDTH = 8  # phones in a chunk

_MOST_TRIED = 64
_ARRAYS = ("chunks", "letter", "chunk", "text", "lengths")


@dataclass(frozen=True, eq=False)
class Graphones:
    """The aligned entries. Letters and chunks are numbered from the commonest down."""

    letters: str
    phones: Sequence[str]
    chunks: np.ndarray  # (chunks, width) phones numbered from 1, padded with 0
    letter: np.ndarray  # (graphones,) in rising order
    chunk: np.ndarray  # (graphones,)
    text: np.ndarray  # (all letters,) the entries end to end, as graphones
    lengths: np.ndarray  # (entries,)

    @cached_property
    def names(self) -> list[str]:
        """Each graphone as Phonetisaurus writes it, such as ``x}K|S``."""
        letters = (self.letters[each] for each in self.letter)
        return [f"{a}}}{'|'.join(b) or '_'}" for a, b in zip(letters, self.said, strict=True)]

    @cached_property
    def said(self) -> list[tuple[str, ...]]:
        """The phones of each graphone."""
        rows = self.chunks[self.chunk].tolist()
        return [tuple(self.phones[phone - 1] for phone in row if phone) for row in rows]

    @cached_property
    def of_letter(self) -> list[np.ndarray]:
        """The commonest graphones of each letter, which are those that a search tries."""
        order = np.lexsort((-np.bincount(self.text, minlength=len(self.letter)), self.letter))
        groups = np.split(order, np.flatnonzero(np.diff(self.letter)) + 1)
        return [group[:_MOST_TRIED] for group in groups]

    def to_arrays(self) -> dict[str, np.ndarray]:
        numbers = {name: getattr(self, name) for name in _ARRAYS}
        arrays = {name: a.astype(np.min_scalar_type(a.max())) for name, a in numbers.items()}
        for name, text in (("letters", self.letters), ("phones", "\n".join(self.phones))):
            arrays[name] = np.frombuffer(text.encode(), np.uint8)
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Graphones":
        """Reads what `to_arrays` gave. Raises ValueError or KeyError for anything else."""
        for name in (*_ARRAYS, "letters", "phones"):
            array = arrays[name]
            if array.dtype.kind != "u" or array.ndim != 1 + (name == "chunks") or not array.size:
                raise ValueError(f"{name} has the wrong type or shape")
            if len(array) > MAX_LETTERS or array.max() > MAX_LETTERS:
                raise ValueError(f"{name} is past the limit of {MAX_LETTERS:,}")
        letters, phones = (arrays[name].tobytes().decode() for name in ("letters", "phones"))
        self = cls(letters, phones.split("\n"), *(arrays[n].astype(np.int64) for n in _ARRAYS))
        if not (
            self.chunks.shape[1] <= MAX_WIDTH
            and all(phone.split() == [phone] for phone in self.phones)
            and self.chunks.max() <= len(self.phones)
            and len(self.letter) == len(self.chunk)
            and np.array_equal(np.unique(self.letter), np.arange(len(letters)))
            and np.all(np.diff(self.letter) >= 0)
            and self.chunk.max() < len(self.chunks)
            and self.text.max() < len(self.letter)
            and self.lengths.min() > 0
            and self.lengths.sum() == len(self.text)
        ):
            raise ValueError("the letters, phones and entries do not fit each other")
        return self
