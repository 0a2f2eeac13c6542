"""The context variant's weights, as the costs of a graph and of its labels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gestfsm.fst.graph import EPSILON
from gestfsm.kind.base import Network
from gestfsm.models.streams.context.choices import CURRENT, Choice, Weights, pair_names
from gestfsm.models.streams.context.graph import Shape
from gestfsm.models.streams.context.properties import FIRST_FEATURE, TABLES, Properties
from gestfsm.models.streams.settings import DELETE, INSERT, MATCH, OPERATIONS, OVERLAP, Design

_OF_TARGETS = ["realise", "overlap"]


def weight_axes(properties: Properties) -> dict[str, list[list[str]]]:
    """The names along each axis of each array of weights."""
    pairs, axes = pair_names(properties), {}
    for side, operations in (("left", _OF_TARGETS), ("right", _OF_TARGETS), ("gap", ["insert"])):
        axes[f"{side}/phones"] = [pairs, operations, properties.observed_names]
        axes[f"{side}/events"] = [pairs, ["nothing", "unchanged"]]
        axes[f"{side}/agreements"] = [["other", "own"], properties.agreement_names, operations]
    return axes


@dataclass(frozen=True, eq=False)
class Weighting:
    """Weights, and the phones over which their distributions are normalised.

    A phone outside `outcomes` still has its logit, through its properties.
    """

    properties: Properties
    design: Design
    weights: Weights
    outcomes: Sequence[str]

    @classmethod
    def untrained(
        cls, properties: Properties, design: Design, outcomes: Sequence[str]
    ) -> "Weighting":
        """Realisations follow the grammar's substitution tables, and all else is rare."""
        weights = {
            name: np.zeros([len(axis) for axis in axes], np.float32)
            for name, axes in weight_axes(properties).items()
        }
        features = len(properties.agreement_names) - FIRST_FEATURE
        weights["left/agreements"][1, TABLES] = features / design.agreement_scale
        weights["right/agreements"][0, TABLES, OVERLAP] = features / 2 / design.agreement_scale
        weights["gap/agreements"][:, TABLES] = features / 4 / design.agreement_scale
        # The first two properties of a pair are its flag, so one of them is always on.
        weights["left/events"][:2, 0] = -3 / design.single_scale
        weights["gap/events"][:2, 0] = 2 / design.single_scale
        return cls(properties, design, weights, outcomes)

    @cached_property
    def observed(self) -> tuple[np.ndarray, np.ndarray]:
        return self.properties.of_observed(self.outcomes)

    def network(self, shape: Shape) -> Network:
        """Arcs get the normalisers and the costs of reading nothing; labels get the rest.

        A label is a row of (operation, context). An arc's weight depends only on its arc in the
        edit transducer, so the shape may be that transducer or a composition of it.
        """
        cost = shape.graph.cost.astype(np.float64)
        operation = shape.operation
        of_target = np.where(operation == MATCH, -1, shape.context)
        for make, contexts, of_arc, null in (
            (Choice.of_targets, shape.contexts, of_target, operation == DELETE),
            (Choice.of_gaps, shape.gaps, shape.gap, operation != INSERT),
        ):
            if len(contexts):
                choice = make(contexts, self.properties, self.design)
                logits = choice.logits(self.weights, self.observed)
                nothing = choice.summed(logits, np.arange(len(contexts)), np.zeros(1, int))
                own = choice.normalisers(logits)[of_arc] - np.where(null, nothing[of_arc], 0)
                cost += np.where(of_arc >= 0, own, 0)

        reads = np.flatnonzero(operation <= MATCH)
        table = np.vstack([shape.contexts, shape.gaps])
        rows = np.where(operation == INSERT, len(shape.contexts) + shape.gap, shape.context)[reads]
        distinct, label = np.unique(rows * (MATCH + 1) + operation[reads], return_inverse=True)
        labels = np.column_stack([distinct % (MATCH + 1), table[distinct // (MATCH + 1)]])
        inputs = np.zeros(len(operation), np.int32)
        inputs[reads] = label + 1
        symbols = [EPSILON, *self._names(labels)]
        weighted = replace(shape.graph, input=inputs, cost=cost, input_symbols=symbols)
        return Network(weighted, labels.astype(np.int16), details={"shape": shape})

    def label_costs(self, labels: np.ndarray) -> Callable[[Sequence[str] | None], np.ndarray]:
        """Returns the function from phones (None for `outcomes`) to their rows of costs."""
        operation, contexts = labels[:, 0], labels[:, 1:].astype(np.int32)
        parts = []
        for make, columns in (
            (Choice.of_targets, np.flatnonzero(operation <= OVERLAP)),
            (Choice.of_gaps, np.flatnonzero(operation == INSERT)),
        ):
            if len(columns):
                choice = make(contexts[columns], self.properties, self.design)
                parts.append((choice, columns, operation[columns] == OVERLAP))
        wanted = np.where(operation == MATCH, self.properties.phone[contexts[:, CURRENT]], 0)

        def rows(symbols: Sequence[str] | None) -> np.ndarray:
            observed = self.observed if symbols is None else self.properties.of_observed(symbols)
            bases = np.array([self.properties.base_of(each) for each in symbols or self.outcomes])
            costs = np.where(wanted == bases[:, None], np.float32(0), np.float32(np.inf))
            for choice, columns, overlaps in parts:
                outcome = 1 + overlaps * len(bases) + np.arange(len(bases))[:, None]
                logits = choice.logits(self.weights, observed)
                costs[:, columns] = -choice.summed(logits, np.arange(len(columns)), outcome)
            return costs

        return rows

    def _names(self, labels: np.ndarray) -> list[str]:
        """``realise:k_B-ae1_I+t_E``, with a ~ before a previous target that was deleted."""
        name = {t: self.properties.name(t) for t in np.unique(labels[:, 2:]).tolist()}
        return [
            f"{OPERATIONS[operation]}:{'~' * deleted}{name[previous]}-{name[own]}"
            + ("" if operation == INSERT else f"+{name[following]}")
            for operation, deleted, previous, own, following in labels.tolist()
        ]
