"""Training from recordings and their text, in steps after any of which it can resume.

Gaussian mixtures find the alignment: first with the kind's coarsest tying on part of the corpus,
then with a finer one on all of it. An MLP, if one is wanted, learns from that alignment.
"""

import logging
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import islice

import numpy as np

from gestfsm.audio.corpus import EVERY, augmented_phrases, sample_frames
from gestfsm.audio.encoder.examples import EncodedClips, EncodedCorpus
from gestfsm.audio.encoder.loading import load
from gestfsm.audio.encoder.projection import Encoder
from gestfsm.audio.examples import Examples
from gestfsm.audio.feature_store import StoredList
from gestfsm.formats.corpus import Item
from gestfsm.formats.text import read_bytes
from gestfsm.frames.base import check_width
from gestfsm.frames.gmm import Gmm, sampling_steps
from gestfsm.frames.mlp import Mlp
from gestfsm.frames.mlp_training import train_mlp
from gestfsm.frames.observation import load_frame_model
from gestfsm.hmm import estimation
from gestfsm.hmm.aligned_frames import AlignedFrames
from gestfsm.hmm.model import Hmm
from gestfsm.hmm.pauses import GARBAGE, SILENCE
from gestfsm.hmm.utterances import UNALIGNED, flat_alignment, given_alignment, prepare
from gestfsm.kind.base import Params
from gestfsm.language.language import Language
from gestfsm.runtime import cache
from gestfsm.runtime.arrays import arrays_from_bytes
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

Step = tuple[str, Callable[[], str | None]]  # a name, and work that may return a log message

# The first models are small, and more speech than this would only slow them.
_FIRST_FRAMES, _FIRST_UTTERANCES = 120_000, 1000
_ALIGNING_GAUSSIANS = 4  # enough where they only prepare for an MLP
_ENOUGH_GIVEN = 6000  # frames of given alignments to start from alone
_SHORTEST_CHECKPOINTED = 3000  # frames


