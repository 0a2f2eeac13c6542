"""The tandem model of Hermansky et al. (2000), for classes made of several streams.

A class is a code: one value of each stream. Each stream has an MLP, whose log posteriors are
decorrelated and then modelled by Gaussian mixtures, both of each value and of each whole code. A
code that is rare or unseen backs off to the product of its values, a density on the same features.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gestfsm.audio.examples import Labelled
from gestfsm.frames.base import FrameModel
from gestfsm.frames.gmm import Gmm
from gestfsm.frames.mlp import Mlp
from gestfsm.frames.mlp_training import train_mlp
from gestfsm.frames.observation import ObservationSettings, load_frame_model
from gestfsm.grammar.settings import Grammar
from gestfsm.runtime.errors import Error

_FLOOR = -8.0  # of a log posterior: differences below it carry no information
_LEARNING_RATE = 0.01  # high, as the MLPs are small and see few batches
_FEWEST_FRAMES = 20  # for a code to have a mixture of its own


@dataclass(frozen=True)
class TandemSettings:
    """A grammar's ``[tandem]`` table, and the ``[observation]`` table of its MLPs and mixtures."""

    observation: ObservationSettings
    separate: bool  # of n streams, the k-th reads only the columns k, k + n, k + 2n and so on
    components: int
    backoff_frames: float
    confusion: float  # the probability that a frame of a stream was drawn from any of its values
    scale: float

    @classmethod
    def of(cls, grammar: Grammar) -> "TandemSettings":
        section = grammar.section("tandem")
        section.only({"separate", "components", "backoff_frames", "confusion", "scale"})
        return cls(
            ObservationSettings.of(grammar.section("observation")),
            section.flag("separate"),
            section.integer("components", low=1),
            section.number("backoff_frames", low=1e-3, high=1e12),
            section.number("confusion", 0, high=1),
            section.number("scale", low=1e-6, high=1e3),
        )


class _Stream(NamedTuple):
    columns: np.ndarray  # of the frames
    classifier: FrameModel
    projection: np.ndarray  # (values, components)
    mixtures: FrameModel  # of each value

    def features(self, frames: np.ndarray) -> np.ndarray:
        return _posteriors(self.classifier, frames[:, self.columns]) @ self.projection

    def costs(self, features: np.ndarray, confusion: float) -> np.ndarray:
        """Each value's density, mixed with that of all values. This bounds what a wrong value
        costs: how far out in a Gaussian's tail a frame lies says little about how wrong it is."""
        own = -self.mixtures.costs(features)
        overall = np.logaddexp.reduce(own + self.mixtures.log_priors, axis=1, keepdims=True)
        with np.errstate(divide="ignore"):
            return -np.logaddexp(np.log1p(-confusion) + own, np.log(confusion) + overall)


