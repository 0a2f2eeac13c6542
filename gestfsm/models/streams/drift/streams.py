"""The ways in which one stream can be out of step, and the phones that show each."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gestfsm.grammar.inventory import Phone
from gestfsm.models.streams.asynchrony import Asynchrony
from gestfsm.models.streams.context.properties import (
    EDGE,
    LEAST_PROBABILITY,
    Properties,
)
from gestfsm.models.streams.figure import main_stream

LEAST_GAIN = 0.1


class Drift(NamedTuple):
    """A stream that is one target ahead of the tongue (`lead` 1) or behind it (-1)."""

    name: str
    stream: int
    lead: int
    allowed: bool  # by the grammar's limits
    offset: float  # ln of the grammar's soft limits


class Observed(NamedTuple):
    """Phones as the log-linear model sees them.

    Attributes:
        properties: (phones, D).
        of_tongue: (phones, D), equal for phones that differ only in the other streams' features.
        agreements: (targets, phones, K), as in `Properties`.
        there, here: (drifts, distinct targets, phones): the log likelihood of the drifting
            stream's values, if it is at this target as a neighbour, and as its own.
    """

    properties: np.ndarray
    of_tongue: np.ndarray
    agreements: np.ndarray
    there: np.ndarray
    here: np.ndarray


class Drifts:
    """Drift number d is ``self.all[d - 1]``, and 0 stands for streams in step."""

    def __init__(self, properties: Properties, streams: Asynchrony, allowed: bool) -> None:
        self.properties, self.streams, self.tongue = properties, streams, main_stream(streams)
        self.all: list[Drift] = []
        for stream, name in enumerate(streams.names):
            for when, lead in (("early", 1), ("late", -1)) if stream != self.tongue else ():
                lags = tuple(-lead * (each == stream) for each in range(len(streams.names)))
                offset = sum(c.degree(lags) * math.log(c.decay) for c in streams.constraints)
                within = allowed and streams.within_limits(lags)
                self.all.append(Drift(f"{name} {when}", stream, lead, within, offset))
        self.lead = np.array([0, *(drift.lead for drift in self.all)])
        self.early = range(1, len(self.lead), 2)  # the same stream is late at the next number

        self.tongue_features = np.array(streams.features[self.tongue])
        # Targets that ask the same of every feature, whatever their stress and position.
        rows = properties.target_parts
        distinct, row_of = np.unique(rows.reshape(len(rows), -1), axis=0, return_inverse=True)
        self._rows, self._row_of = distinct.reshape(-1, *rows.shape[1:]), row_of.ravel()
        # The first target with the same phone and rows, which is all that a drift takes from it.
        _, first, same = np.unique(properties.phone * len(distinct) + self._row_of, True, True)
        self.representative = first[same]
        self._phones = properties.names["phone"][1:]
        self.possible_phones = self._with_diacritics()

    def visible(self, drift: int, own: np.ndarray, neighbour: np.ndarray) -> np.ndarray:
        """Whether the stream may be at the neighbour, and some phone would show that it is."""
        attested = self.properties.attested
        real = (own != EDGE) & (neighbour != EDGE) & ~attested[own] & ~attested[neighbour]
        return real & self._visible[drift, self._row_of[own], self._row_of[neighbour]]

    def observed(self, symbols: Sequence[str]) -> Observed:
        properties, agreements = self.properties.of_observed(symbols)
        of_tongue = np.array([self._of_tongue(symbol) for symbol in symbols], np.float32)
        return Observed(properties, of_tongue, agreements, *self._fits(symbols))

    def gain(
        self, observed: Observed, drift: np.ndarray, own: np.ndarray, neighbour: np.ndarray
    ) -> np.ndarray:
        """(contexts, phones): by how many nats the substitution tables find a phone likelier with
        the stream at the neighbour than at its own target. Above `LEAST_GAIN`, it shows the drift.
        """
        there = observed.there[drift, self._row_of[neighbour]]
        return there - observed.here[drift, self._row_of[own]]

    def _fits(self, symbols: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """Returns `there` and `here`. An early stream is at a first row, a late one at a last."""
        features = self.properties.features
        shown = np.array([self.properties.surface(symbol) for symbol in symbols])
        there, here = np.zeros((2, len(self.lead), len(self._rows), len(symbols)), np.float32)
        for number, drift in enumerate(self.all, start=1):
            for feature in self.streams.features[drift.stream]:
                where, table = features.slices[feature], self.properties.tables[feature]
                logs = np.log(self._rows[..., where] @ table + LEAST_PROBABILITY)
                there[number] += logs[:, int(drift.lead < 0)] @ shown[..., where].mean(axis=1).T
                here[number] += np.einsum("thv,phv->tp", logs, shown[..., where]) / 2
        return there, here

    @cached_property
    def _visible(self) -> np.ndarray:
        """(drifts, own, neighbour), over the distinct targets."""
        there, here = self._fits(self.possible_phones)
        table = (there[:, None] - here[:, :, None] > LEAST_GAIN).any(axis=3)
        slices = self.properties.features.slices
        for number, drift in enumerate(self.all, start=1):
            values = np.r_[tuple(slices[each] for each in self.streams.features[drift.stream])]
            rows, near = self._rows[..., values], int(drift.lead < 0)
            differs = (rows[:, None, 1 - near] != rows[None, :, near]).any(axis=2)
            table[number] &= differs & drift.allowed
        return table

    def _with_diacritics(self) -> list[str]:
        """Each phone, plain and with each diacritic that changes the other streams alone."""
        features, symbols = self.properties.features, list(self._phones)
        for phone in self._phones:
            plain = np.array([part.surface for part in features.parts(phone)])
            for mark in features.marks:
                marked = str(Phone(phone, "", (mark,)))
                changed = (plain != [part.surface for part in features.parts(marked)]).any(axis=0)
                if changed.any() and not changed[self.tongue_features].any():
                    symbols.append(marked)
        return symbols

    def _tongue_key(self, symbol: str) -> tuple[bool, bytes]:
        parts = self.properties.features.parts(symbol)
        values = np.array([parts[0].surface, parts[-1].surface])[:, self.tongue_features]
        return bool(self.properties.is_nucleus[self.properties.base_of(symbol)]), values.tobytes()

    @cached_property
    def _by_tongue(self) -> dict[tuple[bool, bytes], np.ndarray]:
        """The mean properties of the plain phones that share the tongue's values."""
        groups: dict[tuple[bool, bytes], list[str]] = {}
        for phone in self._phones:
            groups.setdefault(self._tongue_key(phone), []).append(phone)
        return {
            key: self.properties.of_observed(each)[0].mean(axis=0) for key, each in groups.items()
        }

    def _of_tongue(self, symbol: str) -> np.ndarray:
        properties, features = self.properties, self.properties.features
        values = len(self._phones) + len(properties.names["class"])
        vector = np.zeros(len(properties.observed_names))
        vector[:values] = self._by_tongue.get(self._tongue_key(symbol), vector)[:values]
        shown = properties.surface(symbol).mean(axis=0)
        for feature in self.tongue_features:
            vector[values:][features.slices[feature]] = shown[features.slices[feature]]
        unmarked = properties.without_feature_marks(symbol)
        marks = values + features.size
        vector[marks:] = properties.of_observed([unmarked])[0][0, marks:]
        return vector
