"""The part of a graph that says one string of words."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from gestfsm.fst.graph import Graph
from gestfsm.fst.traverse import group_by, kernel


class Sentences:
    """Composes one graph with any number of word strings."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.labels = {word: label for label, word in enumerate(graph.output_symbols)}
        self._outgoing = group_by(graph.source, graph.num_states)

    def saying(self, words: Sequence[str]) -> Graph:
        """G composed with one string of its words."""
        steps = np.full((len(words) + 1, len(self.labels)), -1, np.int32)
        for place, word in enumerate(words):
            steps[place, self.labels[word]] = place + 1
        return self._composed(steps)

    def within(self, words: Collection[str]) -> "Sentences":
        """The same with fewer words, which is faster where many strings of them are wanted."""
        steps = np.full((1, len(self.labels)), -1, np.int32)
        steps[0, [self.labels[word] for word in words]] = 0
        return Sentences(self._composed(steps))

    def _composed(self, steps: np.ndarray) -> Graph:
        """With an acceptor from its first state to its last: ``steps[state, word]``, or -1."""
        graph = self.graph
        pairs, arcs = _compose(graph.start, *self._outgoing, graph.output, graph.target, steps)
        said, state = np.divmod(pairs, graph.num_states)
        source, target, arc = arcs.reshape(-1, 3).T
        return replace(
            graph,
            start=0,
            final=np.where(said == len(steps) - 1, graph.final[state], np.inf),
            source=source,
            input=graph.input[arc],
            output=graph.output[arc],
            target=target,
            cost=graph.cost[arc],
        ).trimmed()[0]


@kernel
def _compose(
    start: int,
    first: np.ndarray,
    outgoing: np.ndarray,
    output: np.ndarray,
    target: np.ndarray,
    steps: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each new state as acceptor's state × states + old state, and flat (source, target, arc)."""
    size = len(first) - 1
    pairs = [np.int64(start)]
    numbers = {pairs[0]: 0}
    arcs = [0 for _ in range(0)]
    done = 0
    while done < len(pairs):
        said, state = divmod(pairs[done], size)
        for arc in outgoing[first[state] : first[state + 1]]:
            after = steps[said, output[arc]] if output[arc] else said
            if after < 0:
                continue
            pair = after * size + target[arc]
            if pair not in numbers:
                numbers[pair] = len(pairs)
                pairs.append(pair)
            arcs.append(done)
            arcs.append(numbers[pair])
            arcs.append(arc)
        done += 1
    return np.array(pairs), np.array(arcs)
