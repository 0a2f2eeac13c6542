"""pynini's operations on graphs: composition, union, connection and minimisation.

Machines meet by label number here, without symbol tables, which cost more than a small graph.
"""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pynini

from gestfsm.fst import binary
from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.runtime import memory
from gestfsm.runtime.errors import Error

_BYTES_PER_ARC = 80  # at the peak of `compose`
_FEW_ARCS, _MANY_STATES = 200_000, 100_000


class Composition(NamedTuple):
    """left ∘ right, and the arc of each operand that each of its arcs takes.

    Attributes:
        left, right: (arcs,) arc numbers; -1 where that operand stays in its state.
    """

    graph: Graph
    left: np.ndarray
    right: np.ndarray


def bare_fst(graph: Graph) -> pynini.Fst:
    """Returns the graph in pynini, sorted by input, without symbol tables."""
    fst = binary.to_fst(replace(graph, input_symbols=[], output_symbols=[]))
    return fst.set_input_symbols(None).set_output_symbols(None)


def from_bare_fst(fst: pynini.Fst, inputs: Sequence[str], outputs: Sequence[str]) -> Graph:
    """Returns an FST as a graph with these symbols. An empty FST gets a start state.

    A large FST is emptied on the way, and goes through a file: as a string, pynini would hold
    three more copies of it.
    """
    if fst.start() == pynini.NO_STATE_ID:
        return Graph.from_arcs([], [], inputs, outputs)
    if fst.num_states() < _MANY_STATES:
        return replace(binary.from_fst(fst), input_symbols=inputs, output_symbols=outputs)
    with tempfile.NamedTemporaryFile(prefix="gestfsm-") as file:
        try:
            fst.write(file.name)
        except pynini.FstIOError:
            raise Error("no room for the graph; set TMPDIR elsewhere", file.name) from None
        fst.delete_states()
        memory.release_freed()
        graph = binary.from_bytes(file.read(), file.name)
    return replace(graph, input_symbols=inputs, output_symbols=outputs)


def compose(left: Graph, right: Graph, *, right_epsilons_first: bool = False) -> Composition:
    """Returns the connected composition, with one path for each pair of paths that match.

    Composition renumbers states and arcs. So, like Kaldi's transition-ids, each arc's number
    stands in for its outer label while OpenFst composes.

    Args:
        left: should write a label on the first arc of what reads it. If it writes on the last,
            composition explores a dead end for every label that `right` lacks.
        right_epsilons_first: where `left` can move without writing and `right` without reading,
            `right` does so first. By default `left` does.
    """
    _check_growth(left, right)
    fst = pynini.compose(
        bare_fst(replace(left, input=_numbers(left))).arcsort("olabel"),
        bare_fst(replace(right, output=_numbers(right))),
        compose_filter="alt_sequence" if right_epsilons_first else "sequence",
    )
    graph = from_bare_fst(fst, left.input_symbols, right.output_symbols)
    left_arcs, right_arcs = graph.input - 1, graph.output - 1
    graph.input[:] = by_arc(left.input, left_arcs)
    graph.output[:] = by_arc(right.output, right_arcs)
    return Composition(graph, left_arcs, right_arcs)


def share_symbols(
    cascade: Sequence[Graph], inputs: Sequence[str], outputs: Sequence[str]
) -> list[Graph]:
    """Renumbers machines by their symbols' names, so that neighbours have one table between them.

    The first gets the table `inputs`, and loses the arcs that read anything else. The last gets
    `outputs`.
    """
    between = (
        [EPSILON, *dict.fromkeys([*after.input_symbols[1:], *before.output_symbols[1:]])]
        for before, after in pairwise(cascade)
    )
    tables = pairwise([inputs, *between, outputs])
    return [connect(graph.relabelled(*pair)) for graph, pair in zip(cascade, tables, strict=True)]


def by_arc(values: np.ndarray, arcs: np.ndarray, default: int = 0) -> np.ndarray:
    """Returns the value of each of `arcs`, and `default` for -1, which stands for no arc."""
    return np.append(values, np.array(default, values.dtype))[arcs]


