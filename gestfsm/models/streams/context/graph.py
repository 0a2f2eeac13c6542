"""The shape of the context variant's graph, which does not depend on the weights.

The edit transducer emits for a target one arc late, when the context transducer has shown the
next one. So its state is a history (the previous target and the pending one) and a mode.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from gestfsm.fst.context import Context, add_context
from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.fst.operations import by_arc, compose
from gestfsm.language.transducer import LG
from gestfsm.models.streams.context.properties import EDGE, Properties
from gestfsm.models.streams.settings import DELETE, INSERT, MATCH, OVERLAP, PASS, REALISE

# Modes. _EMPTY + k: the word's first k + 1 targets were all deleted. No word may vanish whole,
# which also keeps a loop of words free of epsilon cycles.
_READY, _DELETED, _ABSORBED, _EMPTY = range(4)
_MAX_EMPTY = 3
_MODES = _EMPTY + _MAX_EMPTY


@dataclass(frozen=True)
class Shape:
    """A graph with the lexicon's costs and one label for any phone, and each arc's operation."""

    graph: Graph
    operation: np.ndarray  # (arcs,)
    contexts: np.ndarray  # (contexts, 4), as in `choices`
    context: np.ndarray  # (arcs,) the context of the arc's target, or -1
    gaps: np.ndarray  # (gaps, 4) contexts without a next target
    gap: np.ndarray  # (arcs,) the gap that the arc inserts into or closes, or -1
    # If the graph is a composition: the edit transducer, and the machines between it and LG.
    edits: "Shape | None" = None
    parts: dict[str, Graph] = field(default_factory=dict)


def graph_shape(lexical: LG, properties: Properties, allowed: set[int]) -> Shape:
    """Returns edits ∘ context ∘ targets ∘ `lexical`.

    Args:
        allowed: those of OVERLAP, INSERT and DELETE that the model may use.
    """
    numbers = [properties.target(unit) for unit in lexical.units]
    targets, context, target_of = target_windows(lexical, numbers, properties.name)
    edits = _edit_transducer(context, target_of, properties, allowed)
    graph, edit, _ = compose(edits.graph, context.composed.graph)
    return Shape(
        graph,
        by_arc(edits.operation, edit, PASS),
        edits.contexts,
        by_arc(edits.context, edit, -1),
        edits.gaps,
        by_arc(edits.gap, edit, -1),
        edits,
        {"context": context.transducer, "targets": targets},
    )


def target_windows(
    lexical: LG, numbers: Sequence[int], name: Callable[[int], str]
) -> tuple[Graph, Context, np.ndarray]:
    """Returns the targets transducer, C over it and `lexical`, and each of C's symbols' target.

    Args:
        numbers: the target of each of the lexicon's units.
    """
    target_of, labels = np.unique([EDGE, *numbers], return_inverse=True)
    arcs = [(0, label, phone, 0, 0.0) for phone, label in enumerate(labels.tolist()) if phone]
    # The edge is read twice: to process the last target, and to close the gap after it.
    arcs += [(0, len(target_of), 0, 1, 0.0), (1, len(target_of), 0, 2, 0.0)]
    target_of = np.append(target_of, EDGE)
    names = [EPSILON, *map(name, target_of[1:].tolist())]
    targets = Graph.from_arcs(arcs, [(2, 0)], names, lexical.graph.input_symbols)

    context = add_context(compose(targets, lexical.graph, right_epsilons_first=True).graph, 2)
    return targets, context, target_of


def _edit_transducer(
    context: Context, target_of: np.ndarray, properties: Properties, allowed: set[int]
) -> Shape:
    """Returns the machine from observed phones to windows. `target_of` is by their symbols."""
    source, target = context.transducer.source, context.transducer.target
    following, pending, previous = target_of[context.windows].T
    newest, older = target_of[context.histories].T
    free = (pending != EDGE) & ~properties.attested[pending]
    # An attested variant's phones are not targets, so nothing overlaps them.
    may_overlap = free & (following != EDGE) & ~properties.attested[following]
    begins, ends = properties.begins[pending], properties.ends[pending]
    blocks: list[tuple[np.ndarray, int, int, int]] = []

    def add(mask: np.ndarray, operation: int, before: int, after: int) -> None:
        if operation in (OVERLAP, DELETE) and operation not in allowed:
            return
        arc = np.flatnonzero(mask & live[before][source]).astype(np.int32)
        blocks.append((arc, operation, before, after))

    # Most histories are too far from a word's start for these modes, and need no such arcs.
    live = np.ones((_MODES, len(newest)), bool)
    for mode in range(_EMPTY, _MODES):
        live[mode] = False
        live[mode, target[begins if mode == _EMPTY else live[mode - 1, source]]] = True
    for mode in range(_MODES):
        if mode == _ABSORBED:
            add(np.ones_like(free), PASS, mode, _READY)
            continue
        add(pending == EDGE, PASS, mode, _READY)
        add(properties.attested[pending], MATCH, mode, _READY)
        add(free, REALISE, mode, _READY)
        add(may_overlap, OVERLAP, mode, _ABSORBED)
        if mode < _EMPTY:
            add(free & ~begins, DELETE, mode, _DELETED)
            add(free & begins & ~ends, DELETE, mode, _EMPTY)
        elif mode + 1 < _MODES:
            add(free & ~ends, DELETE, mode, mode + 1)

    arc = np.concatenate([block[0] for block in blocks])
    sizes = [len(block[0]) for block in blocks]
    operation, before, after = np.repeat(np.array([b[1:] for b in blocks], np.int8), sizes, 0).T
    has_target = operation != PASS
    count = properties.count
    codes = ((before != _READY) * count + previous[arc].astype(np.int64)) * count + pending[arc]
    # Nothing is inserted before an attested phone, nor between one and the end.
    neighbour = np.where(newest == EDGE, older, newest)
    has_gap = (neighbour != EDGE) & ~properties.attested[neighbour] & (INSERT in allowed)
    closes = has_gap[source[arc]] & (before == _READY)
    loops = np.flatnonzero(has_gap)  # insertions are self-loops
    zeros = np.zeros(len(loops), np.int32)

    graph = Graph(
        start=0,
        final=np.tile(np.where(np.arange(_MODES) < _EMPTY, 0, np.inf), len(newest)),
        source=np.append(source[arc] * _MODES + before, loops * _MODES),
        input=np.append(operation <= MATCH, zeros + 1),
        output=np.append(arc + 1, zeros),
        target=np.append(target[arc] * _MODES + after, loops * _MODES),
        cost=np.zeros(len(arc) + len(loops)),
        input_symbols=[],
        output_symbols=context.transducer.input_symbols,
    )
    target_codes = np.append(np.where(has_target, codes * count + following[arc], -1), zeros - 1)
    gap_codes = np.append(np.where(closes, codes, -1), older[loops] * count + newest[loops])
    return Shape(
        graph,
        np.append(operation, np.full(len(loops), INSERT, np.int8)),
        *distinct_contexts(target_codes, count),
        *distinct_contexts(np.where(gap_codes < 0, -1, gap_codes * count), count),
    )


def context_codes(contexts: np.ndarray, count: int) -> np.ndarray:
    return np.ravel_multi_index(tuple(contexts.T), (2, count, count, count))


def distinct_contexts(codes: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The distinct contexts, and each code's index among them. A code of -1 stays -1."""
    distinct, indices = np.unique(np.append(-1, codes), return_inverse=True)
    contexts = np.column_stack(np.unravel_index(distinct[1:], (2, count, count, count)))
    return contexts.astype(np.int32), (indices[1:] - 1).astype(np.int32)
