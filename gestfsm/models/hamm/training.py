"""Section 3: segmental k-means for the targets, then Baum-Welch and pruning for the diphones."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from gestfsm.audio import mfcc
from gestfsm.formats.corpus import Item
from gestfsm.frames.gmm import Gmm
from gestfsm.hmm import estimation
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
from gestfsm.runtime.parallel import map_batches, progress

_BATCH = 64
_FIRST_GAUSSIANS = 2
_MOST_FRAMES = 300_000  # among which those of the pauses are sought
_MOST_DETECTOR_FRAMES = 3_000_000
_LENIENCY = 10.0  # the vanishing ratio starts higher, and falls by this factor a pass


class HammTrainer(Trainer):
    """`kind` is first `Targets` and then an `ArticulatoryHmm`, which is also `hamm`.

    Attributes:
        starts: for each frame, 1 + the unit that begins there, or 0. They settle the variants and
            the pauses, so that Baum-Welch has one string of diphones for an utterance.
    """

    def __init__(
        self, kind: ArticulatoryHmm, language: Language, items: Sequence[Item], jobs: int
    ) -> None:
        super().__init__(kind, language, items, jobs)
        self.given = self.hamm = kind
        self.starts = [UNALIGNED] * len(self.utterances)
        self._set_params(kind.params)

    def steps(self) -> list[Step]:
        given, recorded = self.given, not self.utterances[0].recording.ready
        last: list[Step] = [("learning the departures", self._learn_departures)]
        if not recorded or not (given.voicing or given.nasality):
            last = []
        if not given.only_departures:
            return self._path_steps() + last
        if not last:
            cause = "has nothing to train; it needs recordings, and an articulator that departs"
            raise given.grammar.section("departures").error("only", cause)
        return [("finding the phones", self._find_units), *last]

    def _path_steps(self) -> list[Step]:
        settings, passes = self.kind.observation, self.kind.training.passes
        hybrid, size = settings.model == "mlp", min(settings.gaussians, _FIRST_GAUSSIANS)
        steps: list[Step] = [("finding the phones", self._find_units)]
        if self.start is None:
            subset = self._subset()
            first: Step = ("first alignment", partial(self._initialise, subset))
            steps[:0] = [first, *self._passes(subset, passes), *self._mixtures(subset, size, 1)]
            steps.append(("interpolating between the targets", partial(self._interpolate, size)))
            for left in reversed(range(passes)):
                steps.append(("Baum-Welch", partial(self._baum_welch, _LENIENCY ** min(left, 99))))
        elif hybrid:
            return steps + self._epochs()
        elif isinstance(self.start, Gmm):
            size = self.start.weights.shape[1]
        else:
            steps.append(("fitting mixtures", lambda: self._fit(size, self.kind.tying)))
        while size < settings.gaussians:
            size = min(2 * size, settings.gaussians)
            steps.append((f"splitting to {size} Gaussians", partial(self._split, size)))
            if size < settings.gaussians:
                steps.append(("Baum-Welch", self._baum_welch))
        steps += [("Baum-Welch", self._baum_welch)] * passes
        steps.append(("removing rare states", self._remove_rare))
        return steps + (self._epochs() if hybrid else [])

    def checkpoint(self, done: int) -> dict[str, np.ndarray]:
        lengths = np.array([len(each) for each in self.starts])
        starts = {"starts": np.concatenate(self.starts), "starts_lengths": lengths}
        return {**super().checkpoint(done), **starts}

    def restore(self, saved: dict[str, np.ndarray]) -> int:
        self.starts = np.split(saved.pop("starts"), np.cumsum(saved.pop("starts_lengths"))[:-1])
        return super().restore(saved)

    def _set_params(self, params: Params) -> None:
        grammar, old = self.kind.grammar, self.kind.params
        if "space" not in params and "space" not in old:
            self.kind = Targets(grammar, params)
            return
        if "space" not in params:  # a new frame model alone
            kept = {name: old[name] for name in old if name.startswith(("diphones", "space"))}
            params = {**kept, "configurations": self.hamm.class_states, **params}
        params = {name: old[name] for name in old if name.startswith("departures.")} | {**params}
        # The configurations give the tying, and the diphones hold the self-loops.
        params = {name: params[name] for name in params if name not in ("tying", "stay")}
        self.kind = self.hamm = type(self.given)(grammar, params)

    def _set_model(self, states: np.ndarray, gmm: Gmm, diphones: dict[Pair, Diphone]) -> None:
        own = {"space": self.given.digest, "configurations": states, "cepstral_mean": self.prior}
        self._set_params({**own, **gmm.to_params(), **diphone.to_params(diphones)})

    def _find_units(self) -> None:
        aligned = []
        for index, alignment in enumerate(estimation.align(self.kind, self.utterances, self.jobs)):
            aligned.append(alignment.states)
            self.starts[index] = starts = np.zeros(len(alignment.states), np.int32)
            for segment in alignment.segments:
                starts[segment.start] = 1 + segment.unit
        self._set_states(self.everything, aligned)

    def _units(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """Returns an utterance's units and edges, with pauses merged and one at each end."""
        starts, silence = self.starts[index], self.kind.units.index[SILENCE]
        edges = np.concatenate([[0], np.flatnonzero(starts), [len(starts)]])
        units = np.concatenate([[silence], starts[starts > 0] - 1, [silence]])
        kept = (units != silence) | (np.diff(units, prepend=-1) != 0)
        return units[kept], np.append(edges[kept], len(starts))

    @property
    def _usable(self) -> list[int]:
        return [index for index in self.everything if len(self.starts[index])]

    @property
    def _pairs(self) -> list[Pair]:
        strings = (self._units(index)[0].tolist() for index in self._usable)
        return sorted({pair for units in strings for pair in pairwise(units)})

    def _interpolate(self, size: int) -> str:
        self._fit(size, self.kind.tying)
        pause = self._pause_mixture()
        space, names = self.hamm.space, self.hamm.units.names
        targets = space.distinct_targets
        # A configuration that lies in several targets starts as the narrowest of them.
        widest_first = sorted(range(len(targets)), key=lambda k: -len(targets[k].states))
        label = {state: k for k in widest_first for state in targets[k].states}
        known = space.target_states
        gmm = gaussians.select(self.kind.gmm, np.array([label[state] for state in known]))
        graphs = {(a, b): paths.connect(space, names[a], names[b]) for a, b in self._pairs}
        states = _states_in(graphs, known)
        seed = self.kind.observation.seed
        gmm = gaussians.interpolated(space, gmm, known, states, seed)
        gmm, row = gaussians.widened(gmm, pause.weights.shape[1]), states == space.silence
        for name in ("weights", "means", "variances"):
            getattr(gmm, name)[row] = getattr(pause, name)[0]
        self._set_model(states, gmm, graphs)
        return _sizes(graphs, states)

    def _pause_mixture(self) -> Gmm:
        """Silence has all its Gaussians from the start. With two, the configurations near rest
        learn the sounds of pauses, and a word wins by having more of them at its end."""
        frames, states = self._aligned.sample(_MOST_FRAMES)
        silent = np.isin(self.kind.tying[states], self.kind.classes_of(SILENCE))
        settings = self.kind.observation
        return Gmm.fit(frames, np.where(silent, 0, 1), 2, settings.gaussians, settings.seed)

    def _baum_welch(self, leniency: float = 1) -> str:
        kind, usable = self.hamm, self._usable
        graphs = {pair: kind.training_graph(pair) for pair in self._pairs}
        # A state that shares another's mixture gets a copy to train.
        states = _states_in(graphs, kind.trained_states)
        gmm = gaussians.select(self.kind.gmm, kind.tying[states])
        tying = np.searchsorted(states, np.arange(len(kind.tying))).astype(np.int32)
        utterances = (Transcribed(self.utterances[k].frames, *self._units(k)) for k in usable)
        counted = progress(utterances, "Baum-Welch", len(usable))
        sums = DiphoneStats(gmm.empty_stats())
        for batch in map_batches(partial(expect, graphs, gmm, tying), counted, _BATCH, self.jobs):
            sums.add(batch)
        self._set_states(usable, sums.states)

        graphs = dict(kind.trained_diphones)
        for pair, counts in sums.counts.items():
            graph = kind.graph_of(pair)
            kept = graph.surviving(counts, leniency * kind.vanishing_ratio)
            graphs[pair] = graph.reestimated(counts).without_vanished(kept, kind.jumps)
        used = np.isin(states, _states_in(graphs, kind.space.target_states))
        gmm = gaussians.reestimated(gmm, sums.stats)
        self._set_model(states[used], gaussians.select(gmm, used), graphs)
        likelihood = sums.likelihood / self._frames
        return f"log likelihood {likelihood:.4f} a frame; {_sizes(graphs, states[used])}"

    @property
    def _frames(self) -> int:
        return sum(map(len, self.states))

    def _split(self, size: int) -> None:
        gmm = gaussians.split(self.kind.gmm, self._frames, size)
        self._set_model(self.hamm.class_states, gmm, self.hamm.trained_diphones)

    def _remove_rare(self) -> str:
        kind, space = self.hamm, self.hamm.space
        states = kind.trained_states
        frames = np.bincount(np.concatenate(self.states), minlength=len(kind.tying))[states]
        kept = frames >= np.where(np.isin(states, space.target_states), 1, kind.fewest_frames)
        kept |= states >= space.size
        if self.start or not kept[:-2].any():
            kept |= np.isin(states, self.given.trained_states)
        gmm = gaussians.select(self.kind.gmm, kind.tying[states[kept]])
        self._set_model(states[kept], gmm, kind.trained_diphones)
        return f"{kept.sum():,} left"

    def _learn_departures(self) -> None:
        voicing, nasality, learned = self.hamm.voicing, self.hamm.nasality, dict(self.kind.params)
        aligned = [index for index in self._usable if len(self.states[index])]
        if voicing:
            odds = (np.asarray(self.utterances[index].recording.voicing) for index in aligned)
            learned |= voicing.train(zip(odds, (self.states[k] for k in aligned), strict=True))
        if nasality:
            examples = []
            for index in aligned[:: 1 + self._frames // _MOST_DETECTOR_FRAMES]:
                units, edges = self._units(index)
                labels = nasality.labels(units.repeat(np.diff(edges)))
                cepstra = self.utterances[index].frames[labels >= 0, : mfcc.CEPSTRA]
                examples.append((cepstra, labels[labels >= 0]))
            learned |= nasality.train(examples, self.kind.observation.seed)
        self._set_params(learned)


def _states_in(graphs: dict[Pair, Diphone], others: np.ndarray) -> np.ndarray:
    return np.unique(np.concatenate([others, *(graph.states for graph in graphs.values())]))


def _sizes(graphs: dict[Pair, Diphone], states: np.ndarray) -> str:
    arcs = sum(len(graph.source) for graph in graphs.values())
    return f"{len(states):,} states, {arcs:,} transitions in {len(graphs):,} diphones"
