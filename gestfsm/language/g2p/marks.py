"""A model of how many of each mark a word has, such as one primary stress and no more.

A phone's mark is whatever in its symbol is not a plain letter: the 1 of ``AH1``, or ˈ, ː or ˥.
"""

import unicodedata

import numpy as np

from gestfsm.language.g2p.graphones import Graphones


class MarkCounts:
    """The relative frequency of each bag of marks, among the entries with as many marks."""

    def __init__(self, graphones: Graphones) -> None:
        marks = ["", *map(_mark, graphones.phones)]
        distinct, numbers = np.unique(marks, return_inverse=True)
        # A bag is known by the sum of its marks' random codes.
        codes = np.random.default_rng(0).integers(2**40, size=len(distinct))
        of_phone = np.stack([codes[numbers], np.ones_like(numbers)]) * (numbers > 0)
        self._of_graphone = of_phone[:, graphones.chunks[graphones.chunk]].sum(axis=2)
        starts = np.cumsum(graphones.lengths) - graphones.lengths
        self._seen = [
            np.sort(np.add.reduceat(each[graphones.text], starts)) for each in self._of_graphone
        ]

    def costs(self, paths: np.ndarray) -> np.ndarray:
        """Returns -ln P(bag | its size) for each of (candidates, letters) graphones."""
        same_bag, same_size = (
            np.searchsorted(seen, keys, "right") - np.searchsorted(seen, keys)
            for seen, keys in zip(self._seen, self._of_graphone[:, paths].sum(axis=2), strict=True)
        )
        # The added counts keep a size that was seldom seen from seeming certain of its bag.
        return -np.log((same_bag + 0.5) / (same_size + 10))


def _mark(phone: str) -> str:
    return "".join(each for each in phone if unicodedata.category(each) not in ("Ll", "Lu", "Lo"))
