"""Rules applied in order: to a whole graph, to strings, and backwards to explain a string."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np
import pynini

from gestfsm.fst import binary
from gestfsm.fst.graph import Graph
from gestfsm.fst.operations import bare_fst, from_bare_fst
from gestfsm.grammar.inventory import Inventory, Phone
from gestfsm.language.phone_sets import BOUNDARIES, SYLLABLE, WORD
from gestfsm.language.rule_file import Rule
from gestfsm.language.rule_fst import APPLIED, PASSED, Alphabet, RuleFst, replacing, without_trace
from gestfsm.language.transducer import Spelling, prefix_tree
from gestfsm.runtime.errors import Error

Symbols = tuple[str, ...]
Weighted = tuple[Symbols, float]  # a string and its cost

# Limits on a graph's size after the rules. The shipped ones leave it well under twice its size.
MAX_STATES, MAX_GROWTH = 20_000_000, 50
MAX_VARIANTS = 100_000  # of one word
_SMALL = 2000  # states; a smaller graph may grow as far as one of this size
_BATCH = 2000


class Step(NamedTuple):
    """One rule of a derivation: at how many sites it applied or not, and its input and output.

    Attributes:
        sites: for each, the index of the word that it begins in, and whether the rule applied.
    """

    rule: Rule
    applied: int
    passed: int
    before: Symbols
    after: Symbols
    sites: tuple[tuple[int, bool], ...] = ()


class Cascade:
    """Ordered rules. Symbols that the inventory lacks pass through them, and match nothing.

    The rules are composed with a graph one by one: the graph stays near its final size, while
    the product of the rules alone can be far larger than any use of it.
    """

    def __init__(
        self, rules: Sequence[Rule], inventory: Inventory, nuclei: frozenset[str] = frozenset()
    ) -> None:
        self.rules = tuple(rules)
        self._inventory = inventory
        self._nuclei = nuclei
        # One alphabet serves nearly all strings, so that the rules are compiled once.
        self._usual = {phone: Phone(phone) for phone in inventory.phones}
        for phone in nuclei or inventory.phones:
            self._usual |= {phone + mark: Phone(phone, mark) for mark in inventory.stress}

    def apply(self, graph: Graph) -> Graph:
        """Rewrites the input side of a graph."""
        alphabet, machines, fst = self._prepared(graph)
        for machine in machines:
            fst = _composed(fst, machine.plain, machine.rule, graph)
        return from_bare_fst(fst.invert(), alphabet.symbols, graph.output_symbols)

    def apply_noting_idle(self, graph: Graph) -> tuple[Graph, list[Rule]]:
        """Like `apply`, but slower, and with the rules that find no site on any path."""
        alphabet, machines, fst = self._prepared(graph)
        active = []
        for machine in machines:
            fst = _composed(fst, machine.traced, machine.rule, graph)
            if APPLIED in binary.from_fst(fst).output:
                active.append(machine.rule)
            without_trace(fst).rmepsilon()
        idle = [rule for rule in self.rules if rule not in active]
        return from_bare_fst(fst.invert(), alphabet.symbols, graph.output_symbols), idle

    def rewrite(
        self, strings: Iterable[Sequence[str]], count: int | None = None
    ) -> Iterator[list[Weighted]]:
        """Yields each string's outputs, best first. Strings are batched, so pass many at once."""
        return self.ranked(([(tuple(string), 0.0)] for string in strings), count, str)

    def ranked(
        self, groups: Iterable[Sequence[Weighted]], count: int | None, shown: Callable[[str], str]
    ) -> Iterator[list[Weighted]]:
        """Yields the best distinct outputs of each group. `shown` renames a symbol; "" drops it."""
        remaining = iter(groups)
        while batch := list(islice(remaining, _BATCH)):
            graph = self.apply(_numbered(batch))
            # With the costs pushed, a best-first search meets no dead end.
            pushed = pynini.push(bare_fst(graph), delta=1e-6, push_weights=True)
            names = ["", *map(shown, graph.input_symbols[1:])]
            found = _best_strings(binary.from_fst(pushed), names, count)
            yield from (found.get(number, []) for number in range(1, len(batch) + 1))

    def derivations(
        self, graph: Graph, observed: Iterable[Sequence[str]], sound: Callable[[str], str]
    ) -> Iterator[list[Step] | None]:
        """Yields the best derivation of each string of sounds from a path of the graph, or None.

        A derivation has a step for each rule that found a site. `sound` gives a symbol's sound.
        """
        alphabet, machines, fst = self._prepared(graph)
        lattices = [fst.project("output").rmepsilon()]
        for machine in machines:
            lattices.append(pynini.compose(lattices[-1], machine.plain).project("output"))
        sounding: dict[str, list[int]] = {}
        for label in alphabet.phone_labels:
            sounding.setdefault(sound(alphabet.symbols[label]), []).append(label)
        boundaries = [alphabet.label[WORD], alphabet.label[SYLLABLE]]

        def spelt(labels: Iterable[int]) -> Symbols:
            return tuple(alphabet.symbols[label] for label in labels)

        for sounds in observed:
            wanted = _string([sounding.get(each, []) for each in sounds], boundaries)
            paths = pynini.compose(lattices[-1], wanted)
            if paths.start() < 0:
                yield None
                continue
            after, _ = _best_labels(paths)
            steps = []
            for machine, lattice in zip(machines[::-1], lattices[-2::-1], strict=True):
                wanted = _string([[label] for label in after], [APPLIED, PASSED])
                paths = pynini.compose(pynini.compose(lattice, machine.traced), wanted)
                before, trace = _best_labels(paths)
                counts = trace.count(APPLIED), trace.count(PASSED)
                if any(counts):
                    sites = tuple(_sites(trace, alphabet.label[WORD]))
                    steps.append(Step(machine.rule, *counts, spelt(before), spelt(after), sites))
                after = before
            yield steps[::-1]

    def _prepared(self, graph: Graph) -> tuple[Alphabet, list[RuleFst], pynini.Fst]:
        """An alphabet for a graph, the rules that might apply, and the inverted graph."""
        symbols = graph.input_symbols[1:]
        unusual = {self._parsed(s) for s in symbols if s not in self._usual and s not in BOUNDARIES}
        phones = frozenset({*self._usual.values(), *unusual})
        alphabet, machines = _compiled(self.rules, phones, self._nuclei)
        labels = [0, *(alphabet.label[symbol] for symbol in symbols)]
        present = set(labels)
        relevant = []
        for machine in machines:
            if not any(map(present.isdisjoint, machine.reads)):
                relevant.append(machine)
                present |= machine.writes
        inverted = replace(graph, input=graph.output, output=np.array(labels)[graph.input])
        return alphabet, relevant, bare_fst(inverted)

    def _parsed(self, symbol: str) -> Phone:
        try:
            phone = self._inventory.parse(symbol)
        except Error:
            return Phone(symbol)
        return phone if str(phone) == symbol else Phone(symbol)


