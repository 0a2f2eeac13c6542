"""Puts diphone graphs in the places that an outline of a lexicon keeps for them.

The outline is an ordinary diphone expansion in which one state stands for a whole diphone, or for
a unit's last target. Such a target may hold several configurations, and a path must go on from the
one that it reached. So each node between two pieces becomes a row of ports, one a configuration.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gestfsm.fst.graph import Graph
from gestfsm.fst.traverse import group_by
from gestfsm.models.acoustic.diphones import Expansion
from gestfsm.models.hamm.diphone import Diphone


class Part(NamedTuple):
    """Arcs between nodes that are numbered: ports in, the part's own nodes, ports out."""

    ways_in: int
    nodes: int
    source: np.ndarray  # (arcs,), like the rest
    target: np.ndarray
    label: np.ndarray  # 1 + the state that is read, or 0
    cost: np.ndarray
    head: np.ndarray

    @classmethod
    def arrival(cls, states: tuple[int, ...]) -> "Part":
        """The first frame of a unit's last target."""
        ports = np.arange(len(states))
        nothing = np.zeros(len(states))
        return cls(len(ports), 0, ports, len(ports) + ports, np.array(states) + 1, nothing, nothing)

    @classmethod
    def movement(cls, diphone: Diphone, scale: float) -> "Part":
        """All that comes between two arrivals."""
        ports, target = np.arange(diphone.entries), diphone.target
        label = np.where(target < diphone.first_exit, diphone.states[target] + 1, 0)
        nothing = np.zeros(len(ports), int)
        return cls(
            len(ports),
            diphone.first_exit,
            np.append(ports, len(ports) + diphone.source),
            len(ports) + np.append(ports, target),
            np.append(nothing, label),
            np.append(nothing, -scale * np.log(diphone.probability)),
            np.append(nothing, target >= diphone.heads),
        )


def filled(outline: Expansion, part_of: Callable[[int], Part], ports: int) -> Expansion:
    """`part_of` gives what a state of the outline stands for; none has more than `ports` ports."""
    graph = outline.graph
    entering = np.flatnonzero((graph.input > 0) & (graph.source != graph.target))
    held = np.zeros(graph.num_states, bool)
    held[graph.target[entering]] = True
    leaving = held[graph.source] & (graph.input == 0)
    beyond = np.zeros(graph.num_states, np.int32)
    beyond[graph.source[leaving]] = graph.target[leaving]
    first_port = (ports * (np.cumsum(~held) - 1)).astype(np.int32)
    size = ports * int((~held).sum())
    columns: list[list[np.ndarray]] = [[] for _ in range(7)]

    def add(arcs: np.ndarray, part: Part, ends: np.ndarray) -> None:
        nonlocal size
        own = size + part.nodes * np.arange(len(arcs))[:, None] + np.arange(part.nodes)
        size += own.size
        ways_in = first_port[graph.source[arcs], None] + np.arange(part.ways_in)
        nodes = np.hstack([ways_in, own, first_port[ends, None] + np.arange(ports)], dtype=np.int32)
        first = part.source < part.ways_in
        values = (
            nodes[:, part.source],
            np.tile(part.label.astype(np.int32), len(arcs)),
            graph.output[arcs, None] * first,
            nodes[:, part.target],
            graph.cost[arcs, None] * first + part.cost.astype(np.float32),
            outline.unit[arcs, None] * first,
            np.tile(part.head > 0, len(arcs)),
        )
        for column, value in zip(columns, values, strict=True):
            column.append(value.ravel())

    silent = np.flatnonzero(~held[graph.source] & (graph.input == 0))
    add(silent, Part.arrival((-1,) * ports), graph.target[silent])
    states, which = np.unique(graph.input[entering] - 1, return_inverse=True)
    bounds, order = group_by(which.astype(np.int32), len(states))
    for number, state in enumerate(states.tolist()):
        arcs = entering[order[bounds[number] : bounds[number + 1]]]
        add(arcs, part_of(state), beyond[graph.target[arcs]])

    source, label, word, target, cost, unit, head = (
        np.concatenate(columns.pop(0)) for _ in range(7)
    )
    final = np.full(size, np.inf, np.float32)
    final[: ports * (~held).sum()] = graph.final[~held].repeat(ports)
    start = int(first_port[graph.start])
    whole = Graph(start, final, source, label, word, target, cost, [], graph.output_symbols)
    trimmed, kept = whole.trimmed()
    return Expansion(trimmed, unit[kept], head[kept])
