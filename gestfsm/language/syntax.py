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
_UNCONNECTED = "is on an arc that lies on no path from the start to a final state, and is left out"


def one_word(costs: Mapping[str, float]) -> Graph:
    return _acceptor([(0, word, 1, cost) for word, cost in costs.items()], {1: 0})


def word_loop(costs: Mapping[str, float]) -> Graph:
    """One word or more."""
    return _acceptor([*((0, w, 1, cost) for w, cost in costs.items()), (1, None, 0, 0)], {1: 0})


def sentence(words: Sequence[str], costs: Sequence[float]) -> Graph:
    return _acceptor([(k, word, k + 1, costs[k]) for k, word in enumerate(words)], {len(words): 0})


def _acceptor(
    arcs: Sequence[tuple[int, str | None, int, float]], final: Mapping[int, float]
) -> Graph:
    """Builds from (source, word or None, target, cost). Words are numbered as they appear."""
    labels = {word: k for k, word in enumerate(dict.fromkeys([None, *(arc[1] for arc in arcs)]))}
    symbols = [word or EPSILON for word in labels]
    rows = [(source, labels[w], labels[w], target, cost) for source, w, target, cost in arcs]
    return Graph.from_arcs(rows, final.items(), symbols, symbols)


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
            return checked(_from_binary(data, name, notices), name)
    refuse_other_syntax(data, name)
    return parse_syntax(decode(data, name), name)


def is_ngram_file(path: str) -> bool:
    """Whether a file that `read_syntax` has read is an ARPA model."""
    data = _unpacked(read_bytes(path), path)
    return not data.startswith(struct.pack("<i", binary.FST_MAGIC)) and arpa.is_arpa(
        decode(data, path)
    )


def parse_syntax(text: str, name: str) -> Graph:
    """As `read_syntax`, for the text formats."""
    if arpa.is_arpa(text):
        return checked(KTSS.from_arpa(arpa.parse_arpa(text, name)).graph(), name)
    refuse_other_syntax(text[:4096].encode(), name)
    is_machine = name.endswith((".att", ".fst", ".fst.txt")) or att.is_att(text)
    with Notices() as notices:
        return checked((_from_att if is_machine else _from_sentences)(text, name, notices), name)


def _unpacked(data: bytes, name: str) -> bytes:
    """Decompresses the data if it is gzipped, as language models often are."""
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
    children: dict[tuple[int, str], int] = {}
    final = set()
    for number, line in split_lines(text):
        if is_comment(line):
            continue
        state, where = 0, f"{name}:{number}"
        for word in line.split():
            if bare(word) and word not in (arpa.START, arpa.END):
                state = children.setdefault((state, word), len(children) + 1)
        if _GROUPING.search(line):
            cause = "has brackets, which make nothing optional; list each sentence"
            notices.add(where, line, cause)
        if state and state in final:
            notices.add(where, line, "is repeated, which makes it no likelier")
        final.add(state)
    arcs = [(source, word, target, 0.0) for (source, word), target in children.items()]
    tree = _acceptor(arcs, dict.fromkeys(final - {0}, 0.0))
    return binary.from_fst(binary.to_fst(tree).minimize())


def _from_att(text: str, name: str, notices: Notices) -> Graph:
    machine = read_acceptor(text, name, notices)
    arcs = [
        (a.source, None if a.input == EPSILON else a.input, a.target, a.cost) for a in machine.arcs
    ]
    graph = _acceptor(arcs, machine.final)
    for index in _unconnected_arcs(graph):
        notices.add(machine.arcs[index].where, machine.arcs[index].input, _UNCONNECTED)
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
    for index in _unconnected_arcs(graph):
        notices.add(name, symbols[label[index]], _UNCONNECTED)
    return replace(graph, input=label, output=label, input_symbols=symbols, output_symbols=symbols)


def _unconnected_arcs(graph: Graph) -> list[int]:
    """The arcs that `connect` removes, but for those whose cost is infinite."""
    kept = connect(replace(graph, input=np.arange(graph.num_arcs))).input
    return np.setdiff1d(np.flatnonzero(np.isfinite(graph.cost)), kept).tolist()


def checked(graph: Graph, name: str) -> Graph:
    """Returns an acceptor without dead ends, cycles of epsilons or unused words."""
    graph = connect(graph)
    if not graph.output.any():
        raise Error("this syntax accepts no sentence; give it words and a final state", name)
    epsilons = np.flatnonzero(graph.output == 0)
    source, target = graph.source[epsilons], graph.target[epsilons]
    if len(topological_order(graph.num_states, source, target)) < graph.num_states:
        if _has_negative_cycle(graph.num_states, source, target, graph.cost[epsilons]):
            raise Error("a cycle of epsilons has a negative cost, so no path is best", name)
        graph = binary.from_fst(binary.to_fst(graph).rmepsilon())
    graph, _ = graph.without_unused_inputs()
    return replace(graph, output=graph.input, output_symbols=graph.input_symbols)


def _has_negative_cycle(
    states: int, source: np.ndarray, target: np.ndarray, cost: np.ndarray
) -> bool:
    """Runs Bellman-Ford from all states at once."""
    distance = np.zeros(states)
    for _ in range(len(cost) + 1):
        reached = distance[source] + cost
        if np.all(reached >= distance[target] - 1e-9):
            return False
        np.minimum.at(distance, target, reached)
    return True
