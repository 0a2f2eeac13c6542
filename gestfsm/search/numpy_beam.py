"""The beam engine's two passes in numpy, for a job too small to repay the start of numba.

They keep the tokens and edges that `kernels` does, in another order. So they give the same word
strings and costs, but perhaps another of two equal paths.
"""

from collections.abc import Iterator

import numpy as np

from gestfsm.runtime import kernels as runtime
from gestfsm.search.beam import BeamSearch, Edges, Trellis
from gestfsm.search.kernels import GAIN

_STEPS_A_CALL, _STEPS_AN_ARC = 60, 0.04  # for the allowance


class TooLarge(Exception):
    """The job has used up the allowance, and is to be done by the kernels."""


class NumpySearch(BeamSearch):
    """It needs a stored index, and the graph as it was read from its file."""

    def _leaving(self, states: np.ndarray, reading: bool) -> tuple[np.ndarray, np.ndarray]:
        """Returns (places in `states`, arcs), for the arcs that read a row or for the epsilons."""
        low, high = (self.index.first[2 * states + reading + k] for k in (0, 1))
        counts = high - low
        if not runtime.allowance.spend(_STEPS_A_CALL + _STEPS_AN_ARC * int(counts.sum())):
            raise TooLarge
        places = np.repeat(np.arange(len(states)), counts)
        return places, np.arange(len(places)) + (high - counts.cumsum())[places]

    def _least_to_read(self, scores: np.ndarray) -> np.ndarray:
        least = (scores[:, : self.num_columns] + self._cheapest).min(axis=1, initial=np.inf)
        return np.append(least[::-1].cumsum(dtype=float)[::-1], 0)

    def _forward(
        self, scores: np.ndarray, beam: float, cutoffs: np.ndarray, max_active: int = 0
    ) -> Trellis:
        graph, widest, dropped = self.graph, beam, False
        ahead = self.index.ahead if beam < np.inf else ()
        least = np.full(graph.num_states, np.inf)
        states, costs = [np.zeros(0, np.intp)], [np.zeros(0)]
        for row, left in enumerate(range(len(scores), -1, -1)):
            target, total = np.array([graph.start]), np.zeros(1)
            if row:
                token, arc = self._leaving(states[-1], True)
                total = costs[-1][token] + graph.cost[arc] + scores[row - 1][graph.input[arc] - 1]
                target = graph.target[arc]
            reached = [states[0]]
            while len(target):
                estimate = total + ahead[left][target] if left < len(ahead) else total
                if row or len(reached) > 1:
                    estimate = np.where(self.index.rows_needed[target] > left, np.inf, estimate)
                if len(reached) == 1 and (row or left < len(ahead)):
                    cutoffs[row] = min(cutoffs[row], estimate.min() + beam)
                kept = estimate <= cutoffs[row]
                dropped |= bool((estimate[~kept] < np.inf).any())
                kept &= total < least[target]
                np.minimum.at(least, target[kept], total[kept])
                reached.append(np.unique(target[kept]))
                token, arc = self._leaving(reached[-1], False)
                target, total = graph.target[arc], least[reached[-1]][token] + graph.cost[arc]
            states.append(np.unique(np.concatenate(reached)))
            costs.append(least[states[-1]])
            least[states[-1]] = np.inf
            if max_active:
                beam += GAIN * np.log(max_active / max(1, len(states[-1])))
                beam = min(max(beam, widest / 4), widest)
        bounds = np.cumsum([len(each) for each in states])
        state, cost = np.concatenate(states), np.concatenate(costs)
        return Trellis(self, scores, state, cost, bounds, dropped, widest)

    def backward(self, trellis: Trellis, limit: float) -> Edges:
        last = np.arange(trellis.bounds[-2], trellis.bounds[-1])
        final = self.graph.final[trellis.state[last]]
        ends = trellis.cost[last] + final <= limit
        remaining = np.full(len(trellis.state), np.inf)
        remaining[last[ends]] = final[ends]
        cut, edges, costs = bool((final[~ends] < np.inf).any()), [], []
        for columns, step in self._edges_by_row(trellis):
            source, target = columns[:2]
            while True:
                to_end = step + remaining[target]
                kept = trellis.cost[source] + to_end <= limit
                better = kept & (to_end < remaining[source])
                if not better.any():
                    break
                np.minimum.at(remaining, source[better], to_end[better])
            cut |= bool((to_end[~kept] < np.inf).any())
            edges.append(columns[:, kept].T)
            costs.append(step[kept])
        # As in the kernel, the nodes at which a path may end come first.
        others = np.setdiff1d(np.flatnonzero(remaining < np.inf), last[ends])[::-1]
        tokens, joined = np.append(last[ends], others), np.concatenate(edges)
        node = np.zeros(len(remaining), np.int32)
        node[tokens] = np.arange(len(tokens))
        joined[:, :2] = node[joined[:, :2]]
        return Edges(np.ascontiguousarray(joined, np.int32), np.concatenate(costs), tokens, cut)

    def _edges_by_row(self, trellis: Trellis) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yields (source token, target token, arc, row) as four rows, and the costs; last first."""
        graph, bounds = self.graph, trellis.bounds
        token_of = np.full(graph.num_states, -1, np.int32)
        for row in range(len(trellis.scores), -1, -1):
            arrivals = trellis.state[bounds[row] : bounds[row + 1]]
            token_of[arrivals] = np.arange(bounds[row], bounds[row + 1])
            for before in (row, row - 1) if row else (row,):
                low, reading = bounds[before], before < row
                token, arc = self._leaving(trellis.state[low : bounds[before + 1]], reading)
                target = token_of[graph.target[arc]]
                token, arc, target = token[target >= 0], arc[target >= 0], target[target >= 0]
                step = graph.cost[arc].astype(float)
                if reading:
                    step += trellis.scores[before][graph.input[arc] - 1]
                yield np.stack([low + token, target, arc, np.full(len(arc), before)]), step
            token_of[arrivals] = -1
