"""Scores gestural pattern vectors on MFCCs, with the MLP of a grammar's ``[recordings]``."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gestfsm.audio import mfcc
from gestfsm.audio.augment import Augmentation
from gestfsm.audio.mfcc import CEPSTRA
from gestfsm.audio.speech import Speech
from gestfsm.formats.corpus import Item
from gestfsm.frames.base import FrameModel
from gestfsm.frames.observation import ObservationSettings, load_frame_model
from gestfsm.grammar.settings import Grammar, under
from gestfsm.kind.base import Params
from gestfsm.models.gestural.classes import Classes, FrequentPatterns, PatternTree
from gestfsm.models.gestural.labels import complete
from gestfsm.models.gestural.timing import TIMING
from gestfsm.models.gestural.tract import FRAME_MS, Variable
from gestfsm.runtime.errors import Error

PREFIX = "audio."  # of the parameters
ROWS = round(1000 * mfcc.STEP / FRAME_MS)  # of the score matrix, for each frame of MFCCs


def is_recording(item: Item) -> bool:
    return item.path is not None and item.path.suffix.lower() != ".npy"


@dataclass(frozen=True)
class RecordingSettings:
    """The shipped grammar says what each key means."""

    observation: ObservationSettings
    augment: Augmentation
    tying: str
    patterns: int
    realignments: int
    difference: float
    scale: float
    schemes: int
    least_probability: float

    @classmethod
    def of(cls, section: Grammar) -> "RecordingSettings":
        section.only(cls.__dataclass_fields__)
        observation = section.section("observation")
        observation.choice("model", ["mlp"], "mlp")
        return cls(
            ObservationSettings.of(observation),
            Augmentation.of(section.section("augment")),
            section.choice("tying", ("frequent", "tree"), "frequent"),
            section.integer("patterns", 600, low=2, high=10_000),
            section.integer("realignments", 1, high=100),
            section.number("difference", 4, low=0.01, high=20),
            section.number("scale", 1, low=1e-3, high=100),
            section.integer("schemes", 10_000, low=1),
            section.number("least_probability", 1e-6, high=1),
        )


class Acoustics:
    """The trained MLP and its classes."""

    def __init__(self, grammar: Grammar, params: Params, variables: Sequence[Variable]) -> None:
        self.settings = RecordingSettings.of(grammar.section("recordings"))
        self._grammar, self._variables = grammar, variables
        self._params = under(PREFIX, params)

    @property
    def trained(self) -> bool:
        return any(not name.startswith(TIMING) for name in self._params)

    @cached_property
    def classes(self) -> Classes:
        count, variables = self.model.num_classes, len(self._variables)
        patterns = self._params.get("patterns", np.empty(0))
        if patterns.shape == (count, variables, 2):
            return FrequentPatterns(patterns, self.settings.difference)
        if (tree := PatternTree.load(self._params, variables)) and tree.num_classes == count:
            return tree
        raise self._grammar.error("variables", "are not those that were trained; train again")

    @property
    def cepstral_mean(self) -> np.ndarray | None:
        return self._params.get("cepstral_mean")

    @cached_property
    def model(self) -> FrameModel:
        model = load_frame_model(self._params, self._grammar.where())
        if model is None:
            cause = "this model has not heard any recordings yet; make one with gestfsm train"
            raise Error(cause, self._grammar.where())
        return model

    def likelihoods(self, speech: Speech) -> np.ndarray:
        """p(frame | class) / p(frame), as (frames, classes)."""
        # A phone model's encoder may have put its frames after the MFCCs.
        frames = speech.frames if speech.spectrum is None else speech.frames[:, : 3 * CEPSTRA]
        # The floor keeps products clear of denormal numbers, on which arithmetic is slow.
        return np.exp(-np.minimum(self.model.costs(frames), 30))

    def scorer(self, labels: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """Returns the function from `likelihoods` to the score matrix of these labels."""
        weights = self.classes.mixtures(complete(labels, len(self._variables)))
        weights *= np.exp(self.model.log_priors)[:, None]
        weights /= weights.sum(axis=0)
        mixed = np.count_nonzero(weights, axis=0) > 1
        first, weights = weights.argmax(axis=0), np.maximum(weights[:, mixed], 1e-20)

        def score(likelihoods: np.ndarray) -> np.ndarray:
            own = likelihoods[:, first]
            own[:, mixed] = likelihoods @ weights
            return np.repeat(-self.settings.scale * np.log(own), ROWS, axis=0)

        return score
