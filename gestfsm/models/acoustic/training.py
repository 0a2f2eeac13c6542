"""Training from recordings and their text, in steps after any of which it can resume.

Gaussian mixtures find the alignment: first with the kind's coarsest tying on part of the corpus,
then with a finer one on all of it. An MLP, if one is wanted, learns from that alignment.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gestfsm import cache
from gestfsm.errors import Error
from gestfsm.formats.arrays import arrays_from_bytes
from gestfsm.formats.corpus import Item
from gestfsm.formats.text import read_bytes
from gestfsm.language.language import Language
from gestfsm.models.acoustic import estimation
from gestfsm.models.acoustic.kind import AcousticKind
from gestfsm.models.acoustic.pauses import GARBAGE, SILENCE
from gestfsm.models.acoustic.utterances import (
    UNALIGNED,
    flat_alignment,
    given_alignment,
    prepare,
)
from gestfsm.models.kind import Params
from gestfsm.observe.augment import cut_at_pauses
from gestfsm.observe.gmm import Gmm, Moments
from gestfsm.observe.mlp import Labelled, Mlp, learning_rate
from gestfsm.observe.observation import load_frame_model
from gestfsm.observe.speech import speakers_of
from gestfsm.parallel import progress

log = logging.getLogger(__name__)

Step = tuple[str, Callable[[], str | None]]  # its name; and the work, which may have a result

# The first models are small, and more speech than this would only slow them.
_FIRST_FRAMES, _FIRST_UTTERANCES = 120_000, 1000
_MOST_GMM_FRAMES = 3_000_000  # that are held at once to fit mixtures to
_ALIGNING_GAUSSIANS = 4  # enough where they only prepare for an MLP
_ENOUGH_GIVEN = 6000  # frames of given alignments to start from alone
_EVERY = 2  # neighbouring frames are so alike that an epoch hears one in two
# A corpus of fewer frames is heard several times an epoch, each time distorted anew.
_SMALL_EPOCH, _MOST_REPEATS = 40_000, 6
_SHORTEST_CHECKPOINTED = 3000  # frames


class Trainer:
    """All that changes from step to step is `kind`, with its parameters, and `states`."""

    def __init__(
        self, kind: AcousticKind, language: Language, items: Sequence[Item], jobs: int
    ) -> None:
        self.kind, self.jobs = kind, jobs
        self.start = kind.frame_model if kind.params else None
        self.lender = _lender(kind)
        self.utterances, self.prior = prepare(kind, language, items, jobs)
        self.states = [UNALIGNED] * len(self.utterances)
        self.everything = range(len(self.utterances))
        first = self.utterances[0]
        if self.start and first.frames.shape[1] != self.start.width:
            raise Error("not the sort of input that the model was trained on", first.item.where)

    def run(self) -> Params:
        steps, key = self.steps(), self.fingerprint()
        done = 0
        if saved := cache.fetch(key):
            done = self.restore(saved)
            log.info(f"resuming after step {done} of {len(steps)}")
        for number, (name, work) in enumerate(steps[done:], start=done + 1):
            result = work()
            if sum(each.length for each in self.utterances) >= _SHORTEST_CHECKPOINTED:
                cache.store(key, self.checkpoint(number))
            log.info(f"step {number} of {len(steps)}: {name}{f', {result}' if result else ''}")
        self.report()
        cache.discard(key)
        return self.kind.params

    def steps(self) -> list[Step]:
        wanted = self.kind.observation
        hybrid = wanted.model == "mlp"
        gaussians = min(wanted.gaussians, _ALIGNING_GAUSSIANS) if hybrid else wanted.gaussians
        aligning: Step = ("aligning", partial(self._align, self.everything))
        steps: list[Step] = []
        if self.start is None:
            some = self._some()
            steps.append(("first alignment", partial(self._begin, some)))
            steps += self._passes(some, self.kind.training.passes)
            for size in sorted({min(gaussians, size) for size in (2, 4)}):
                steps += self._mixtures(some, size, self.kind.training.passes - 1)
            steps.append(("tying states", partial(self._tie, min(gaussians, _ALIGNING_GAUSSIANS))))
        if not hybrid:
            if isinstance(self.start, Gmm) and self.start.weights.shape[1] == gaussians:
                return [aligning, *self._passes(self.everything, self.kind.training.passes)]
            return steps + self._mixtures(self.everything, gaussians, self.kind.training.passes)
        return [*steps, aligning, *self._epochs()]

    def fingerprint(self) -> str:
        """Differs between any two runs that would not give the same model."""
        parts: list[object] = ["training 1", self.kind.grammar.table, self.kind.grammar.files]
        for params in (self.kind.params, self.lender.to_params() if self.lender else {}):
            parts += [each for name in sorted(params) for each in (name, params[name])]
        for item, recording, mean, (graph, units) in self.utterances:
            parts += [item.speaker, item.phones, item.durations_ms, recording.values, mean]
            parts += [units, graph.source, graph.input, graph.target, graph.cost, graph.final]
        return cache.key_of(*parts)

    def checkpoint(self, done: int) -> dict[str, np.ndarray]:
        lengths = np.array([len(states) for states in self.states])
        place = {"done": np.array(done), "states": np.concatenate(self.states), "lengths": lengths}
        return {**self.kind.params, **place}

    def restore(self, saved: dict[str, np.ndarray]) -> int:
        done = saved.pop("done").item()
        self.states = np.split(saved.pop("states"), np.cumsum(saved.pop("lengths"))[:-1])
        self._learn(saved)
        return done

    def report(self) -> None:
        for utterance, states in zip(self.utterances, self.states, strict=True):
            if not len(states):
                log.warning(f"{utterance.item.where}: too short for its words (left out)")

    def _learn(self, params: Params) -> None:
        self.kind = type(self.kind)(self.kind.grammar, params)

    def _some(self) -> list[int]:
        """A sample of the corpus, which favours given alignments and leaves long items for last."""
        shuffled = np.random.default_rng(self.kind.observation.seed).permutation(self.everything)
        ranks = [(not each.item.durations_ms, each.length // 2000) for each in self.utterances]
        order = sorted(shuffled.tolist(), key=ranks.__getitem__)[:_FIRST_UTTERANCES]
        frames = np.cumsum([self.utterances[place].length for place in order])
        return sorted(order[: 1 + np.searchsorted(frames, _FIRST_FRAMES)])

    def _epochs(self) -> list[Step]:
        count, steps = self.kind.observation.epochs, list[Step]()
        for epoch in range(count):
            if epoch == count // 2 and epoch > 2:
                steps.append(("aligning", partial(self._align, self.everything)))
            steps.append((f"MLP epoch {epoch + 1} of {count}", partial(self._epoch, epoch)))
        return steps

    def _passes(self, places: Sequence[int], count: int) -> list[Step]:
        return [(self.kind.training.method.title(), partial(self._reestimate, places))] * count

    def _mixtures(self, places: Sequence[int], size: int, passes: int) -> list[Step]:
        def grow() -> None:
            self._align(places)
            self._fit(size, self.kind.tying)

        name = f"fitting {size} Gaussian{'s' * (size > 1)} a state"
        return [(name, grow), *self._passes(places, passes)]

    def _begin(self, places: Sequence[int]) -> str:
        for place in places:
            self.states[place] = given_alignment(self.kind, self.utterances[place])
        given = sum(len(states) > 0 for states in self.states)
        if sum((states >= 0).sum() for states in self.states) < _ENOUGH_GIVEN:
            for place in places:
                if not len(self.states[place]):
                    self.states[place] = flat_alignment(self.kind, self.utterances[place])
        self._fit(1, self.kind.tying)
        self._copy_unseen()
        return f"from the given times of {given} items" if given else "from a flat start"

    def _copy_unseen(self) -> None:
        kind, states = self.kind, np.concatenate(self.states)
        seen = np.bincount(kind.tying[states[states >= 0]], minlength=kind.num_classes) > 0
        source = np.arange(kind.num_classes)
        for pair in kind.units.like.items():
            own, other = (kind.tying[kind.states_of(SILENCE, unit, SILENCE)] for unit in pair)
            if len(own) == len(other):
                source[own] = np.where(seen[own], own, other)
        copied = {name: array[source] for name, array in kind.frame_model.to_params().items()}
        self._learn({**kind.params, **copied})

    def _align(self, places: Sequence[int]) -> None:
        chosen = [self.utterances[place] for place in places]
        aligned = estimation.align(self.kind, chosen, self.jobs)
        if not any(map(len, aligned)):
            cause = "too short for its words, and so is every other recording; check the text"
            raise Error(cause, chosen[0].item.where)
        for place, states in zip(places, aligned, strict=True):
            self.states[place] = states

    def _reestimate(self, places: Sequence[int]) -> str:
        chosen = [self.utterances[place] for place in places]
        params, likelihood = estimation.reestimate(self.kind, chosen, self.jobs)
        self._learn(params)
        return f"log likelihood {likelihood:.4f} a frame"

    def _aligned_frames(self) -> Labelled:
        every = 1 + sum(map(len, self.states)) // _MOST_GMM_FRAMES
        frames, states = [], []
        for utterance, aligned in zip(self.utterances, self.states, strict=True):
            if len(rows := np.flatnonzero(aligned >= 0)[::every]):
                frames.append(utterance.frames[rows])
                states.append(aligned[rows])
        if not frames:
            raise Error("no given phone is known to the grammar", self.utterances[0].item.where)
        return np.concatenate(frames), np.concatenate(states)

    def _tie(self, gaussians: int) -> str:
        self._align(self.everything)
        frames, states = self._aligned_frames()
        size = len(self.kind.tying)
        total, squares = (
            np.stack([np.bincount(states, column**power, size) for column in frames.T], axis=1)
            for power in (1, 2)
        )
        count = np.bincount(states, minlength=size).astype(float)
        self._fit(
            gaussians, self.kind.tie(Moments(count[:, None], total[:, None], squares[:, None]))
        )
        return f"{self.kind.num_classes} classes"

    def _fit(self, gaussians: int, tying: np.ndarray) -> None:
        frames, states = self._aligned_frames()
        seed = self.kind.observation.seed
        gmm = Gmm.fit(frames, tying[states], int(tying.max()) + 1, gaussians, seed)
        self._learn({"tying": tying, "cepstral_mean": self.prior, **gmm.to_params()})
        self._learn({**self.kind.params, "stay": self._stay()})

    def _stay(self) -> np.ndarray:
        states = np.concatenate([np.append(each, -1) for each in self.states])
        classes, size = self.kind.tying[states[states >= 0]], self.kind.num_classes
        stays = np.bincount(classes, (np.diff(states, append=-1) == 0)[states >= 0], size)
        return estimation.stay_probabilities(self.kind, stays, np.bincount(classes, minlength=size))

    def _epoch(self, epoch: int) -> str:
        kind, wanted = self.kind, self.kind.observation
        seed = wanted.seed * 1000 + epoch
        speakers = [
            [phrase for place in places for phrase in self._phrases(place, seed)]
            for places in speakers_of([each.item for each in self.utterances])
        ]
        speakers *= min(_MOST_REPEATS, 1 + _SMALL_EPOCH // sum(map(len, self.states)))
        heard = [phrase for phrases in speakers for phrase in phrases]
        if self.utterances[0].recording.ready:
            order = np.random.default_rng(seed).permutation(len(heard))
            phrases = (heard[place] for place in order)
        else:
            phrases = kind.augmentation.epoch(speakers, self.prior, seed)  # type: ignore[assignment]

        mlp = kind.frame_model
        if epoch == 0:
            sample = self.utterances[:: 1 + len(self.utterances) // 200]
            frames = np.concatenate([utterance.frames for utterance in sample])
            mlp = wanted.first_mlp(frames, kind.num_classes, mlp)
            if self.lender and mlp is not self.start:
                mlp = _borrowing(mlp, self.lender, kind)
        assert isinstance(mlp, Mlp)
        adapting = isinstance(self.start, Mlp) and [a.shape for a in self.start.layers] == [
            a.shape for a in mlp.layers
        ]
        rate = learning_rate(epoch, wanted.epochs) * (0.2 if adapting else 1)
        mlp, loss = mlp.after_epoch(progress(phrases, "learning", len(heard)), rate, seed, _EVERY)
        if adapting and self.start:
            # The network still answers partly as it was first taught to.
            blend = np.logaddexp(mlp.log_priors, self.start.log_priors) - np.log(
                2, dtype=np.float32
            )
            mlp = replace(mlp, log_priors=blend)
        kept = {"tying": kind.tying, "cepstral_mean": self.prior, "stay": self._stay()}
        self._learn({**kept, **mlp.to_params()})
        return f"cross-entropy {loss:.3f}"

    def _phrases(self, place: int, seed: int) -> list[Labelled]:
        kind, values = self.kind, self.utterances[place].recording.values
        classes = kind.tying[self.states[place]]
        silent = np.isin(classes, kind.classes_of(SILENCE))
        labels = np.where(np.isin(classes, kind.classes_of(GARBAGE)), -1, classes)
        return cut_at_pauses(values, labels, silent, np.random.default_rng([seed, place]))


def _lender(kind: AcousticKind) -> Mlp | None:
    path = kind.training.borrow
    if not path or kind.params:
        return None
    lender = load_frame_model(arrays_from_bytes(read_bytes(path), path), path)
    if not isinstance(lender, Mlp):
        raise Error("holds no MLP to borrow from; name a model's params.npz that does", path)
    return lender


def _borrowing(mlp: Mlp, lender: Mlp, kind: AcousticKind) -> Mlp:
    """The lender's hidden layers under a new output layer."""
    shapes = [[layer.shape for layer in each.layers[:-1]] for each in (mlp, lender)]
    if shapes[0] != shapes[1]:
        cause = "names an MLP of another shape; match its observation.hidden and context"
        raise kind.grammar.section("training").error("borrow", cause)
    return replace(lender, layers=[*lender.layers[:-1], mlp.layers[-1]], log_priors=mlp.log_priors)
