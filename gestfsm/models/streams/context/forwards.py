"""Generates a word's likeliest surface pronunciations."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from gestfsm.kind.base import Network
from gestfsm.models.streams.context.properties import Properties
from gestfsm.models.streams.settings import MATCH

_LEAST_BEAM = 30


class PhoneCosts(Protocol):
    @property
    def properties(self) -> Properties: ...

    @property
    def outcomes(self) -> Sequence[str]:
        """The phones over which the distributions are normalised."""

    def label_costs(self, labels: np.ndarray) -> Callable[[Sequence[str] | None], np.ndarray]:
        """Returns the function from phones (None for `outcomes`) to their rows of costs."""


def likeliest(network: Network, weighting: PhoneCosts, count: int) -> list[tuple[list[int], float]]:
    """Strings of phones, as indices in the inventory, with their probabilities; best first.

    Each probability sums over alignments, baseforms and diacritics. Prefixes are extended a phone
    at a time, and the likeliest are kept: a prefix's mass bounds that of any string it begins.
    """
    graph, labels = network.graph, network.labels
    bases = np.array([weighting.properties.base_of(each) for each in weighting.outcomes]) - 1
    members = (np.arange(bases.max() + 1)[:, None] == bases).astype(float)
    by_phone = members @ np.exp(-weighting.label_costs(labels)(None).astype(float))
    # An attested phone matches under any diacritic, and counts once.
    by_phone[:, labels[:, 0] == MATCH] = by_phone[:, labels[:, 0] == MATCH] > 0

    size, weight, reads = graph.num_states, np.exp(-graph.cost.astype(float)), graph.input > 0
    epsilons = np.zeros((size, size))
    np.add.at(epsilons, (graph.source[~reads], graph.target[~reads]), weight[~reads])
    closure = np.linalg.inv(np.eye(size) - epsilons)
    sources, emits = graph.source[reads], by_phone[:, graph.input[reads] - 1] * weight[reads]
    onward = closure[graph.target[reads]]
    # The mass of all ways to finish from each state, which is less than 1 where the graph
    # forbids an outcome, and more where a word has several baseforms.
    final, steps = np.exp(-graph.final.astype(float)), np.zeros((size, size))
    np.add.at(steps, sources, emits.sum(axis=0)[:, None] * onward)
    finishing = np.linalg.solve(np.eye(size) - steps, final)

    prefixes: list[list[int]] = [[]]
    forward = closure[graph.start][None] / (closure[graph.start] @ finishing)
    ahead = onward @ finishing
    found: list[tuple[list[int], float]] = []
    while prefixes:
        at_arcs = forward[:, sources]
        mass = (at_arcs * ahead) @ emits.T
        floor = found[-1][1] if len(found) == count else 1e-12
        best = np.argsort(-mass, axis=None, kind="stable")[: max(_LEAST_BEAM, 4 * count)]
        parent, phone = np.unravel_index(best[mass.ravel()[best] > floor], mass.shape)
        forward = (at_arcs[parent] * emits[phone]) @ onward
        prefixes = [[*prefixes[k], p] for k, p in zip(parent.tolist(), phone.tolist(), strict=True)]
        complete = zip(prefixes, (forward @ final).tolist(), strict=True)
        found += [(phones, p) for phones, p in complete if p > 1e-12]
        found = sorted(found, key=lambda each: -each[1])[:count]
    return found
