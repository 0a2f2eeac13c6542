"""The lexical transducer: phones in, words out. Every kind that recognises words expands it."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.language.lexicon import Pronunciation


class Unit(NamedTuple):
    """A phone and its place in the word: Inic and End of Bonafonte et al. (1993)."""

    phone: str
    begins: bool
    ends: bool

    def __str__(self) -> str:
        return f"{self.phone}_{'IEBS'[2 * self.begins + self.ends]}"


class Lexical(NamedTuple):
    """A graph whose input label k reads ``units[k - 1]``.

    Along a path, the n-th word written belongs to the n-th unit that begins a word. The graph
    may have input epsilons, though no cycle of them.
    """

    graph: Graph
    units: Sequence[Unit]


def lexical_transducer(syntax: Graph, lexicon: Mapping[str, Sequence[Pronunciation]]) -> Lexical:
    """Spells out each arc of a word acceptor. Words that leave one state share their prefixes."""
    labels: dict[tuple[str, bool, bool], int] = {}
    children: dict[tuple[int, int], int] = {}
    arcs: list[tuple[int, int, int, int, float]] = []
    columns = syntax.source, syntax.output, syntax.target, syntax.cost
    for source, word, target, cost in zip(*(column.tolist() for column in columns), strict=True):
        if not word:
            arcs.append((source, 0, 0, target, cost))
            continue
        for phones, probability in lexicon[syntax.output_symbols[word]]:
            state = source
            for place, phone in enumerate(phones, start=1):
                last = place == len(phones)
                label = labels.setdefault((phone, place == 1, last), len(labels) + 1)
                if last:
                    arcs.append((state, label, word, target, cost - math.log(probability)))
                    continue
                if (state, label) not in children:
                    children[state, label] = syntax.num_states + len(children)
                    arcs.append((state, label, 0, children[state, label], 0.0))
                state = children[state, label]
    units = [Unit(*key) for key in labels]
    symbols = [EPSILON, *map(str, units)]
    final = enumerate(syntax.final.tolist())
    return Lexical(Graph.from_arcs(arcs, final, symbols, syntax.output_symbols), units)
