"""What training minimises, by L-BFGS over lattices that stay fixed for a round:

    Σ -ln p(phones | word)  +  discriminative · Σ -ln p(word | phones)  +  |w - w₀|² / 2

where both probabilities sum over alignments, w₀ is where training started, and each competing
word has its cost lowered by a margin.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gestfsm.fst.graph import Graph
from gestfsm.models.streams.context.choices import Choice, Weights
from gestfsm.models.streams.context.graph import Shape, context_codes, distinct_contexts
from gestfsm.models.streams.context.weights import Weighting
from gestfsm.models.streams.settings import INSERT, OVERLAP
from gestfsm.search.lattice import Lattice

# A chain's edges come from many graphs, and its `arc` indexes all their edges instead.
_NO_GRAPH = Graph.from_arcs([], [], [], [])


@dataclass(frozen=True)
class Edges:
    """A token's lattice, with each edge's contexts and outcomes.

    Each of `codes` and `outcomes` has two rows: for the edge's target, and for its gap.
    """

    start: int
    final: np.ndarray
    source: np.ndarray
    target: np.ndarray
    cost: np.ndarray  # the lexicon's share, which training leaves alone
    codes: np.ndarray  # of the context; -1 for none
    outcomes: np.ndarray
    row: np.ndarray

    @classmethod
    def of(
        cls, lattice: Lattice, shape: Shape, observed: np.ndarray, weighting: Weighting
    ) -> "Edges":
        """`observed` holds each row's index among the weighting's outcomes."""
        arc, count = lattice.arc, weighting.properties.count
        operation = shape.operation[arc]
        phone = 1 + np.append(observed, 0)[lattice.row]
        codes = np.full((2, len(arc)), -1)
        sides = (shape.contexts, shape.context[arc]), (shape.gaps, shape.gap[arc])
        for side, (table, indices) in enumerate(sides):
            codes[side, indices >= 0] = context_codes(table[indices[indices >= 0]], count)
        of_target = np.where(operation == OVERLAP, phone + len(weighting.outcomes), phone)
        outcomes = np.where([operation <= OVERLAP, operation == INSERT], [of_target, phone], 0)
        start, final, source, target = lattice.start, lattice.final, lattice.source, lattice.target
        cost = shape.graph.cost[arc]
        return cls(start, final, source, target, cost, codes, outcomes, lattice.row)

    def only(self, kept: np.ndarray) -> "Edges":
        """The edges of a mask, and only the nodes that they touch."""
        nodes, number = np.unique([self.source[kept], self.target[kept]], return_inverse=True)
        source, target = number.reshape(2, -1)
        start = int(np.searchsorted(nodes, self.start))
        columns = self.cost[kept], self.codes[..., kept], self.outcomes[..., kept], self.row[kept]
        return Edges(start, self.final[nodes], source, target, *columns)


class _Chain:
    """Tokens' lattices in series, so that one forward-backward pass serves them all.

    A token is one lattice or several in parallel, each with the index of its first edge.
    """

    def __init__(self, tokens: Sequence[Sequence[tuple[Edges, int]]]) -> None:
        rows, costs = [], []
        joint = 0  # the node between the last token and this one
        for lattices in tokens:
            offset, ends = joint + 1, joint + 1 + sum(len(each.final) for each, _ in lattices)
            for edges, first in lattices:
                final = np.flatnonzero(np.isfinite(edges.final))
                source = np.concatenate([[joint], offset + edges.source, offset + final])
                exits = np.full(len(final), ends)
                target = np.concatenate([[offset + edges.start], offset + edges.target, exits])
                own = first + np.arange(len(edges.source))
                index = np.concatenate([[-1], own, np.full(len(final), -1)])
                rows.append(np.column_stack([source, target, index, index]))
                costs += [np.zeros(1), edges.cost, edges.final[final]]
                offset += len(edges.final)
            joint = ends
        final = np.append(np.full(joint, np.inf), 0)
        self._lattice = Lattice.sorted(_NO_GRAPH, 0, final, np.vstack(rows), np.concatenate(costs))

    def posteriors(self, costs: np.ndarray) -> tuple[float, np.ndarray]:
        """The cost of all tokens and the probability of each edge, given the model's costs."""
        index = self._lattice.arc
        lattice = replace(self._lattice, cost=self._lattice.cost + np.append(costs, 0)[index])
        total, posteriors = lattice.posteriors()
        return total, np.bincount(index + 1, posteriors, len(costs) + 1)[1:]


