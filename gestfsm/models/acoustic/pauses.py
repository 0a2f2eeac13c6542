"""What a recording holds besides the lexicon's words: silence, and words that it lacks."""

import itertools
from collections.abc import Sequence

import numpy as np

from gestfsm.errors import Error
from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.language.language import Language
from gestfsm.language.transducer import Lexical, Unit

SILENCE = "<sil>"
GARBAGE = "<unk>"
PAUSE = Unit(SILENCE, False, False)  # it begins no word, as none is written for it

_LETTERS_PER_GARBAGE = 2  # so that a long word cannot shrink to nothing


def with_silence(lexical: Lexical, cost: float) -> Lexical:
    """Allows any number of pauses before, between and after the words."""
    graph, units = lexical.graph, [*lexical.units, PAUSE]
    begins = np.array([False, *(unit.begins for unit in lexical.units)])[graph.input]
    between = np.union1d(graph.source[begins], np.flatnonzero(np.isfinite(graph.final)))
    # Each such state hands its words to a twin, in case it also lies inside some word.
    twins = graph.num_states + np.arange(len(between))
    source = graph.source.copy()
    source[begins] = twins[np.searchsorted(between, source[begins])]
    nothing = np.zeros(len(between))
    extended = Graph(
        graph.start,
        np.concatenate([np.full(graph.num_states, np.inf), graph.final[between]]),
        np.concatenate([source, between, twins]),
        np.concatenate([graph.input, nothing, nothing + len(units)]),
        np.concatenate([graph.output, nothing, nothing]),
        np.concatenate([graph.target, twins, twins]),
        np.concatenate([graph.cost, nothing, nothing + cost]),
        [EPSILON, *map(str, units)],
        graph.output_symbols,
    )
    return Lexical(extended, units)


def sentence(language: Language, words: Sequence[str], where: str = "") -> Lexical:
    """The ways to say these words, with garbage for each one that the lexicon lacks."""
    if not words:
        raise Error("no words here; fill in the text", where)
    parts = []
    for known, run in itertools.groupby(words, language.lexicon.__contains__):
        if known:
            parts.append(language.saying(list(run), where).transducer())
        else:
            parts += [spelled([(word, _garbage(word))]) for word in run]
    return parts[0] if len(parts) == 1 else _joined(parts)


def _garbage(word: str) -> list[str]:
    return [GARBAGE] * min(6, max(1, len(word) // _LETTERS_PER_GARBAGE))


def spelled(words: Sequence[tuple[str, Sequence[str]]]) -> Lexical:
    """The one path through these words, each with its phones."""
    labels: dict[Unit, int] = {}
    symbols: dict[str, int] = {}
    arcs: list[tuple[int, int, int, int, float]] = []
    for word, phones in words:
        for place, phone in enumerate(phones, start=1):
            label = labels.setdefault(
                Unit(phone, place == 1, place == len(phones)), len(labels) + 1
            )
            output = symbols.setdefault(word, len(symbols) + 1) if place == 1 else 0
            arcs.append((len(arcs), label, output, len(arcs) + 1, 0))
    names = [EPSILON, *map(str, labels)]
    return Lexical(Graph.from_arcs(arcs, [(len(arcs), 0)], names, [EPSILON, *symbols]), [*labels])


def _joined(parts: Sequence[Lexical]) -> Lexical:
    labels: dict[Unit, int] = {}
    words: dict[str, int] = {EPSILON: 0}
    arcs: list[tuple[int, int, int, int, float]] = []
    ends, offset = [(0, 0.0)], 1
    for graph, units in parts:
        inputs = np.array([0, *(labels.setdefault(unit, len(labels) + 1) for unit in units)])
        outputs = np.array([words.setdefault(word, len(words)) for word in graph.output_symbols])
        if graph.start >= 0:
            arcs += [(state, 0, 0, offset + graph.start, cost) for state, cost in ends]
        columns = graph.source + offset, inputs[graph.input], outputs[graph.output]
        arcs += zip(*columns, graph.target + offset, graph.cost, strict=True)
        ends = [(offset + k, cost) for k, cost in enumerate(graph.final.tolist()) if cost < np.inf]
        offset += graph.num_states
    return Lexical(Graph.from_arcs(arcs, ends, [EPSILON, *map(str, labels)], [*words]), [*labels])
