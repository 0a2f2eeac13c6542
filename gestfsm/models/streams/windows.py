"""A lexical transducer with its states split by the last few things that were read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gestfsm.fst.graph import Graph

NOTHING = 0  # in a window: before the start. On an arc: an epsilon.


@dataclass(frozen=True)
class Windows:
    recent: np.ndarray  # (windows, depth) symbols, the newest first; window 0 is the start
    settled: np.ndarray  # (windows,) whether it was entered by a symbol, not by an epsilon
    final: np.ndarray  # (windows,)
    arcs: np.ndarray  # (arcs, 4): source, symbol, word, target
    cost: np.ndarray  # (arcs,)


def split_by_history(graph: Graph, spelt: Sequence[Sequence[int]], depth: int) -> Windows:
    """Spells label k + 1 as the symbols ``spelt[k]``, and remembers the last `depth` of them."""
    spelt = [[NOTHING], *spelt]
    inputs, outputs, targets, costs, final = (
        column.tolist()
        for column in (graph.input, graph.output, graph.target, graph.cost, graph.final)
    )
    leaving = graph.arcs_by_state()

    # A place is a state (s, 0), or (a, k) after the first k symbols of arc a.
    keys = [(graph.start, 0, (NOTHING,) * depth, False)]
    number = {keys[0]: 0}
    arcs: list[int] = []
    arc_costs = []
    for source, (at, done, recent, _) in enumerate(keys):  # the list grows as it is walked
        older = recent[:-1]
        for arc in [at] if done else leaving[at]:
            symbols = spelt[inputs[arc]]
            symbol = symbols[done]
            if symbol == NOTHING:
                key = (targets[arc], 0, recent, False)
            elif done + 1 < len(symbols):
                key = (arc, done + 1, (symbol, *older), True)
            else:
                key = (targets[arc], 0, (symbol, *older), True)
            target = number.setdefault(key, len(keys))
            if target == len(keys):
                keys.append(key)
            arcs += (source, symbol, 0 if done else outputs[arc], target)
            arc_costs.append(0.0 if done else costs[arc])
    return Windows(
        np.array([recent for _, _, recent, _ in keys], np.int32),
        np.array([settled for _, _, _, settled in keys]),
        np.array([np.inf if done else final[at] for at, done, _, _ in keys]),
        np.array(arcs, np.int32).reshape(-1, 4),
        np.array(arc_costs),
    )
