"""The lexical transducer: phones in, words out. Every kind that recognises words expands it."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.fst.operations import connect
from gestfsm.fst.traverse import following_arcs, reachable
from gestfsm.language.lexicon import Pronunciation
from gestfsm.language.phone_sets import SYLLABLE, WORD

Arc = tuple[int, int, int, int, float]
Symbol = TypeVar("Symbol", bound=Hashable)

_COLUMNS = "source", "input", "output", "target", "cost"


class PositionalPhone(NamedTuple):
    """A phone and its position in the word: Inic and End of Bonafonte et al. (1993)."""

    phone: str
    begins: bool
    ends: bool

    def __str__(self) -> str:
        return f"{self.phone}_{'IEBS'[2 * self.begins + self.ends]}"


class LG(NamedTuple):
    """A graph whose input label k reads ``units[k - 1]``.

    Along a path, the n-th word written belongs to the n-th unit that begins a word. The graph
    may have input epsilons, though no cycle of them.
    """

    graph: Graph
    units: Sequence[PositionalPhone]


class Spelling(NamedTuple):
    """One pronunciation of one arc of a word acceptor."""

    labels: tuple[int, ...]
    word: int
    target: int
    cost: float


def lexical_transducer(
    syntax: Graph, lexicon: Mapping[str, Sequence[Pronunciation]], words_first: bool = False
) -> LG:
    """Replaces each word of an acceptor with its pronunciations, applying no rules."""

    def units_of(phones: Sequence[str]) -> Iterable[tuple[str, bool, bool]]:
        return ((phone, k == 1, k == len(phones)) for k, phone in enumerate(phones, start=1))

    graph, keys = lexicon_with_syntax(syntax, lexicon, units_of, words_first)
    units = [PositionalPhone(*key) for key in keys]
    return LG(replace(graph, input_symbols=[EPSILON, *map(str, units)]), units)


def lexicon_with_syntax(
    syntax: Graph,
    lexicon: Mapping[str, Sequence[Pronunciation]],
    symbols_of: Callable[[Sequence[str]], Iterable[Symbol]],
    words_first: bool,
) -> tuple[Graph, list[Symbol]]:
    """A word acceptor with symbols in place of its words, and the symbols of labels 1 and up."""
    labels: dict[Symbol, int] = {}
    strings: dict[int, list[tuple[tuple[int, ...], float]]] = {}
    leaving: dict[int, list[Spelling]] = {}
    arcs: list[Arc] = []
    columns = syntax.source, syntax.output, syntax.target, syntax.cost
    for source, word, target, cost in zip(*(column.tolist() for column in columns), strict=True):
        if cost == math.inf:
            continue
        if not word:
            arcs.append((source, 0, 0, target, cost))
            continue
        if word not in strings:
            strings[word] = [
                (
                    tuple(labels.setdefault(each, len(labels) + 1) for each in symbols_of(phones)),
                    -math.log(probability),
                )
                for phones, probability, *_ in lexicon[syntax.output_symbols[word]]
            ]
        for string, more in strings[word]:
            leaving.setdefault(source, []).append(Spelling(string, word, target, cost + more))
    arcs += prefix_tree(leaving, syntax.num_states, words_first)
    graph = Graph.from_arcs(arcs, enumerate(syntax.final.tolist()), [], syntax.output_symbols)
    return replace(graph, start=syntax.start), list(labels)


def prefix_tree(
    leaving: Mapping[int, Sequence[Spelling]], states: int, words_first: bool
) -> list[Arc]:
    """The arcs of a prefix tree from each state. New states are numbered from `states`.

    Each cost is paid, and each word written, as soon as the prefix makes it certain. What follows
    then depends only on the symbols left and the target, so these tails are shared, and an n-gram
    costs about one arc for each of its own. With `words_first`, no two words share a prefix.
    """
    arcs: list[Arc] = []
    tails: dict[tuple[int, int], int] = {}
    pending = [(state, group, 0, 0.0, False) for state, group in leaving.items()]
    while pending:
        state, group, depth, paid, written = pending.pop()
        branches: dict[tuple[int, int], list[Spelling]] = {}
        for index, each in enumerate(group, start=1):
            apart = each.word if words_first else 0
            if depth + 1 == len(each.labels):
                apart = -index  # a last arc leads to its own target, so is never shared
            branches.setdefault((each.labels[depth], apart), []).append(each)
        for (label, _), branch in branches.items():
            labels, word, target, cost = branch[0]
            if len(branch) == 1:
                for later in labels[:depth:-1]:
                    if (later, target) not in tails:
                        tails[later, target] = states
                        arcs.append((states, later, 0, target, 0.0))
                        states += 1
                    target = tails[later, target]
            else:
                target, states = states, states + 1
                cost = min(each.cost for each in branch)
                if any(each.word != word for each in branch):
                    word = 0  # epsilon: this prefix does not yet decide the word
                pending.append((target, branch, depth + 1, cost, word > 0))
            arcs.append((state, label, 0 if written else word, target, cost - paid))
    return arcs


def with_word_edges(marked: Graph) -> LG:
    """Turns the word boundaries that a graph reads into Inic and End on the units beside them.

    Every path of `marked` begins with a word boundary, from a start that it never comes back to,
    and has another after each word. Syllable boundaries go, and so do the paths on which a word
    has no unit left. Epsilons between words stay: an n-gram model needs its back-off arcs.

    OpenFst cannot remove the boundaries' arcs, which may write a word: RmEpsilon keeps such arcs,
    and EpsNormalize moves the label forwards, from a word's last boundary into the next word.
    """
    size, names = marked.num_states, marked.input_symbols
    if not marked.num_arcs:
        return LG(Graph.from_arcs([], [], [EPSILON], marked.output_symbols), [])
    unseen, boundary, stop = -1, -2, -3
    special = {SYLLABLE: unseen, WORD: boundary}
    inputs = np.array([special.get(name, k) for k, name in enumerate(names)])[marked.input]
    inputs[marked.source == marked.start] = unseen
    finals = np.flatnonzero(np.isfinite(marked.final))
    arcs = _arcs(marked.source, inputs, marked.output, marked.target, marked.cost)
    arcs = np.append(arcs, _arcs(finals, stop, 0, finals, marked.final[finals]))

    def walks(paths: np.ndarray) -> np.ndarray:
        """Extends paths of one arc until each has read a unit, read a boundary or stopped."""
        done = [paths[:0]]
        while len(paths):
            skipped = (paths["input"] == 0) | (paths["input"] == unseen)
            done.append(paths[~skipped])
            paths, following = _followed(paths[skipped], arcs)
            paths["input"] = following
        return np.concatenate(done)

    source, label, target = arcs["source"], arcs["input"], arcs["target"]
    between, inside = np.zeros((2, size), bool)
    between[marked.start] = between[target[label == boundary]] = inside[target[label > 0]] = True
    between = reachable(between, source[label == 0], target[label == 0])
    opening, inner = walks(arcs[between[source] & (label != 0)]), walks(arcs[inside[source]])
    closing = inner[inner["input"] == boundary]

    # State s stands between words, and state size + s within one. A label is 4 * phone + flags.
    blocks = [arcs[between[source] & (label == 0)]]
    for begins, paths in ((True, opening), (False, inner)):
        paths = paths[paths["input"] > 0]
        paths["source"] += 0 if begins else size
        paths["input"] = 4 * paths["input"] + 2 * begins
        last, _ = _followed(paths, closing)
        last["input"] += 1
        paths["target"] += size
        blocks += [paths, last]
    final = np.full(2 * size, np.inf)
    stops = opening[opening["input"] == stop]
    np.minimum.at(final, stops["source"], stops["cost"])
    joined = np.concatenate(blocks)
    source, label, word, target, cost = (joined[name] for name in _COLUMNS)
    graph = connect(
        Graph(marked.start, final, source, label, word, target, cost, [], marked.output_symbols)
    )
    codes, labels = np.unique(np.append(graph.input, 0), return_inverse=True)
    units = [
        PositionalPhone(names[code // 4], bool(code & 2), bool(code & 1))
        for code in codes[1:].tolist()
    ]
    symbols = [EPSILON, *map(str, units)]
    return LG(replace(graph, input=labels[:-1], input_symbols=symbols), units)


def _arcs(*columns: np.ndarray | int) -> np.ndarray:
    arcs = np.empty(np.size(columns[0]), [(c, "f4" if c == "cost" else "i4") for c in _COLUMNS])
    for name, column in zip(_COLUMNS, columns, strict=True):
        arcs[name] = column
    return arcs


def _followed(paths: np.ndarray, arcs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each path extended by each arc that leaves its end, and those arcs' inputs.

    No path leaves its word, so at most one of its arcs has an output.
    """
    path, arc = following_arcs(paths["target"], arcs["source"])
    longer, added = paths[path], arcs[arc]
    longer["output"] += added["output"]
    longer["cost"] += added["cost"]
    longer["target"] = added["target"]
    return longer, added["input"]
