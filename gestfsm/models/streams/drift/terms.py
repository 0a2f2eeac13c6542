"""The properties of a context, ψ, through which all weights are tied.

A term is a conjunction of categories, such as ``previous.kind own.phone``, or all the properties of
one target, such as ``next.*``. A factor gathers the terms that see the same few columns.
"""

import itertools
from typing import NamedTuple

import numpy as np

from gestfsm.models.streams.drift.psi import Psi, Term
from gestfsm.models.streams.drift.steps import (
    ARRIVAL,
    CURRENT,
    DRIFT,
    MANNER,
    NEXT,
    PREVIOUS,
    Steps,
)
from gestfsm.models.streams.settings import Design

_SLOTS = {"previous": PREVIOUS, "own": CURRENT, "next": NEXT}
_COLUMNS = {"manner": MANNER, "arrival": ARRIVAL, "drift": DRIFT}
BIAS = "bias"
_BIAS_SCALE = 0.6


class Factor(NamedTuple):
    columns: tuple[int, ...]
    terms: tuple[str, ...]


def _pair(other: str) -> tuple[str, ...]:
    pairs = "kind own.kind", "kind own.phone", "phone own.kind", "position own.kind"
    return f"{other}.*", *(f"{other}.{each}" for each in pairs)


_OWN = BIAS, "own.*", "own.position own.kind", "own.position own.phone", "own.stress own.phone"
_MANNER = "manner", "manner own.kind"
_ARRIVAL = "arrival", "arrival own.kind", "arrival own.phone"

FACTORS = {
    "bias": Factor((), (BIAS,)),
    "own": Factor((CURRENT, MANNER, ARRIVAL), (*_OWN, *_MANNER, *_ARRIVAL)),
    "arrival": Factor((CURRENT, MANNER, ARRIVAL), (*_OWN, *_MANNER, *_ARRIVAL, "manner arrival")),
    "left": Factor((PREVIOUS, CURRENT), _pair("previous")),
    "right": Factor((CURRENT, NEXT), (*_pair("next"), "syllable own.phone")),
    "both": Factor(
        (PREVIOUS, CURRENT, NEXT),
        (
            "previous.first_class own.phone next.first_class",
            "previous.position own.position next.position",
        ),
    ),
    "drift": Factor(
        (PREVIOUS, CURRENT, NEXT, DRIFT),
        (BIAS, "drift", "drift own.kind", "drift own.phone", "previous.phone", "next.phone"),
    ),
    "pair": Factor((PREVIOUS, CURRENT), (BIAS, "own.*", *_pair("previous"))),
}


class Terms:
    def __init__(self, steps: Steps, design: Design) -> None:
        self._steps, self._design = steps, design
        drifts = [drift.name for drift in steps.drifts.all]
        self._names = {
            BIAS: [""],
            "manner": ["", *steps.manners],
            "arrival": ["in step", "silent", *drifts[::2]],
            "drift": ["", *drifts],
            "*": steps.properties.target_names,
        } | steps.properties.names

    def names(self, factor: Factor) -> list[str]:
        """What each column of ψ stands for."""
        names: list[str] = []
        for term in factor.terms:
            each = ([f"{c}={name}" for name in self._values(c)] for c in term.split())
            names += map(" & ".join, itertools.product(*each))
        return names

    def scale(self, term: str) -> float:
        """The prior deviation of a term's weights."""
        if term == BIAS or term in _COLUMNS:
            return _BIAS_SCALE
        return self._design.single_scale if term.endswith("*") else self._design.pair_scale

    def seen(self, contexts: np.ndarray) -> np.ndarray:
        """Returns the contexts without what the design leaves out."""
        contexts = contexts.copy()
        if not self._design.neighbours:
            contexts[:, [PREVIOUS, NEXT, ARRIVAL]] = 0
        if not self._design.stress_and_position:
            targets = [PREVIOUS, CURRENT, NEXT]
            contexts[:, targets] = self._steps.properties.plain[contexts[:, targets]]
        return contexts

    def psi(self, factor: Factor, contexts: np.ndarray) -> Psi:
        """(contexts, names)."""
        contexts = self.seen(contexts)
        listed, amounts, _ = self._steps.properties.of_targets
        terms, width = [], 0
        for term in factor.terms:
            sizes = [len(self._values(category)) for category in term.split()]
            if term.endswith("*"):
                targets, row = np.unique(contexts[:, _SLOTS[term.partition(".")[0]]], False, True)
                index, amount = listed[targets], amounts[targets]
            else:
                each = [self._category(category, contexts) for category in term.split()]
                used, row = np.unique(np.ravel_multi_index(each, sizes), False, True)
                index, amount = used[:, None], np.ones((len(used), 1))
            values = (self.scale(term) * amount).astype(np.float32)
            terms.append(Term(row, (width + index).astype(np.int32), values))
            width += int(np.prod(sizes))
        return Psi((len(contexts), width), terms)

    def _values(self, category: str) -> list[str]:
        return self._names[category.rpartition(".")[2]]

    def _category(self, category: str, contexts: np.ndarray) -> np.ndarray:
        if category in _COLUMNS:
            return contexts[:, _COLUMNS[category]]
        if category == "syllable" and self._design.stress_and_position:
            return self._steps.syllable_part(contexts[:, CURRENT], contexts[:, NEXT])
        if category in (BIAS, "syllable"):
            return np.zeros(len(contexts), int)
        slot, _, name = category.partition(".")
        return getattr(self._steps.properties, name)[contexts[:, _SLOTS[slot]]]
