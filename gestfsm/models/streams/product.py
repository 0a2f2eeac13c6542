"""The paper's dynamic Bayesian network as a transducer, from frames to windows of targets.

A state is the last few targets that the leading stream has reached, and a configuration of lags.
An arc is one frame. Its label is the targets that the streams have after the move; in a
segment-based model, a stream that stays is *held* instead.
"""

import numpy as np

from gestfsm.fst.context import START, Context, add_context
from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.fst.operations import compose
from gestfsm.kind.base import Network
from gestfsm.language.language import Language
from gestfsm.language.transducer import LG, Arc
from gestfsm.models.streams.asynchrony import Asynchrony
from gestfsm.models.streams.features import Features, Part
from gestfsm.runtime.errors import Error

MAX_ARCS = 60_000_000
HELD = "="


def stream_network(
    language: Language,
    features: Features,
    asynchrony: Asynchrony,
    move_costs: np.ndarray,
    first_cost: float,
    segment_based: bool,
) -> Network:
    """Returns emission ∘ context ∘ targets ∘ lexicon ∘ syntax.

    Its details are each arc's `transition` in the emission transducer, or -1; each transition's
    `move` and `stream_parts`, (transitions, streams); and the `parts` that those count from 1.

    Args:
        move_costs: (moves,) the cost of a frame.
        first_cost: that of the first frame instead.
    """
    lexical = language.transducer()
    targets, parts = _target_transducer(lexical, features)
    context = add_context(compose(targets, lexical.graph).graph, int(asynchrony.lags.max()) + 1)
    windows, leads = context.composed.graph, asynchrony.leads
    size = leads.sum() * windows.num_arcs + (~leads).sum() * windows.num_states
    if size > MAX_ARCS:
        cause = f"the graph would have about {size:,} arcs, and the limit is {MAX_ARCS:,}"
        raise Error(f"{cause}; choose fewer words or tighter asynchrony limits", "--words")

    source, window, target, move = _transitions(context, asynchrony)
    lags, count = asynchrony.lags.astype(np.int8), len(asynchrony.lags)
    stream_parts = context.histories.astype(np.int16)[target[:, None], lags[asynchrony.after[move]]]
    shown = np.where(asynchrony.advances[move] | (not segment_based), stream_parts, 0)
    inputs, labels, names = _labels(shown, parts, features, asynchrony)
    emission = Graph(
        start=0,
        final=np.tile(np.where(np.arange(count), np.inf, 0), len(context.histories)),
        source=source * count + asynchrony.before[move],
        input=inputs,
        output=window,
        target=target * count + asynchrony.after[move],
        cost=np.where(source == 0, first_cost, move_costs[move]),
        input_symbols=[EPSILON, *names],
        output_symbols=windows.input_symbols,
    )
    graph, transition, _ = compose(emission, windows)
    graph, used = graph.without_unused_inputs()
    machines = {"emission": emission, "context": context.transducer, "targets": targets}
    details = {"transition": transition, "move": move, "stream_parts": stream_parts, "parts": parts}
    return Network(graph, labels[used], lambda: machines | language.parts(), details)


def _target_transducer(lexical: LG, features: Features) -> tuple[Graph, list[Part]]:
    """Returns a transducer from targets to phones, and the target of each label from 1 up."""
    labels: dict[Part, int] = {}
    arcs: list[Arc] = []
    for output, unit in enumerate(lexical.units, start=1):
        source = 0
        for part in features.parts(unit.phone):
            target = len(arcs) + 1 if part.place + 1 < part.of else 0
            label = labels.setdefault(part, len(labels) + 1)
            arcs.append((source, label, 0 if part.place else output, target, 0))
            source = target
    names = [EPSILON, *(part.name for part in labels)]
    return Graph.from_arcs(arcs, [(0, 0)], names, lexical.graph.input_symbols), list(labels)


def _transitions(context: Context, asynchrony: Asynchrony) -> np.ndarray:
    """Returns the rows (source history, window read or 0, target history, move).

    A move that reaches a new target follows an arc of the context transducer. Any other stays
    in its history.
    """
    arcs, states = context.transducer, np.arange(len(context.histories))
    blocks = []
    for moves, columns in (
        (np.flatnonzero(asynchrony.leads), (arcs.source, arcs.input, arcs.target)),
        (np.flatnonzero(~asynchrony.leads), (states, 0 * states, states)),
    ):
        # A stream cannot lag behind the first target.
        deepest = asynchrony.lags.max(axis=1)[asynchrony.after[moves]]
        arc, move = np.nonzero((context.histories != START)[columns[2]][:, deepest])
        blocks.append(np.array([*(column[arc] for column in columns), moves[move]], np.int32))
    return np.hstack(blocks)


def _labels(
    shown: np.ndarray, parts: list[Part], features: Features, streams: Asynchrony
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
    _, example, label = np.unique(codes, return_index=True, return_inverse=True)
    examples = shown[example]
    labels = np.einsum("lsv,sv->lv", table[examples], owned).astype(np.float32)
    joined = ["|".join(names[s][part] for s, part in enumerate(row)) for row in examples.tolist()]
    return label + 1, labels, joined