def connect(graph: Graph) -> Graph:
    """Keeps the arcs of finite cost that lie on a path from the start to a final state."""
    usable = graph.with_arcs(np.isfinite(graph.cost))
    return from_bare_fst(bare_fst(usable).connect(), graph.input_symbols, graph.output_symbols)


def concatenate(graphs: Sequence[Graph]) -> Graph:
    """Returns the graphs in series. Symbols with one name become one label."""
    inputs, outputs = _all_symbols(graphs, "input"), _all_symbols(graphs, "output")
    fsts = [bare_fst(graph.relabelled(inputs, outputs)) for graph in graphs]
    while len(fsts) > 1:  # in pairs, as each concatenation visits all the states of its first part
        pairs = zip(fsts[::2], fsts[1::2], strict=False)
        fsts = [first.concat(second) for first, second in pairs] + fsts[len(fsts) // 2 * 2 :]
    return from_bare_fst(fsts[0], inputs, outputs)


def union(graphs: Sequence[Graph]) -> Graph:
    """Returns a union that `union_members` can take apart.

    Each graph keeps input labels of its own, after those of the graphs before it, and named
    ``1/...``, ``2/...``. Output symbols with one name become one label.
    """
    inputs, outputs = [EPSILON], _all_symbols(graphs, "output")
    fst = bare_fst(Graph.from_arcs([], [], [], []))
    for number, graph in enumerate(graphs, start=1):
        labels = np.where(graph.input > 0, graph.input + len(inputs) - 1, 0)
        # OpenFst keeps the start state only if it knows that no arc leads back to it.
        fst.properties(pynini.INITIAL_ACYCLIC, True)
        fst.union(bare_fst(replace(graph, input=labels).relabelled(None, outputs)))
        inputs += [f"{number}/{symbol}" for symbol in graph.input_symbols[1:]]
    return from_bare_fst(fst, inputs, outputs)


def union_members(graph: Graph) -> list[Graph]:
    """Returns the graphs that `union` joined, in order, with the union's labels."""
    starts = np.sort(graph.target[graph.source == graph.start])
    return [connect(replace(graph, start=int(start))) for start in starts]


def minimize_encoded(fst: pynini.Fst) -> pynini.Fst:
    """Returns the minimal deterministic automaton over whole (input, output, cost) triples.

    No label or cost moves to another arc, and homophones cannot make it run for ever.
    """
    letters = pynini.EncodeMapper(fst.arc_type(), encode_labels=True, encode_weights=True)
    return pynini.determinize(fst.copy().encode(letters)).minimize().decode(letters)


def minimize(graph: Graph) -> Graph:
    """Returns a graph with the same paths, arc for arc, and as few states as that allows."""
    fst = minimize_encoded(bare_fst(graph))
    return from_bare_fst(fst, graph.input_symbols, graph.output_symbols)


def _check_growth(left: Graph, right: Graph) -> None:
    """Refuses a composition that plainly will not fit, as OpenFst would abort the process.

    A `left` that names its outputs is taken to add a machine of its mean size for each distinct
    (label, target) of `right`. That is right within a factor of about three.
    """
    growth = left.num_arcs / max(1, len(left.output_symbols) - 1) if left.output_symbols else 1
    if left.num_arcs + growth * right.num_arcs > _FEW_ARCS:
        copies = len(np.unique(right.target.astype(np.int64) << 32 | right.input))
        check_memory(left.num_arcs + right.num_arcs + growth * copies)


def check_memory(arcs: float) -> None:
    """Raises `Error` unless there is memory for OpenFst to make a graph of so many arcs."""
    needed = _BYTES_PER_ARC * arcs
    if arcs > _FEW_ARCS and needed > (available := memory.available_bytes()):
        sizes = memory.format_bytes(needed), memory.format_bytes(available)
        cause = "compiling this graph needs about {}, and {} of memory is left".format(*sizes)
        raise Error(f"{cause}; choose fewer words or a smaller syntax", "--words")


def _numbers(graph: Graph) -> np.ndarray:
    return np.arange(1, graph.num_arcs + 1, dtype=np.int32)


def _all_symbols(graphs: Sequence[Graph], side: str) -> list[str]:
    names = (name for graph in graphs for name in getattr(graph, f"{side}_symbols")[1:])
    return [EPSILON, *dict.fromkeys(names)]
