"""The lexicon of word machines, from gestural pattern vectors to words, and its syntax."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.fst.operations import by_arc, compose
from gestfsm.kind.base import Network
from gestfsm.models.gestural.schemes import Machine
from gestfsm.models.gestural.score import Pattern, Patterns, Score, active_sets
from gestfsm.models.gestural.tract import FRAME_MS, Variable
from gestfsm.search.lattice import Path


class Form(NamedTuple):
    """One way to say a word."""

    word: str
    cost: float
    score: Score
    machine: Machine


class Copy(NamedTuple):
    """A form's machine in the lexicon, where its states are numbered from `first`."""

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
    probabilities = np.zeros((size + 2, size + 2))
    probabilities[0, 1:-1], probabilities[1:-1, -1] = unigram, 1
    probabilities[1:-1, 1:-1] = (1 - smoothing) * bigram + smoothing * unigram
    source, target = np.nonzero(probabilities)
    return Machine(
        [0, *first_set.values(), 0], source, target, -np.log(probabilities[source, target])
    )


def gestural_network(
    syntax: Graph,
    forms: Mapping[str, Sequence[Form]],
    variables: Sequence[Variable],
    loop_costs: Callable[[Pattern], tuple[float, float]],
) -> Network:
    """Returns lexicon ∘ syntax.

    In the lexicon, an arc into a state reads that state's pattern, and so does the state's
    self-loop. It may rest, with no gesture, before the first word and after each.

    The details are the forms' `copies`, in the order of their states in the lexicon; each arc's
    target `state` there, or -1; and whether each arc is such a self-`loop`.

    Args:
        loop_costs: what a pattern costs for each frame after its first, and once for leaving it.
    """
    rest: Pattern = ((0.0, 0.0),) * len(variables)
    labels = {rest: 1}
    start, between, size = 0, 1, 2
    links = [(start, 0, 0, between, 0.0)]
    copies: list[Copy] = []
    for word, symbol in enumerate(syntax.output_symbols):
        for form in forms.get(symbol, ()) if word else ():
            copies.append(Copy(size, form))
            # The word is written first, so that composition follows only that word's machine.
            links.append((between, 0, word, size, form.cost))
            size += len(form.machine.active)
            links.append((size - 1, 0, 0, between, 0.0))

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
    del parts
    final = np.where(np.arange(size) == between, 0, np.inf)
    symbols = [EPSILON, *(_symbol(pattern, variables) for pattern in labels)]
    source, inputs, words, target, costs = arcs
    lexicon = Graph(
        start, final, source, inputs, words, target, costs, symbols, syntax.output_symbols
    )
    graph, arc, _ = compose(lexicon, syntax)
    return Network(
        graph,
        np.array(list(labels), np.float32),
        partial(dict, lexicon=lexicon, syntax=syntax),
        {
            "copies": copies,
            "state": by_arc(target, arc, -1),
            "loop": (arc >= 0) & (arc < len(looped)),
        },
    )


def path_patterns(network: Network, path: Path) -> np.ndarray:
    """The pattern that a path reads at each frame."""
    labels = network.graph.input[path.arcs]
    return network.labels[labels[labels > 0] - 1]


def _symbol(pattern: Pattern, variables: Sequence[Variable]) -> str:
    settings = zip(variables, pattern, strict=True)
    return ",".join(f"{v.name}={target:g}@{hz:g}" for v, (target, hz) in settings if hz) or "rest"
