"""The shape of the context variant's graph, which does not depend on the weights.

A target is dealt with one arc late, when the transducer has shown the next one. So a state is a
window (the previous target and the pending one) together with a mode.
"""

from dataclasses import dataclass

import numpy as np

from gestfsm.fst.graph import Graph
from gestfsm.language.transducer import Lexical
from gestfsm.models.streams.context.properties import EDGE, Properties
from gestfsm.models.streams.windows import NOTHING, Windows, split_by_history

# What an arc does. The first four read a phone.
REALISE, OVERLAP, INSERT, MATCH, DELETE, PASS = range(6)
OPERATIONS = ("realise", "overlap", "insert", "match")

# Modes. _SILENT + k: the word's first k + 1 targets were all deleted. No word may vanish whole,
# which also keeps a loop of words free of epsilon cycles.
_READY, _DELETED, _ABSORBED, _SILENT = range(4)
_MAX_SILENT = 3
_MODES = _SILENT + _MAX_SILENT


@dataclass(frozen=True)
class Shape:
    """A graph with the lexicon's costs and one label for any phone, and what each arc means."""

    graph: Graph
    operation: np.ndarray  # (arcs,)
    contexts: np.ndarray  # (contexts, 4), as in `choices`
    context: np.ndarray  # (arcs,) the context whose target the arc deals with, or -1
    gaps: np.ndarray  # (gaps, 4) contexts without a next target
    gap: np.ndarray  # (arcs,) the gap that the arc inserts into or closes, or -1


def graph_shape(lexical: Lexical, properties: Properties, allowed: set[int]) -> Shape:
    """`allowed` holds those of OVERLAP, INSERT and DELETE that the model may use."""
    spelt = [[properties.target(unit)] for unit in lexical.units]
    windows, reads = _with_ends(split_by_history(lexical.graph, spelt, depth=2))
    source, following, word, target = windows.arcs.T
    pending, previous = windows.recent[source].T
    free = reads & (pending != EDGE) & ~properties.attested[pending]
    # An attested variant's phones are not targets, so nothing overlaps them.
    may_overlap = free & (following != EDGE) & ~properties.attested[following]
    begins, ends = properties.begins[pending], properties.ends[pending]
    blocks: list[tuple[np.ndarray, int, int, int]] = []

    def add(mask: np.ndarray, operation: int, before: int, after: int) -> None:
        if operation in (OVERLAP, DELETE) and operation not in allowed:
            return
        arc = np.flatnonzero(mask & live[before][source]).astype(np.int32)
        blocks.append((arc, operation, before, after))

    # Most windows are too far from a word's start to be silent, and need no such arcs.
    live = np.ones((_MODES, len(windows.final)), bool)
    for mode in range(_SILENT, _MODES):
        live[mode] = ~windows.settled
        live[mode, target[begins if mode == _SILENT else live[mode - 1, source]]] = True
    for mode in range(_MODES):
        add(~reads, PASS, mode, mode)
        if mode == _ABSORBED:
            add(reads, PASS, mode, _READY)
            continue
        add(reads & (pending == EDGE), PASS, mode, _READY)
        add(reads & properties.attested[pending], MATCH, mode, _READY)
        add(free, REALISE, mode, _READY)
        add(may_overlap, OVERLAP, mode, _ABSORBED)
        if mode < _SILENT:
            add(free & ~begins, DELETE, mode, _DELETED)
            add(free & begins & ~ends, DELETE, mode, _SILENT)
        elif mode + 1 < _MODES:
            add(free & ~ends, DELETE, mode, mode + 1)

    arc = np.concatenate([block[0] for block in blocks])
    sizes = [len(block[0]) for block in blocks]
    operation, before, after = np.repeat(np.array([b[1:] for b in blocks], np.int8), sizes, 0).T
    deals = operation != PASS
    count = properties.count
    codes = ((before != _READY) * count + previous[arc].astype(np.int64)) * count + pending[arc]
    # Nothing is inserted before an attested phone, nor between one and the end.
    neighbour = np.where(windows.recent[:, 0] == EDGE, windows.recent[:, 1], windows.recent[:, 0])
    has_gap = (neighbour != EDGE) & ~properties.attested[neighbour] & (INSERT in allowed)
    closes = reads[arc] & has_gap[source[arc]] & (before == _READY)

    # Insertions are self-loops.
    loops = np.flatnonzero(windows.settled & has_gap)
    loop_codes = windows.recent[loops, 1].astype(np.int64) * count + windows.recent[loops, 0]
    final = np.full((len(windows.final), _MODES), np.inf)
    final[:, :_SILENT] = windows.final[:, None]
    zeros = np.zeros(len(loops), np.int32)
    graph, kept = Graph(
        start=0,
        final=final.ravel(),
        source=np.append(source[arc] * _MODES + before, loops * _MODES),
        input=np.append(operation <= MATCH, zeros + 1),
        output=np.append(word[arc], zeros),
        target=np.append(target[arc] * _MODES + after, loops * _MODES),
        cost=np.append(windows.cost[arc], zeros),
        input_symbols=[],
        output_symbols=lexical.graph.output_symbols,
    ).trimmed()
    target_codes = np.append(np.where(deals, codes * count + following[arc], -1), zeros - 1)
    gap_codes = np.append(np.where(closes, codes * count, -1), loop_codes * count)
    operation = np.append(operation, np.full(len(loops), INSERT, np.int8))[kept]
    return Shape(
        graph,
        operation,
        *distinct_contexts(target_codes[kept], count),
        *distinct_contexts(gap_codes[kept], count),
    )


def _with_ends(windows: Windows) -> tuple[Windows, np.ndarray]:
    """Reads the edge twice after each final window: once to deal with the last target, and once
    to close the gap after it. Also returns which arcs read a target or the edge."""
    ending = np.flatnonzero(np.isfinite(windows.final))
    last, which = np.unique(windows.recent[ending, 0], return_inverse=True)
    after_last = len(windows.final) + np.arange(len(last))
    end = len(windows.final) + len(last)
    arcs = np.zeros((len(ending) + len(last), 4), np.int32)
    arcs[:, 0] = np.append(ending, after_last)
    arcs[:, 3] = np.append(after_last[which], np.full(len(last), end))
    recent = np.zeros((len(last) + 1, 2), np.int32)
    recent[:-1, 1] = last
    extended = Windows(
        recent=np.vstack([windows.recent, recent]),
        settled=np.concatenate([windows.settled, last != EDGE, [False]]),
        final=np.append(np.full(end, np.inf), 0),
        arcs=np.vstack([windows.arcs, arcs]),
        cost=np.concatenate([windows.cost, windows.final[ending], np.zeros(len(last))]),
    )
    return extended, np.append(windows.arcs[:, 1] != NOTHING, np.ones(len(arcs), bool))


def context_codes(contexts: np.ndarray, count: int) -> np.ndarray:
    return np.ravel_multi_index(tuple(contexts.T), (2, count, count, count))


def distinct_contexts(codes: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The distinct contexts, and each code's place among them. A code of -1 stays -1."""
    distinct, places = np.unique(np.append(-1, codes), return_inverse=True)
    contexts = np.column_stack(np.unravel_index(distinct[1:], (2, count, count, count)))
    return contexts.astype(np.int32), (places[1:] - 1).astype(np.int32)
