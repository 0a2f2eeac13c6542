"""The async-context variant's weights, as the costs of a graph and of its labels."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.models.streams.context.properties import Properties
from gestfsm.models.streams.drift.choices import MOVE_SCALE, Choices
from gestfsm.models.streams.drift.graph import Machine
from gestfsm.models.streams.drift.softmax import Softmax, Weights
from gestfsm.models.streams.drift.steps import CURRENT, DRIFT, LABEL, OPERATION, TRANSITION
from gestfsm.models.streams.drift.streams import Observed
from gestfsm.models.streams.drift.terms import BIAS
from gestfsm.models.streams.settings import INSERT, MATCH, OPERATIONS, OVERLAP


def reads_phone(steps: np.ndarray) -> np.ndarray:
    return (steps[:, OPERATION] <= MATCH) | (steps[:, OPERATION] == TRANSITION)


def initial_weights(choices: Choices, axes: dict[str, list[list[str]]]) -> dict[str, np.ndarray]:
    """Phones follow the grammar's substitution tables, and each later manner reduces more."""
    weights = {name: np.zeros([*map(len, each)], np.float32) for name, each in axes.items()}
    unit = choices.terms.scale(BIAS)

    def start(name: str, row: str, column: str, logit: float) -> None:
        rows, columns = axes[name]
        scale = unit * (MOVE_SCALE if name.startswith(("move", "gap")) else 1)
        weights[name][rows.index(row), columns.index(column)] = logit / scale

    bias = f"{BIAS}="
    for name in ("phone/own", "phone/drift"):
        start(name, bias, "tables", 0.4 * len(choices.steps.properties.tables))
    start("move/arrival", bias, "realise", 1)
    start("move/arrival", bias, "delete", -2)
    start("move/arrival", bias, "lose syllable", -2)
    start("gap/arrival", bias, "none", 3.5)
    for side in ("previous", "own"):
        start("inserted/pair", bias, f"{side} phone", 1)
    start("phone/own", bias, "phone", 2)
    for place, manner in enumerate(choices.steps.manners):
        casual = 2 * place - (len(choices.steps.manners) - 1)
        start("move/arrival", f"manner={manner}", "delete", casual)
        start("move/arrival", f"manner={manner}", "lose syllable", casual)
        start("phone/own", f"manner={manner}", "phone", -casual / 2)
    return weights


@dataclass(frozen=True, eq=False)
class Weighting:
    """Weights, and the phones over which their distributions are normalised.

    A phone outside `outcomes` still has its logit, through its properties.
    """

    choices: Choices
    weights: Weights
    outcomes: Sequence[str]

    @property
    def properties(self) -> Properties:
        return self.choices.steps.properties

    @cached_property
    def observed(self) -> Observed:
        return self.choices.steps.drifts.observed(self.outcomes)

    @property
    def log_manners(self) -> np.ndarray:
        """ln P(manner), for a word that has no tilt."""
        logits = self.choices.terms.scale(BIAS) * self.weights["manner/bias"][0].astype(float)
        return logits - np.logaddexp.reduce(logits)

    def weighted(self, machine: Machine, threshold: float = 0) -> tuple[Machine, np.ndarray]:
        """Returns the machine with costs and input labels, and what each label stands for.

        Arcs get the costs of their moves and the phones' normalisers; labels get the rest.

        Args:
            threshold: a drift that is less likely than this has no arc.
        """
        cost, kept = np.zeros(len(machine.steps)), np.ones(len(machine.steps), bool)
        for tables, rows, context, outcome in self.choices.of_steps(machine.steps):
            softmax = Softmax(tables, self.weights)
            own = softmax.normalisers[context] - softmax.logits(context, outcome)
            cost[rows] += own
            drifts = machine.steps[rows, DRIFT] > 0
            if threshold:
                kept[rows[drifts & (own > -math.log(threshold))]] = False
        machine, cost = machine.with_arcs(kept), cost[kept]

        reads = np.flatnonzero(reads_phone(machine.steps))
        labels = self.choices.labels(machine.steps[reads])
        labels, label = self.choices.steps.distinct(labels, LABEL)
        normalisers = np.zeros(len(labels))
        for choice in self.choices.of_labels(labels):
            softmax = Softmax(self.choices.phone_tables(choice, self.observed), self.weights)
            normalisers[choice.rows] = softmax.normalisers[choice.context]
        cost[reads] += normalisers[label]
        inputs = np.zeros(len(cost), np.int32)
        inputs[reads] = label + 1
        graph = replace(machine.graph, input=inputs, cost=cost)
        return replace(machine, graph=graph), labels

    def label_costs(self, labels: np.ndarray) -> Callable[[Sequence[str] | None], np.ndarray]:
        """Returns the function from phones (None for `outcomes`) to their rows of costs."""
        properties, choices = self.properties, list(self.choices.of_labels(labels))
        wanted = np.where(labels[:, OPERATION] == MATCH, properties.phone[labels[:, CURRENT]], 0)

        def rows(symbols: Sequence[str] | None) -> np.ndarray:
            drifts = self.choices.steps.drifts
            observed = self.observed if symbols is None else drifts.observed(symbols)
            bases = np.array([properties.base_of(each) for each in symbols or self.outcomes])
            costs = np.where(wanted[:, None] == bases, np.float32(0), np.float32(np.inf))
            for choice in choices:
                softmax = Softmax(self.choices.phone_tables(choice, observed), self.weights)
                costs[choice.rows] = -softmax.logits(choice.context, slice(None))
            return np.ascontiguousarray(costs.T)

        return rows

    def named(self, graph: Graph, labels: np.ndarray) -> Graph:
        """Names the inputs, as in ``casual:k_B-ae1_I+n_I`` and ``glottis+1:ae1_I+n``.

        A ~ stands before a nucleus that had no phone.
        """
        steps = self.choices.steps
        name = {t: self.properties.name(t) for t in np.unique(labels[:, 2:DRIFT]).tolist()}
        streams = steps.drifts.streams.names
        drifts = ["", *(f"{streams[each.stream]}{each.lead:+d}" for each in steps.drifts.all)]
        names = [EPSILON]
        for operation, manner, previous, own, following, drift, arrival in labels.tolist():
            left, right = f"{'~' * arrival}{name[previous]}-", f"+{name[following]}"
            if operation == OVERLAP:
                neighbour = self.properties.symbol(previous + following)
                pair = f"{neighbour}-{name[own]}" if previous else f"{name[own]}+{neighbour}"
                names.append(f"{drifts[drift]}:{pair}")
            elif operation in (INSERT, MATCH):
                names.append(f"{OPERATIONS[operation]}:{left * (operation == INSERT)}{name[own]}")
            else:
                names.append(f"{steps.manners[manner - 1]}:{left}{name[own]}{right}")
        return replace(graph, input_symbols=names)
