"""A graph as states and arcs, laid out by Graphviz."""

import logging
import math
import struct
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pynini

from gestfsm.formats.output import write_file
from gestfsm.fst.binary import to_fst
from gestfsm.fst.graph import Graph
from gestfsm.results.plot import missing_extra, picture_format, warn_illegible
from gestfsm.results.plot.fonts import fallback_fonts, printable, warn_of_missing
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

FORMATS = ("svg", "pdf", "png", "dot")
_LINES = 3  # of parallel arcs, which share one arrow
# In inches. Cairo cannot make a bitmap of any size, and PDF readers stop at 200.
_LARGEST = {"png": 80, "pdf": 199}
_PNG_DPI = 96
_KEY_LETTERS = 110  # in a line
_LABEL = {"shape": "plaintext", "fontsize": "9", "margin": "0.04,0.01", "height": "0", "width": "0"}
_ARCS = "Arcs read input:output/cost, with costs in nats; ε is no input."
_STATES = "The bold state is the start, and double ones are final."


class Diagram(NamedTuple):
    """A graph with its state names and caption."""

    graph: Graph
    states: Sequence[str] = ()  # if given, shown instead of the arcs' input labels
    caption: Sequence[str] = ()
    key: Sequence[str] = ()  # phrases that say how to read the labels


def draw(diagram: Diagram, path: str, most_states: int) -> None:
    write_file(path, diagram_picture(diagram, picture_format(path, FORMATS), most_states, path))


def diagram_picture(diagram: Diagram, form: str, most_states: int, path: str) -> bytes:
    """Renders the graph, or its best paths if it has too many states."""
    try:
        import graphviz
    except ImportError:
        raise missing_extra("the graphviz package", path) from None
    graph = diagram.graph
    arcs = _best_arcs(graph, most_states)
    shown = sorted({graph.start, *graph.source[arcs].tolist(), *graph.target[arcs].tolist()})
    caption = list(diagram.caption)
    if len(shown) < graph.num_states:
        caption.append(f"the best paths: {len(shown):,} of {graph.num_states:,} states")
        log.info(f"{path}: {caption[-1]}; raise --states for more")
    caption += textwrap.wrap("; ".join(diagram.key), _KEY_LETTERS)
    caption.append(_STATES if diagram.states else f"{_ARCS} {_STATES}")

    def text(lines: Sequence[str], end: str = "\\n") -> Any:
        # Graphviz reads backslashes and entities even between quotes.
        escaped = (graphviz.escape(printable(line).replace("&", "&amp;")) for line in lines)
        return graphviz.nohtml("".join(line + end for line in escaped))

    font = {"fontname": "Helvetica", "fontsize": "11"}
    picture = graphviz.Digraph(node_attr=font, edge_attr={**font, "fontsize": "9"})
    picture.attr(rankdir="LR", ranksep="0.2", nodesep="0.2", newrank="true")
    picture.attr(labeljust="l", label=text(caption, "\\l"), **font)
    if form in _LARGEST:
        picture.attr(size=str(_LARGEST[form]))
    for state in shown:
        final = float(graph.final[state])
        name = diagram.states[state] if diagram.states else str(state)
        picture.node(
            str(state),
            text((name + _weight(final)).split("\n")),
            shape="box" if diagram.states else "circle",
            style="rounded,bold" if state == graph.start else "rounded",
            peripheries="2" if final < math.inf else "1",
        )
    for (source, target), lines in _arrows(diagram, arcs).items():
        more = [f"and {len(lines) - _LINES} more"] if len(lines) > _LINES else []
        label = [*filter(None, lines[:_LINES]), *more]
        if form == "dot" or not label:
            picture.edge(str(source), str(target), text(label))
        else:
            _labelled_arc(picture, str(source), str(target), text(label))

    if form == "dot":
        return picture.source.encode()
    try:
        data = picture.pipe(form, quiet=True)
    except graphviz.ExecutableNotFound:
        cause = "this picture needs Graphviz's `dot`: install Graphviz, or write a .dot file"
        raise Error(cause, path) from None
    except graphviz.CalledProcessError:
        raise Error("Graphviz could not lay this out; lower --states", path) from None
    if form != "svg":
        warn_of_missing(fallback_fonts(picture.source)[1], path)
    if form == "png":
        width, height = struct.unpack_from(">II", data, 16)  # in the PNG's header
        if max(width, height) >= _LARGEST[form] * _PNG_DPI - 1:
            cause = f"the graph was shrunk to {width:,} by {height:,} pixels"
            warn_illegible(f"{cause}, so its labels may be too small to read", path)
    return data


