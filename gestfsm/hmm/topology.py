"""The emission transducer H, from HMM states to diphones.

A phone is cut in three: a head, which may depend on the phone before; a core; and a tail, which
may depend on the next. A tail and the next head form a diphone.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gestfsm.fst.graph import Graph


class Topology(NamedTuple):
    """The transitions of one core or one diphone, self-loops included.

    Its own nodes are numbered from 0. A source of -1 - k is entry k, and a target of -1 - k is
    exit k. A path that leaves one topology by exit k enters the next by entry k.

    Attributes:
        source, target: (transitions,) nodes.
        state: (transitions,) the HMM state that emits a frame, or -1 for none.
        cost: (transitions,) besides that of the state's self-loop probability.
        head: (transitions,) whether the frame belongs to the second phone of a diphone.
    """

    source: np.ndarray
    target: np.ndarray
    state: np.ndarray
    cost: np.ndarray
    head: np.ndarray

    @classmethod
    def left_to_right(cls, states: Sequence[int], heads: Sequence[int] = ()) -> "Topology":
        """Returns a chain of `states` and then `heads`, each with a self-loop. It may be empty."""
        chain = np.array([*states, *heads], np.int32)
        nodes = np.arange(len(chain))
        source = np.concatenate([nodes, nodes - 1, [len(chain) - 1]])
        target = np.concatenate([nodes, nodes, [-1]])
        state = np.concatenate([chain, chain, [-1]])
        return cls(source, target, state, np.zeros(len(state)), target >= len(states))


class Emission(NamedTuple):
    """H, whose input label is 1 + an HMM state.

    Attributes:
        head: (arcs,) as in `Topology`.
        core: (arcs,) the unit whose core the arc enters, or -1.
    """

    graph: Graph
    head: np.ndarray
    core: np.ndarray


def emission_transducer(
    diphones: Sequence[tuple[Topology, int]], cores: Mapping[int, Topology]
) -> Emission:
    """Returns the closure of the diphones, each followed by the core of its second unit.

    Args:
        diphones: for each output label from 1 up, its topology and its second unit.
        cores: by unit. Each emits at least one frame on every path. The end of the utterance
            has none.
    """
    diphones = diphones or [(Topology.left_to_right([]), -1)]  # the rules may leave no word
    topologies = [*(topology for topology, _ in diphones), *cores.values()]
    source, target, state, cost, head = map(np.concatenate, zip(*topologies, strict=True))
    sizes = [len(each.source) for each in topologies]
    owner = np.repeat(np.arange(len(sizes)), sizes)

    # The first states are rows of entries: row 0 before any diphone, then a row before each core.
    width = -min(source.min(), target.min())
    row_of = {unit: row for row, unit in enumerate(cores, start=1)}
    entry_row = np.array([*[0] * len(diphones), *row_of.values()])[owner]
    exit_row = np.array([*(row_of.get(unit, 0) for _, unit in diphones), *[0] * len(cores)])[owner]
    nodes = np.maximum.reduceat(np.maximum(target + 1, source + 1), np.cumsum([0, *sizes[:-1]]))
    first = width * (1 + len(cores)) + np.cumsum([0, *nodes.clip(0)])
    enters = source < 0
    graph = Graph(
        start=0,
        final=np.where(np.arange(first[-1]) < width, 0, np.inf),
        source=np.where(enters, width * entry_row - 1 - source, first[owner] + source),
        input=state + 1,
        output=(owner + 1) * (enters & (entry_row == 0)),
        target=np.where(target < 0, width * exit_row - 1 - target, first[owner] + target),
        cost=cost,
        input_symbols=[],
        output_symbols=[],
    )
    return Emission(graph, head, np.array([-1, *cores])[entry_row * enters])
