"""Lower bounds on what the rest of a path must cost, by which the beam engine prunes."""

import numpy as np

from gestfsm.runtime.kernels import kernel

HORIZON = 16  # the last rows, in which the search looks ahead


@kernel
def lookahead(
    final: np.ndarray, first: np.ndarray, arcs: np.ndarray, order: np.ndarray
) -> np.ndarray:
    """``[k, state]``: the least that epsilons and a final weight cost a path that ends in at most
    k more rows. So it charges a long word early for the phones that it will have to delete.

    One more column holds each row's least. In `order`, epsilons lead forwards.
    """
    # Short lists that are read from end to end, as a large graph does not fit the cache.
    epsilons = np.empty((first[1::2] - first[:-1:2]).sum(), arcs.dtype)
    sources, count = np.empty(len(epsilons), np.uint32), 0
    for state in order[::-1]:
        for place in range(first[2 * state], first[2 * state + 1]):
            sources[count], epsilons[count] = state, arcs[place]
            count += 1
    steps, count = np.empty((len(arcs) - len(epsilons), 2), np.uint32), 0
    for state in range(len(final)):
        for place in range(first[2 * state + 1], first[2 * state + 2]):
            steps[count, 0], steps[count, 1] = state, arcs[place].target
            count += 1

    ahead = np.empty((HORIZON, len(final) + 1), np.float32)
    for rows in range(HORIZON):
        least, before = ahead[rows], ahead[rows - 1]
        least[:-1] = final
        for step in range(count if rows else 0):
            least[steps[step, 0]] = min(least[steps[step, 0]], before[steps[step, 1]])
        for place, state in enumerate(sources):
            arc = epsilons[place]
            least[state] = min(least[state], arc.cost + least[arc.target])
        least[-1] = least[:-1].min()
    return ahead


@kernel
def least_to_read(scores: np.ndarray, cheapest: np.ndarray) -> np.ndarray:
    """Lower bounds on reading each row and all later ones, given each column's cheapest arc."""
    total = np.zeros(len(scores) + 1)
    lanes = np.empty(512, np.float32)  # minima side by side, which compile to vector code
    for row in range(len(scores) - 1, -1, -1):
        lanes[:] = np.inf
        for low in range(0, len(cheapest), len(lanes)):
            observed, arcs = scores[row, low:], cheapest[low : low + len(lanes)]
            for lane in range(len(arcs)):
                cost = observed[lane] + arcs[lane]
                lanes[lane] = cost if cost < lanes[lane] else lanes[lane]
        total[row] = total[row + 1] + lanes.min()
    return total
