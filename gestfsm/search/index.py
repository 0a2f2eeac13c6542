"""What the beam engine works out about a graph's states, which a model stores to answer sooner."""

import io
from typing import NamedTuple

import numpy as np

from gestfsm.fst.graph import Graph
from gestfsm.runtime.arrays import Bytes
from gestfsm.search.bounds import HORIZON

_HEADER = 128  # bytes of a .npy file before a short shape's numbers


class Index(NamedTuple):
    """It is stored as one .npy array of 32-bit words, of the number of states and these fields."""

    order: np.ndarray  # (states,) such that epsilons lead forwards
    rows_needed: np.ndarray  # (states,) the fewest rows that lead to a final state
    first: np.ndarray  # (2 states + 1,) where a state's epsilons and its other arcs begin in a file
    cheapest: np.ndarray  # (labels,) the least cost of an arc with each input label from 1
    ahead: np.ndarray  # (HORIZON, states + 1), from `bounds.lookahead`

    def to_bytes(self) -> bytes:
        buffer, count = io.BytesIO(), np.array(len(self.order), np.int32)
        np.save(buffer, np.concatenate([array.ravel().view("<i4") for array in (count, *self)]))
        return buffer.getvalue()

    @staticmethod
    def arc_counts(data: Bytes) -> np.ndarray:
        """Returns the number of each state's arcs, unchecked."""
        count, words = np.split(np.frombuffer(data, "<i4", offset=_HEADER), [1])
        return np.diff(words[2 * count.item() : 4 * count.item() + 1 : 2])

    @classmethod
    def from_bytes(cls, data: Bytes, graph: Graph) -> "Index":
        """Returns views of `data`, or raises ValueError unless a search with them is safe and ends.

        The bounds are believed, as the graph's costs are.
        """
        count, labels = graph.num_states, int(graph.input.max(initial=0))
        ends = np.cumsum([count, count, 2 * count + 1, labels, HORIZON * (count + 1)])
        if len(data) != _HEADER + 4 + 4 * ends[-1]:
            raise ValueError("the index is of another graph")
        words = np.frombuffer(data, "<i4", offset=_HEADER + 4)
        order, rows_needed, first, cheapest, ahead = np.split(words, ends[:-1])
        cheapest, ahead = cheapest.view("<f4"), ahead.view("<f4").reshape(HORIZON, -1)
        numbers = ahead.min() > -np.inf and cheapest.min(initial=0) > -np.inf
        arcs = first[0] == 0 and first[-1] == graph.num_arcs and (first[1:] >= first[:-1]).all()
        if not (numbers and arcs and order.min() >= 0 and order.max() < count):
            raise ValueError("the index holds a number out of range")
        place = np.full(count, -1, np.int32)
        place[order] = np.arange(count, dtype=np.int32)
        epsilons = np.flatnonzero(graph.input == 0)
        source = graph.source[epsilons]
        forwards = place.min() >= 0 and (place[source] < place[graph.target[epsilons]]).all()
        listed = (first[2 * source] <= epsilons) & (epsilons < first[2 * source + 1])
        if not (forwards and listed.all() and (first[1::2] - first[:-1:2]).sum() == len(epsilons)):
            raise ValueError("the index does not fit the graph's epsilons")
        return cls(order, rows_needed, first, cheapest, ahead)
