"""A short list of each word's pronunciations in a sentence, which shows all that LG can do there.

A word may have endlessly many. The best one through each arc is enough to show every change.
"""

import numpy as np

from gestfsm.fst.traverse import UNREACHED, shortest_tree
from gestfsm.language.transducer import LG
from gestfsm.runtime.kernels import kernel


def alternatives(lexical: LG) -> list[tuple[tuple[str, ...], ...]]:
    """Returns those pronunciations for each word, given the LG of one string of words."""
    graph, units = lexical
    names = list(dict.fromkeys(unit.phone for unit in units))
    numbers = {name: number for number, name in enumerate(names, start=1)}
    labels = np.array([(0, 0, 0), *((numbers[p], b, e) for p, b, e in units)], np.int32)
    cost, initial = graph.cost.clip(0), np.full(graph.num_states, np.inf, np.float32)
    initial[graph.start] = 0
    entry, order = shortest_tree(initial, graph.source, graph.target, cost)
    leave, _ = shortest_tree(graph.final, graph.target, graph.source, cost)
    arcs = graph.source, graph.target, labels[graph.input]
    phones, edges, words = _best_through_arcs(*arcs, entry, order, leave)

    spelt = tuple(np.array(["", *names], object)[phones])
    bounds, found = edges.tolist(), [list[tuple[str, ...]]() for _ in range(words.max() + 1)]
    for word, start, end in zip(words.tolist(), bounds, bounds[1:], strict=False):
        found[word].append(spelt[start:end])
    return [tuple(each) for each in found]


@kernel
def _best_through_arcs(
    source: np.ndarray,
    target: np.ndarray,
    labels: np.ndarray,
    entry: np.ndarray,
    order: np.ndarray,
    leave: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Finds the distinct strings of the word that each arc lies in, on the arc's best path.

    Args:
        labels: (arcs, 3) the phone, or 0; whether it begins a word; whether it ends one.
        entry, order, leave: the `shortest_tree` from the start, and the arcs of that to the end.

    Returns:
        All the strings' phones; where each begins among them, and the last ends; each one's word.
    """
    begun, ended = np.zeros(len(entry), np.int64), np.zeros(len(entry), np.int64)  # words
    for state in order[1:]:
        arc = entry[state]
        begun[state] = begun[source[arc]] + labels[arc, 1]
        ended[state] = ended[source[arc]] + labels[arc, 2]

    phones, edges, words, seen = [0], [1], [0], {-1}  # a first item tells numba the type
    for arc in range(len(source)):
        word = ended[source[arc]]
        if word == begun[target[arc]] or UNREACHED in (entry[source[arc]], leave[target[arc]]):
            continue  # between two words, or on no path
        step = arc
        while not labels[step, 1]:
            step = entry[source[step]]
            phones.append(labels[step, 0])
        low, high = edges[-1], len(phones) - 1
        while low < high:
            phones[low], phones[high] = phones[high], phones[low]
            low, high = low + 1, high - 1
        step = arc
        phones.append(labels[step, 0])
        while not labels[step, 2]:
            step = leave[target[step]]
            phones.append(labels[step, 0])
        size, code = edges[-1], word + 1
        for place in range(edges[-1], len(phones)):
            if phones[place]:
                phones[size] = phones[place]
                size, code = size + 1, (code * 1_000_003 + phones[place]) % 4_000_000_000_039
        if code in seen:
            size = edges[-1]
        else:
            seen.add(code)
            edges.append(size)
            words.append(word)
        while len(phones) > size:
            phones.pop()
    return np.array(phones), np.array(edges), np.array(words)[1:]
