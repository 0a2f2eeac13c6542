"""The E-step over a string of diphones.

An unpruned sentence has about half a million arcs and thousands of states that sound alike, which
is too much for lattices and a whole score matrix. Here each diphone is only tried near the frames
that an earlier alignment gave its two phones, and only the states that are reached are scored.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numba
import numpy as np

from gestfsm.frames.gmm import Gmm, SufficientStats
from gestfsm.models.hamm.diphone import INITIAL_SELF_LOOP, Diphone
from gestfsm.runtime.kernels import kernel

Pair = tuple[int, int]

MARGIN = 4  # frames by which a diphone may outlast its two phones, at each end
_BEAMS = (60.0, 600.0)  # the second for when the first loses every path
_NEGLIGIBLE = 1e-3  # a state's posterior at a frame


class Transcribed(NamedTuple):
    """An utterance as units, the first and last of them silence, which may take no frames."""

    frames: np.ndarray
    units: np.ndarray
    edges: np.ndarray  # unit k was found at edges[k]:edges[k + 1]

    @property
    def pairs(self) -> list[Pair]:
        return list(itertools.pairwise(self.units.tolist()))


@dataclass(eq=False)
class DiphoneStats:
    stats: SufficientStats
    counts: dict[Pair, np.ndarray] = field(default_factory=dict)  # of each diphone's arcs
    states: list[np.ndarray] = field(default_factory=list)  # each frame's likeliest; or none
    likelihood: float = 0.0

    def add(self, other: "DiphoneStats") -> None:
        self.stats += other.stats
        for pair, counts in other.counts.items():
            self.counts[pair] = self.counts.get(pair, 0) + counts
        self.states += other.states
        self.likelihood += other.likelihood


def expect(
    diphones: Mapping[Pair, Diphone], gmm: Gmm, tying: np.ndarray, utterances: Sequence[Transcribed]
) -> DiphoneStats:
    """`tying` gives each state's class in `gmm`."""
    sums = DiphoneStats(gmm.empty_stats())
    precisions = (0.5 / gmm.variances).astype(np.float32)
    mixtures = gmm.log_constants, gmm.means.astype(np.float32), precisions
    stats = sums.stats.count, sums.stats.total, sums.stats.squares
    for utterance in utterances:
        graphs = [diphones[pair] for pair in utterance.pairs]
        states, arcs, band = _concatenated(graphs, utterance.edges)
        frames, classes = np.require(utterance.frames, np.float32, ["C", "W"]), tying[states]
        for beam in _BEAMS:
            likelihood, *trellis = _forward(frames, classes, mixtures, arcs, band, beam)
            if likelihood > -np.inf:
                break
        else:
            sums.states.append(states[:0])
            continue
        counts, nodes = _backward(frames, classes, mixtures, arcs, band, tuple(trellis), stats)
        ends = np.cumsum([len(graph.source) for graph in graphs])
        for pair, own in zip(utterance.pairs, np.split(counts, ends), strict=False):
            sums.counts[pair] = sums.counts.get(pair, 0) + own
        sums.states.append(states[nodes])
        sums.likelihood += likelihood
    return sums


Arrays = tuple[np.ndarray, ...]


def _concatenated(
    graphs: Sequence[Diphone], edges: np.ndarray
) -> tuple[np.ndarray, Arrays, Arrays]:
    """Returns the joined states, the arcs by source, and each row's range of nodes.

    The rows are the frames, with one before them at the first node and one after at the last.
    """
    offsets = np.cumsum([0, *(graph.first_exit for graph in graphs)])
    last = offsets[-1:]
    states = np.concatenate([*(g.states[: g.first_exit] for g in graphs), graphs[-1].states[-1:]])
    shift = offsets[:-1].repeat([len(graph.source) for graph in graphs])
    source = np.append(np.concatenate([graph.source for graph in graphs]) + shift, last)
    target = np.append(np.concatenate([graph.target for graph in graphs]) + shift, last)
    probability = np.concatenate([*(graph.probability for graph in graphs), [INITIAL_SELF_LOOP]])
    first = np.searchsorted(source, np.arange(len(states) + 1))

    frames = np.arange(edges[-1])
    earliest = np.searchsorted(edges[2:] + MARGIN, frames, "right")
    latest = np.searchsorted(edges[:-2] - MARGIN, frames, "right") - 1
    ends = offsets[1:] + [graph.exits for graph in graphs]
    low = np.concatenate([[0], offsets[earliest], last])
    high = np.concatenate([[1], ends[latest], last + 1])
    return states, (first, target, probability), (low, high, np.cumsum([0, *(high - low)]))


@numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, inline="always")
def _log_density(frame: np.ndarray, mixtures: Arrays, label: int, each: np.ndarray) -> float:
    """Returns a mixture's log density, and puts each weighted Gaussian's in `each`.

    `Gmm.costs` is the matrix form, for when every frame meets every state.
    """
    constants, means, precisions = mixtures
    best = -np.inf
    for gaussian in range(len(each)):
        each[gaussian] = constants[label, gaussian]
        if each[gaussian] > -np.inf:
            distance = np.float32(0)
            for k in range(len(frame)):
                offset = frame[k] - means[label, gaussian, k]
                distance += offset * offset * precisions[label, gaussian, k]
            each[gaussian] -= distance
            best = max(best, each[gaussian])
    total = 0.0
    for value in each:
        if value > best - 20:
            total += math.exp(value - best) if value < best else 1.0
    return best + math.log(total)


@numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _forward(
    frames: np.ndarray,
    classes: np.ndarray,
    mixtures: Arrays,
    arcs: Arrays,
    band: Arrays,
    beam: float,
) -> tuple[float, np.ndarray, np.ndarray]:
    """Returns the log likelihood, and the nodes' probabilities before and after each frame."""
    first, target, probability = arcs
    low, high, start = band
    before, after = np.zeros(start[-1]), np.zeros(start[-1])
    before[0] = after[0] = 1.0
    each, likelihood = np.empty(mixtures[0].shape[1]), 0.0
    for row in range(1, len(low)):
        here, previous = start[row] - low[row], start[row - 1] - low[row - 1]
        least, most = low[row], high[row]
        for node in range(low[row - 1], high[row - 1]):
            mass = after[previous + node]
            if mass > 0:
                for arc in range(first[node], first[node + 1]):
                    if least <= target[arc] < most:
                        before[here + target[arc]] += mass * probability[arc]
        best = -np.inf
        for node in range(least, most):
            score = -np.inf
            if before[here + node] > 1e-300:
                score = math.log(before[here + node])
                if row <= len(frames):
                    score += _log_density(frames[row - 1], mixtures, classes[node], each)
            after[here + node] = score
            best = max(best, score)
        if not best > -np.inf:
            return -np.inf, before, after
        for cell in range(start[row], start[row + 1]):
            after[cell] = math.exp(after[cell] - best) if after[cell] > best - beam else 0.0
        likelihood += best
    return likelihood, before, after


@kernel
def _backward(
    frames: np.ndarray,
    classes: np.ndarray,
    mixtures: Arrays,
    arcs: Arrays,
    band: Arrays,
    trellis: Arrays,
    stats: Arrays,
) -> tuple[np.ndarray, np.ndarray]:
    """Adds to `stats`, and returns each arc's count and each frame's likeliest node.

    A node's posterior flows back along its arcs in the shares in which its probability came.
    """
    first, target, probability = arcs
    low, high, start = band
    before, after = trellis
    count, total, squares = stats
    counts, likeliest = np.zeros(len(target)), np.zeros(len(frames), np.int64)
    flow = np.zeros(len(before))  # a node's posterior over its probability before the frame
    flow[-1] = 1 / before[-1]
    each = np.empty(mixtures[0].shape[1])
    for row in range(len(low) - 2, -1, -1):
        here, following = start[row] - low[row], start[row + 1] - low[row + 1]
        least, most, best = low[row + 1], high[row + 1], 0.0
        for node in range(low[row], high[row]):
            mass, posterior = after[here + node], 0.0
            if mass == 0:
                continue
            for arc in range(first[node], first[node + 1]):
                if least <= target[arc] < most:
                    taken = mass * probability[arc] * flow[following + target[arc]]
                    counts[arc] += taken
                    posterior += taken
            if row == 0 or posterior < 1e-30:
                continue
            flow[here + node] = posterior / before[here + node]
            if posterior > best:
                best, likeliest[row - 1] = posterior, node
            if posterior > _NEGLIGIBLE:
                frame, label = frames[row - 1], classes[node]
                density = _log_density(frame, mixtures, label, each)
                for gaussian in range(len(each)):
                    if each[gaussian] > density - 10:
                        share = posterior * math.exp(each[gaussian] - density)
                        count[label, gaussian] += share
                        for k in range(len(frame)):
                            total[label, gaussian, k] += share * frame[k]
                            squares[label, gaussian, k] += share * frame[k] * frame[k]
    return counts, likeliest
