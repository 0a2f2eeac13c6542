"""Word machines put in the place of a syntax's words, from gestural pattern vectors to words."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pynini

from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.fst.operations import bare_fst, by_arc, check_memory, compose, from_bare_fst
from gestfsm.kind.base import Network
from gestfsm.models.gestural.labels import with_third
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
    """A form, whose states are numbered from `first` among those of all the forms."""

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
    """Returns the syntax with each word replaced by its forms' machines.

    An arc into a state reads that state's pattern, and so does the state's self-loop. The graph
    may rest, with no gesture, before the first word and after each.

    The details are the `copies`; each arc's target `state` among theirs, or -1; and whether each
    arc is such a self-`loop`.

    Args:
        loop_costs: what a pattern costs for each frame after its first, and once for leaving it.
    """
    rest: Pattern = ((0.0, 0.0),) * len(variables)
    labels = {(rest, 0): 1}  # by pattern and third
    words, copies, reads = syntax.output_symbols, [], [np.zeros(1, np.int32)]
    size = 1  # state 0 is the rest before the first word
    for form in (form for word in words[1:] for form in forms.get(word, ())):
        pattern, active = Patterns(form.score, variables), form.machine.active
        states = [*zip(active, form.machine.thirds or [0] * len(active), strict=True)][1:-1]
        known = {
            state: labels.setdefault((pattern(state[0]), state[1]), len(labels) + 1)
            for state in dict.fromkeys(states)
        }
        reads.append(np.array([0, *map(known.get, states), 0], np.int32))
        copies.append(Copy(size, form))
        size += len(active)
    check_memory(sum(len(copy.form.machine.source) for copy in copies))
    label_of = np.concatenate(reads)  # of the arcs into each state
    patterns, thirds = zip(*labels, strict=True)
    stay, leave = np.array([(0, 0), *map(loop_costs, patterns)], np.float32).T
    symbols = [EPSILON, *(_symbol(*label, variables) for label in labels)]
    table = np.array(patterns, np.float32)
    table = with_third(table, np.array(thirds)) if any(thirds) else table

    def expanded(acceptor: Graph) -> Network:
        # While OpenFst replaces, input label 1 + 2 * state is an arc into a state, the next label
        # is its self-loop, and output label k + 1 calls the machine of copy k.
        root = len(copies) + 1
        machines = [(root, bare_fst(_calls(acceptor, copies, stay[1])))]
        machines += [(k, _word_fst(c, label_of, stay, leave)) for k, c in enumerate(copies, 1)]
        fst = pynini.replace(machines, call_arc_labeling="output")
        del machines
        graph = from_bare_fst(fst, symbols, words)
        state, loop = (graph.input - 1) >> 1, (graph.input > 0) & (graph.input & 1 == 0)
        calls = np.flatnonzero(graph.output)
        called = [copies[k - 1] for k in graph.output[calls].tolist()]
        number = {word: label for label, word in enumerate(words)}
        state[calls] = [copy.first for copy in called]
        graph.output[calls] = [number[copy.form.word] for copy in called]
        graph.input[:] = np.maximum(by_arc(label_of, state), loop)  # a loop of no pattern is rest
        details = {"copies": copies, "state": state, "loop": loop}
        return Network(graph, table, parts, details)

    def parts() -> dict[str, Graph]:
        arcs = [(0, word, word, 0, 0.0) for word in range(1, len(words))]
        lexicon = expanded(Graph.from_arcs(arcs, [(0, 0)], words, words)).graph
        return {"lexicon": lexicon, "syntax": syntax}

    return expanded(syntax)


def _calls(syntax: Graph, copies: Sequence[Copy], rest_cost: float) -> Graph:
    """Returns a rest and then the syntax, with an arc for each form of each of its words."""
    number = {word: label for label, word in enumerate(syntax.output_symbols)}
    arcs = [(0, 2, 0, 0, rest_cost), (0, 0, 0, 1, 0.0)]
    arcs += [(1, 0, k, 1, copy.form.cost) for k, copy in enumerate(copies, start=1)]
    forms = Graph.from_arcs(arcs, [(1, 0)], [], [])
    word_of = np.array([0, *(number[copy.form.word] for copy in copies)])
    graph, form, _ = compose(replace(forms, output=word_of[forms.output]), syntax)
    return replace(graph, output=by_arc(forms.output, form))


def _word_fst(copy: Copy, label_of: np.ndarray, stay: np.ndarray, leave: np.ndarray) -> pynini.Fst:
    """Returns a form's machine with its self-loops; `stay` and `leave` are costs by label."""
    machine, last = copy.form.machine, len(copy.form.machine.active) - 1
    labels, cost, looped = label_of[copy.first : copy.first + last + 1], machine.cost, [last]
    if not np.any(machine.source == machine.target):  # a learned machine or a bigram has its own
        cost, looped = cost + leave[labels[machine.source]], list(range(1, last + 1))
    target = np.append(machine.target, looped)
    graph = Graph(
        start=0,
        final=np.where(np.arange(last + 1) == last, 0, np.inf),
        source=np.append(machine.source, looped),
        input=1 + 2 * (copy.first + target) + (np.arange(len(target)) >= len(cost)),
        output=np.zeros_like(target),
        target=target,
        cost=np.append(cost, stay[np.maximum(labels[looped], 1)]),
        input_symbols=[],
        output_symbols=[],
    )
    return bare_fst(graph)


def path_labels(network: Network, path: Path) -> np.ndarray:
    """The label that a path reads at each frame."""
    labels = network.graph.input[path.arcs]
    return network.labels[labels[labels > 0] - 1]


def _symbol(pattern: Pattern, third: int, variables: Sequence[Variable]) -> str:
    settings = zip(variables, pattern, strict=True)
    name = ",".join(f"{v.name}={target:g}@{hz:g}" for v, (target, hz) in settings if hz) or "rest"
    return f"{name}#{third}" if third else name