class Contest:
    """The objective without its prior, as a function of the costs of all the lattices' edges."""

    def __init__(
        self, right: Sequence[Edges], competitors: Sequence[Edges | None], discriminative: float
    ) -> None:
        everything = [*right, *filter(None, competitors)]
        self.first = np.cumsum([0, *(len(edges.source) for edges in everything)]).tolist()
        self.codes = np.hstack([edges.codes for edges in everything])
        self.outcomes = np.hstack([edges.outcomes for edges in everything])
        placed = list(zip(everything, self.first, strict=False))
        # -ln p(word | phones) is the cost of the right word less that of it and its competitors.
        self._terms = [(1.0, _Chain([[each] for each in placed[: len(right)]]))]
        contested = [placed[k] for k, each in enumerate(competitors) if each is not None]
        if both := list(zip(contested, placed[len(right) :], strict=True)):
            self._terms.append((discriminative, _Chain([each[:1] for each in both])))
            self._terms.append((-discriminative, _Chain(both)))

    def __call__(self, costs: np.ndarray) -> tuple[float, np.ndarray]:
        """Returns the value, and its gradient."""
        value, by_edge = 0.0, np.zeros(len(costs))
        for scale, chain in self._terms:
            total, posteriors = chain.posteriors(costs)
            value, by_edge = value + scale * total, by_edge + scale * posteriors
        return value, by_edge

    def posteriors(self, costs: np.ndarray) -> np.ndarray:
        """Each edge's probability in its token's own lattice."""
        return self._terms[0][1].posteriors(costs)[1]


class Objective:
    def __init__(
        self,
        weighting: Weighting,
        right: Sequence[Edges],
        competitors: Sequence[Edges | None] = (),
        discriminative: float = 0,
    ) -> None:
        self._weighting = weighting
        self._contest = Contest(right, competitors, discriminative)
        codes, outcomes = self._contest.codes, self._contest.outcomes
        self._size = codes.shape[1]
        self._uses = []
        for side, make in enumerate((Choice.of_targets, Choice.of_gaps)):
            edge = np.flatnonzero(codes[side] >= 0)
            if not len(edge):
                continue
            contexts, context = distinct_contexts(codes[side, edge], weighting.properties.count)
            choice = make(contexts, weighting.properties, weighting.design)
            # Many edges are the same event, which is scored once.
            width = 1 + 2 * len(weighting.outcomes)
            event_codes = context * np.int64(width) + outcomes[side, edge]
            events, event = np.unique(event_codes, return_inverse=True)
            self._uses.append((choice, edge, event, events // width, events % width))

    def active_rows(self) -> dict[str, np.ndarray]:
        """For each side, the properties that some edge has: no other weight can move."""
        return {s.name: s.active for choice, *_ in self._uses for s in choice.sides}

    def posteriors(self) -> list[np.ndarray]:
        """Each edge's probability in each token's own lattice, under the weighting."""
        costs, _ = self._costs(self._weighting.weights)
        return np.split(self._contest.posteriors(costs), self._contest.first[1:-1])

    def _costs(self, weights: Weights) -> tuple[np.ndarray, list[list[np.ndarray]]]:
        costs, all_logits = np.zeros(self._size), []
        for choice, edge, event, context, outcome in self._uses:
            logits = choice.logits(weights, self._weighting.observed)
            of_event = choice.normalisers(logits)[context] - choice.summed(logits, context, outcome)
            costs[edge] += of_event[event]
            all_logits.append(logits)
        return costs, all_logits

    def __call__(self, weights: Weights) -> tuple[float, dict[str, np.ndarray]]:
        """Returns the objective without its prior, and the gradient."""
        costs, all_logits = self._costs(weights)
        value, by_edge = self._contest(costs)
        gradient: dict[str, np.ndarray] = {}
        for use, logits in zip(self._uses, all_logits, strict=True):
            choice, edge, event, context, outcome = use
            by_event = np.bincount(event, by_edge[edge], len(context))
            by_context = np.bincount(context, by_event, choice.pairs.shape[1])
            expected = choice.expected(logits, by_context)
            for side, pairs, upstream in zip(choice.sides, choice.pairs, expected, strict=True):
                np.subtract.at(upstream, (pairs[context], outcome), by_event.astype(np.float32))
                gradient |= side.gradient(upstream, self._weighting.observed)
        return value, gradient


def minimise(
    objective: Objective, start: Weights, prior: Weights, steps: int
) -> tuple[Weights, float]:
    """L-BFGS from `start`, with a unit Gaussian prior round `prior`."""
    from scipy.optimize import minimize

    active = objective.active_rows()
    rows = {
        name: slice(None) if name.endswith("agreements") else active[side]
        for name in start
        if (side := name.partition("/")[0]) in active
    }
    weights = {name: np.array(value, np.float32) for name, value in start.items()}

    def pack(arrays: Weights) -> np.ndarray:
        return np.concatenate([arrays[name][at].ravel() for name, at in rows.items()])

    def unpack(vector: np.ndarray) -> None:
        done = 0
        for name, at in rows.items():
            block = weights[name][at]
            weights[name][at] = vector[done : done + block.size].reshape(block.shape)
            done += block.size

    centre = pack(prior)

    def value_and_gradient(vector: np.ndarray) -> tuple[float, np.ndarray]:
        unpack(vector)
        value, gradient = objective(weights)
        offset = vector - centre
        flat = np.concatenate([gradient[name].ravel() for name in rows])
        return value + offset @ offset / 2, flat + offset

    options = {"maxiter": steps, "maxcor": 5}
    result = minimize(value_and_gradient, pack(start), jac=True, method="L-BFGS-B", options=options)
    unpack(result.x)
    return weights, float(result.fun)
