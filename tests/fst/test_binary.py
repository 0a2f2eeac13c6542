import contextlib

import numpy as np
import pynini
import pytest

from gestfsm.fst import binary
from gestfsm.fst.binary import from_bytes, from_fst, to_bytes, to_fst
from gestfsm.fst.graph import Graph
from gestfsm.runtime.errors import Error

ARCS = [(1, 2, 0, 2, 0.25), (0, 2, 1, 1, 1.5), (0, 0, 2, 2, -1.0), (1, 1, 0, 1, 0.0)]
GRAPH = Graph.from_arcs(ARCS, [(2, 0.5)], ["<eps>", "a", "θ"], ["<eps>", "[noise]", "a\\b"])


def arcs_of(graph):
    columns = graph.source, graph.input, graph.output, graph.target, graph.cost
    return sorted(zip(*(column.tolist() for column in columns), strict=True))


def test_bytes_give_the_fst_that_add_arc_builds():
    expected = pynini.Fst()
    expected.add_states(3)
    expected.set_start(0).set_final(2, 0.5)
    for source, label, word, target, cost in sorted(ARCS):
        expected.add_arc(source, pynini.Arc(label, word, cost, target))
    fst = to_fst(GRAPH)
    assert fst.verify()
    assert pynini.equal(fst, expected)
    assert fst.input_symbols().find("θ") == 2
    assert arcs_of(from_fst(expected)) == sorted(ARCS)
    assert from_fst(fst).output_symbols == GRAPH.output_symbols


def test_a_word_spelt_like_epsilon_stays_a_word():
    graph = Graph.from_arcs([(0, 1, 1, 1, 0)], [(1, 0)], ["<eps>", "a"], ["<eps>", "<eps>"])
    assert to_fst(graph).output_symbols().find("<eps>") == 1
    assert from_fst(to_fst(graph)).output_symbols[1] == "<eps>"


def test_every_truncation_is_refused():
    data = to_bytes(GRAPH)
    for size in range(len(data)):
        with pytest.raises(Error, match=r"^g\.fst: "):
            from_bytes(data[:size], "g.fst")


def test_a_changed_byte_gives_our_error_or_a_sound_graph():
    data = to_bytes(GRAPH)
    for place in range(len(data)):
        for value in (0x03, 0x7F, 0xFF):
            with contextlib.suppress(Error):
                graph = from_bytes(data[:place] + bytes([value]) + data[place + 1 :], "g.fst")
                assert 0 <= graph.target.min() <= graph.target.max() < graph.num_states
                assert not np.isnan(graph.cost).any()


@pytest.mark.parametrize("labels", [(1, 2), (2, 1), (1, 5)])
def test_symbols_are_read_whatever_their_order(labels):
    table = pynini.SymbolTable()
    table.add_symbol("nothing", 0)
    for name, label in zip(("θ", "b c"), labels, strict=True):
        table.add_symbol(name, label)
    symbols = from_fst(pynini.accep("").set_input_symbols(table)).input_symbols
    assert [symbols[label] for label in (0, *labels)] == ["<eps>", "θ", "b c"]
    assert len(symbols) == max(labels) + 1


@pytest.mark.parametrize("counts", [[2, 0, 1], [1, 1, 1], [3, 0, 0], [2, 0], [4, -2, 1], []])
def test_counts_of_arcs_never_change_what_is_read(counts, monkeypatch):
    monkeypatch.setattr(binary, "_BLOCK", 2)
    arcs = [(0, 0, 1, 2, 0.5), (0, 1, 0, 1, 1.5), (2, 1, 1, 0, 2.5)]
    data = binary.to_bytes(Graph.from_arcs(arcs, [(1, 0)], ["<eps>", "x"], ["<eps>", "w"]))
    graph = binary.from_bytes(data, "", np.array(counts, np.int32))
    columns = graph.source, graph.input, graph.output, graph.target, graph.cost
    assert [*zip(*columns, strict=True)] == arcs
