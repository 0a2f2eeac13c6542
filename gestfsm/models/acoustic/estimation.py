"""One pass over a corpus: Viterbi alignment, or the E-step of either training method."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gestfsm.models.acoustic.kind import STAY_RANGE, AcousticKind
from gestfsm.models.acoustic.segments import frame_arcs
from gestfsm.models.acoustic.utterances import UNALIGNED, Utterance
from gestfsm.models.kind import Network, Params
from gestfsm.observe.gmm import VARIANCE_FLOOR, Gmm, Moments
from gestfsm.observe.speech import Speech
from gestfsm.parallel import map_batches, progress
from gestfsm.search.beam import BeamSearch

_BATCH = 32
_BEAM = 30.0
_WIDTH = 30.0  # a path that costs this much more than the best has no weight to speak of


@dataclass(eq=False)
class Expectations:
    moments: Moments
    stays: np.ndarray  # (classes,): the frames that repeat their state
    cost: float = 0.0
    frames: int = 0

    def add(self, other: "Expectations") -> None:
        self.moments += other.moments
        self.stays += other.stays
        self.cost += other.cost
        self.frames += other.frames


def align(kind: AcousticKind, utterances: Sequence[Utterance], jobs: int) -> list[np.ndarray]:
    """The best state for each frame; no states where the words do not fit the recording."""
    batches = map_batches(partial(_align_batch, kind), _counted(utterances), _BATCH, jobs)
    return [states for batch in batches for states in batch]


def reestimate(
    kind: AcousticKind, utterances: Sequence[Utterance], jobs: int
) -> tuple[Params, float]:
    """One step of EM on a GMM: the new parameters, and the old ones' log likelihood a frame."""
    gmm = _gmm(kind)
    sums = Expectations(gmm.no_moments(), np.zeros(kind.num_classes))
    for batch in map_batches(partial(_expect_batch, kind), _counted(utterances), _BATCH, jobs):
        sums.add(batch)
    count, total, squares = sums.moments.count, sums.moments.total, sums.moments.squares
    frames = max(1, sums.frames)
    variance = squares.sum(axis=(0, 1)) / frames - (total.sum(axis=(0, 1)) / frames) ** 2
    updated = gmm.reestimated(sums.moments, VARIANCE_FLOOR * variance + 1e-8)
    stay = stay_probabilities(kind, sums.stays, count.sum(axis=1))
    return {**kind.params, **updated.to_params(), "stay": stay}, -sums.cost / frames


def stay_probabilities(kind: AcousticKind, stays: np.ndarray, frames: np.ndarray) -> np.ndarray:
    estimates = np.where(frames > 10, stays / np.maximum(frames, 1), kind.stay)
    return estimates.clip(*STAY_RANGE).astype(np.float32)


def _gmm(kind: AcousticKind) -> Gmm:
    assert isinstance(kind.frame_model, Gmm)
    return kind.frame_model


def _counted(utterances: Sequence[Utterance]) -> Iterator[Utterance]:
    return iter(progress(utterances, "aligning", len(utterances)))


def _with_graphs(
    kind: AcousticKind, utterances: Sequence[Utterance], scale: float
) -> Iterator[tuple[Utterance, Network, BeamSearch]]:
    built: dict[int, tuple[Network, BeamSearch]] = {}
    for utterance in utterances:
        if id(utterance.lexical) not in built:
            network = kind.network(utterance.lexical, scale)
            built[id(utterance.lexical)] = network, BeamSearch(network.graph)
        yield utterance, *built[id(utterance.lexical)]


def best_arcs(
    kind: AcousticKind, utterances: Sequence[Utterance]
) -> Iterator[tuple[Network, np.ndarray]]:
    """Each utterance's graph, and the arc that reads each frame; none if the words do not fit."""
    for utterance, network, search in _with_graphs(kind, utterances, kind.scale):
        speech = Speech(utterance.frames, utterance.recording.duration, utterance.item.where)
        lattice = search.lattice(kind.scorer(network.labels)(speech), _BEAM)
        yield network, frame_arcs(network, lattice.best_path()) if lattice else UNALIGNED


def _align_batch(kind: AcousticKind, utterances: list[Utterance]) -> list[np.ndarray]:
    return [network.details["state"][arcs] for network, arcs in best_arcs(kind, utterances)]


def _expect_batch(kind: AcousticKind, utterances: list[Utterance]) -> Expectations:
    gmm, summed = _gmm(kind), kind.training.method == "baum-welch"
    sums = Expectations(gmm.no_moments(), np.zeros(kind.num_classes))
    # A likelihood is not scaled. Viterbi's is, to choose among variants as recognition would.
    scale = 1.0 if summed else kind.scale
    for utterance, network, search in _with_graphs(kind, utterances, scale):
        frames, graph = utterance.frames, network.graph
        scores = scale * gmm.costs(frames, network.labels)
        lattice = search.lattice(scores, _BEAM * scale / kind.scale, _WIDTH * summed)
        if lattice is None:
            continue
        if summed:
            cost, posteriors = lattice.posteriors()
            occupancy = lattice.occupancy(posteriors, scores.shape)
            taken = lattice.arc_counts(posteriors)
        else:
            path = lattice.best_path()
            cost, arcs = path.cost / scale, frame_arcs(network, path)
            occupancy = graph.input[arcs, None] - 1 == np.arange(scores.shape[1])
            taken = np.bincount(arcs, minlength=graph.num_arcs)
        loops = graph.source == graph.target
        np.add.at(sums.stays, network.labels[graph.input[loops] - 1], taken[loops])
        gmm.accumulate(sums.moments, frames, occupancy, network.labels)
        sums.cost += cost
        sums.frames += len(frames)
    return sums
