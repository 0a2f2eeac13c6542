"""A k-TSS model with modified Kneser-Ney smoothing (Chen and Goodman, 1998)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gestfsm.fst.traverse import group_by
from gestfsm.language.ktss import KTSS
from gestfsm.runtime.kernels import kernel


@dataclass(frozen=True, eq=False, repr=False)
class KneserNey(KTSS):
    """A `KTSS` that is quick to count and to follow, as a G2P model is counted when it loads."""

    suffix: np.ndarray  # each n-gram without its first symbol

    @classmethod
    def count(
        cls, joined: np.ndarray, lengths: np.ndarray, alphabet: Sequence[str], k: int
    ) -> "KneserNey":
        """Infers a model. The arguments are those of `KTSS.from_arrays`."""
        base = len(alphabet) + 2
        text = np.full(len(joined) + 2 * len(lengths), base - 1, np.int32)
        text[np.cumsum(lengths + 2) - lengths - 2] = 0
        text[np.arange(len(joined)) + 2 * np.repeat(np.arange(len(lengths)), lengths) + 1] = (
            joined + 1
        )
        nodes, first = _ngrams(text, group_by(text, base)[1], base, k)
        parent, label, suffix, counts = nodes
        probability, reserve = _smoothed(parent, suffix, counts, first)
        with np.errstate(divide="ignore"):
            return cls(k, alphabet, parent, label, -np.log(probability), -np.log(reserve), suffix)

    def costs(self, strings: np.ndarray) -> np.ndarray:
        """Returns -ln P of each row of (strings, length) indices into the alphabet."""
        history, total = np.full(len(strings), self.initial), np.zeros(len(strings))
        for labels in (*(strings.T + 1), np.full(len(strings), self._end)):
            cost, history = self.step(history, labels)
            total += cost
        return total

    def final_costs(self, histories: np.ndarray) -> np.ndarray:
        """Returns the cost of ending a string after each history."""
        return self.step(histories, np.full(len(histories), self._end))[0]

    @property
    def _suffix(self) -> np.ndarray:  # type: ignore[override]
        return self.suffix

    @cached_property
    def _history(self) -> np.ndarray:
        history = np.arange(len(self.parent), dtype=np.int32)
        longest = 0
        for _ in range(self.k):
            longest = self._children[longest]
        history[longest:] = self.suffix[longest:]
        return history

    @cached_property
    def _children(self) -> np.ndarray:
        """The children of node i are the nodes from ``_children[i]`` to ``_children[i + 1]``."""
        return np.cumsum(np.bincount(self.parent + 1, minlength=len(self.parent) + 1), dtype="i4")

    def _follow(
        self, histories: np.ndarray, labels: np.ndarray, suffix: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        histories, labels = histories.astype(np.int32), labels.astype(np.int32)
        cost, nodes = _back_off(histories, labels, self._children, self.label, suffix, self.backoff)
        return cost + self.label_cost[nodes], nodes


@kernel
def _ngrams(text: np.ndarray, ends: np.ndarray, base: int, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Counts n-grams by a radix sort that adds a symbol on the left for each order.

    Args:
        text: the strings, each between the labels 0 and ``base - 1``.
        ends: the places in `text`, sorted by label.

    Returns:
        The parent, label, suffix and count of each node, (4, nodes); and the first node of each
        order from 1 to k + 1.
    """
    nodes = np.zeros((4, 1 + base + (k - 1) * len(text)), np.int32)
    parent, label, suffix, counts = nodes[0], nodes[1], nodes[2], nodes[3]
    parent[0], size = -1, 1 + base
    for each in range(base):
        label[1 + each] = each
    for each in text:
        counts[1 + each] += each > 0
    first = np.ones(k + 1, np.int64)
    gram = text + np.int32(1)  # the n-gram of the last order that ends at each place
    for order in range(2, k + 1):
        first[order - 1] = size
        ends = ends[text[ends - order + 2] != 0]
        bounds, by_label = group_by(text[ends - order + 1], base)
        ends, shorter = ends[by_label], gram.copy()
        for each in range(base):
            last = -1
            for end in ends[bounds[each] : bounds[each + 1]]:
                if shorter[end] != last:
                    last = shorter[end]
                    parent[size], label[size], suffix[size] = shorter[end - 1], text[end], last
                    size += 1
                gram[end] = size - 1
                counts[size - 1] += 1
    first[k] = size
    return nodes[:, :size], first


@kernel
def _smoothed(
    parent: np.ndarray, suffix: np.ndarray, raw: np.ndarray, first: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns P(label | parent) of each node, and the share that it leaves to its suffix."""
    counts = np.zeros(len(parent), np.int32)
    for node in range(first[1], len(parent)):
        counts[suffix[node]] += 1
    probability, reserve = np.ones(len(parent), np.float32), np.ones(len(parent), np.float32)
    for order in range(len(first) - 1):
        seen = np.ones(6)  # how many n-grams have each count
        for node in range(first[order], first[order + 1]):
            counts[node] = counts[node] or raw[node]  # nothing precedes a longest or initial one
            seen[min(counts[node], 5)] += 1
        discounts = np.zeros(4)
        for c in range(1, 4):
            estimate = c - (c + 1) * seen[1] / (seen[1] + 2 * seen[2]) * seen[c + 1] / seen[c]
            discounts[c] = min(max(estimate, 0.3), c - 0.02)
        start = first[order]
        while start < first[order + 1]:
            stop, total, spared = start, 0.0, 0.0
            while stop < len(parent) and parent[stop] == parent[start]:
                total += counts[stop]
                spared += discounts[min(counts[stop], 3)]
                stop += 1
            reserve[parent[start]] = spared / total
            for node in range(start, stop):
                shorter = probability[suffix[node]] if order else (node > 1) / (first[1] - 2)
                kept = counts[node] - discounts[min(counts[node], 3)]
                probability[node] = (kept + spared * shorter) / total
            start = stop
    return probability, reserve


@kernel
def _back_off(
    histories: np.ndarray,
    labels: np.ndarray,
    children: np.ndarray,
    label: np.ndarray,
    suffix: np.ndarray,
    backoff: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the cost of backing off until each label has been seen, and that n-gram."""
    cost, nodes = np.zeros(len(labels)), np.empty(len(labels), np.int32)
    for each in range(len(labels)):
        history = histories[each]
        while True:  # the root has every label, so this ends
            low, high = children[history], children[history + 1]
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if label[middle] <= labels[each] else (low, middle)
            if low < high and label[low] == labels[each]:
                break
            cost[each] += backoff[history]
            history = suffix[history]
        nodes[each] = low
    return cost, nodes
