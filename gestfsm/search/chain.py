"""Forward-backward over a left-to-right chain, within a band round a known path.

At each frame a path stays in its position or takes the next one, at no cost.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gestfsm.runtime.kernels import kernel


class Band(NamedTuple):
    """The (frame, position) cells that a path may use, ordered by frame and then by position.

    Attributes:
        lowest: (frames,) the first position of each frame.
        first: (frames + 1,) the index of each frame's first cell.
    """

    lowest: np.ndarray
    first: np.ndarray

    @classmethod
    def of(cls, starts: np.ndarray, ends: np.ndarray, num_frames: int) -> "Band":
        """Lets position k have the frames from ``starts[k]`` up to ``ends[k]``. Both are sorted."""
        frames = np.arange(num_frames)
        lowest = np.searchsorted(ends, frames, "right")
        widths = np.searchsorted(starts, frames, "right") - lowest
        return cls(lowest, np.append(0, widths.cumsum()))

    def cells(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns the frame and the position of each cell."""
        frames = np.repeat(np.arange(len(self.lowest), dtype=np.int32), np.diff(self.first))
        shifts = (self.first[:-1] - self.lowest).astype(np.int32)
        return frames, np.arange(len(frames), dtype=np.int32) - shifts[frames]


def median_path(
    band: Band, costs: np.ndarray, initial: Sequence[int], final: Sequence[int]
) -> np.ndarray:
    """Returns the median of each frame's posterior over positions. The band must hold a path.

    Args:
        costs: (cells,) in nats.
        initial, final: the positions in which a path may begin, and end.
    """
    lowest, first = band
    begins = np.isin(lowest[0] + np.arange(first[1]), initial)
    ends = np.isin(lowest[-1] + np.arange(first[-1] - first[-2]), final)
    logs = (np.where(allowed, 0.0, -np.inf) for allowed in (begins, ends))
    # Rounding could make a median step back where two positions tie.
    return np.maximum.accumulate(_medians(lowest, first, np.require(costs, np.float32), *logs))


@kernel
def _medians(
    lowest: np.ndarray, first: np.ndarray, costs: np.ndarray, begins: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    forward = np.empty(len(costs))  # log probabilities, like `backward`
    forward[: first[1]] = begins - costs[: first[1]]
    for frame in range(1, len(lowest)):
        before = forward[first[frame - 1] : first[frame]]
        shift = lowest[frame] - lowest[frame - 1] - 1
        for k in range(first[frame + 1] - first[frame]):
            forward[first[frame] + k] = _sum_of_pair(before, k + shift) - costs[first[frame] + k]

    medians, backward = np.empty(len(lowest), np.int64), ends
    for frame in range(len(lowest) - 1, -1, -1):
        joint = forward[first[frame] : first[frame + 1]] + backward
        shares = np.cumsum(np.exp(joint - joint.max()))
        medians[frame] = lowest[frame] + np.searchsorted(shares, shares[-1] / 2)
        if frame:
            after = backward - costs[first[frame] : first[frame + 1]]
            backward = np.empty(first[frame] - first[frame - 1])
            for k in range(len(backward)):
                backward[k] = _sum_of_pair(after, k + lowest[frame - 1] - lowest[frame])
    return medians


@kernel
def _sum_of_pair(logs: np.ndarray, index: int) -> float:
    """Adds the probabilities at `index` and the next index. Those outside `logs` are 0."""
    one = logs[index] if 0 <= index < len(logs) else -np.inf
    other = logs[index + 1] if 0 <= index + 1 < len(logs) else -np.inf
    return np.logaddexp(one, other)
