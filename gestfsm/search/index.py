"""What the beam engine works out about a graph's states, which a model stores to answer sooner."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gestfsm.fst.graph import Graph
from gestfsm.search.bounds import HORIZON


class Index(NamedTuple):
    order: np.ndarray  # (states,) such that epsilons lead forwards
    rows_needed: np.ndarray  # (states,) the fewest rows that lead to a final state
    ahead: np.ndarray  # (HORIZON, states + 1), from `bounds.lookahead`

    @classmethod
    def checked(cls, graph: Graph, arrays: Mapping[str, np.ndarray]) -> "Index":
        """Returns stored arrays, or raises ValueError unless a search with them is safe and ends.

        The bounds are believed, as the graph's costs are.
        """
        index, count = cls(**arrays), graph.num_states
        wanted = [((count,), np.int32), ((count,), np.int32), ((HORIZON, count + 1), np.float32)]
        if [(array.shape, array.dtype) for array in index] != wanted:
            raise ValueError("the index is of another graph")
        if index.order.min() < 0 or index.order.max() >= count or not index.ahead.min() > -np.inf:
            raise ValueError("the index holds a number out of range")
        place = np.full(count, -1, np.int32)
        place[index.order] = np.arange(count, dtype=np.int32)
        epsilons = np.flatnonzero(graph.input == 0)
        if (
            place.min() < 0
            or (place[graph.source[epsilons]] >= place[graph.target[epsilons]]).any()
        ):
            raise ValueError("the index does not order the graph's states")
        return cls(*(np.require(array, requirements="C") for array in index))