def _sites(trace: Sequence[int], boundary: int) -> Iterator[tuple[int, bool]]:
    word = -1
    for label in trace:
        word += label == boundary
        if label in (APPLIED, PASSED):
            yield max(word, 0), label == APPLIED


def best_paths(
    graph: Graph, observed: Iterable[Sequence[str]], sound: Callable[[str], str]
) -> Iterator[tuple[Symbols, Symbols] | None]:
    """Yields the input and output of the best path that reads each string of sounds, or None."""
    fst, names = bare_fst(graph).arcsort("ilabel"), graph.input_symbols
    sounding: dict[str, list[int]] = {}
    for label, name in enumerate(names[1:], start=1):
        sounding.setdefault(WORD if name in BOUNDARIES else sound(name), []).append(label)
    for sounds in observed:
        wanted = _string([sounding.get(each, []) for each in sounds], sounding.get(WORD, []))
        paths = pynini.compose(wanted, fst)
        if paths.start() < 0:
            yield None
            continue
        read, written = _best_labels(paths)
        yield tuple(names[k] for k in read), tuple(graph.output_symbols[k] for k in written)


@lru_cache(maxsize=16)
def _compiled(
    rules: tuple[Rule, ...], phones: frozenset[Phone], nuclei: frozenset[str]
) -> tuple[Alphabet, list[RuleFst]]:
    known = set(phones)
    for rule in rules:  # a rule may write a stress or a diacritic that is new
        for slot in rule.slots:
            source = rule.slots[slot.source].target
            olds = [p for p in known if any(member.matches(p) for member in source)]
            if slot.replacement:
                olds = olds if source else [Phone("")]
                known.update(replacing(rule, slot, old, nuclei) for old in olds)
    alphabet = Alphabet(tuple(sorted(p for p in known if p.base not in BOUNDARIES)), nuclei)
    return alphabet, [RuleFst(rule, alphabet) for rule in rules]


