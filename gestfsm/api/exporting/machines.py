"""A model's transducers as AT&T text, and as an OpenFst archive."""

import os
import struct
from collections import Counter
from collections.abc import Mapping

import numpy as np
import pynini

from gestfsm.formats.att import format_att, format_symbols
from gestfsm.formats.output import Inputs, check_file, write_file, write_files
from gestfsm.fst import binary
from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.language.language import Language
from gestfsm.runtime.errors import Error

_STTABLE_MAGIC, _STTABLE_VERSION = 2125656924, 1


def write_att(graph: Graph, path: str, protected: Inputs = ()) -> None:
    """Writes the arcs to `path`, and their symbol tables beside it."""
    # Not beside a pipe, nor /dev/stdout.
    beside = not os.path.lexists(path) or (os.path.isfile(path) and not os.path.islink(path))
    tables = [f"{path}.isyms", f"{path}.osyms"] if beside else []
    for name in path, *tables:
        check_file(name, protected)
    # Words must stay as they are, but the names of labels are ours.
    inputs = [EPSILON, *("_".join(name.split()) for name in graph.input_symbols[1:])]
    outputs = [EPSILON, *graph.output_symbols[1:]]
    for symbols in inputs, outputs:
        for symbol, count in Counter(symbols).items():
            if count > 1 or symbol.split() != [symbol]:
                raise Error(f"AT&T text cannot hold the symbol {symbol!r}; rename it", path)
    order = np.lexsort((graph.source, graph.source != graph.start))
    columns = graph.source, graph.target, graph.input, graph.output, graph.cost
    rows = zip(*(column[order].tolist() for column in columns), strict=True)
    arcs = ((a, b, inputs[read], outputs[written], cost) for a, b, read, written, cost in rows)
    final = np.flatnonzero(np.isfinite(graph.final))
    files = {path: format_att(arcs, zip(final.tolist(), graph.final[final].tolist(), strict=True))}
    files |= zip(tables, map(format_symbols, (inputs, outputs)), strict=False)
    write_files(files)


def write_far(graph: Graph, language: Language, path: str) -> None:
    graphs = {"graph": graph}
    if language.lexicon:
        graphs |= {"lexical": language.transducer().graph, "syntax": language.acceptor()}
    write_file(path, _archive({key: binary.to_fst(graph) for key, graph in graphs.items()}))


def _archive(fsts: Mapping[str, pynini.Fst]) -> bytes:
    """Returns an STTable. pynini writes one only to a file, and ignores a full disk."""
    data = bytearray(struct.pack("<ii", _STTABLE_MAGIC, _STTABLE_VERSION))
    starts = []
    for key in sorted(fsts):
        starts.append(len(data))
        data += struct.pack("<i", len(key.encode())) + key.encode() + fsts[key].write_to_string()
    return bytes(data + struct.pack(f"<{len(starts) + 2}q", len(starts), *starts, len(starts)))
