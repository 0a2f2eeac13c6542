"""The classes of the MLP that hears recordings, and how any label maps to them.

Timing schemes make far more patterns than training can see. Labels are arrays here, as `labels.py`
describes them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gestfsm.kind.base import Params
from gestfsm.models.gestural.labels import THIRDS, with_third
from gestfsm.models.gestural.tract import Variable

_FEWEST_FRAMES = 60  # in a leaf of the tree, unless the corpus is tiny


class FrequentPatterns(NamedTuple):
    """A class for each frequent pattern. Any other is a mixture of those that differ least."""

    patterns: np.ndarray
    difference: float

    @classmethod
    def fit(
        cls, labels: np.ndarray, counts: np.ndarray, most: int, difference: float
    ) -> "FrequentPatterns":
        seen, which = np.unique(labels[:, :-1], axis=0, return_inverse=True)
        order = np.argsort(-np.bincount(which.ravel(), counts), kind="stable")
        return cls(seen[order[:most]], difference)

    @property
    def num_classes(self) -> int:
        return len(self.patterns)

    def of(self, labels: np.ndarray) -> np.ndarray:
        return self._differences(labels).argmin(axis=0)

    def mixtures(self, labels: np.ndarray) -> np.ndarray:
        """Returns (classes, labels): each class's weight, apart from its prior."""
        return np.exp(-self.difference * self._differences(labels))

    def to_params(self) -> dict[str, np.ndarray]:
        return {"patterns": self.patterns}

    def _differences(self, labels: np.ndarray) -> np.ndarray:
        """Counts the tract variables on which each pair differs, less the minimum of its column."""
        counts = np.zeros((self.num_classes, len(labels)), np.float32)
        for k in range(self.patterns.shape[1]):
            ours, theirs = (each[:, k, 0] + 1j * each[:, k, 1] for each in (self.patterns, labels))
            counts += ours[:, None] != theirs
        return counts - counts.min(axis=0)


class PatternTree(NamedTuple):
    """Tree-based tying (Young, Odell and Woodland 1994), with questions about gestures.

    Each node compares one tract variable's target or frequency, or the third of the state, with a
    threshold. Its leaves are the classes.
    """

    neutral: np.ndarray  # (variables,): the target of a variable at rest
    feature: np.ndarray  # (nodes,), like the next; negative at a leaf
    threshold: np.ndarray
    children: np.ndarray  # (nodes, 2): for at most the threshold, and for more

    @classmethod
    def fit(
        cls,
        labels: np.ndarray,
        counts: np.ndarray,
        means: np.ndarray,
        most: int,
        variables: Sequence[Variable],
    ) -> "PatternTree":
        """`means` is each label's mean frame, standardised."""
        from sklearn.tree import DecisionTreeRegressor

        neutral = np.array([variable.neutral for variable in variables], np.float32)
        share = min(_FEWEST_FRAMES / counts.sum(), 0.005)
        learner = DecisionTreeRegressor(
            max_leaf_nodes=most, min_weight_fraction_leaf=share, random_state=0
        )
        tree = learner.fit(_features(labels, neutral), means, counts).tree_
        children = np.column_stack([tree.children_left, tree.children_right])
        return cls(neutral, tree.feature, tree.threshold, children)

    @classmethod
    def load(cls, params: Params, variables: int) -> "PatternTree | None":
        """Returns None unless the arrays are a tree over so many variables."""
        tree = cls(*(params.get(f"tree.{name}", np.empty(0)) for name in cls._fields))
        nodes = tree.feature.size
        if [each.shape for each in tree] != [(variables,), (nodes,), (nodes,), (nodes, 2)]:
            return None
        if not nodes or tree.feature.dtype.kind != "i" or tree.children.dtype.kind != "i":
            return None
        inner = np.flatnonzero(tree.feature >= 0)
        onward = (tree.children[inner] > inner[:, None]) & (tree.children[inner] < nodes)
        return tree if onward.all() and tree.feature.max() <= 2 * variables else None

    @property
    def num_classes(self) -> int:
        return int((self.feature < 0).sum())

    def of(self, labels: np.ndarray) -> np.ndarray:
        features, node = _features(labels, self.neutral), np.zeros(len(labels), int)
        while len(rows := np.flatnonzero(self.feature[node] >= 0)):
            here = node[rows]
            above = features[rows, self.feature[here]] > self.threshold[here]
            node[rows] = self.children[here, above.astype(int)]
        return (np.cumsum(self.feature < 0) - 1)[node]

    def mixtures(self, labels: np.ndarray) -> np.ndarray:
        """As for `FrequentPatterns`. A whole state's label mixes the classes of its thirds."""
        weights = np.zeros((self.num_classes, len(labels)), np.float32)
        whole = (labels[:, -1, 0] == 0) & labels.any(axis=(1, 2))
        for third in THIRDS:
            parts = np.where(whole[:, None, None], with_third(labels[:, :-1], third), labels)
            weights[self.of(parts), np.arange(len(labels))] = 1
        return weights

    def to_params(self) -> dict[str, np.ndarray]:
        return {f"tree.{name}": array for name, array in self._asdict().items()}


Classes = FrequentPatterns | PatternTree


def _features(labels: np.ndarray, neutral: np.ndarray) -> np.ndarray:
    targets, frequencies = labels[:, :-1, 0], labels[:, :-1, 1]
    targets = np.where(frequencies > 0, targets, neutral)
    return np.column_stack([targets, frequencies, labels[:, -1, 0]])
