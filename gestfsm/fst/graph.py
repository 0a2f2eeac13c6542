"""A weighted transducer as flat arrays, which numpy builds and numba searches."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gestfsm.fst.traverse import group_by

EPSILON = "<eps>"


@dataclass(frozen=True, eq=False)
class Graph:
    """A transducer whose weights are costs (negative natural logarithms).

    Arcs may stand in any order and keep it, so that arrays of facts about them stay aligned.
    Label 0 is epsilon on both sides, and ``symbols[label]`` is a label's name.
    """

    start: int  # -1 in a graph with no states
    final: np.ndarray  # (states,) float32; infinite where a state is not final
    source: np.ndarray  # (arcs,) int32, like the next three
    input: np.ndarray
    output: np.ndarray
    target: np.ndarray
    cost: np.ndarray  # (arcs,) float32
    input_symbols: Sequence[str]
    output_symbols: Sequence[str]

    def __post_init__(self) -> None:
        # One set of types, so that each kernel is compiled once.
        for name in ("source", "input", "output", "target", "final", "cost"):
            dtype = np.float32 if name in ("final", "cost") else np.int32
            array = np.ascontiguousarray(getattr(self, name), dtype)
            object.__setattr__(self, name, array if array.flags.writeable else array.copy())

    def __repr__(self) -> str:
        return f"<Graph of {self.num_states} states and {self.num_arcs} arcs>"

    @classmethod
    def from_arcs(
        cls,
        arcs: Sequence[tuple[int, int, int, int, float]],
        final: Iterable[tuple[int, float]],
        input_symbols: Sequence[str],
        output_symbols: Sequence[str],
    ) -> "Graph":
        """Builds from (source, input, output, target, cost) and (state, cost). State 0 starts."""
        columns = np.array(arcs, np.float64).reshape(-1, 5).T
        final_costs = dict(final)
        last = max(int(columns[[0, 3]].max(initial=0)), max(final_costs, default=0))
        costs = np.full(last + 1, np.inf)
        costs[list(final_costs)] = list(final_costs.values())
        source, inputs, outputs, target, cost = columns
        return cls(0, costs, source, inputs, outputs, target, cost, input_symbols, output_symbols)

    @property
    def num_states(self) -> int:
        return len(self.final)

    @property
    def num_arcs(self) -> int:
        return len(self.source)

    def arcs_by_state(self) -> list[list[int]]:
        """The arcs that leave each state, for constructions that walk a graph in Python."""
        first, order = group_by(self.source, self.num_states)
        bounds, arcs = first.tolist(), order.tolist()
        return [arcs[bounds[state] : bounds[state + 1]] for state in range(self.num_states)]

    def with_arcs(self, arcs: np.ndarray) -> "Graph":
        """Returns the graph with only these arcs, given as a mask or as numbers."""
        columns = ("source", "input", "output", "target", "cost")
        return replace(self, **{name: getattr(self, name)[arcs] for name in columns})

    def relabelled(self, inputs: Sequence[str] | None, outputs: Sequence[str] | None) -> "Graph":
        """Returns the graph numbered by other symbol tables. None leaves a side as it is.

        An arc whose symbol the new table lacks is dropped.
        """
        graph = self
        if inputs is not None:
            labels = _labels_in(inputs, self.input_symbols)[self.input]
            graph = replace(graph, input=labels, input_symbols=inputs)
        if outputs is not None:
            labels = _labels_in(outputs, self.output_symbols)[self.output]
            graph = replace(graph, output=labels, output_symbols=outputs)
        return graph.with_arcs((graph.input >= 0) & (graph.output >= 0))

    def without_unused_inputs(self) -> tuple["Graph", np.ndarray]:
        """Returns the graph with its input labels renumbered in order, without gaps; and for
        each new label from 1 up, the old label less 1."""
        used = np.zeros(len(self.input_symbols), bool)
        used[0] = used[self.input] = True
        kept = np.flatnonzero(used)
        labels = (np.cumsum(used, dtype=np.int32) - 1)[self.input]
        symbols = [self.input_symbols[label] for label in kept.tolist()]
        return replace(self, input=labels, input_symbols=symbols), kept[1:] - 1


def _labels_in(table: Sequence[str], symbols: Sequence[str]) -> np.ndarray:
    labels = {symbol: label for label, symbol in enumerate(table) if label}
    return np.array([0, *(labels.get(symbol, -1) for symbol in symbols[1:])], np.int32)
