"""The paper's dynamic Bayesian network, unrolled over a lexical transducer into one graph.

A state is a *window* (a place in the transducer, and the last few targets up to it) together
with a configuration of lags. An arc is one frame. Its label is the targets that the streams
have after the move; in a segment-based model, a stream that stays is *held* instead.
"""

import numpy as np

from gestfsm.errors import Error
from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.language.transducer import Lexical
from gestfsm.models.kind import Network
from gestfsm.models.streams.asynchrony import Asynchrony
from gestfsm.models.streams.features import Features, Part
from gestfsm.models.streams.windows import NOTHING, split_by_history

MAX_ARCS = 60_000_000
HELD = "="


def stream_network(
    lexical: Lexical,
    features: Features,
    asynchrony: Asynchrony,
    move_costs: np.ndarray,
    first_cost: float,
    segment_based: bool,
) -> Network:
    """Builds the graph, given what each move costs and what the first frame does.

    Its details hold, for each arc, its `move` (-1 for an epsilon) and each stream's part.
    """
    numbers: dict[Part, int] = {}
    spelt = [
        [numbers.setdefault(part, len(numbers) + 1) for part in features.parts(unit.phone)]
        for unit in lexical.units
    ]
    windows = split_by_history(lexical.graph, spelt, depth=int(asynchrony.lags.max()) + 1)
    count = len(asynchrony.lags)
    size = asynchrony.leads.sum() * len(windows.arcs) + (~asynchrony.leads).sum() * len(
        windows.final
    )
    if size > MAX_ARCS:
        cause = f"the graph would have about {size:,} arcs, and the limit is {MAX_ARCS:,}"
        raise Error(f"{cause}; choose fewer words or tighter asynchrony limits", "--words")

    source, part, word, target = windows.arcs.T
    here = np.flatnonzero(windows.settled).astype(np.int32)
    onward, silent = np.flatnonzero(part != NOTHING), np.flatnonzero(part == NOTHING)
    blocks = []
    for moves, (sources, words, targets, costs) in (
        (
            np.flatnonzero(asynchrony.leads),
            (a[onward] for a in (source, word, target, windows.cost)),
        ),
        (np.flatnonzero(~asynchrony.leads), (here, 0 * here, here, np.zeros(len(here)))),
    ):
        # A stream cannot lag behind the first target.
        deepest = asynchrony.lags.max(axis=1)[asynchrony.after[moves]]
        arc, move = np.nonzero(windows.recent[targets][:, deepest] != NOTHING)
        move = moves[move]
        first = windows.recent[sources[arc], 0] == NOTHING
        cost = costs[arc] + np.where(first, first_cost, move_costs[move])
        before = sources[arc] * count + asynchrony.before[move]
        after = targets[arc] * count + asynchrony.after[move]
        blocks.append(_compact(before, words[arc], after, move, cost))
    # An epsilon keeps every lag. It leads to an unsettled window, from which the leading stream
    # must move on, so that no alignment has two paths.
    arc, lag = np.repeat(silent, count), np.tile(np.arange(count), len(silent))
    before, after = source[arc] * count + lag, target[arc] * count + lag
    blocks.append(_compact(before, word[arc], after, np.full(len(arc), -1), windows.cost[arc]))
    before, words, after, move, cost = map(np.concatenate, zip(*blocks, strict=True))
    del blocks

    final = np.full((len(windows.final), count), np.inf)
    final[:, 0] = windows.final
    symbols = lexical.graph.output_symbols
    graph, kept = Graph(0, final.ravel(), before, move, words, after, cost, [], symbols).trimmed()
    move, after = move[kept], after[kept]
    parts = windows.recent[
        (after // count)[:, None], asynchrony.lags.astype(np.int8)[after % count]
    ]
    shown = np.where(asynchrony.advances[move] | (not segment_based), parts, NOTHING)
    inputs, labels, names = _labels(shown, move >= 0, list(numbers), features, asynchrony)
    graph = Graph(
        *(graph.start, graph.final, graph.source, inputs, graph.output, graph.target, graph.cost),
        *([EPSILON, *names], symbols),
    )
    return Network(graph, labels, {"move": move, "stream_parts": parts, "parts": list(numbers)})


def _compact(*columns: np.ndarray) -> tuple[np.ndarray, ...]:
    return tuple(c.astype(np.float32 if c.dtype.kind == "f" else np.int32) for c in columns)


def _labels(
    shown: np.ndarray, reads: np.ndarray, parts: list[Part], features: Features, streams: Asynchrony
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Numbers the distinct sets of targets: each arc's label, each label's targets and name."""
    table = np.array([np.zeros(features.size), *(part.targets for part in parts)])
    owned = np.zeros((len(streams.names), features.size))
    names = []
    codes = np.zeros(len(shown), np.int64)
    for stream, own in enumerate(streams.features):
        for feature in own:
            owned[stream, features.slices[feature]] = 1
        spelt = (
            ",".join(features.target_name(p.targets, f, exact=True) for f in own) for p in parts
        )
        names.append([HELD, *spelt])
        # Parts that ask the same of this stream share their labels.
        distinct, which = np.unique(names[stream], return_inverse=True)
        codes = codes * len(distinct) + which[shown[:, stream]]
    _, example, label = np.unique(codes[reads], return_index=True, return_inverse=True)
    examples = shown[np.flatnonzero(reads)[example]]
    inputs = np.zeros(len(shown), np.int32)
    inputs[reads] = label + 1
    labels = np.einsum("lsv,sv->lv", table[examples], owned).astype(np.float32)
    joined = ["|".join(names[s][part] for s, part in enumerate(row)) for row in examples.tolist()]
    return inputs, labels, joined
