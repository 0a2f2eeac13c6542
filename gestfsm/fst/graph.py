"""A weighted transducer as flat arrays, which numpy builds and numba searches."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gestfsm.fst.traverse import group_by, reachable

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
            object.__setattr__(self, name, np.require(getattr(self, name), dtype, ["C", "W"]))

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

    @classmethod
    def side_by_side(cls, graphs: Sequence["Graph"]) -> "Graph":
        """A union that `branches` can take apart. Each graph keeps input labels of its own, after
        those of the graphs before it; equal output symbols become one."""
        words = {w: None for graph in graphs for w in graph.output_symbols[1:]}
        label = {word: number for number, word in enumerate(words, start=1)}
        states = np.cumsum([1, *(graph.num_states for graph in graphs)])
        inputs, zeros = [EPSILON], np.zeros(len(graphs), np.int32)
        starts = states[:-1] + [graph.start for graph in graphs]
        blocks = [(zeros, zeros, zeros, starts, zeros)]
        for number, (graph, first) in enumerate(zip(graphs, states, strict=False), start=1):
            shifted = np.where(graph.input > 0, graph.input + len(inputs) - 1, 0)
            outputs = np.array([0, *(label[word] for word in graph.output_symbols[1:])])
            blocks.append(
                (
                    graph.source + first,
                    shifted,
                    outputs[graph.output],
                    graph.target + first,
                    graph.cost,
                )
            )
            inputs += [f"{number}/{symbol}" for symbol in graph.input_symbols[1:]]
        source, input, output, target, cost = map(np.concatenate, zip(*blocks, strict=True))
        final = np.concatenate([[np.inf], *(graph.final for graph in graphs)])
        return cls(0, final, source, input, output, target, cost, inputs, [EPSILON, *words])

    def branches(self) -> list["Graph"]:
        """The graphs that `side_by_side` joined, in order, with the union's labels."""
        starts = np.sort(self.target[self.source == self.start])
        return [replace(self, start=int(start)).trimmed()[0] for start in starts]

    def trimmed(self) -> tuple["Graph", np.ndarray]:
        """Keeps what lies on a path from the start to a final state, and the start itself.

        Returns the new graph and, for each of its arcs, the arc that it was.
        """
        if self.start < 0:
            return self, np.arange(0)
        usable = np.flatnonzero(np.isfinite(self.cost))
        source, target = self.source[usable], self.target[usable]
        ahead = reachable(np.arange(self.num_states) == self.start, source, target)
        useful = ahead & reachable(np.isfinite(self.final), target, source)
        kept = usable[useful[source] & useful[target]]
        useful[self.start] = True
        number = np.cumsum(useful, dtype=np.int32) - 1
        graph = replace(
            self,
            start=int(number[self.start]),
            final=self.final[useful],
            source=number[self.source[kept]],
            input=self.input[kept],
            output=self.output[kept],
            target=number[self.target[kept]],
            cost=self.cost[kept],
        )
        return graph, kept
