"""One pass over a corpus: Viterbi alignment, or the E-step of either training method."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gestfsm.audio.corpus import Utterance
from gestfsm.frames.gmm import VARIANCE_FLOOR, Gmm, SufficientStats
from gestfsm.hmm.model import STAY_RANGE, Hmm
from gestfsm.hmm.segments import Alignment
from gestfsm.hmm.utterances import UNALIGNED
from gestfsm.kind.base import Network, Params
from gestfsm.runtime.parallel import map_batches, progress
from gestfsm.search.beam import BeamSearch
from gestfsm.search.forward_backward import Occupancies, expect

_BATCH = 32
_BEAM = 30.0
_GROUP_FRAMES = 8000


@dataclass(eq=False)
class Expectations:
    stats: SufficientStats
    stays: np.ndarray  # (classes,): the frames that repeat their state
    cost: float = 0.0
    frames: int = 0

    def add(self, other: "Expectations") -> None:
        self.stats += other.stats
        self.stays += other.stays
        self.cost += other.cost
        self.frames += other.frames


def align(kind: Hmm, utterances: Sequence[Utterance], jobs: int) -> list[np.ndarray]:
    """The best state for each frame; no states where the words do not fit the recording."""
    batches = map_batches(partial(_align_batch, kind), _counted(utterances), _BATCH, jobs)
    return [states for batch in batches for states in batch]


def reestimate(kind: Hmm, utterances: Sequence[Utterance], jobs: int) -> tuple[Params, float]:
    """One step of EM on a GMM: the new parameters, and the old ones' log likelihood a frame."""
    gmm = _gmm(kind)
    sums = Expectations(gmm.empty_stats(), np.zeros(kind.num_classes))
    groups = progress(_groups(utterances), "re-estimating")
    for batch in map_batches(partial(_expect_batch, kind), groups, _BATCH // 2, jobs):
        sums.add(batch)
    count, total, squares = sums.stats.count, sums.stats.total, sums.stats.squares
    frames = max(1, sums.frames)
    variance = squares.sum(axis=(0, 1)) / frames - (total.sum(axis=(0, 1)) / frames) ** 2
    updated = gmm.reestimated(sums.stats, VARIANCE_FLOOR * variance + 1e-8)
    stay = stay_probabilities(kind, sums.stays, count.sum(axis=1))
    return {**kind.params, **updated.to_params(), "stay": stay}, -sums.cost / frames


def stay_probabilities(kind: Hmm, stays: np.ndarray, frames: np.ndarray) -> np.ndarray:
    estimates = np.where(frames > 10, stays / np.maximum(frames, 1), kind.stay)
    return estimates.clip(*STAY_RANGE).astype(np.float32)


def _gmm(kind: Hmm) -> Gmm:
    assert isinstance(kind.frame_model, Gmm)
    return kind.frame_model


def _counted(utterances: Sequence[Utterance]) -> Iterator[Utterance]:
    return iter(progress(utterances, "aligning", len(utterances)))


def _with_graphs(
    kind: Hmm, utterances: Sequence[Utterance], scale: float
) -> Iterator[tuple[Utterance, Network, BeamSearch]]:
    built: dict[int, tuple[Network, BeamSearch]] = {}
    for utterance in utterances:
        if id(utterance.supervision) not in built:
            network = kind.network(utterance.supervision, scale)
            built[id(utterance.supervision)] = network, BeamSearch(network.graph)
        yield utterance, *built[id(utterance.supervision)]


def best_alignments(kind: Hmm, utterances: Sequence[Utterance]) -> Iterator[Alignment | None]:
    """Yields each utterance's Viterbi alignment; None if its words do not fit its frames."""
    for utterance, network, search in _with_graphs(kind, utterances, kind.scale):
        lattice = search.lattice(kind.scorer(network.labels)(utterance.speech), _BEAM)
        yield Alignment.of(network, lattice.best_path()) if lattice else None


def _align_batch(kind: Hmm, utterances: list[Utterance]) -> list[np.ndarray]:
    return [each.states if each else UNALIGNED for each in best_alignments(kind, utterances)]


def _groups(utterances: Sequence[Utterance]) -> list[list[Utterance]]:
    """Utterances of the same words, which share a graph, in groups of a bounded length."""
    sayings: dict[int, list[Utterance]] = {}
    for utterance in utterances:
        sayings.setdefault(id(utterance.supervision), []).append(utterance)
    groups = []
    for same in sayings.values():
        size = max(1, _GROUP_FRAMES // max(each.length for each in same))
        groups += [same[start : start + size] for start in range(0, len(same), size)]
    return groups


def _expect_batch(kind: Hmm, groups: list[list[Utterance]]) -> Expectations:
    gmm, summed = _gmm(kind), kind.training.method == "baum-welch"
    sums = Expectations(gmm.empty_stats(), np.zeros(kind.num_classes))
    # A likelihood is not scaled. Viterbi's is, to choose among variants as recognition would.
    scale = 1.0 if summed else kind.scale
    graphs = _with_graphs(kind, [group[0] for group in groups], scale)
    for group, (_, network, search) in zip(groups, graphs, strict=True):
        frames = np.concatenate([utterance.frames for utterance in group])
        lengths, graph = [utterance.length for utterance in group], network.graph
        scores = scale * gmm.costs(frames, network.labels)
        method = expect if summed else _along_best_paths
        costs, occupancy, taken = method(search, scores, lengths, _BEAM * scale / kind.scale)
        loops, fitting = graph.source == graph.target, np.isfinite(costs)
        np.add.at(sums.stays, network.labels[graph.input[loops] - 1], taken[loops])
        gmm.accumulate(sums.stats, frames, occupancy, network.labels)
        sums.cost += float(costs[fitting].sum()) / scale
        sums.frames += int(fitting @ lengths)
    return sums


def _along_best_paths(
    search: BeamSearch, scores: np.ndarray, lengths: Sequence[int], beam: float
) -> Occupancies:
    graph = search.graph
    found = Occupancies.nothing(graph, scores, lengths)
    for place, end in enumerate(np.cumsum(lengths)):
        rows = np.arange(end - lengths[place], end)
        if lattice := search.lattice(scores[rows], beam):
            path = lattice.best_path()
            labels = graph.input[path.arcs]
            found.costs[place], found.occupancy[rows, labels[labels > 0] - 1] = path.cost, 1
            np.add.at(found.arc_counts, path.arcs, 1)
    return found
