"""A short list of each word's pronunciations in a sentence, which shows all that LG can do there.

A word may have exponentially many. The best one through each arc is enough to show every change.
"""

import numpy as np

from gestfsm.fst.traverse import kernel, topological_order
from gestfsm.language.transducer import LG


def alternatives(lexical: LG) -> list[tuple[tuple[str, ...], ...]]:
    """Returns those pronunciations for each word, given the LG of one string of words."""
    graph, units = lexical
    names = list(dict.fromkeys(unit.phone for unit in units))
    numbers = {name: number for number, name in enumerate(names, start=1)}
    labels = np.array([(0, 0, 0), *((numbers[p], b, e) for p, b, e in units)], np.int32)
    place = np.argsort(topological_order(graph.num_states, graph.source, graph.target))
    order = np.argsort(place[graph.source], kind="stable")
    arcs = graph.source[order], graph.target[order], graph.cost[order], labels[graph.input[order]]
    phones, edges, words = _best_through_arcs(graph.start, graph.final, *arcs)

    spelt = tuple(np.array(["", *names], object)[phones])
    bounds, found = edges.tolist(), [list[tuple[str, ...]]() for _ in range(words.max() + 1)]
    for word, start, end in zip(words.tolist(), bounds, bounds[1:], strict=False):
        found[word].append(spelt[start:end])
    return [tuple(each) for each in found]


@kernel
def _best_through_arcs(
    start: int,
    final: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    cost: np.ndarray,
    labels: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Finds the distinct strings of the word that each arc lies in, on the arc's best path.

    Args:
        source, target, cost: (arcs,) in the topological order of their sources.
        labels: (arcs, 3) the phone, or 0; whether it begins a word; whether it ends one.

    Returns:
        All the strings' phones; where each begins among them, and the last ends; each one's word.
    """
    states = len(final)
    before, after = np.full(states, np.inf), final.astype(np.float64)
    entry, leave = np.zeros(states, np.int64), np.zeros(states, np.int64)  # the best arcs
    begun, ended = np.zeros(states, np.int64), np.zeros(states, np.int64)  # counts of words
    before[start] = 0
    for arc in range(len(source)):
        here, there = source[arc], target[arc]
        if before[here] + cost[arc] < before[there]:
            before[there], entry[there] = before[here] + cost[arc], arc
            begun[there], ended[there] = begun[here] + labels[arc, 1], ended[here] + labels[arc, 2]
    for arc in range(len(source) - 1, -1, -1):
        if cost[arc] + after[target[arc]] < after[source[arc]]:
            after[source[arc]], leave[source[arc]] = cost[arc] + after[target[arc]], arc

    phones, edges, words, seen = [0], [1], [0], {-1}  # a first item tells numba the type
    for arc in range(len(source)):
        word = ended[source[arc]]
        if word == begun[target[arc]] or before[source[arc]] + after[target[arc]] == np.inf:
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