def _labelled_arc(picture: Any, source: str, target: str, label: str) -> None:
    """Draws the label as a node on the arc: Graphviz keeps nodes clear, but not an edge's label."""
    middle = f"{source} {target}"
    picture.node(middle, label, **_LABEL)
    if source != target:
        picture.edge(source, middle, arrowhead="none")
        picture.edge(middle, target)
        return
    # The cluster keeps a loop's label next to its state.
    with picture.subgraph(name=f"cluster{source}") as cluster:
        cluster.attr(peripheries="0", label="", margin="2")
        with cluster.subgraph() as column:
            column.attr(rank="same")
            column.edge(source, middle, arrowhead="none")
            column.edge(source, middle, dir="back")


def _weight(cost: float) -> str:
    return f"/{cost:.3g}" if 0 < abs(cost) < math.inf else ""


def _arrows(diagram: Diagram, arcs: np.ndarray) -> dict[tuple[int, int], list[str]]:
    """``input:output/cost`` for the arcs between each pair of states, cheapest first."""
    graph = diagram.graph
    arrows: dict[tuple[int, int], list[str]] = {}
    for arc in arcs[np.argsort(graph.cost[arcs], kind="stable")]:
        label, word = graph.input[arc], graph.output[arc]
        names = [] if diagram.states else [graph.input_symbols[label] if label else "ε"]
        names += [graph.output_symbols[word]] if word else []
        ends = int(graph.source[arc]), int(graph.target[arc])
        arrows.setdefault(ends, []).append(":".join(names) + _weight(float(graph.cost[arc])))
    return arrows


def _best_arcs(graph: Graph, most_states: int) -> np.ndarray:
    """Returns the arcs of the best paths that together have at most `most_states` states."""
    if graph.num_states <= most_states:
        return np.arange(graph.num_arcs)
    # A small cost on each arc rules out zero-cost cycles among the best arcs.
    cost = np.maximum(graph.cost, 0) + 0.01
    before, arc_in = _best_tree(graph, graph.source, graph.target, cost, reverse=False)
    after, arc_out = _best_tree(graph, graph.target, graph.source, cost, reverse=True)
    kept: set[int] = set()
    through = before + after
    for state in np.argsort(through, kind="stable")[: np.isfinite(through).sum()].tolist():
        added = set()
        for best, neighbour in ((arc_in, graph.source), (arc_out, graph.target)):
            here = state
            while here not in kept:
                added.add(here)
                if best[here] < 0:
                    break
                here = int(neighbour[best[here]])
        if kept and len(kept) + len(added) > most_states:
            break
        kept |= added
    return np.flatnonzero(np.isin(graph.source, list(kept)) & np.isin(graph.target, list(kept)))


def _best_tree(
    graph: Graph, near: np.ndarray, far: np.ndarray, cost: np.ndarray, reverse: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each state's distance from the start (or to an end), and its best arc that way, or -1."""
    fst = to_fst(replace(graph, cost=cost))
    distance = np.full(graph.num_states, np.inf)
    found = [float(weight) for weight in pynini.shortestdistance(fst, reverse=reverse)]
    distance[: len(found)] = found
    totals = distance[near] + cost
    worst_first = np.argsort(-totals, kind="stable")
    best = np.full(graph.num_states, -1)
    best[far[worst_first]] = worst_first
    if reverse:
        best[graph.final <= distance + 1e-3] = -1
    else:
        best[graph.start] = -1
    return distance, best
