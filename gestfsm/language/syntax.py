"""Word acceptors: which strings of words may be said, and at what cost."""

import gzip
import io
import os
import re
import struct
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from gestfsm.formats import arpa, att
from gestfsm.formats.notices import Notices
from gestfsm.formats.other_syntaxes import refuse_other_syntax
from gestfsm.formats.text import MAX_BYTES, bare, decode, is_comment, read_bytes, split_lines
from gestfsm.fst import binary
from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.fst.operations import connect
from gestfsm.fst.traverse import topological_order
from gestfsm.language.acceptor_labels import named, read_acceptor, symbols_beside, word_of
from gestfsm.language.ktss import KTSS
from gestfsm.runtime.errors import Error

_GROUPING = re.compile(r"[()]")
_IDLE = "is on an arc that lies on no path from the start to a final state, and is left out"


def one_word(costs: Mapping[str, float]) -> Graph:
    symbols = [EPSILON, *costs]
    arcs = [(0, label, label, 1, cost) for label, cost in enumerate(costs.values(), start=1)]
    return Graph.from_arcs(arcs, [(1, 0)], symbols, symbols)


def word_loop(costs: Mapping[str, float]) -> Graph:
    """One word or more."""
    symbols = [EPSILON, *costs]
    arcs = [(0, label, label, 1, cost) for label, cost in enumerate(costs.values(), start=1)]
    return Graph.from_arcs([*arcs, (1, 0, 0, 0, 0)], [(1, 0)], symbols, symbols)


def sentence(words: Sequence[str], costs: Sequence[float]) -> Graph:
    labels = {word: label for label, word in enumerate(dict.fromkeys(words), start=1)}
    symbols = [EPSILON, *labels]
    arcs = [(k, labels[word], labels[word], k + 1, costs[k]) for k, word in enumerate(words)]
    return Graph.from_arcs(arcs, [(len(words), 0)], symbols, symbols)


def read_syntax(path: str | os.PathLike[str]) -> Graph:
    """The acceptor of a list of sentences, an ARPA model, or an OpenFst file, binary or text.

    It has no cycle of epsilons, and its symbols are the words that it uses.
    """
    name = os.fspath(path)
    if not os.path.lexists(name):
        raise Error("no such file; the syntax is word, loop or a file", name)
    data = _unpacked(read_bytes(name), name)
    if data.startswith(struct.pack("<i", binary.FST_MAGIC)):
        with Notices() as notices:
            return _checked(_from_binary(data, name, notices), name)
    refuse_other_syntax(data, name)
    return parse_syntax(decode(data, name), name)


def parse_syntax(text: str, name: str) -> Graph:
    """As `read_syntax`, for the text formats."""
    if arpa.is_arpa(text):
        return _checked(KTSS.from_arpa(arpa.parse_arpa(text, name)).graph(), name)
    refuse_other_syntax(text[:4096].encode(), name)
    is_machine = name.endswith((".att", ".fst", ".fst.txt")) or att.is_att(text)
    with Notices() as notices:
        return _checked((_from_att if is_machine else _from_sentences)(text, name, notices), name)


def _unpacked(data: bytes, name: str) -> bytes:
    """Language models are usually passed round gzipped."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise Error("a damaged gzip file", name) from None
    if len(data) > MAX_BYTES:
        raise Error(f"unpacks to more than {MAX_BYTES // 2**20} MB; prune the model", name)
    return data


def _from_sentences(text: str, name: str, notices: Notices) -> Graph:
    """The smallest deterministic acceptor of the lines, none of them likelier than another."""
    labels: dict[str, int] = {}
    children: dict[tuple[int, int], int] = {}
    final = set()
    for number, line in split_lines(text):
        if is_comment(line):
            continue
        state, where = 0, f"{name}:{number}"
        for word in line.split():
            if bare(word) and word not in (arpa.START, arpa.END):
                label = labels.setdefault(word, len(labels) + 1)
                state = children.setdefault((state, label), len(children) + 1)
        if _GROUPING.search(line):
            notices.add(
                where, line, "has brackets, which make nothing optional; list each sentence"
            )
        if state and state in final:
            notices.add(where, line, "is repeated, which makes it no likelier")
        final.add(state)
    arcs = [(source, label, label, target, 0.0) for (source, label), target in children.items()]
    symbols = [EPSILON, *labels]
    tree = Graph.from_arcs(arcs, dict.fromkeys(final - {0}, 0.0).items(), symbols, symbols)
    return binary.from_fst(binary.to_fst(tree).minimize())


def _from_att(text: str, name: str, notices: Notices) -> Graph:
    machine = read_acceptor(text, name, notices)
    labels = {EPSILON: 0}
    arcs = []
    for arc in machine.arcs:
        label = labels.setdefault(arc.input, len(labels))
        arcs.append((arc.source, label, label, arc.target, arc.cost))
    graph = Graph.from_arcs(arcs, machine.final.items(), list(labels), list(labels))
    for place in _idle_arcs(graph):
        notices.add(machine.arcs[place].where, machine.arcs[place].input, _IDLE)
    return graph


def _from_binary(data: bytes, name: str, notices: Notices) -> Graph:
    graph = binary.from_bytes(data, name)
    inputs = dict(enumerate(graph.input_symbols or graph.output_symbols)) or symbols_beside(name)
    outputs = dict(enumerate(graph.output_symbols)) or inputs
    pairs, pair = np.unique(np.stack([graph.input, graph.output]), axis=1, return_inverse=True)
    labels = {EPSILON: 0}
    words = (
        word_of(named(read, inputs, name), named(written, outputs, name), name)
        for read, written in pairs.T.tolist()
    )
    numbers = [labels.setdefault(word, len(labels)) for word in words]
    label, symbols = np.array(numbers, int)[pair.ravel()], list(labels)
    for place in _idle_arcs(graph):
        notices.add(name, symbols[label[place]], _IDLE)
    return replace(graph, input=label, output=label, input_symbols=symbols, output_symbols=symbols)


def _idle_arcs(graph: Graph) -> list[int]:
    """The arcs that trimming removes, but for those whose cost is infinite."""
    kept = connect(replace(graph, input=np.arange(graph.num_arcs))).input
    return np.setdiff1d(np.flatnonzero(np.isfinite(graph.cost)), kept).tolist()


def _checked(graph: Graph, name: str) -> Graph:
    graph = connect(graph)
    if not graph.output.any():
        raise Error("this syntax accepts no sentence; give it words and a final state", name)
    silent = np.flatnonzero(graph.output == 0)
    source, target = graph.source[silent], graph.target[silent]
    if len(topological_order(graph.num_states, source, target)) < graph.num_states:
        if _has_negative_cycle(graph.num_states, source, target, graph.cost[silent]):
            raise Error("a cycle of epsilons has a negative cost, so no path is best", name)
        graph = binary.from_fst(binary.to_fst(graph).rmepsilon())
    used, label = np.unique(np.append(graph.output, 0), return_inverse=True)
    label, symbols = label[:-1], [EPSILON, *(graph.output_symbols[k] for k in used[1:])]
    return replace(graph, input=label, output=label, input_symbols=symbols, output_symbols=symbols)


def _has_negative_cycle(
    states: int, source: np.ndarray, target: np.ndarray, cost: np.ndarray
) -> bool:
    """Bellman and Ford, from all states at once."""
    distance = np.zeros(states)
    for _ in range(len(cost) + 1):
        reached = distance[source] + cost
        if np.all(reached >= distance[target] - 1e-9):
            return False
        np.minimum.at(distance, target, reached)
    return True
