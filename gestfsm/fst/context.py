"""The context transducer C (Mohri, Pereira and Riley 2002), over the n-grams that a graph holds."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.fst.operations import Composition, compose
from gestfsm.fst.traverse import following_arcs

START = 0  # in a window: before the first symbol


class Context(NamedTuple):
    """C, whose arc k reads label k + 1, the window ``windows[k]``, and writes its newest symbol.

    Attributes:
        histories: (states, depth) the symbols that each state remembers, the newest first.
        windows: (arcs, depth + 1) each arc's symbol, and then the history of its source.
        composed: C ∘ the graph that it was built for.
    """

    transducer: Graph
    histories: np.ndarray
    windows: np.ndarray
    composed: Composition


def add_context(graph: Graph, depth: int) -> Context:
    """Splits a graph's states by the last `depth` input symbols, for a `depth` of 1 or more.

    C over all n-grams would be far larger than the graph. So C grows one symbol at a time, and
    each composition with the graph tells which of its arcs are needed.
    """
    windows = np.unique(graph.input[graph.input > 0])[:, None]
    source = target = np.zeros(len(windows), np.int32)
    for _ in range(depth):
        # Each arc of the shorter C is a state of this one, and so is its start.
        histories = np.vstack([np.full(windows.shape[1], START), windows])
        source, arc = following_arcs(np.append(0, target), source)
        target, windows = arc + 1, np.column_stack([windows[arc, 0], histories[source]])
        labels, final = np.arange(1, len(arc) + 1), np.zeros(len(histories))
        transducer = Graph(0, final, source, labels, windows[:, 0], target, 0.0 * arc, [], [])
        composed = compose(transducer, graph)
        used = np.flatnonzero(np.bincount(composed.left + 1)[1:])
        source, target, windows = source[used], target[used], windows[used]

    symbols = ["<s>", *graph.input_symbols[1:]]
    names = [EPSILON, *("/".join([symbols[k] for k in row]) for row in windows[:, ::-1].tolist())]
    label_of = np.zeros(transducer.num_arcs + 1, np.int32)
    label_of[used] = np.arange(1, len(used) + 1)
    labels = label_of[composed.left]
    transducer = replace(
        transducer.with_arcs(used),
        input=label_of[used],
        input_symbols=names,
        output_symbols=graph.input_symbols,
    )
    graph = replace(composed.graph, input=labels, input_symbols=names)
    return Context(transducer, histories, windows, Composition(graph, labels - 1, composed.right))
