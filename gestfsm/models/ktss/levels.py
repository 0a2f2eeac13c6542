"""The two levels of one class, equation 7 of Olaso et al., kept apart and joined in the search.

Expanded, the machine would have a copy of a value's k-TSS for each history of values: millions of
arcs at 1,024 codewords. But a lower history is made of codewords that were *observed*. All that a
path must remember is how many of them belong to its segment, the depth, which stops at k - 1. So
the lower level is run over the codewords first, and gives a column of scores for each value, each
depth, and whether the segment ends there. The graph holds the upper level and the depths. Costs
are those of the expanded machine, with exact back-off.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gestfsm.frames.codebook import Codewords
from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.fst.operations import compose
from gestfsm.language.ktss import KTSS
from gestfsm.models.ktss.classes import FeatureClass
from gestfsm.models.ktss.counts import NgramCounts


class Grams(NamedTuple):
    """The different n-grams that a recording has at one depth. All models look up the same ones,
    and do so much faster in order."""

    history: np.ndarray  # (grams,): an index into the `observed` of the depth before
    label: np.ndarray  # (grams,)
    of_neighbour: np.ndarray  # (frames, neighbours): a gram
    observed: np.ndarray  # the grams that end in a frame's nearest codeword, as histories do
    of_frame: np.ndarray  # (frames,): an index into those


def grams_of(codewords: Codewords, k: int) -> list[Grams]:
    numbers, found = codewords.numbers, []
    base, history = numbers.max() + 1, np.zeros(len(numbers), np.int64)
    for _ in range(k):
        keys, inverse = np.unique(history[:, None] * base + numbers, return_inverse=True)
        inverse = inverse.reshape(numbers.shape)
        observed, of_frame = np.unique(inverse[:, 0], return_inverse=True)
        found.append(Grams(keys // base, keys % base + 1, inverse, observed, of_frame))
        history[1:] = of_frame[:-1]
    return found


class TwoLevels:
    """Its values are those of the class that training saw. One more index after them stands for
    any value, for the others and for a word that the lexicon lacks."""

    def __init__(
        self, features: FeatureClass, lower: NgramCounts, upper: NgramCounts, size: int
    ) -> None:
        self.name = features.name
        seen = np.unique(features.value_of[lower.owners])
        self.values = [features.values[index] for index in seen]
        indices = np.full(len(features.values), len(seen))
        indices[seen] = np.arange(len(seen))
        self.value_of = indices[features.value_of]
        self._lower, self._upper, self._size = lower, upper, size

    @cached_property
    def upper(self) -> KTSS:
        """P(c) of equation 4."""
        relabelled = np.array([0, *self.value_of + 1, len(self.values) + 1])
        return self._upper._replace(labels=relabelled[self._upper.labels]).model(self.values)

    @cached_property
    def lower(self) -> list[KTSS]:
        """P(o | c) of equation 6, for each value."""
        codewords, owners = list(map(str, range(self._size))), self.value_of[self._lower.owners]
        return [self._lower.only(owners == k).model(codewords) for k in range(len(self.values))]

    def costs(self, grams: Sequence[Grams], shares: np.ndarray) -> np.ndarray:
        """Returns costs as (frames, values + 1, depths, ends)."""
        costs = np.stack([_segment_costs(model, grams, shares) for model in self.lower], axis=1)
        least = costs.min(axis=1, keepdims=True)
        mixture = least - np.log(np.exp(least - costs).mean(axis=1, keepdims=True))
        return np.concatenate([costs, mixture], axis=1)

    @cached_property
    def frames(self) -> np.ndarray:
        """How many of the frames counted have each value."""
        owners, labels, counts = self._lower
        is_frame = labels[:, -1] <= self._size  # and not the end of a string
        return np.bincount(self.value_of[owners], np.where(is_frame, counts, 0))

    def graph(self, prior_weight: float) -> Graph:
        """From this class's columns to its name, and then a value wherever that changes.

        A segment is a phone, so that a value often follows itself. The paper's model counts
        the evidence of each frame as new, which outweighs the upper level and favours rare values.
        So each frame may also pay `prior_weight` times the cost of its value's share of frames.
        """
        upper, k = self.upper.graph(expand=True), self._lower.labels.shape[1]
        values = range(1, len(self.values) + 1)
        # State 1 + v remembers the last value v, which is 0 at first.
        arcs = [(0, 0, len(values) + 1, 1, 0.0)]
        arcs += [(1 + u, v, 0 if u == v else v, 1 + v, 0.0) for u in (0, *values) for v in values]
        names = [*upper.output_symbols, f"{self.name}:"]
        changes = Graph.from_arcs(arcs, [(1 + v, 0) for v in (0, *values)], [], names)
        segments = segment_transducer(self.values, k)
        priors = np.repeat(-np.log(self.frames / self.frames.sum()), 2 * k)
        segments = replace(segments, cost=prior_weight * priors[segments.input - 1])
        return compose(segments, compose(upper, changes).graph).graph


def _segment_costs(model: KTSS, grams: Sequence[Grams], shares: np.ndarray) -> np.ndarray:
    """The cost of each frame as (frames, depths, ends): its history is cut at the segment's start,
    and a frame that ends the segment also pays for being in a final state. A frame that several
    codewords share has their mean probability."""
    costs, histories = np.empty((len(shares), model.k, 2)), np.array([model.initial])
    for depth, each in enumerate(grams):
        cost, after = model.step(histories[each.history], each.label)
        histories = after[each.observed]
        end, _ = model.step(histories, np.full(len(histories), len(model.alphabet) + 1))
        cost = -np.log(np.einsum("fn,fn->f", np.exp(-cost)[each.of_neighbour], shares))
        costs[:, depth, 0], costs[:, depth, 1] = cost, cost + end[each.of_frame]
    return costs


def segment_transducer(units: Sequence[str], k: int) -> Graph:
    """Returns a transducer that reads one frame or more for each unit that it writes.

    Its input labels are the cells [unit, depth, end] of an array (units, k, 2), counted from 1.
    """
    inner = max(1, k - 1)  # states inside a segment
    arcs = []
    for unit in range(len(units)):
        for depth in range(inner + 1):
            source = unit * inner + depth if depth else 0
            label, output = 1 + 2 * (unit * k + min(depth, k - 1)), 0 if depth else unit + 1
            arcs.append((source, label, output, unit * inner + min(depth + 1, inner), 0.0))
            arcs.append((source, label + 1, output, 0, 0.0))
    names = [f"{unit}.{depth}{end}" for unit in units for depth in range(k) for end in ("", ".end")]
    return Graph.from_arcs(arcs, [(0, 0)], [EPSILON, *names], [EPSILON, *units])