def _composed(fst: pynini.Fst, machine: pynini.Fst, rule: Rule, original: Graph) -> pynini.Fst:
    limit = min(MAX_STATES, MAX_GROWTH * max(_SMALL, original.num_states))
    result = pynini.compose(fst, machine)
    if result.num_states() > limit:
        cause = f"after this rule the graph has more than {limit:,} states, the limit for its words"
        raise Error(f"{cause}; write fewer or narrower rules", rule.where)
    return result


def _numbered(groups: Sequence[Sequence[Weighted]]) -> Graph:
    """A graph of all the strings, in which each first arc writes only its group's number."""
    labels: dict[str, int] = {}
    spellings = [
        Spelling((0, *(labels.setdefault(s, len(labels) + 1) for s in string)), number, 1, cost)
        for number, group in enumerate(groups, start=1)
        for string, cost in group
    ]
    return Graph.from_arcs(prefix_tree({0: spellings}, 2, True), [(1, 0)], ["", *labels], [])


def _best_strings(graph: Graph, names: list[str], count: int | None) -> dict[int, list[Weighted]]:
    """The best different strings under each number of a `_numbered` graph."""
    if graph.start < 0:
        return {}
    leaving = graph.arcs_by_state()
    final, inputs, targets, costs = (
        column.tolist() for column in (graph.final, graph.input, graph.target, graph.cost)
    )
    queues: dict[int, list[tuple[float, Symbols, int, float]]] = {}
    for arc in leaving[graph.start]:
        entry = (round(costs[arc], 4), (), targets[arc], costs[arc])
        heapq.heappush(queues.setdefault(int(graph.output[arc]), []), entry)
    results: dict[int, list[Weighted]] = {}
    ended = -1
    for number, queue in queues.items():
        found, seen = results.setdefault(number, []), set()
        # Rounding lets equal costs tie, and ties are walked depth first, in alphabetical order.
        while queue and len(found) != count:
            _, string, state, cost = heapq.heappop(queue)
            if (string, state) in seen:
                continue
            seen.add((string, state))
            if state == ended:
                found.append((string, max(0.0, cost)))
                if len(found) > MAX_VARIANTS:
                    cause = f"a word has more than {MAX_VARIANTS:,} variants, the limit"
                    raise Error(f"{cause}; ask for the best few", "--nbest")
                continue
            if final[state] < math.inf:
                total = cost + final[state]
                heapq.heappush(queue, (round(total, 4), string, ended, total))
            for arc in leaving[state]:
                name, total = names[inputs[arc]], cost + costs[arc]
                longer = (*string, name) if name else string
                heapq.heappush(queue, (round(total, 4), longer, targets[arc], total))
    return results


def _string(positions: Sequence[Sequence[int]], anywhere: Sequence[int]) -> pynini.Fst:
    """Accepts one of the given labels at each position, and others anywhere in between."""
    arcs = [(k, label, label, k + 1, 0.0) for k, labels in enumerate(positions) for label in labels]
    arcs += [(k, label, label, k, 0.0) for k in range(len(positions) + 1) for label in anywhere]
    return bare_fst(Graph.from_arcs(arcs, [(len(positions), 0)], [], []))


def _best_labels(fst: pynini.Fst) -> tuple[list[int], list[int]]:
    path = pynini.shortestpath(fst).paths()
    return list(filter(None, path.ilabels())), list(filter(None, path.olabels()))
