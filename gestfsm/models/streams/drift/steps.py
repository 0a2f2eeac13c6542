"""What an arc does, as a row of numbers, and which steps a context allows."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from gestfsm.models.streams.context.properties import EDGE
from gestfsm.models.streams.drift.streams import Drifts
from gestfsm.models.streams.settings import DELETE, INSERT, PASS, ReductionSettings

# Operations beside those of the context variant, whose OVERLAP is here a phone with a drift.
# TRANSITION: a second phone of the previous target, as a stream moves on before the tongue does.
# LOSE: the first target of a syllable that is lost. LOST: each of its other targets.
TRANSITION, LOSE, LOST = range(PASS + 1, PASS + 4)

# The columns of a step, and of a label. A manner of 0 is none.
OPERATION, MANNER, PREVIOUS, CURRENT, NEXT, DRIFT, ARRIVAL = LABEL = range(7)

# Arrivals: how the previous target ended. AHEAD + k: with the k-th early drift.
IN_STEP, SILENT, AHEAD = range(3)

ONSET, NUCLEUS, CODA = 1, 2, 3
# The moves at a target, and those in the gap before it. The drifts follow in both.
MOVES, GAP_MOVES = ("realise", "delete", "lose syllable"), ("none", "insert")


class Steps:
    """Methods take contexts, which are rows with a step's columns."""

    def __init__(
        self, drifts: Drifts, allowed: Collection[int], settings: ReductionSettings
    ) -> None:
        self.drifts, self.properties, self.allowed = drifts, drifts.properties, allowed
        self.manners, self._weak_stress = settings.manners, settings.weak_stress
        count = self.properties.count
        arrivals = AHEAD + len(drifts.early)
        self._shape = (LOST + 1, 1 + len(self.manners), *[count] * 3, len(drifts.lead), arrivals)

    def codes(self, steps: np.ndarray) -> np.ndarray:
        """Returns one number for each row."""
        return np.ravel_multi_index(tuple(steps.T), self._shape)

    def decoded(self, codes: np.ndarray) -> np.ndarray:
        return np.column_stack(np.unravel_index(codes, self._shape)).astype(np.int16)

    def distinct(
        self, steps: np.ndarray, columns: Collection[int]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns the distinct rows once all other columns are 0, and each row's index."""
        codes = np.zeros(len(steps), np.int64)
        for column in columns:
            codes += steps[:, column] * np.prod(self._shape[column + 1 :], dtype=np.int64)
        codes, index = np.unique(codes, return_inverse=True)
        return self.decoded(codes), index.astype(np.int32)

    @cached_property
    def weak(self) -> np.ndarray:
        """Whether each target is the nucleus of a weak syllable."""
        properties = self.properties
        marked = np.isin(properties.names["stress"], list(self._weak_stress))[properties.stress]
        return marked & properties.is_nucleus[properties.phone]

    def syllable_part(self, own: np.ndarray, following: np.ndarray) -> np.ndarray:
        """As `Properties.syllable_part`, which does not know a word's first and last clusters."""
        properties = self.properties
        part = properties.syllable_part(own, following)
        closes = properties.ends[following] & ~properties.is_nucleus[properties.phone[following]]
        part = np.where((part == ONSET) & closes, CODA, part)
        return np.where((part == CODA) & properties.begins[own], ONSET, part)

    def has_gap(self, previous: np.ndarray, own: np.ndarray) -> np.ndarray:
        """Nothing is inserted before an attested phone, nor between one and the end."""
        neighbour = np.where(own == EDGE, previous, own)
        return (neighbour != EDGE) & ~self.properties.attested[neighbour] & (INSERT in self.allowed)

    def moves(self, contexts: np.ndarray) -> np.ndarray:
        """(contexts, moves): those that a target allows."""
        previous, own, following, arrival = contexts.T[[PREVIOUS, CURRENT, NEXT, ARRIVAL]]
        deletes = np.full(len(own), DELETE in self.allowed)
        columns = [
            np.ones_like(deletes),
            deletes,
            deletes & self._begins_weak(previous, own, following),
        ]
        for k, early in enumerate(self.drifts.early):
            columns.append(self.drifts.visible(early, own, following))
            # A stream never goes back.
            columns.append(self.drifts.visible(early + 1, own, previous) & (arrival != AHEAD + k))
        return np.column_stack(columns)

    def gap_moves(self, contexts: np.ndarray) -> np.ndarray:
        """(contexts, gap moves): those that the gap before a target allows."""
        previous, own, arrival = contexts.T[[PREVIOUS, CURRENT, ARRIVAL]]
        early = (self.drifts.visible(drift, previous, own) for drift in self.drifts.early)
        always = np.ones((len(own), len(GAP_MOVES)), bool)
        return np.column_stack([always, *(each & (arrival == IN_STEP) for each in early)])

    def _begins_weak(
        self, previous: np.ndarray, own: np.ndarray, following: np.ndarray
    ) -> np.ndarray:
        """Whether a weak syllable of more than one target may begin here, as far as this shows."""
        properties = self.properties
        first = properties.begins[own] | (self.syllable_part(previous, own) != ONSET)
        consonant = ~properties.is_nucleus[properties.phone[following]]
        onset = (self.syllable_part(own, following) == ONSET) & (consonant | self.weak[following])
        possible = onset | (self.weak[own] & consonant)
        return first & possible & ~properties.ends[own] & self.weak.any()
