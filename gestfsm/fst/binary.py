"""OpenFst's binary ``VectorFst`` layout, which is also the fast way in and out of pynini.

OpenFst believes what a file says and crashes on a damaged one, so every file is read here,
with checks, and pynini only sees bytes that we wrote.

The body is 32-bit words. A state is its final cost and a 64-bit count of arcs, then four words
for each arc: input, output, cost, target.
"""

import struct
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
import pynini

from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.fst.traverse import group_by
from gestfsm.runtime.arrays import Bytes
from gestfsm.runtime.errors import Error

FST_MAGIC = 2125659606
_SYMBOLS_MAGIC = 2125658996
_VERSION = 2
_HAS_INPUT_SYMBOLS, _HAS_OUTPUT_SYMBOLS = 1, 2
_EXPANDED_AND_MUTABLE = 3
_INPUT_SORTED = 0x10000000
# Labels index a list of names, so a table with gaps must not be able to claim all memory.
_MAX_GAPS = 1_200_000
_MAX_LABEL = 2**31 - 1
_BLOCK = 2**14


def to_fst(graph: Graph) -> pynini.Fst:
    """The graph in pynini, with both symbol tables and arcs sorted by input."""
    return pynini.Fst.read_from_string(to_bytes(graph))


def from_fst(fst: pynini.Fst) -> Graph:
    return from_bytes(fst.write_to_string(), "the FST")


def to_bytes(graph: Graph) -> bytes:
    """A file that OpenFst opens, with both symbol tables inside."""
    properties = _EXPANDED_AND_MUTABLE | _INPUT_SORTED
    flags = _HAS_INPUT_SYMBOLS | _HAS_OUTPUT_SYMBOLS
    header = struct.pack("<i", FST_MAGIC) + _string("vector") + _string("standard")
    header += struct.pack("<iiQqqq", _VERSION, flags, properties, graph.start, graph.num_states, 0)

    _, by_input = group_by(graph.input, int(graph.input.max(initial=0)) + 1)
    first, by_source = group_by(graph.source[by_input], graph.num_states)
    order = by_input[by_source]
    body = np.zeros(3 * graph.num_states + 4 * graph.num_arcs, np.int32)
    state_at = 3 * np.arange(graph.num_states) + 4 * first[:-1]
    body[state_at] = graph.final.view(np.int32)
    body[state_at + 1] = np.diff(first)
    arc_at = 3 * (graph.source[order].astype(np.int64) + 1) + 4 * np.arange(graph.num_arcs)
    for word, column in enumerate(
        (graph.input, graph.output, graph.cost.view(np.int32), graph.target)
    ):
        body[arc_at + word] = column[order]
    tables = (
        _symbol_table("input", graph.input_symbols),
        _symbol_table("output", graph.output_symbols),
    )
    return b"".join((header, *tables, body.data))