@dataclass(frozen=True, eq=False)
class Tandem:
    streams: Sequence[_Stream]
    codes: np.ndarray  # (codes, streams): those with a mixture of their own
    counts: np.ndarray  # the frames that each was seen in
    mixtures: FrameModel

    @classmethod
    def fit(
        cls,
        items: Sequence[Labelled],
        sizes: Sequence[int],
        settings: TandemSettings,
        start: "Tandem | None" = None,
    ) -> "Tandem":
        """Each item is its frames and their codes, (frames, streams). Stream k has `sizes[k]`
        values. The MLPs carry on from those of `start`, where they fit."""
        observation = settings.observation
        codes = np.concatenate([labels for _, labels in items])
        streams, blocks = [], []
        for k, size in enumerate(sizes):
            columns = np.arange(items[0][0].shape[1])
            columns = columns[k :: len(sizes)] if settings.separate else columns
            observed = [(frames[:, columns], labels[:, k]) for frames, labels in items]
            earlier = start.streams[k].classifier if start else None
            classifier = _trained_mlp(observation, observed, size, earlier)
            posteriors = np.concatenate([_posteriors(classifier, frames) for frames, _ in observed])
            projection = _principal_components(posteriors, settings.components)
            blocks.append(posteriors @ projection)
            mixtures = Gmm.fit(
                blocks[-1], codes[:, k], size, observation.gaussians, observation.seed
            )
            streams.append(_Stream(columns, classifier, projection, mixtures))

        seen, which, counts = np.unique(codes, axis=0, return_inverse=True, return_counts=True)
        common = counts >= min(_FEWEST_FRAMES, counts.max())
        rows = common[which.ravel()]
        labels = (np.cumsum(common) - 1)[which.ravel()[rows]]
        features = np.hstack(blocks)[rows]
        mixtures = Gmm.fit(features, labels, common.sum(), observation.gaussians, observation.seed)
        return cls(streams, seen[common], counts[common], mixtures)

    def scorer(
        self, codes: np.ndarray, settings: TandemSettings
    ) -> Callable[[np.ndarray], np.ndarray]:
        """Returns a function from frames to (frames, codes) costs. Codes may be unseen."""
        index = {tuple(code): k for k, code in enumerate(self.codes.tolist())}
        own = np.array([index.get(tuple(code), -1) for code in codes.tolist()])
        seen = np.flatnonzero(own >= 0)
        counts = self.counts[own[seen]]
        weight = (counts / (counts + settings.backoff_frames)).astype(np.float32)
        # Which codes have each value, so that one product sums the streams' costs.
        sizes = [stream.mixtures.num_classes for stream in self.streams]
        one_hot = [np.arange(n)[:, None] == v for n, v in zip(sizes, codes.T, strict=True)]
        membership = np.vstack(one_hot, dtype=np.float32)

        def score(frames: np.ndarray) -> np.ndarray:
            blocks = [stream.features(frames) for stream in self.streams]
            pairs = zip(self.streams, blocks, strict=True)
            parts = [stream.costs(block, settings.confusion) for stream, block in pairs]
            costs = np.hstack(parts, dtype=np.float32) @ membership
            if len(seen):
                whole = self.mixtures.costs(np.hstack(blocks), own[seen])
                with np.errstate(divide="ignore"):
                    backed_off = np.log1p(-weight) - costs[:, seen]
                costs[:, seen] = -np.logaddexp(np.log(weight) - whole, backed_off)
            costs *= settings.scale
            return costs

        return score

    def to_params(self) -> dict[str, np.ndarray]:
        params = {"tandem.codes": self.codes, "tandem.counts": self.counts}
        params |= self.mixtures.to_params("tandem.")
        for k, (columns, classifier, projection, mixtures) in enumerate(self.streams):
            params |= {f"tandem.{k}.columns": columns, f"tandem.{k}.projection": projection}
            params |= classifier.to_params(f"tandem.{k}.classifier.")
            params |= mixtures.to_params(f"tandem.{k}.")
        return params

    @classmethod
    def load(cls, params: Mapping[str, np.ndarray], width: int, where: str) -> "Tandem | None":
        """Returns the stored model, if any, checked on frames of `width`."""
        if "tandem.codes" not in params:
            return None

        def part(prefix: str) -> FrameModel:
            if (model := load_frame_model(params, where, prefix)) is None:
                raise KeyError(prefix)
            return model

        try:
            codes = params["tandem.codes"]
            streams = [
                _Stream(
                    params[f"tandem.{k}.columns"],
                    part(f"tandem.{k}.classifier."),
                    params[f"tandem.{k}.projection"],
                    part(f"tandem.{k}."),
                )
                for k in range(codes.shape[1])
            ]
            tandem = cls(streams, codes, params["tandem.counts"], part("tandem."))
            settings = TandemSettings(ObservationSettings(), False, 1, 1, 0, 1)
            tandem.scorer(codes, settings)(np.zeros((1, width)))
        except (ValueError, LookupError, TypeError):
            cause = "the trained tandem does not fit these settings; train from the grammar again"
            raise Error(cause, where) from None
        return tandem


def _trained_mlp(
    observation: ObservationSettings, items: Sequence[Labelled], size: int, start: FrameModel | None
) -> Mlp:
    mlp = observation.first_mlp(np.concatenate([frames for frames, _ in items]), size, start)
    epochs, seed = observation.epochs, observation.seed
    return train_mlp(mlp, lambda _: items, epochs, seed, peak_rate=_LEARNING_RATE)


def _posteriors(classifier: FrameModel, frames: np.ndarray) -> np.ndarray:
    return np.maximum(classifier.log_posteriors(frames), _FLOOR)


def _principal_components(values: np.ndarray, count: int) -> np.ndarray:
    _, vectors = np.linalg.eigh(np.atleast_2d(np.cov(values, rowvar=False, bias=True)))
    return vectors[:, ::-1][:, :count].astype(np.float32)
