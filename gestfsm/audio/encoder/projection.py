"""An encoder with the linear map that a model has learned for it, and their stored form."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from gestfsm.audio import mfcc
from gestfsm.audio.encoder.loading import Loaded, load
from gestfsm.audio.encoder.settings import REVISION, EncoderSettings
from gestfsm.runtime import cache
from gestfsm.runtime.errors import Error

PREFIX = "encoder."  # of the stored arrays
STEP = 0.02  # seconds between the encoder's frames

_SHRINKAGE = 0.02  # of the covariance within classes, towards the identity
_TRIM_EVERY = 200  # entries written to the cache, each of a megabyte or two
_written = itertools.count(1)


def layer_outputs(settings: EncoderSettings, samples: np.ndarray, cached: bool) -> np.ndarray:
    """Returns (frames, width), with frame k centred on the time ``k * STEP``."""
    network = load(settings).network
    key = cache.key_of("encoder 1", network.checksum, settings.layers, samples)
    if cached and (found := cache.fetch(key)):
        return found["outputs"]
    outputs = network.outputs(samples, settings.layers)
    if cached:
        cache.store(key, {"outputs": outputs})
        if next(_written) % _TRIM_EVERY == 0:
            cache.trim()
    return outputs


def at_times(outputs: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Interpolates between an encoder's frames."""
    positions = np.clip(seconds / STEP, 0, len(outputs) - 1)
    before = positions.astype(int)
    after = np.minimum(before + 1, len(outputs) - 1)
    share = (positions - before).astype(np.float32)[:, None]
    return (1 - share) * outputs[before] + share * outputs[after]


def centres(frames: int) -> np.ndarray:
    """Returns the times of the middles of so many frames of MFCCs."""
    return (np.arange(frames) + 0.5) * mfcc.STEP


@dataclass(frozen=True, eq=False)
class Encoder:
    settings: EncoderSettings  # with the revision that it was trained with
    checksum: str  # of the encoder's weights
    projection: np.ndarray  # (width, dimensions)

    @classmethod
    def fit(
        cls,
        settings: EncoderSettings,
        examples: Iterable[tuple[np.ndarray, np.ndarray]],
        classes: int,
    ) -> "Encoder":
        """Linear discriminant analysis, from sums, so that the examples need not fit in memory.

        Args:
            examples: results of `layer_outputs`, with each frame's class or -1.
        """
        import scipy.linalg

        network, revision, width = load(settings)
        if settings.dimensions > width:
            raise Error(f"encoder.dimensions must be at most {width} here", settings.where)
        counts, sums = np.zeros(classes), np.zeros((classes, width))
        scatter = np.zeros((width, width))
        for outputs, labels in examples:
            frames, labels = outputs[labels >= 0].astype(np.float32), labels[labels >= 0]
            seen, which = np.unique(labels, return_inverse=True)
            members = (which == np.arange(len(seen))[:, None]).astype(np.float32)
            counts[seen] += members.sum(axis=1)
            sums[seen] += members @ frames
            scatter += frames.T @ frames
        count = max(1, counts.sum())
        of_means = sums.T @ (sums / np.maximum(counts, 1)[:, None]) / count
        mean, within = sums.sum(axis=0) / count, scatter / count - of_means
        within += (_SHRINKAGE * within.diagonal().mean() + 1e-4) * np.eye(width)
        _, vectors = scipy.linalg.eigh(of_means - np.outer(mean, mean), within)
        projection = vectors[:, ::-1][:, : settings.dimensions].astype(np.float16)
        return cls(replace(settings, revision=revision), network.checksum, projection)

    @classmethod
    def stored(
        cls, settings: EncoderSettings, params: Mapping[str, np.ndarray], where: str
    ) -> "Encoder | None":
        """Returns the encoder in `params`, checked against the settings, without loading it."""
        if not any(name.startswith(PREFIX) for name in params):
            return None
        names = "projection", "layers", "revision", "checksum"
        projection, layers, *texts = (params.get(PREFIX + name, np.empty(0)) for name in names)
        revision, checksum = (each.tobytes().decode("latin-1") for each in texts)
        usable = projection.ndim == 2 and projection.dtype.kind == "f"
        if not (usable and np.isfinite(projection).all() and REVISION.fullmatch(revision)):
            raise Error("what was learned for the encoder is damaged; train again", where)
        trained = layers.tolist(), projection.shape[1]
        if not settings.name or trained != (list(settings.layers), settings.dimensions):
            cause = f"trained with an encoder.name, layers {trained[0]} and dimensions {trained[1]}"
            raise Error(f"{cause}; keep these settings, or train from the grammar again", where)
        return cls(replace(settings, revision=settings.revision or revision), checksum, projection)

    def to_params(self) -> dict[str, np.ndarray]:
        texts = {"revision": self.settings.revision, "checksum": self.checksum}
        arrays = {name: np.frombuffer(text.encode(), np.uint8) for name, text in texts.items()}
        arrays |= {"projection": self.projection, "layers": np.array(self.settings.layers)}
        return {PREFIX + name: array for name, array in arrays.items()}

    def load(self) -> Loaded:
        loaded = load(self.settings)
        if (loaded.network.checksum, loaded.width) != (self.checksum, len(self.projection)):
            cause = f"{self.settings.name} is not the encoder that this model was trained with"
            raise Error(f"{cause}; name that one, or train from the grammar", self.settings.where)
        return loaded

    def frames(self, samples: np.ndarray, cached: bool) -> np.ndarray:
        """Returns (frames, dimensions), a frame every `STEP`."""
        self.load()
        outputs = layer_outputs(self.settings, samples, cached)
        return outputs.astype(np.float32) @ self.projection.astype(np.float32)
