"""The choices that make up a step, each as a log-linear distribution.

| choice | among |
|---|---|
| manner | the manners of speaking, at a word's first target |
| gap | nothing more before the target, an inserted phone, or a transition |
| move | a phone in step, no phone, a lost syllable, or a phone with each drift |
| steady, drifting, inserted | the phones |
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gestfsm.models.streams.context.properties import (
    EDGE,
    FIRST_FEATURE,
    SAME_CLASS,
    SAME_PHONE,
    SOUNDS_ALIKE,
)
from gestfsm.models.streams.drift.psi import Psi
from gestfsm.models.streams.drift.softmax import Table
from gestfsm.models.streams.drift.steps import (
    ARRIVAL,
    CURRENT,
    DRIFT,
    GAP_MOVES,
    IN_STEP,
    LABEL,
    LOSE,
    MANNER,
    MOVES,
    NEXT,
    OPERATION,
    PREVIOUS,
    SILENT,
    TRANSITION,
    Steps,
)
from gestfsm.models.streams.drift.streams import LEAST_GAIN, Observed
from gestfsm.models.streams.drift.terms import FACTORS, Terms
from gestfsm.models.streams.settings import (
    DELETE,
    INSERT,
    MATCH,
    OVERLAP,
    REALISE,
    Design,
)

# The arrays of weights, each named for its outcomes and its factor.
ARRAYS = (
    *("manner/bias", "gap/arrival", "gap/left"),
    *("move/arrival", "move/left", "move/right", "move/both"),
    *("phone/own", "phone/left", "phone/right", "phone/drift", "inserted/bias", "inserted/pair"),
)
MOVE_SCALE = 1.5  # of the prior deviations of the moves, which have far more data than any phone


class Choice(NamedTuple):
    """One distribution, and the rows (steps or labels) that choose from it."""

    tables: Sequence[Table]
    rows: np.ndarray
    context: np.ndarray  # of each of those rows
    outcome: np.ndarray  # of each of those rows


class PhoneChoice(NamedTuple):
    """A `Choice` of a phone, before it is known among which phones."""

    keyed: Sequence[tuple[Table, np.ndarray]]
    rows: np.ndarray
    context: np.ndarray


class Choices:
    def __init__(self, steps: Steps, design: Design) -> None:
        self.steps, self.terms, self._design = steps, Terms(steps, design), design
        self._offsets = np.array([drift.offset for drift in steps.drifts.all], np.float32)

    def axes(self) -> dict[str, list[list[str]]]:
        """The names along both axes of each array of weights."""
        properties, drifts = self.steps.properties, [each.name for each in self.steps.drifts.all]
        observed, agreements = properties.observed_names, properties.agreement_names
        tongue = [agreements[k] for k in self._of_tongue]
        whole = [*agreements[: SAME_CLASS + 1], *tongue]
        columns = {
            "manner": list(self.steps.manners),
            "gap": [*GAP_MOVES, *drifts[::2]],
            "move": [*MOVES, *drifts],
            "phone": [*observed, *agreements],
            "phone/left": [*observed, "phone", *tongue],
            "phone/right": [*observed, "phone", *tongue],
            "phone/drift": [*observed, "tables", "sound"],
            "inserted/bias": observed,
            "inserted/pair": [*observed, *(f"{s} {a}" for s in ("previous", "own") for a in whole)],
        }
        rows = {name: self.terms.names(factor) for name, factor in FACTORS.items()}
        parts = ((name, *name.split("/")) for name in ARRAYS)
        return {name: [rows[of], columns.get(name) or columns[what]] for name, what, of in parts}

    def of_steps(self, steps: np.ndarray) -> Iterator[Choice]:
        """Yields the choices that do not depend on the phone."""
        operation, manner, previous, own, _, drift, arrival = steps.T
        begins = self.steps.properties.begins[own]
        moves = np.isin(operation, (REALISE, OVERLAP, DELETE, LOSE))
        if len(rows := np.flatnonzero(moves & begins)):
            contexts, context = self.steps.distinct(steps[rows], ())
            tables = [self._table("manner/bias", contexts, np.eye(len(self.steps.manners)))]
            yield Choice(tables, rows, context, manner[rows] - 1)

        if len(rows := np.flatnonzero(self.steps.has_gap(previous, own) & (arrival != SILENT))):
            gaps = steps[rows]
            gaps[begins[rows], MANNER] = 0  # a gap between words comes before the manner is chosen
            contexts, context = self.steps.distinct(gaps, (MANNER, PREVIOUS, CURRENT, ARRIVAL))
            allowed = self.steps.gap_moves(contexts)
            tables = self._moves(["gap/arrival", "gap/left"], contexts, allowed, self._offsets[::2])
            transition = len(GAP_MOVES) + drift // 2
            outcome = np.where(operation == TRANSITION, transition, operation == INSERT)
            yield Choice(tables, rows, context, outcome[rows])

        if len(rows := np.flatnonzero(moves)):
            columns = MANNER, PREVIOUS, CURRENT, NEXT, ARRIVAL
            contexts, context = self.steps.distinct(steps[rows], columns)
            names = [name for name in ARRAYS if name.startswith("move/")]
            tables = self._moves(names, contexts, self.steps.moves(contexts), self._offsets)
            silent = (operation == DELETE) + 2 * (operation == LOSE)
            outcome = np.where(operation == OVERLAP, len(MOVES) + drift - 1, silent)
            yield Choice(tables, rows, context, outcome[rows])

    def labels(self, steps: np.ndarray) -> np.ndarray:
        """Returns the steps, which must read a phone, with 0 for all that the phone ignores.

        A phone with a drift sees only the two targets at which its streams stand.
        """
        labels = steps.copy()
        transitions = steps[:, OPERATION] == TRANSITION
        labels[transitions, OPERATION] = OVERLAP
        labels[transitions, CURRENT : NEXT + 1] = steps[transitions, PREVIOUS : CURRENT + 1]
        operation, lead = labels[:, OPERATION], self.steps.drifts.lead[labels[:, DRIFT]]
        labels[(lead > 0) | (operation == MATCH), PREVIOUS] = EDGE
        labels[(lead < 0) | (operation == MATCH), NEXT] = EDGE
        drifting = np.ix_(lead != 0, [PREVIOUS, NEXT])
        labels[drifting] = self.steps.drifts.representative[labels[drifting]]
        labels[operation != REALISE, MANNER] = 0
        # A consonant is often syllabic once the nucleus before it has gone.
        properties = self.steps.properties
        after_nucleus = properties.is_nucleus[properties.phone[labels[:, PREVIOUS]]]
        bare = (operation == REALISE) & after_nucleus & (steps[:, ARRIVAL] == SILENT)
        labels[:, ARRIVAL] = np.where(bare, SILENT, IN_STEP)
        return labels

    def of_labels(self, labels: np.ndarray) -> Iterator[PhoneChoice]:
        """Yields the choices of a phone."""
        for operation, names in (
            (REALISE, ("phone/own", "phone/left", "phone/right")),
            (OVERLAP, ("phone/own", "phone/drift")),
            (INSERT, ("inserted/bias", "inserted/pair")),
        ):
            if len(rows := np.flatnonzero(labels[:, OPERATION] == operation)):
                contexts, context = self.steps.distinct(labels[rows], LABEL)
                keyed = [self._keyed(name, contexts) for name in names]
                yield PhoneChoice(keyed, rows, context)

    def phone_tables(self, choice: PhoneChoice, observed: Observed) -> list[Table]:
        """Returns the tables of a choice among these phones."""
        return [self._phone_table(table, keys, observed) for table, keys in choice.keyed]

    @property
    def _of_tongue(self) -> np.ndarray:
        return FIRST_FEATURE + self.steps.drifts.tongue_features

    def _keyed(self, name: str, contexts: np.ndarray) -> tuple[Table, np.ndarray]:
        """Returns a table without outcomes, and its keys."""
        factor = FACTORS[name.partition("/")[2]]
        keys, key_of = self.steps.distinct(contexts, factor.columns)
        return Table(name, key_of, self.terms.psi(factor, keys), np.empty((0, 0))), keys

    def _table(self, name: str, contexts: np.ndarray, phi: np.ndarray) -> Table:
        return replace(self._keyed(name, contexts)[0], phi=phi.astype(np.float32))

    def _moves(
        self, names: Sequence[str], contexts: np.ndarray, allowed: np.ndarray, offsets: np.ndarray
    ) -> list[Table]:
        """The last table has no weights. It holds the grammar's limits, hard and soft."""
        size = allowed.shape[1]
        tables = [self._table(name, contexts, MOVE_SCALE * np.eye(size)) for name in names]
        _, example, key_of = np.unique(allowed @ 2 ** np.arange(size), True, True)
        offset = np.where(allowed[example], np.pad(offsets, (size - len(offsets), 0)), -np.inf)
        nothing = Psi((len(example), tables[0].psi.shape[1]))
        limits = replace(tables[0], key_of=key_of, psi=nothing, offset=offset.astype(np.float32))
        return [*tables, limits]

    def _phone_table(self, table: Table, keys: np.ndarray, observed: Observed) -> Table:
        own, agreements = keys[:, CURRENT], observed.agreements
        previous, following = self.terms.seen(keys)[:, [PREVIOUS, NEXT]].T
        if table.name == "inserted/bias":
            return replace(table, phi=observed.properties)
        if table.name == "inserted/pair":
            whole = agreements[..., [*range(SAME_CLASS + 1), *self._of_tongue]]
            both = np.concatenate([whole[previous], whole[own]], axis=2)
            return replace(
                table,
                phi=observed.of_tongue,
                agreements=both,
            )
        if table.name in ("phone/left", "phone/right"):
            tongue = agreements[..., [SAME_PHONE, *self._of_tongue]]
            both = tongue[previous if table.name == "phone/left" else following]
            both[..., 0] = tongue[own, :, 0]
            return replace(
                table,
                phi=observed.of_tongue,
                agreements=both,
            )
        if table.name == "phone/drift":
            neighbour = keys[:, PREVIOUS] + keys[:, NEXT]  # the other one is 0
            gain = self.steps.drifts.gain(observed, keys[:, DRIFT], own, neighbour)
            offset = np.where(gain > LEAST_GAIN, np.float32(0), np.float32(-np.inf))
            alike = agreements[..., SOUNDS_ALIKE][neighbour]
            both = np.stack([gain / len(self.steps.properties.tables), alike], axis=2)
            return replace(table, phi=observed.properties, agreements=both, offset=offset)
        return replace(table, phi=observed.properties, agreements=agreements[own])
