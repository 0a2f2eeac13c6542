"""The share of a lattice's paths on which each word has the phones that the best path gives it."""

import math
from dataclasses import replace

import numpy as np

from gestfsm.runtime.kernels import kernel
from gestfsm.search.lattice import Lattice, Path


def word_posteriors(
    lattice: Lattice, best: Path, labels: np.ndarray, temperature: float
) -> np.ndarray:
    """Returns (words,) posteriors, whatever the times. All paths must have the same words.

    Args:
        labels: (arcs of the graph, 2) the phone that an arc begins, or 0; and whether that is
            the last of a word.
        temperature: divides every cost.
    """
    warm = replace(lattice, cost=lattice.cost / temperature, final=lattice.final / temperature)
    _, flows = warm.posteriors()
    said = labels[best.arcs]
    said = said[said[:, 0] > 0]
    starts = np.append(0, np.flatnonzero(said[:, 1]) + 1)
    edges = lattice.source, lattice.target, lattice.arc, flows
    return _matching(len(lattice.final), lattice.start, *edges, labels, said, starts)


@kernel
def _matching(
    nodes: int,
    start: int,
    source: np.ndarray,
    target: np.ndarray,
    arc: np.ndarray,
    flows: np.ndarray,
    labels: np.ndarray,
    said: np.ndarray,
    starts: np.ndarray,
) -> np.ndarray:
    """Follows, through each word, the probability of the paths that have matched it so far.

    Args:
        source, target, arc, flows: (edges,) in topological order; `flows` are their posteriors.
        said: the rows of `labels` on the best path, in which word k begins at ``starts[k]``.
    """
    longest = 1
    for word in range(len(starts) - 1):
        longest = max(longest, starts[word + 1] - starts[word])
    total, ended = np.zeros(nodes), np.zeros(nodes, np.int32)
    matched = np.zeros((nodes, longest), np.float32)  # by how many of the word's phones
    total[start] = matched[start, 0] = 1
    posteriors = np.zeros(len(starts) - 1)
    for edge in range(len(source)):
        here, there, flow = source[edge], target[edge], flows[edge]
        if not flow > math.exp(-40):
            continue
        phone, is_last = labels[arc[edge], 0], labels[arc[edge], 1]
        word, share = ended[here], flow / max(total[here], flow)
        total[there] += flow
        ended[there] = word + is_last
        if is_last:
            matched[there, 0] += flow
        if word == len(posteriors):
            continue
        for count in range(starts[word + 1] - starts[word]):
            mass, place = share * matched[here, count], starts[word] + count
            if not phone:
                matched[there, count] += mass
            elif phone == said[place, 0] and is_last == said[place, 1]:
                if is_last:
                    posteriors[word] += mass
                else:
                    matched[there, count + 1] += mass
    return posteriors
