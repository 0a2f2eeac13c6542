"""Operations on graphs, against an enumeration of their paths."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gestfsm.fst.context import add_context
from gestfsm.fst.graph import Graph
from gestfsm.fst.operations import compose, concatenate, connect, union, union_members

SYMBOLS = ["<eps>", "a", "b"]


@st.composite
def graphs(draw):
    """Acyclic, with epsilons on both sides."""
    label, cost = st.integers(0, 2), st.integers(0, 3)
    arcs = draw(
        st.lists(st.tuples(st.integers(0, 2), label, label, st.integers(1, 2), cost), max_size=7)
    )
    final = draw(st.dictionaries(st.integers(0, 4), cost, min_size=1))
    arcs = [(source, i, o, source + step, c) for source, i, o, step, c in arcs]
    return Graph.from_arcs(arcs, final.items(), SYMBOLS, SYMBOLS)


def paths(graph, state=None):
    """Each path's arcs, inputs, outputs and cost."""
    state = graph.start if state is None else state
    if graph.final[state] < np.inf:
        yield (), (), (), float(graph.final[state])
    for arc in np.flatnonzero(graph.source == state).tolist():
        read = (graph.input_symbols[graph.input[arc]],) * int(graph.input[arc] > 0)
        written = (graph.output_symbols[graph.output[arc]],) * int(graph.output[arc] > 0)
        for arcs, inputs, outputs, cost in paths(graph, graph.target[arc]):
            yield (arc, *arcs), read + inputs, written + outputs, cost + float(graph.cost[arc])


def relation(graph):
    return Counter(path[1:] for path in paths(graph))


@pytest.mark.parametrize("right_first", [False, True])
@given(graphs(), graphs())
def test_a_composition_has_each_matching_pair_of_paths_once(right_first, left, right):
    graph, *taken = compose(left, right, right_epsilons_first=right_first)
    found = Counter(
        (*(tuple(side[arc] for arc in arcs if side[arc] >= 0) for side in taken), *rest)
        for arcs, *rest in paths(graph)
    )
    assert found == Counter(
        (one, other, inputs, outputs, cost + more)
        for one, inputs, written, cost in paths(left)
        for other, read, outputs, more in paths(right)
        if written == read
    )


@given(graphs(), st.integers(1, 3))
def test_context_names_each_symbol_with_those_before_it(graph, depth):
    def windows(inputs):
        padded = ("<s>",) * depth + inputs
        return tuple("/".join(padded[k : k + depth + 1]) for k in range(len(inputs)))

    context = add_context(graph, depth)
    expected = Counter((windows(inputs), *rest) for _, inputs, *rest in paths(graph))
    assert relation(context.composed.graph) == expected
    assert relation(compose(context.transducer, graph).graph) == expected
    held = {window for inputs, _, _ in expected for window in inputs}
    assert sorted(context.transducer.input_symbols[1:]) == sorted(held)


@given(st.lists(graphs(), min_size=1, max_size=3))
def test_a_union_comes_apart(members):
    found = [relation(each) for each in union_members(union(members))]
    assert found == [
        Counter((tuple(f"{k}/{s}" for s in inputs), *rest) for _, inputs, *rest in paths(member))
        for k, member in enumerate(members, start=1)
    ]


@given(graphs(), graphs(), graphs())
def test_concatenation(first, second, third):
    second = second.relabelled(["<eps>", "b", "a"], None)
    assert relation(concatenate([first, second, third])) == Counter(
        tuple(x + y + z for x, y, z in zip(a[1:], b[1:], c[1:], strict=True))
        for a in paths(first)
        for b in paths(second)
        for c in paths(third)
    )


def test_connecting_drops_dead_ends_and_forbidden_arcs():
    arcs = [(0, 1, 1, 1, 0.5), (0, 2, 2, 1, np.inf), (0, 1, 0, 2, 0), (3, 1, 0, 1, 0)]
    graph = connect(Graph.from_arcs(arcs, [(1, 0)], SYMBOLS, SYMBOLS))
    assert (graph.num_states, graph.num_arcs, float(graph.cost[0])) == (2, 1, 0.5)