def from_bytes(data: Bytes, where: object, counts: np.ndarray | None = None) -> Graph:
    """Reads and checks a file. A side without a symbol table gets an empty list of symbols.

    Args:
        counts: how many arcs each state probably has. If they are right, reading is faster.
    """
    reader = _Reader(data, where)
    if len(data) < 4 or reader.unpack("<i")[0] != FST_MAGIC:
        raise Error("not an OpenFst file", where)
    layout, arc_type = reader.string(), reader.string()
    if layout != "vector":
        raise Error(f"a {layout!r} FST; convert it with fstconvert --fst_type=vector", where)
    if arc_type not in ("standard", "log"):
        raise Error(f"has {arc_type!r} arcs; only standard and log arcs can be read", where)
    version, flags, _, start, num_states, _ = reader.unpack("<iiQqqq")
    if version != _VERSION:
        raise reader.damaged(f"layout version {version}")
    input_symbols = reader.symbols() if flags & _HAS_INPUT_SYMBOLS else []
    output_symbols = reader.symbols() if flags & _HAS_OUTPUT_SYMBOLS else []

    body = np.frombuffer(data, np.int32, (len(data) - reader.at) // 4, reader.at)
    state_at = _state_offsets(body, counts)
    if state_at is None or num_states not in (-1, len(state_at)):
        raise reader.damaged("it does not hold the states that it declares")
    final, counts = body[state_at], body[state_at + 1]
    source = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    inputs, outputs, cost, target = _arc_columns(body, source)
    final, cost = final.view(np.float32), cost.view(np.float32)
    graph = Graph(
        start, final, source, inputs, outputs, target, cost, input_symbols, output_symbols
    )

    if not -1 <= start < len(counts) or not _within(target, len(counts)):
        raise reader.damaged("it refers to a state that does not exist")
    for labels, symbols in ((inputs, input_symbols), (outputs, output_symbols)):
        if not _within(labels, len(symbols) or _MAX_LABEL):
            raise reader.damaged("an arc's label is not in its symbol table")
    if not (np.all(cost > -np.inf) and np.all(final > -np.inf)):
        raise reader.damaged("a weight is not a number")
    return graph


def _within(values: np.ndarray, count: int) -> bool:
    return values.min(initial=0) >= 0 and values.max(initial=-1) < count


def _state_offsets(body: np.ndarray, likely: np.ndarray | None) -> np.ndarray | None:
    """Returns where each state begins, or None unless whole states fill the body."""
    if likely is not None and likely.min(initial=0) >= 0:
        sizes = 3 + 4 * likely.astype(np.int64)
        found = sizes.cumsum() - sizes
        if sizes.sum() == len(body) and (body[found + 1] == likely).all():
            return None if body[found + 2].any() else found
    counts = body.view(np.uint8).data[4:].cast("I") if len(body) > 1 else ()
    offsets, at, end = array("q"), 0, len(body) - 2
    while at < end:
        offsets.append(at)
        at += 3 + 4 * counts[at]
    found = np.array(offsets, np.int64)
    return found if at == len(body) and not body[found + 2].any() else None


def _arc_columns(body: np.ndarray, source: np.ndarray) -> np.ndarray:
    """Returns (4, arcs). It goes by blocks of arcs, which stay in the processor's cache."""
    columns, steps = np.empty((4, len(source)), np.int32), 4 * np.arange(min(_BLOCK, len(source)))
    for first in range(0, len(source), _BLOCK):
        own = source[first : first + _BLOCK]
        at = 3 * (own - own[0]) + steps[: len(own)]
        start = 3 * (int(own[0]) + 1) + 4 * first
        words = body[start : start + at[-1] + 4].copy()  # which is aligned, as the body may not be
        for word in range(4):
            words[word:].take(at, out=columns[word, first : first + _BLOCK], mode="wrap")
    return columns


def _string(text: str) -> bytes:
    data = text.encode()
    return struct.pack("<i", len(data)) + data


def _symbol_table(name: str, symbols: Sequence[str]) -> bytes:
    names = list(symbols) or [EPSILON]
    # A table holds each name once, and a user's word may be spelt like epsilon.
    while names[0] in names[1:]:
        names[0] = f"<{names[0]}>"
    head = struct.pack("<i", _SYMBOLS_MAGIC) + _string(name)
    entries = (_string(symbol) + struct.pack("<q", label) for label, symbol in enumerate(names))
    return head + struct.pack("<qq", len(names), len(names)) + b"".join(entries)


class _Reader:
    def __init__(self, data: Bytes, where: object) -> None:
        self.data, self.where, self.at = data, where, 0

    def damaged(self, cause: str) -> Error:
        return Error(f"a damaged FST: {cause}", self.where)

    def unpack(self, layout: str) -> tuple[Any, ...]:
        try:
            values = struct.unpack_from(layout, self.data, self.at)
        except struct.error:
            raise self.damaged("it is cut short") from None
        self.at += struct.calcsize(layout)
        return values

    def string(self) -> str:
        (size,) = self.unpack("<i")
        if not 0 <= size <= len(self.data) - self.at:
            raise self.damaged("it is cut short")
        self.at += size
        try:
            return str(self.data[self.at - size : self.at], "utf-8")
        except UnicodeDecodeError:
            raise self.damaged("a name in it is not UTF-8") from None

    def symbols(self) -> list[str]:
        if self.unpack("<i")[0] != _SYMBOLS_MAGIC:
            raise self.damaged("a symbol table is missing")
        self.string()
        _, count = self.unpack("<qq")
        if plain := self._plain_symbols(count):
            return plain
        names = {0: EPSILON}
        for _ in range(count):
            name, (label,) = self.string(), self.unpack("<q")
            if not 0 <= label < count + _MAX_GAPS:
                raise self.damaged(f"symbol {name!r} has the label {label}")
            if label:
                names[label] = name
        return [names.get(label, "") for label in range(max(names) + 1)]

    def _plain_symbols(self, count: int) -> list[str]:
        """A table with the labels 0, 1, 2... and short names; nothing if it is any other.

        An entry is a 32-bit length, a name and a 64-bit label.
        """
        data, at, offsets = self.data, self.at, []
        try:
            for _ in range(count):
                offsets.append(at)
                at += 12 + data[at]
        except IndexError:
            return []
        if at > len(data) or not offsets:
            return []
        table = np.frombuffer(data, np.uint8, at - self.at, self.at).copy()
        starts = np.array(offsets) - self.at
        length_at = starts[:, None] + np.arange(4)
        label_at = (starts + 4 + table[starts])[:, None] + np.arange(8)
        labels = table[label_at].view("<i8")[:, 0]
        if table[length_at[:, 1:]].any() or (labels != np.arange(count)).any():
            return []
        # A label's last byte is 0, and stays as the end of the name.
        in_text = np.ones(len(table), bool)
        in_text[length_at] = in_text[label_at[:, :-1]] = False
        try:
            names = table[in_text].tobytes().decode().split("\0")
        except UnicodeDecodeError:
            return []
        if len(names) != count + 1:
            return []
        self.at = at
        return [EPSILON, *names[1:-1]]
