"""The words and phones along a path through HMM states."""

from collections.abc import Sequence

import numpy as np

from gestfsm.formats.labels import Interval
from gestfsm.formats.textgrid import without_gaps
from gestfsm.language.transducer import Unit
from gestfsm.models.acoustic.pauses import GARBAGE, PAUSE
from gestfsm.models.kind import Network
from gestfsm.search.lattice import Path
from gestfsm.tiers import Tier


def frame_arcs(network: Network, path: Path) -> np.ndarray:
    """The arc that reads each frame."""
    return path.arcs[network.graph.input[path.arcs] > 0]


def words_and_phones(network: Network, path: Path, times: np.ndarray, unknown: str) -> list[Tier]:
    """Pauses have no label, and a word that the lexicon lacks is one phone, `unknown`."""
    graph, arcs = network.graph, frame_arcs(network, path)
    labels = network.details["unit"][arcs]
    units: Sequence[Unit] = [network.details["units"][label - 1] for label in labels[labels > 0]]
    owner = np.cumsum(labels > 0) - 1 + network.details["head"][arcs]
    edges = times[np.searchsorted(owner, np.arange(len(units) + 1))].tolist()
    written = (graph.output_symbols[word] for word in graph.output[path.arcs] if word)
    words: list[Interval] = []
    phones: list[Interval] = []
    for unit, start, end in zip(units, edges, edges[1:], strict=False):
        if unit == PAUSE:
            continue
        if unit.begins:
            words.append(Interval(start, end, next(written)))
        words[-1] = words[-1]._replace(end=end)
        if unit.phone == GARBAGE and not unit.begins:
            phones[-1] = phones[-1]._replace(end=end)
        else:
            phones.append(Interval(start, end, unknown if unit.phone == GARBAGE else unit.phone))
    return [
        Tier(name, [Interval(*span) for span in without_gaps(spans, float(times[-1]))])
        for name, spans in (("words", words), ("phones", phones))
    ]
