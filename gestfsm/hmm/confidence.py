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

LATTICE_WIDTH = 8.0  # nats above the best path; a wider lattice takes longer
_USUAL_FRAMES, _LEAST_MISFIT = 8, 0.01


class Evidence(NamedTuple):
    """(words,) arrays."""

    posterior: np.ndarray  # among the model's own variants
    phones: np.ndarray
    frames: np.ndarray
    fit: np.ndarray  # the mean of `doubts.frame_fits`

    def predictors(self) -> np.ndarray:
        """Returns (words, 4): 1, and the logarithms of length, misfit and a phone's duration."""
        duration = self.frames / self.phones / _USUAL_FRAMES
        terms = np.log([self.phones, 1 - self.fit + _LEAST_MISFIT, duration])
        return np.column_stack([np.ones(len(duration)), *terms])


@dataclass(frozen=True)
class ConfidenceSettings:
    """``[confidence]``. recipes/variation chose the defaults, for english/phones.

    The lattice knows only the model's own variants. So its posterior is multiplied by the
    probability that what was said is among them, whose log odds are linear in `predictors`.
    """

    temperature: float = 2.0
    intercept: float = 0.33
    length: float = -0.81
    misfit: float = -0.39
    duration: float = 1.11

    @classmethod
    def of(cls, section: Grammar) -> "ConfidenceSettings":
        section.only(cls.__dataclass_fields__)
        slopes = (
            section.number(name, getattr(cls, name), low=-100, high=100)
            for name in ("intercept", "length", "misfit", "duration")
        )
        return cls(section.number("temperature", cls.temperature, low=0.1, high=10), *slopes)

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
        log_odds = evidence.predictors() @ (self.intercept, self.length, self.misfit, self.duration)
        return evidence.posterior.clip(0, 1) * (1 + np.tanh(log_odds / 2)) / 2
