"""Section 3: segmental k-means for the targets, then Baum-Welch and pruning for the diphones."""

from collections.abc import Sequence
from functools import partial
from itertools import chain, pairwise

import numpy as np

from gestfsm.audio.corpus import Utterance
from gestfsm.formats.corpus import Item
from gestfsm.frames.gmm import Gmm
from gestfsm.hmm import estimation
from gestfsm.hmm.model import Hmm
from gestfsm.hmm.pauses import SILENCE
from gestfsm.hmm.training import Step, Trainer
from gestfsm.hmm.utterances import UNALIGNED
from gestfsm.kind.base import Params
from gestfsm.language.language import Language
from gestfsm.models.hamm import diphone, gaussians, paths
from gestfsm.models.hamm.baum_welch import DiphoneStats, Pair, Transcribed, expect
from gestfsm.models.hamm.diphone import Diphone
from gestfsm.models.hamm.model import ArticulatoryHmm
from gestfsm.models.hamm.targets import Targets
from gestfsm.runtime.errors import Error
from gestfsm.runtime.parallel import map_batches, progress

_BATCH = 64
_FIRST_GAUSSIANS = 2
_LENIENCY = 10.0  # the vanishing ratio starts higher, and falls by this factor a pass


class HammTrainer(Trainer):
    """`kind` is first `Targets` and then a `ArticulatoryHmm`.

    Attributes:
        starts: for each frame, 1 + the unit that begins there, or 0. They settle the variants and
            the pauses, so that Baum-Welch has one string of diphones for an utterance.
    """

    def __init__(
        self, kind: ArticulatoryHmm, language: Language, items: Sequence[Item], jobs: int
    ) -> None:
        super().__init__(kind, language, items, jobs)
        self.given = kind
        self.starts = [UNALIGNED] * len(self.utterances)
        self._learn(kind.params)

    def steps(self) -> list[Step]:
        wanted, passes = self.kind.observation, self.kind.training.passes
        hybrid, size = wanted.model == "mlp", min(wanted.gaussians, _FIRST_GAUSSIANS)
        steps: list[Step] = [("finding the phones", self._transcribe)]
        if self.start is None:
            some = self._some()
            first: Step = ("first alignment", partial(self._begin, some))
            steps[:0] = [first, *self._passes(some, passes), *self._mixtures(some, size, 1)]
            steps.append(("interpolating between the targets", partial(self._interpolate, size)))
            for left in reversed(range(passes)):
                steps.append(("Baum-Welch", partial(self._baum_welch, _LENIENCY ** min(left, 99))))
        elif hybrid:
            return steps + self._epochs()
        elif isinstance(self.start, Gmm):
            size = self.start.weights.shape[1]
        else:
            steps.append(("fitting mixtures", lambda: self._fit(size, self.kind.tying)))
        while True:
            grows, size = size < wanted.gaussians, min(2 * size, wanted.gaussians)
            if grows:
                steps.append((f"splitting to {size} Gaussians", partial(self._split, size)))
            last = size == wanted.gaussians
            steps += [("Baum-Welch", self._baum_welch)] * (passes if last else 1)
            if last:
                break
        steps.append(("removing rare states", self._remove_rare))
        return steps + (self._epochs() if hybrid else [])

    def checkpoint(self, done: int) -> dict[str, np.ndarray]:
        lengths = np.array([len(each) for each in self.starts])
        starts = {"starts": np.concatenate(self.starts), "starts_lengths": lengths}
        return {**super().checkpoint(done), **starts}

    def restore(self, saved: dict[str, np.ndarray]) -> int:
        self.starts = np.split(saved.pop("starts"), np.cumsum(saved.pop("starts_lengths"))[:-1])
        return super().restore(saved)

    @property
    def hamm(self) -> ArticulatoryHmm:
        assert isinstance(self.kind, ArticulatoryHmm)
        return self.kind

    @property
    def gmm(self) -> Gmm:
        assert isinstance(self.kind.frame_model, Gmm)
        return self.kind.frame_model

    def _learn(self, params: Params) -> None:
        grammar = self.kind.grammar
        if "space" not in params and not (params and isinstance(self.kind, ArticulatoryHmm)):
            self.kind = Targets(grammar, params)
            return
        if "space" not in params:
            # A new frame model alone. Tying and durations are the states' and the diphones'.
            frames = {k: v for k, v in params.items() if k not in ("tying", "stay")}
            kept = {
                k: v for k, v in self.kind.params.items() if k.startswith(("diphones", "space"))
            }
            params = {**kept, "configurations": self.hamm.class_states, **frames}
        self.kind = type(self.given)(
            grammar, {name: params[name] for name in params if name != "stay"}
        )

    def _adopt(self, states: np.ndarray, gmm: Gmm, diphones: dict[Pair, Diphone]) -> None:
        own = {"space": self.given.digest, "configurations": states, "cepstral_mean": self.prior}
        self._learn({**own, **gmm.to_params(), **diphone.to_params(diphones)})

    def _transcribe(self) -> None:
        counted = progress(self.utterances, "aligning", len(self.utterances))
        batches = map_batches(partial(_transcribe_batch, self.kind), counted, _BATCH, self.jobs)
        self.states, self.starts = map(list, zip(*chain.from_iterable(batches), strict=True))
        self._check_aligned()

    def _check_aligned(self) -> None:
        if not any(map(len, self.states)):
            cause = "too short for its words, and so is every other recording; check the text"
            raise Error(cause, self.utterances[0].item.where)

    def _units(self, place: int) -> tuple[np.ndarray, np.ndarray]:
        """An utterance's units and their edges, with one pause for several, and one at each end."""
        starts, silence = self.starts[place], self.kind.units.names.index(SILENCE)
        edges = np.concatenate([[0], np.flatnonzero(starts), [len(starts)]])
        units = np.concatenate([[silence], starts[starts > 0] - 1, [silence]])
        kept = (units != silence) | (np.diff(units, prepend=-1) != 0)
        return units[kept], np.append(edges[kept], len(starts))

    @property
    def _usable(self) -> list[int]:
        return [place for place in self.everything if len(self.starts[place])]

    @property
    def _pairs(self) -> list[Pair]:
        strings = (self._units(place)[0].tolist() for place in self._usable)
        return sorted({pair for units in strings for pair in pairwise(units)})

    def _interpolate(self, size: int) -> str:
        self._fit(size, self.kind.tying)
        pause = self._pause_mixture()
        assert isinstance(self.kind, Targets)
        space, names, targets = self.kind.space, self.kind.units.names, self.kind.classes
        # A configuration that lies in several targets starts as the narrowest of them.
        widest_first = sorted(range(len(targets)), key=lambda k: -len(targets[k].states))
        label = {state: k for k in widest_first for state in targets[k].states}
        known = space.target_states
        gmm = gaussians.chosen(self.gmm, np.array([label[state] for state in known]))
        graphs = {(a, b): paths.connect(space, names[a], names[b]) for a, b in self._pairs}
        states = _states_in(graphs, known)
        seed = self.kind.observation.seed
        gmm = gaussians.interpolated(space, gmm, known, states, seed)
        gmm, row = gaussians.widened(gmm, pause.weights.shape[1]), states == space.silence
        for name in ("weights", "means", "variances"):
            getattr(gmm, name)[row] = getattr(pause, name)[0]
        self._adopt(states, gmm, graphs)
        return _sizes(graphs, states)

    def _pause_mixture(self) -> Gmm:
        """Silence has all its Gaussians from the start. With two, the configurations near rest
        learn the sounds of pauses, and a word wins by having more of them at its end."""
        frames, states = self._aligned_frames()
        silent = np.isin(self.kind.tying[states], self.kind.classes_of(SILENCE))
        wanted = self.kind.observation
        return Gmm.fit(frames, np.where(silent, 0, 1), 2, wanted.gaussians, wanted.seed)

    def _baum_welch(self, leniency: float = 1) -> str:
        kind, usable = self.hamm, self._usable
        graphs = {pair: kind.graph_of(pair) for pair in self._pairs}
        # A state that has borrowed another's mixture gets a copy to train.
        states = _states_in(graphs, kind.trained_states)
        gmm = gaussians.chosen(self.gmm, kind.tying[states])
        tying = np.searchsorted(states, np.arange(len(kind.tying))).astype(np.int32)
        spoken = (Transcribed(self.utterances[k].frames, *self._units(k)) for k in usable)
        counted = progress(spoken, "Baum-Welch", len(usable))
        sums = DiphoneStats(gmm.empty_stats())
        for batch in map_batches(partial(expect, graphs, gmm, tying), counted, _BATCH, self.jobs):
            sums.add(batch)
        for place, aligned in zip(usable, sums.states, strict=True):
            self.states[place] = aligned
        self._check_aligned()

        graphs = dict(kind.trained_diphones)
        for pair, counts in sums.counts.items():
            graph = kind.graph_of(pair)
            kept = graph.surviving(counts, leniency * kind.vanishing_ratio)
            graphs[pair] = graph.reestimated(counts).without_vanished(kept, kind.jumps)
        used = np.isin(states, _states_in(graphs, kind.space.target_states))
        gmm = gaussians.reestimated(gmm, sums.stats)
        self._adopt(states[used], gaussians.chosen(gmm, used), graphs)
        likelihood = sums.likelihood / self._frames
        return f"log likelihood {likelihood:.4f} a frame; {_sizes(graphs, states[used])}"

    @property
    def _frames(self) -> int:
        return sum(map(len, self.states))

    def _split(self, size: int) -> None:
        gmm = gaussians.split(self.gmm, self._frames, size)
        self._adopt(self.hamm.class_states, gmm, self.hamm.trained_diphones)

    def _remove_rare(self) -> str:
        kind, space = self.hamm, self.hamm.space
        states = kind.trained_states
        frames = np.bincount(np.concatenate(self.states), minlength=len(kind.tying))[states]
        kept = frames >= np.where(np.isin(states, space.target_states), 1, kind.fewest_frames)
        kept |= states >= space.size
        if self.start or not kept[:-2].any():
            kept |= np.isin(states, self.given.trained_states)
        gmm = gaussians.chosen(self.gmm, kind.tying[states[kept]])
        self._adopt(states[kept], gmm, kind.trained_diphones)
        return f"{kept.sum():,} left"


def _transcribe_batch(
    kind: Hmm, utterances: list[Utterance]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each utterance's states, and the starts of its units."""
    results = []
    for alignment in estimation.best_alignments(kind, utterances):
        states, segments = alignment[:2] if alignment else (UNALIGNED, [])
        starts = np.zeros(len(states), np.int32)
        for segment in segments:
            starts[segment.start] = 1 + segment.unit
        results.append((states, starts))
    return results


def _states_in(graphs: dict[Pair, Diphone], others: np.ndarray) -> np.ndarray:
    return np.unique(np.concatenate([others, *(graph.states for graph in graphs.values())]))


def _sizes(graphs: dict[Pair, Diphone], states: np.ndarray) -> str:
    arcs = sum(len(graph.source) for graph in graphs.values())
    return f"{len(states):,} states, {arcs:,} transitions in {len(graphs):,} diphones"
