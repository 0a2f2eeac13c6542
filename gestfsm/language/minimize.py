"""Minimisation that keeps each arc's word and its place in the word."""

from dataclasses import replace

import numpy as np
import pynini

from gestfsm.fst import binary
from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.language.transducer import Lexical


def bare_fst(graph: Graph) -> pynini.Fst:
    """The graph in pynini without symbol tables, which would cost more than a small graph."""
    fst = binary.to_fst(replace(graph, input_symbols=[], output_symbols=[]))
    return fst.set_input_symbols(None).set_output_symbols(None)


def minimize_encoded(fst: pynini.Fst) -> pynini.Fst:
    """The minimal deterministic automaton whose letters are whole (input, output, cost) triples.

    No label or cost moves to another arc, and homophones cannot make it run for ever.
    """
    letters = pynini.EncodeMapper(fst.arc_type(), encode_labels=True, encode_weights=True)
    return pynini.determinize(fst.copy().encode(letters)).minimize().decode(letters)


def minimized(graph: Graph) -> Graph:
    """A graph with the same paths, arc for arc, and shared states wherever they can be."""
    small = binary.from_fst(minimize_encoded(bare_fst(graph)))
    if small.start < 0:
        return graph.trimmed()[0]
    return replace(small, input_symbols=graph.input_symbols, output_symbols=graph.output_symbols)


def phonetic_automaton(lexical: Lexical) -> Graph:
    """P_ph of Bonafonte et al. (1993): the minimal deterministic acceptor of the unit strings."""
    graph = lexical.graph
    names = sorted({unit.phone for unit in lexical.units})
    labels = np.array([0, *(names.index(unit.phone) + 1 for unit in lexical.units)])[graph.input]
    final = np.where(np.isfinite(graph.final), 0, np.inf)
    plain = replace(graph, input=labels, output=labels, cost=0 * graph.cost, final=final)
    small = binary.from_fst(pynini.determinize(bare_fst(plain).rmepsilon()).minimize())
    return replace(small, input_symbols=[EPSILON, *names], output_symbols=[EPSILON, *names])
