"""Word acceptors: which strings of words may be said, and at what cost."""

import gzip
import io
import os
import struct
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gestfsm.errors import Error
from gestfsm.formats import arpa, att
from gestfsm.formats.text import (
    MAX_BYTES,
    bare,
    decode,
    is_comment,
    read_bytes,
    read_text,
    split_lines,
)
from gestfsm.fst import binary
from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.fst.traverse import topological_order
from gestfsm.language.ktss import KTSS

# Labels that stand for no word: epsilon's usual names, Kaldi's back-off, a sentence's edges.
_NO_WORD = frozenset({EPSILON, "<epsilon>", "@0@", "#0", arpa.START, arpa.END})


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
        return _checked(_from_binary(data, name), name)
    return parse_syntax(decode(data, name), name)


def parse_syntax(text: str, name: str) -> Graph:
    """As `read_syntax`, for the text formats."""
    if arpa.is_arpa(text):
        return _checked(KTSS.from_arpa(arpa.parse_arpa(text, name)).graph(), name)
    if name.endswith((".att", ".fst", ".fst.txt")) or att.is_att(text):
        return _checked(_from_att(att.parse_att(text, name), name), name)
    return _checked(_from_sentences(text), name)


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


def _from_sentences(text: str) -> Graph:
    """The smallest deterministic acceptor of the lines, none of them likelier than another."""
    labels: dict[str, int] = {}
    children: dict[tuple[int, int], int] = {}
    final = set()
    for _, line in split_lines(text):
        state = 0
        for word in [] if is_comment(line) else line.split():
            if bare(word) and word not in (arpa.START, arpa.END):
                label = labels.setdefault(word, len(labels) + 1)
                state = children.setdefault((state, label), len(children) + 1)
        final.add(state)
    arcs = [(source, label, label, target, 0.0) for (source, label), target in children.items()]
    symbols = [EPSILON, *labels]
    tree = Graph.from_arcs(arcs, dict.fromkeys(final - {0}, 0.0).items(), symbols, symbols)
    return binary.from_fst(binary.to_fst(tree).minimize())


def _from_att(machine: att.Machine, name: str) -> Graph:
    table = None
    if machine.arcs and all(att.is_integer(arc.input) for arc in machine.arcs):
        table = _symbols_beside(name)
    labels = {EPSILON: 0}
    arcs = []
    for arc in machine.arcs:
        label = _label(arc.input, arc.output, table, labels, arc.where)
        arcs.append((arc.source, label, label, arc.target, arc.cost))
    return Graph.from_arcs(arcs, machine.final.items(), list(labels), list(labels))


def _from_binary(data: bytes, name: str) -> Graph:
    graph = binary.from_bytes(data, name)
    inputs = dict(enumerate(graph.input_symbols or graph.output_symbols)) or _symbols_beside(name)
    outputs = dict(enumerate(graph.output_symbols)) or inputs
    pairs, pair = np.unique(np.stack([graph.input, graph.output]), axis=1, return_inverse=True)
    labels = {EPSILON: 0}
    numbers = [
        _label(_named(read, inputs, name), _named(written, outputs, name), None, labels, name)
        for read, written in pairs.T.tolist()
    ]
    label, symbols = np.array(numbers, int)[pair.ravel()], list(labels)
    return replace(graph, input=label, output=label, input_symbols=symbols, output_symbols=symbols)


def _symbols_beside(name: str) -> dict[int, str]:
    for path in (Path(f"{name}.syms"), Path(name).with_name("words.txt")):
        if path.is_file():
            return att.parse_symbols(read_text(path), str(path))
    raise Error(
        "an acceptor whose labels are bare numbers; put its symbol table beside it as words.txt "
        f"(or, if these are sentences, begin each with {arpa.START})",
        name,
    )


def _named(label: int, table: Mapping[int, str], where: str) -> str:
    if label and not table.get(label):
        raise Error(f"the label {label} is not in the symbol table; add it", where)
    return table[label] if label else EPSILON


def _label(
    read: str, written: str, table: Mapping[int, str] | None, labels: dict[str, int], where: str
) -> int:
    """The number of an acceptor's word, which is added to `labels` if it is new."""
    if table is not None and att.is_integer(written):
        read, written = _named(int(read), table, where), _named(int(written), table, where)
    if read in _NO_WORD and written in _NO_WORD:
        return 0
    if read != written:
        cause = f"an arc reads {read[:60]!r} but writes {written[:60]!r}"
        raise Error(f"{cause}; a syntax is an acceptor, so project it with fstproject", where)
    return labels.setdefault(read, len(labels))


def _checked(graph: Graph, name: str) -> Graph:
    graph = graph.trimmed()[0]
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
