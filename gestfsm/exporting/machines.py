"""A model's transducers as AT&T text, and as an OpenFst archive."""

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pynini

from gestfsm.errors import Error
from gestfsm.formats.att import format_att, format_symbols
from gestfsm.formats.output import write_file
from gestfsm.fst import binary
from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.language.language import Language


def write_att(graph: Graph, path: str) -> None:
    """Writes the arcs to `path`, and their symbol tables beside it."""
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
    write_file(
        path, format_att(arcs, zip(final.tolist(), graph.final[final].tolist(), strict=True))
    )
    if Path(path).is_file() and not Path(path).is_symlink():  # not a pipe, nor /dev/stdout
        write_file(f"{path}.isyms", format_symbols(inputs))
        write_file(f"{path}.osyms", format_symbols(outputs))


def write_far(graph: Graph, language: Language, path: str) -> None:
    graphs = {"graph": graph}
    if language.lexicon:
        graphs |= {"lexical": language.transducer().graph, "syntax": language.acceptor()}
    # pynini writes an archive only to a file, and cannot do so atomically.
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, "draft.far")
        with pynini.Far(str(draft), "w", far_type="sttable") as archive:
            for key in sorted(graphs):
                archive.add(key, binary.to_fst(graphs[key]))
        write_file(path, draft.read_bytes())
