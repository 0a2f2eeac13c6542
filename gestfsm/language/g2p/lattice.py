"""A joint n-gram as a transducer, and its composition with a word."""

from collections.abc import Sequence

import numpy as np
import pynini

from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.fst.operations import bare_fst, compose
from gestfsm.language.g2p.graphones import Graphones
from gestfsm.language.g2p.ngram import KneserNey


def transducer(graphones: Graphones, ngram: KneserNey, expand: bool) -> Graph:
    """Returns (letters to graphones) ∘ n-gram ∘ (graphones to phones)."""
    names = [EPSILON, *graphones.names]
    reading = [(0, letter + 1, n + 1, 0, 0.0) for n, letter in enumerate(graphones.letter.tolist())]
    writing, states = [], 1
    for label, row in enumerate(graphones.chunks[graphones.chunk].tolist(), start=1):
        phones = [phone for phone in row if phone] or [0]
        path = [0, *range(states, states + len(phones) - 1), 0]
        states += len(phones) - 1
        for n, phone in enumerate(phones):
            writing.append((path[n], 0 if n else label, phone, path[n + 1], 0.0))
    letters = Graph.from_arcs(reading, [(0, 0)], [EPSILON, *graphones.letters], names)
    to_phones = Graph.from_arcs(writing, [(0, 0)], names, [EPSILON, *graphones.phones])
    return compose(compose(letters, ngram.graph(expand=expand)).graph, to_phones).graph


def best_paths(ngram: KneserNey, choices: Sequence[np.ndarray], count: int) -> np.ndarray:
    """Returns the cheapest strings of graphones that spell a word, (at most `count`, letters).

    The word is composed with the n-gram a letter at a time, since pynini has no failure arcs for
    exact back-off, and the best ``2 * count`` arcs are kept for each letter.

    Args:
        choices: for each letter of the word, its graphones.
    """
    histories, forward = np.array([ngram.initial]), np.zeros(1)
    arcs, first = [], 0  # the number of the first state before this letter
    for graphones in choices:
        source, choice = np.divmod(np.arange(len(histories) * len(graphones)), len(graphones))
        label = graphones[choice] + 1
        cost, after = ngram.step(histories[source], label)
        total = forward[source] + cost
        bound = np.partition(total, 2 * count)[2 * count] if len(total) > 2 * count else np.inf
        near = np.flatnonzero(total <= bound)
        kept = near[np.argsort(total[near], kind="stable")[: 2 * count]]
        following = first + len(histories)
        histories, best, target = np.unique(after[kept], return_index=True, return_inverse=True)
        arcs.append((first + source[kept], label[kept], following + target, cost[kept]))
        forward, first = total[kept[best]], following
    source, label, target, cost = map(np.concatenate, zip(*arcs, strict=True))
    final = np.concatenate([np.full(first, np.inf), ngram.final_costs(histories)])
    lattice = bare_fst(Graph(0, final, source, label, label, target, cost, [], []))
    paths, found = pynini.shortestpath(lattice, nshortest=count).paths(), []
    while not paths.done():
        found.append([each - 1 for each in paths.ilabels() if each])
        paths.next()
    return np.array(sorted(found))
