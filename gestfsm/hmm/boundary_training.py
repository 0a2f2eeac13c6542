"""The last steps in training a phone model: the MLP that places boundaries."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from gestfsm.audio import mfcc
from gestfsm.audio.corpus import EVERY, sample_frames
from gestfsm.audio.feature_store import StoredList
from gestfsm.formats.corpus import Item
from gestfsm.frames.mlp import Mlp
from gestfsm.frames.mlp_training import train_mlp
from gestfsm.hmm.boundaries import PREFIX, BoundarySettings, load_boundary_mlp, without_fades
from gestfsm.hmm.model import Hmm
from gestfsm.hmm.segments import Alignment, Segment
from gestfsm.hmm.training import Step, Trainer
from gestfsm.kind.base import Params
from gestfsm.language.language import Language

_HIDDEN = (256,)
_PEAK_RATE = 2e-3
_FEWEST_FRAMES = 5000  # for a new MLP; with fewer, the first pass keeps its boundaries


class BoundaryTrainer(Trainer):
    """Adds the epochs of the second pass's MLP to those of the first's."""

    def __init__(
        self,
        kind: Hmm,
        language: Language,
        items: Sequence[Item],
        jobs: int,
        settings: BoundarySettings,
    ) -> None:
        if settings.only and not kind.params:
            cause = "needs a trained model; compile or train one first"
            raise kind.grammar.section("boundaries").error("only", cause)
        super().__init__(kind, language, items, jobs)
        self.settings = settings
        self.offsets = list(range(-settings.context, settings.context + 1))
        self.given = load_boundary_mlp(kind)

    def run(self) -> Params:
        params = super().run()
        # The tying has not changed, so a model that was given and not trained still fits.
        return {**self.given.to_params(PREFIX), **params} if self.given else params

    def steps(self) -> list[Step]:
        own: list[Step] = [
            ("training the boundary MLP", partial(self._boundary_epoch, epoch))
            for epoch in range(self.settings.epochs)
        ]
        ready = self.utterances[0].recording.ready
        if self.settings.only:
            if ready or not own:
                cause = "has nothing to train; it needs recordings, and boundaries.epochs above 0"
                raise self.kind.grammar.section("boundaries").error("only", cause)
            return [("aligning", partial(self._align, self.everything)), *own]
        enough = self.given or sum(each.length for each in self.utterances) >= _FEWEST_FRAMES
        return super().steps() + (own if enough and not ready else [])

    def _boundary_epoch(self, epoch: int) -> None:
        kind, seed = self.kind, self.kind.observation.seed
        start = self.given if self.given and self.given.offsets.tolist() == self.offsets else None
        mlp = load_boundary_mlp(kind) if epoch else start
        if mlp is None:
            cepstra = sample_frames(self.utterances)[:, : mfcc.CEPSTRA]
            mlp = Mlp.untrained(cepstra, kind.num_classes, _HIDDEN, self.offsets, seed)
        phrases = self._phrases(self._targets, epoch)
        mlp = train_mlp(
            mlp,
            lambda _: phrases.first_columns(mfcc.CEPSTRA),
            self.settings.epochs,
            1000 * seed,
            epochs=[epoch],
            peak_rate=_PEAK_RATE,
            every=EVERY,
            adapting=start,
            replicas=kind.observation.replicas,
            jobs=self.jobs,
        )
        self._set_params({**kind.params, **mlp.to_params(PREFIX)})

    @cached_property
    def _targets(self) -> StoredList:
        """It is made after the last alignment."""
        return StoredList(map(self._without_fades, self.everything))

    def _without_fades(self, index: int) -> np.ndarray:
        """Returns an utterance's states, with the fades beside its pauses as silence."""
        states = self.states[index]
        if not len(states) or states.min() < 0:
            return states
        # A phone's states are numbered by unit and then from first to last.
        units = states // (len(self.kind.tying) // len(self.kind.units.names))
        begins = (np.diff(units, prepend=-1) != 0) | (np.diff(states, prepend=0) < 0)
        starts = np.flatnonzero(begins)
        spans = zip(starts.tolist(), [*starts[1:].tolist(), len(states)], strict=True)
        segments = [Segment(start, end, units[start], None) for start, end in spans]
        spectrum = self.utterances[index].recording.values
        alignment = Alignment(states, segments, [])
        return without_fades(self.kind, alignment, spectrum, self.settings.fade_db).states
