"""One pass over a corpus: Viterbi alignment, or the E-step of either training method."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np

from gestfsm.audio.corpus import Utterance
from gestfsm.frames.gmm import SufficientStats
from gestfsm.hmm.model import SELF_LOOP_RANGE, Hmm
from gestfsm.hmm.segments import Alignment
from gestfsm.hmm.utterances import UNALIGNED
from gestfsm.kind.base import Network, Params
from gestfsm.runtime.parallel import map_batches, progress
from gestfsm.search.beam import BeamSearch
from gestfsm.search.forward_backward import Occupancies, expect

_BATCH = 8
_BEAM = 30.0
_GROUP_FRAMES = 8000


@dataclass(eq=False)
class HmmStats:
    stats: SufficientStats
    loops: np.ndarray  # (tied states,): self-loop counts
    cost: float = 0.0
    frames: int = 0


def align(kind: Hmm, utterances: Sequence[Utterance], jobs: int) -> Iterator[Alignment]:
    """Yields each Viterbi alignment, which is empty if the words do not fit the frames."""
    counted = progress(utterances, "aligning", len(utterances))
    return chain.from_iterable(map_batches(partial(_align_batch, kind), counted, _BATCH, jobs))


def reestimate(kind: Hmm, utterances: Sequence[Utterance], jobs: int) -> tuple[Params, float]:
    """Returns the parameters after one EM step, and the old ones' log likelihood a frame."""
    stats, loops, cost, frames = kind.gmm.empty_stats(), np.zeros(kind.num_classes), 0.0, 0
    groups = progress(_groups(utterances), "re-estimating")
    for batch in map_batches(partial(_expect_batch, kind), groups, _BATCH, jobs):
        stats += batch.stats
        loops += batch.loops
        cost += batch.cost
        frames += batch.frames
    frames = max(1, frames)
    updated = kind.gmm.reestimated(stats, stats.variance_floor(frames))
    stay = self_loop_probabilities(kind, loops, stats.count.sum(axis=1))
    return {**kind.params, **updated.to_params(), "stay": stay}, -cost / frames


def self_loop_probabilities(kind: Hmm, loops: np.ndarray, frames: np.ndarray) -> np.ndarray:
    estimates = np.where(frames > 10, loops / np.maximum(frames, 1), kind.stay)
    return estimates.clip(*SELF_LOOP_RANGE).astype(np.float32)


def _with_graphs(
    kind: Hmm, utterances: Sequence[Utterance], scale: float
) -> Iterator[tuple[Utterance, Network, BeamSearch]]:
    built: dict[int, tuple[Network, BeamSearch]] = {}
    for utterance in utterances:
        if id(utterance.supervision) not in built:
            network = kind.network(utterance.supervision.get(), scale)
            built[id(utterance.supervision)] = network, BeamSearch(network.graph)
        yield utterance, *built[id(utterance.supervision)]


def _align_batch(kind: Hmm, utterances: list[Utterance]) -> list[Alignment]:
    alignments = []
    for utterance, network, search in _with_graphs(kind, utterances, kind.scale):
        lattice = search.lattice(kind.scorer(network.labels)(utterance.speech), _BEAM)
        alignments.append(
            Alignment.of(network, lattice.best_path()) if lattice else Alignment(UNALIGNED, [], [])
        )
    return alignments


def _groups(utterances: Sequence[Utterance]) -> list[list[Utterance]]:
    """Groups utterances of the same words, which share a graph, up to a bounded length."""
    by_text: dict[int, list[Utterance]] = {}
    for utterance in utterances:
        by_text.setdefault(id(utterance.supervision), []).append(utterance)
    groups = []
    for same in by_text.values():
        size = max(1, _GROUP_FRAMES // max(each.length for each in same))
        groups += [same[start : start + size] for start in range(0, len(same), size)]
    return groups


def _expect_batch(kind: Hmm, groups: list[list[Utterance]]) -> HmmStats:
    gmm, summed = kind.gmm, kind.training.method == "baum-welch"
    sums = HmmStats(gmm.empty_stats(), np.zeros(kind.num_classes))
    # A likelihood is not scaled. Viterbi's is, to choose among variants as recognition would.
    scale = 1.0 if summed else kind.scale
    graphs = _with_graphs(kind, [group[0] for group in groups], scale)
    for group, (_, network, search) in zip(groups, graphs, strict=True):
        frames = np.concatenate([utterance.frames for utterance in group])
        lengths, graph = [utterance.length for utterance in group], network.graph
        scores = scale * gmm.costs(frames, network.labels)
        method = expect if summed else _along_best_paths
        costs, occupancy, taken = method(search, scores, lengths, _BEAM * scale / kind.scale)
        is_loop, fitting = graph.source == graph.target, np.isfinite(costs)
        np.add.at(sums.loops, network.labels[graph.input[is_loop] - 1], taken[is_loop])
        gmm.accumulate(sums.stats, frames, occupancy, network.labels)
        sums.cost += float(costs[fitting].sum()) / scale
        sums.frames += int(fitting @ lengths)
    return sums


def _along_best_paths(
    search: BeamSearch, scores: np.ndarray, lengths: Sequence[int], beam: float
) -> Occupancies:
    graph = search.graph
    found = Occupancies.nothing(graph, scores, lengths)
    for index, end in enumerate(np.cumsum(lengths)):
        rows = np.arange(end - lengths[index], end)
        if lattice := search.lattice(scores[rows], beam):
            path = lattice.best_path()
            labels = graph.input[path.arcs]
            found.costs[index], found.occupancy[rows, labels[labels > 0] - 1] = path.cost, 1
            np.add.at(found.arc_counts, path.arcs, 1)
    return found
