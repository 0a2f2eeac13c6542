"""A diphone's graph with its transition probabilities: re-estimated, pruned and stored."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from gestfsm.fst.traverse import reachable
from gestfsm.kind.base import Params
from gestfsm.runtime.kernels import kernel

INITIAL_SELF_LOOP = 0.9  # section 3.1
_PRIOR_FRAMES = 1.0  # what a node's old probabilities count for, against its new counts
_LEAST_PROBABILITY = 1e-4
_OUTSIDE_COST = 1e4  # a cost above that of any path


@dataclass(frozen=True, eq=False)
class Diphone:
    """Nodes run from the first phone's last target, the `entries`, to the second's, the `exits`.

    An exit is also an entry of the next diphone, and its self-loop is there. Arcs are in the order
    of their sources, and only lead back to an earlier node among the configurations of one target.
    """

    states: np.ndarray  # (nodes,)
    source: np.ndarray  # (arcs,), like the next two; self-loops too
    target: np.ndarray
    probability: np.ndarray
    entries: int
    exits: int
    heads: int  # the first node that belongs to the second phone

    @property
    def first_exit(self) -> int:
        return len(self.states) - self.exits

    def uniform(self) -> "Diphone":
        """Gives the moves from each node equal probabilities."""
        moves = np.bincount(self.source)[self.source] - 1
        loops = self.source == self.target
        each_move = (1 - INITIAL_SELF_LOOP) / np.maximum(moves, 1)
        return self._normalised(np.where(loops, INITIAL_SELF_LOOP, each_move))

    def reestimated(self, counts: np.ndarray) -> "Diphone":
        """The M-step, given how often each arc was taken."""
        estimate = self._normalised(counts + _PRIOR_FRAMES * self.probability)
        return self._normalised(np.maximum(estimate.probability, _LEAST_PROBABILITY))

    def surviving(self, counts: np.ndarray, ratio: float) -> np.ndarray:
        """Equation 4: a mask of the nodes with at least 1 / `ratio` of the mean occupancy."""
        frames = np.bincount(self.target, counts, len(self.states))  # for an exit, the arrivals
        frames[: self.entries] = np.bincount(self.source, counts)[: self.entries]
        return frames >= frames.mean() / ratio

    def without_vanished(self, kept: np.ndarray, jumps: bool) -> "Diphone":
        """With `jumps`, arcs into a removed node are redirected to its successors, as in section
        4.3, which lets an articulator skip a position. Without, they are dropped."""
        if not jumps:
            return self.within(kept)
        kept = kept.copy()
        kept[: self.entries] = kept[self.first_exit :] = True
        matrix = np.zeros((len(kept),) * 2)
        matrix[self.source, self.target] = self.probability
        gone = ~kept
        onward = np.linalg.solve(np.eye(gone.sum()) - matrix[gone][:, gone], matrix[gone][:, kept])
        matrix = matrix[kept][:, kept] + matrix[kept][:, gone] @ onward
        source, target = np.nonzero(matrix > 1e-12)
        heads = int(kept[: self.heads].sum())
        smaller = replace(self, states=self.states[kept], source=source, target=target, heads=heads)
        return smaller._normalised(matrix[source, target])

    def within(self, kept: np.ndarray) -> "Diphone":
        """Keeps the paths through the masked nodes and, for an entry that has none, the path with
        fewest other nodes. All entries and exits are kept."""
        costs = np.where(kept[self.target], 0, _OUTSIDE_COST) - np.log(self.probability)
        marks = self.entries, self.first_exit, len(kept)
        return self.connected(kept | _best_paths(self.source, self.target, costs, *marks))

    def connected(self, kept: np.ndarray) -> "Diphone":
        nodes = np.arange(len(self.states))
        entry, last = nodes < self.entries, nodes >= self.first_exit
        kept = kept | entry
        arcs = kept[self.source] & kept[self.target]
        source, target = self.source[arcs], self.target[arcs]
        useful = reachable(entry, source, target) & reachable(last, target, source)
        arcs &= useful[self.source] & useful[self.target]
        useful |= entry | last
        number = np.cumsum(useful) - 1
        smaller = replace(
            self,
            states=self.states[useful],
            source=number[self.source[arcs]],
            target=number[self.target[arcs]],
            heads=int(useful[: self.heads].sum()),
        )
        return smaller._normalised(self.probability[arcs])

    def _normalised(self, weights: np.ndarray) -> "Diphone":
        return replace(self, probability=weights / np.bincount(self.source, weights)[self.source])


def to_params(diphones: Mapping[tuple[int, int], Diphone]) -> dict[str, np.ndarray]:
    """Returns the arrays to store. A diphone's key is the indices of its two units."""
    pairs = sorted(diphones)
    graphs = [diphones[pair] for pair in pairs]
    index = [
        (*pair, len(each.states), len(each.source), each.entries, each.exits, each.heads)
        for pair, each in zip(pairs, graphs, strict=True)
    ]
    params = {"diphones.index": np.array(index, np.int32).reshape(-1, 7)}
    for name in ("states", "source", "target", "probability"):
        values = np.concatenate([[], *(getattr(each, name) for each in graphs)])
        dtype = np.float32 if name == "probability" else np.int32
        params[f"diphones.{name}"] = values.astype(dtype)
    return params


def from_params(params: Params, num_states: int) -> dict[tuple[int, int], Diphone]:
    """Raises ValueError, LookupError or TypeError if they are damaged."""
    names = ("index", "states", "source", "target", "probability")
    index, states, source, target, probability = (params[f"diphones.{name}"] for name in names)
    nodes, arcs, entries, exits = index[:, 2:6].T
    size, first_exit = nodes.repeat(arcs), (nodes - exits).repeat(arcs)
    valid = (
        all(each.dtype.kind == "i" for each in (index, states, source, target))
        and (states.shape, probability.shape) == ((nodes.sum(),), size.shape)
        and (entries + exits <= nodes).all()
        and ((states >= 0) & (states < num_states)).all()
        and ((source >= 0) & (source < first_exit) & (target >= 0) & (target < size)).all()
        and ((probability > 0) & (probability <= 1)).all()
    )
    if not valid:
        raise ValueError("a diphone is damaged")
    diphones, node, arc = {}, 0, 0
    for left, right, num_nodes, num_arcs, *marks in index.tolist():
        own = slice(arc, arc + num_arcs)
        moves = source[own].astype(int), target[own].astype(int), probability[own].astype(float)
        diphones[left, right] = Diphone(states[node : node + num_nodes], *moves, *marks)
        node, arc = node + num_nodes, arc + num_arcs
    return diphones


@kernel
def _best_paths(
    source: np.ndarray,
    target: np.ndarray,
    costs: np.ndarray,
    entries: int,
    first_exit: int,
    size: int,
) -> np.ndarray:
    to_go, following = np.full(size, np.inf), np.full(size, -1)
    to_go[first_exit:] = 0
    changed = True
    while changed:
        changed = False
        for arc in range(len(source) - 1, -1, -1):
            if costs[arc] + to_go[target[arc]] < to_go[source[arc]]:
                to_go[source[arc]] = costs[arc] + to_go[target[arc]]
                following[source[arc]] = target[arc]
                changed = True
    passed = np.zeros(size, np.bool_)
    for node in range(entries):
        while node >= 0:
            passed[node] = True
            node = following[node]
    return passed
