"""Lower bounds on what the rest of a path must cost, by which the beam engine prunes."""

import numpy as np

from gestfsm.fst.traverse import kernel

HORIZON = 16  # the last rows, in which the search looks ahead


@kernel
def lookahead(
    final: np.ndarray, first: np.ndarray, arcs: np.ndarray, order: np.ndarray
) -> np.ndarray:
    """``[k, state]``: the least that epsilons and a final weight cost a path that ends in at most
    k more rows. So it charges a long word early for the phones that it will have to delete.

    One more column holds each row's least. In `order`, epsilons lead forwards.
    """
    ahead = np.empty((HORIZON, len(final) + 1), np.float32)
    for rows in range(HORIZON):
        floor = np.inf
        for state in order[::-1]:
            least = final[state]
            for place in range(first[2 * state], first[2 * state + 1]):
                least = min(least, arcs[place].cost + ahead[rows, arcs[place].target])
            if rows:
                for place in range(first[2 * state + 1], first[2 * state + 2]):
                    least = min(least, ahead[rows - 1, arcs[place].target])
            ahead[rows, state] = least
            floor = min(floor, least)
        ahead[rows, -1] = floor
    return ahead


@kernel
def cheapest_arcs(inputs: np.ndarray, cost: np.ndarray, columns: int) -> np.ndarray:
    """For each column of the scores, the least cost of an arc that reads it."""
    least = np.full(columns, np.inf, np.float32)
    for arc in range(len(inputs)):
        if inputs[arc]:
            least[inputs[arc] - 1] = min(least[inputs[arc] - 1], cost[arc])
    return least


@kernel
def least_to_read(scores: np.ndarray, cheapest: np.ndarray) -> np.ndarray:
    """The least that reading the rows from each one on can cost, given `cheapest_arcs`."""
    total = np.zeros(len(scores) + 1)
    lanes = np.empty(512, np.float32)  # minima side by side, which compile to vector code
    for row in range(len(scores) - 1, -1, -1):
        lanes[:] = np.inf
        for low in range(0, len(cheapest), len(lanes)):
            heard, arcs = scores[row, low:], cheapest[low : low + len(lanes)]
            for lane in range(len(arcs)):
                lanes[lane] = min(lanes[lane], heard[lane] + arcs[lane])
        total[row] = total[row + 1] + lanes.min()
    return total