class Trainer:
    """All that changes from step to step is `kind`, with its parameters, and `states`."""

    def __init__(self, kind: Hmm, language: Language, items: Sequence[Item], jobs: int) -> None:
        self.kind, self.jobs = kind, jobs
        self.start = kind.frame_model if kind.params else None
        self.pretrained, borrowed = _pretrained(kind)
        self.encoder = kind.encoder or borrowed
        self._encoded: EncodedClips | None = None
        if self.encoder:  # now, so that a fault is reported before the long work
            self.encoder.load()
        elif kind.encoding.name:
            load(kind.encoding)
        self.utterances, self.prior = prepare(kind, language, items, jobs)
        self.states = StoredList([UNALIGNED] * len(self.utterances))
        self.everything = range(len(self.utterances))
        first = self.utterances[0]
        if self.start:
            check_width(first.frames, self.start.width, first.item.where)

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
        for utterance, states in zip(self.utterances, self.states, strict=True):
            if not len(states):
                log.warning(f"{utterance.item.where}: too short for its words (left out)")
        cache.discard(key)
        return self.kind.params

    def steps(self) -> list[Step]:
        wanted = self.kind.observation
        hybrid = wanted.model == "mlp"
        gaussians = min(wanted.gaussians, _ALIGNING_GAUSSIANS) if hybrid else wanted.gaussians
        aligning: Step = ("aligning", partial(self._align, self.everything))
        steps: list[Step] = []
        if self.start is None:
            subset = self._subset()
            steps.append(("first alignment", partial(self._initialise, subset)))
            steps += self._passes(subset, self.kind.training.passes)
            for size in sorted({min(gaussians, size) for size in (2, 4)}):
                steps += self._mixtures(subset, size, self.kind.training.passes - 1)
            steps.append(("tying states", partial(self._tie, min(gaussians, _ALIGNING_GAUSSIANS))))
        if not hybrid:
            if isinstance(self.start, Gmm) and self.start.weights.shape[1] == gaussians:
                return [aligning, *self._passes(self.everything, self.kind.training.passes)]
            return steps + self._mixtures(self.everything, gaussians, self.kind.training.passes)
        return [*steps, aligning, *self._epochs()]

    def fingerprint(self) -> str:
        """Returns a cache key that differs between runs that would give different models."""
        parts: list[object] = ["training 2", self.kind.grammar.table, self.kind.grammar.files]
        for params in (self.kind.params, self.pretrained.to_params() if self.pretrained else {}):
            parts += [each for name in sorted(params) for each in (name, params[name])]
        for each in self.utterances:
            item, (graph, units) = each.item, each.supervision.get()
            arcs = graph.source, graph.input, graph.target, graph.cost
            given = item.speaker, item.phones, item.durations_ms, each.recording.values, each.mean
            parts.append(cache.key_of(*given, units, *arcs, graph.final))
        return cache.key_of(*parts)

    def checkpoint(self, done: int) -> dict[str, np.ndarray]:
        lengths = np.array([len(states) for states in self.states])
        states = np.concatenate(self.states)
        return {**self.kind.params, "done": np.array(done), "states": states, "lengths": lengths}

    def restore(self, saved: dict[str, np.ndarray]) -> int:
        done = saved.pop("done").item()
        states = np.split(saved.pop("states"), np.cumsum(saved.pop("lengths"))[:-1])
        self.states = StoredList(each.copy() for each in states)
        self._set_params(saved)
        return done

    def _set_params(self, params: Params) -> None:
        self.kind = type(self.kind)(self.kind.grammar, params)

    def _subset(self) -> list[int]:
        """Returns a sample of the corpus, preferring timed items and then short ones."""
        shuffled = np.random.default_rng(self.kind.observation.seed).permutation(self.everything)
        ranks = [(not each.item.durations_ms, each.length // 2000) for each in self.utterances]
        order = sorted(shuffled.tolist(), key=ranks.__getitem__)[:_FIRST_UTTERANCES]
        frames = np.cumsum([self.utterances[index].length for index in order])
        return sorted(order[: 1 + np.searchsorted(frames, _FIRST_FRAMES)])

    def _epochs(self) -> list[Step]:
        count, steps = self.kind.observation.epochs, list[Step]()
        for epoch in range(count):
            # An encoder hears far around a frame, so realigning by it would blur the boundaries.
            if epoch == count // 2 and epoch > 2 and not self.kind.encoding.name:
                steps.append(("aligning", partial(self._align, self.everything)))
            steps.append(("training the MLP", partial(self._epoch, epoch)))
        return steps

    def _passes(self, indices: Sequence[int], count: int) -> list[Step]:
        return [(self.kind.training.method.title(), partial(self._reestimate, indices))] * count

    def _mixtures(self, indices: Sequence[int], size: int, passes: int) -> list[Step]:
        def grow() -> None:
            self._align(indices)
            self._fit(size, self.kind.tying)

        name = f"fitting {size} Gaussian{'s' if size > 1 else ''} a state"
        return [(name, grow), *self._passes(indices, passes)]

    def _initialise(self, indices: Sequence[int]) -> str:
        for index in indices:
            self.states[index] = given_alignment(self.kind, self.utterances[index])
        given = sum(len(states) > 0 for states in self.states)
        if sum((states >= 0).sum() for states in self.states) < _ENOUGH_GIVEN:
            for index in indices:
                if not len(self.states[index]):
                    self.states[index] = flat_alignment(self.kind, self.utterances[index])
        self._fit(1, self.kind.tying)
        self._copy_unseen()
        return f"from the given times of {given} items" if given else "from a flat start"

    def _copy_unseen(self) -> None:
        """Gives each unseen unit the Gaussians of the unit that ``units.like`` names."""
        kind = self.kind
        seen = self._aligned.counts(kind.tying)[0] > 0
        source = np.arange(kind.num_classes)
        for pair in kind.units.like.items():
            own, other = (kind.tying[kind.states_of(SILENCE, unit, SILENCE)] for unit in pair)
            if len(own) == len(other):
                source[own] = np.where(seen[own], own, other)
        copied = {name: array[source] for name, array in kind.frame_model.to_params().items()}
        self._set_params({**kind.params, **copied})

    def _align(self, indices: Sequence[int]) -> None:
        aligned = estimation.align(self.kind, [self.utterances[k] for k in indices], self.jobs)
        self._set_states(indices, (each.states for each in aligned))
        for index in indices:
            # The times of a user's correction stand, where any others are only a start.
            if self.utterances[index].item.corrected and len(self.states[index]):
                given = given_alignment(self.kind, self.utterances[index])
                if len(given):
                    self.states[index] = np.where(given >= 0, given, self.states[index])

    def _set_states(self, indices: Sequence[int], aligned: Iterable[np.ndarray]) -> None:
        for index, states in zip(indices, aligned, strict=True):
            self.states[index] = states
        if not any(len(self.states[index]) for index in indices):
            cause = "too short for its words, and so is every other recording; check the text"
            raise Error(cause, self.utterances[indices[0]].item.where)

    def _reestimate(self, indices: Sequence[int]) -> str:
        chosen = [self.utterances[index] for index in indices]
        params, likelihood = estimation.reestimate(self.kind, chosen, self.jobs)
        self._set_params(params)
        return f"log likelihood {likelihood:.4f} a frame"

    @property
    def _aligned(self) -> AlignedFrames:
        return AlignedFrames(self.utterances, self.states)

    def _tie(self, gaussians: int) -> str:
        self._align(self.everything)
        self._fit(gaussians, self.kind.tie(self._aligned.stats(len(self.kind.tying))))
        return f"{self.kind.num_classes} classes"

    def _fit(self, gaussians: int, tying: np.ndarray) -> None:
        counts, loops = self._aligned.counts(tying)
        if not counts.any():
            raise Error("no given phone is known to the grammar", self.utterances[0].item.where)
        samples = self._aligned.by_class(tying, sampling_steps(counts, gaussians))
        gmm = Gmm.fit_classes(*samples, counts, gaussians, self.kind.observation.seed, self.jobs)
        self._set_params({"tying": tying, "cepstral_mean": self.prior, **gmm.to_params()})
        stay = estimation.self_loop_probabilities(self.kind, loops, counts)
        self._set_params({**self.kind.params, "stay": stay})

    def _self_loops(self) -> np.ndarray:
        frames, loops = self._aligned.counts(self.kind.tying)
        return estimation.self_loop_probabilities(self.kind, loops, frames)

    def _epoch(self, epoch: int) -> None:
        kind, wanted, mlp = self.kind, self.kind.observation, self.kind.frame_model
        if epoch == 0:
            mlp = wanted.first_mlp(self._sample_frames(), kind.num_classes, mlp)
            if self.pretrained and mlp is not self.start:
                if mlp.hidden_shapes != self.pretrained.hidden_shapes:
                    cause = "names an MLP of another shape; match its observation.hidden"
                    raise kind.grammar.section("training").error("borrow", f"{cause} and context")
                mlp = self.pretrained.with_output_layer(mlp.layers[-1], mlp.log_priors)
        assert isinstance(mlp, Mlp)
        start = self.start if isinstance(self.start, Mlp) else None
        if start and [a.shape for a in start.layers] != [a.shape for a in mlp.layers]:
            start = None
        if kind.encoding.name:
            phrases = self._examples().epoch(1000 * wanted.seed + epoch)
        else:
            phrases = self._phrases(self.states, epoch)
        mlp = train_mlp(
            mlp,
            lambda _: phrases,
            wanted.epochs,
            1000 * wanted.seed,
            epochs=[epoch],
            every=EVERY,
            adapting=start,
            replicas=wanted.replicas,
            jobs=self.jobs,
        )
        kept = {"tying": kind.tying, "cepstral_mean": self.prior, "stay": self._self_loops()}
        kept |= self.encoder.to_params() if self.encoder else {}
        self._set_params({**kept, **mlp.to_params()})

    def _sample_frames(self) -> np.ndarray:
        if not self.kind.encoding.name:
            return sample_frames(self.utterances)
        return np.concatenate([frames for frames, _ in islice(self._examples().epoch(0), 500)])

    def _examples(self) -> EncodedClips:
        """Returns the corpus as the encoder hears it, first finding the projection if need be."""
        if self._encoded is None:
            kind, labels = self.kind, self._labels(self.states)
            silence, seed = kind.classes_of(SILENCE), kind.observation.seed
            corpus = EncodedCorpus(
                self.utterances, labels, silence, kind.augmentation, self.prior, seed, self.jobs
            )
            log.info(f"listening through {kind.encoding.name}")
            known = kind.encoder or self.encoder  # the first is a checkpoint's
            self.encoder = known or corpus.fit(kind.encoding, kind.num_classes)
            self._encoded = corpus.encoded(self.encoder)
        return self._encoded

    def _labels(self, states: Iterable[np.ndarray]) -> StoredList:
        kind = self.kind
        targets = np.where(np.isin(kind.tying, kind.classes_of(GARBAGE)), -1, kind.tying)
        return StoredList(targets[each] for each in states)

    def _phrases(self, states: Iterable[np.ndarray], epoch: int) -> Examples:
        """Returns an MLP's examples for one epoch, given each utterance's states."""
        kind = self.kind
        labels, silence = self._labels(states), kind.classes_of(SILENCE)
        seed = 1000 * kind.observation.seed + epoch
        return augmented_phrases(
            self.utterances, labels, silence, kind.augmentation, self.prior, seed
        )


def _pretrained(kind: Hmm) -> tuple[Mlp | None, Encoder | None]:
    """Returns the MLP and any encoder that ``training.borrow`` names, for an untrained model."""
    if not kind.training.borrow or kind.params:
        return None, None
    path = kind.grammar.section("training").located("borrow")
    params = arrays_from_bytes(read_bytes(path), path)
    mlp = load_frame_model(params, path)
    if not isinstance(mlp, Mlp):
        raise Error("holds no MLP to borrow from; name a model's params.npz that does", path)
    encoder = Encoder.stored(kind.encoding, params, path)
    if kind.encoding.name and not encoder:
        log.warning(f"{path}: trained without an encoder, so nothing is borrowed from it")
        return None, None
    return mlp, encoder
