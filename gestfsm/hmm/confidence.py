"""How likely it is that each word was said with the phones that it was aligned with."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import Grammar
from gestfsm.hmm.segments import Alignment
from gestfsm.kind.base import Network
from gestfsm.search.lattice import Lattice, Path
from gestfsm.search.word_posteriors import word_posteriors

LATTICE_WIDTH = 8.0  # nats; dearer paths hardly change a posterior


class Evidence(NamedTuple):
    """(words,) arrays."""

    posterior: np.ndarray  # among the model's own variants
    phones: np.ndarray
    frames: np.ndarray
    fit: np.ndarray  # the mean of `doubts.frame_fits`


@dataclass(frozen=True)
class ConfidenceSettings:
    temperature: float = 1.0

    @classmethod
    def of(cls, section: Grammar) -> "ConfidenceSettings":
        section.only(cls.__dataclass_fields__)
        return cls(section.number("temperature", cls.temperature, low=0.1, high=10))

    def evidence(
        self, inventory: Inventory, network: Network, lattice: Lattice, path: Path, fits: np.ndarray
    ) -> Evidence:
        """`fits` is (frames,), from `doubts.frame_fits`."""
        numbers: dict[str, int] = {}
        units = [
            (numbers.setdefault(inventory.base(phone), len(numbers) + 1), ends)
            for phone, _, ends in network.details["phones"]
        ]
        labels = np.array([(0, 0), *units], np.int32)[network.details["phone"]]
        spoken = [each for each in Alignment.of(network, path).segments if each.phone]
        first, stop, begins, ends = np.array([(*s[:2], *s.phone[1:]) for s in spoken if s.phone]).T
        first, stop, sums = first[begins > 0], stop[ends > 0], np.append(0, np.cumsum(fits))
        return Evidence(
            word_posteriors(lattice, path, labels, self.temperature),
            np.flatnonzero(ends) + 1 - np.flatnonzero(begins),
            stop - first,
            (sums[stop] - sums[first]) / (stop - first),
        )

    def confidences(self, evidence: Evidence) -> np.ndarray:
        return evidence.posterior
