"""Word machines joined by a syntax into one graph, from gestural pattern vectors to words."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.models.gestural.schemes import Machine
from gestfsm.models.gestural.score import Pattern, Patterns, Score, active_sets
from gestfsm.models.gestural.tract import FRAME_MS, Variable
from gestfsm.models.kind import Network
from gestfsm.search.lattice import Path


class Form(NamedTuple):
    """One way to say a word."""

    word: str
    cost: float
    score: Score
    machine: Machine


class Copy(NamedTuple):
    """A form's machine in the graph, where its states are numbered from `first`."""

    first: int
    form: Form


def bigram_machine(score: Score, variables: Sequence[Variable], smoothing: float) -> Machine:
    """The baseline of Zhuang et al. (2009): how often patterns, and pairs of them, stand in the
    frames of the canonical score. It has self-loops of its own, and may start or end anywhere."""
    pattern = Patterns(score, variables)
    sets = active_sets(score, math.ceil(max(each.end for each in score) / FRAME_MS) + 1)
    first_set: dict[Pattern, int] = {}
    for active in sets:
        first_set.setdefault(pattern(active), active)
    number = {each: place for place, each in enumerate(first_set)}
    frames, size = np.array([number[pattern(active)] for active in sets]), len(number)

    unigram = np.bincount(frames) / len(frames)
    pairs = np.zeros((size, size))
    np.add.at(pairs, (frames[:-1], frames[1:]), 1)
    totals = pairs.sum(axis=1, keepdims=True)
    bigram = np.where(totals, pairs / np.maximum(totals, 1), unigram)
    chances = np.zeros((size + 2, size + 2))
    chances[0, 1:-1], chances[1:-1, -1] = unigram, 1
    chances[1:-1, 1:-1] = (1 - smoothing) * bigram + smoothing * unigram
    source, target = np.nonzero(chances)
    return Machine([0, *first_set.values(), 0], source, target, -np.log(chances[source, target]))


def gestural_network(
    syntax: Graph,
    forms: Mapping[str, Sequence[Form]],
    variables: Sequence[Variable],
    loop_costs: Callable[[Pattern], tuple[float, float]],
) -> Network:
    """An arc into a state reads that state's pattern, and so does the state's self-loop.

    The graph may rest, with no gesture, before the first word and after each. `loop_costs` gives
    what a pattern costs for each frame after its first, and once for leaving it. The details are
    ``copies``, in the order of their states, and ``loops``, the number of arcs, at the graph's
    beginning, that are such self-loops.
    """
    rest: Pattern = ((0.0, 0.0),) * len(variables)
    labels = {rest: 1}
    # State 0 starts, and the states of the syntax follow it.
    links = [(0, 0, 0, syntax.start + 1, 0.0)]
    size = 1 + syntax.num_states
    copies: list[Copy] = []
    entries: dict[tuple[int, int], list[Copy]] = {}
    columns = syntax.source, syntax.output, syntax.target, syntax.cost
    for source, word, target, cost in zip(*(column.tolist() for column in columns), strict=True):
        if not word:
            links.append((source + 1, 0, 0, target + 1, cost))
            continue
        if (word, target) not in entries:
            entries[word, target] = []
            for form in forms[syntax.output_symbols[word]]:
                entries[word, target].append(Copy(size, form))
                size += len(form.machine.active)
                links.append((size - 1, 0, 0, target + 1, 0.0))
            copies += entries[word, target]
        # The word is written first, so that one word's paths are found without a search.
        links += [(source + 1, 0, word, k, cost + form.cost) for k, form in entries[word, target]]

    reads = np.zeros(size, np.int32)  # the label of the arcs into each state
    looping = np.zeros(size, bool)
    for first, (_, _, score, machine) in copies:
        pattern, last = Patterns(score, variables), first + len(machine.active) - 1
        known = {
            active: labels.setdefault(pattern(active), len(labels) + 1)
            for active in dict.fromkeys(machine.active)
        }
        reads[first + 1 : last] = [known[active] for active in machine.active[1:-1]]
        looping[first + 1 : last] = not np.any(machine.source == machine.target)
    stay, leave = np.array([(0, 0), *map(loop_costs, labels)], np.float32).T

    resting = np.array([0, *(first + len(form.machine.active) - 1 for first, form in copies)])
    looped = np.concatenate([resting, np.flatnonzero(looping)])
    loop_labels = np.maximum(reads[looped], labels[rest])
    source = np.concatenate([first + form.machine.source for first, form in copies])
    target = np.concatenate([first + form.machine.target for first, form in copies])
    cost = np.concatenate([form.machine.cost for _, form in copies], dtype=np.float32)
    cost += np.where(looping, leave[reads], 0)[source]
    parts = [
        (looped, loop_labels, np.zeros_like(looped), looped, stay[loop_labels]),
        np.array(links).T,
        (source, reads[target], np.zeros_like(source), target, cost),
    ]
    arcs = [
        np.concatenate(column, dtype=np.float32 if k == 4 else np.int32, casting="unsafe")
        for k, column in enumerate(zip(*parts, strict=True))
    ]
    final = np.full(size, np.inf)
    final[1 : 1 + syntax.num_states] = syntax.final
    symbols = [EPSILON, *(_symbol(pattern, variables) for pattern in labels)]
    graph = Graph(
        0, final, arcs[0], arcs[1], arcs[2], arcs[3], arcs[4], symbols, syntax.output_symbols
    )
    return Network(
        graph, np.array(list(labels), np.float32), {"copies": copies, "loops": len(looped)}
    )


def path_patterns(network: Network, path: Path) -> np.ndarray:
    """The pattern that a path reads at each frame."""
    labels = network.graph.input[path.arcs]
    return network.labels[labels[labels > 0] - 1]


def _symbol(pattern: Pattern, variables: Sequence[Variable]) -> str:
    settings = zip(variables, pattern, strict=True)
    return ",".join(f"{v.name}={target:g}@{hz:g}" for v, (target, hz) in settings if hz) or "rest"
