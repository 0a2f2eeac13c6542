"""A multilayer perceptron on stacked frames: the hybrid model of Bourlard and Morgan (1994)."""

import itertools
import logging
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gestfsm.audio.augment import Labelled
from gestfsm.frames.affine import affine, aligned_copy
from gestfsm.frames.base import FrameModel, log_shares
from gestfsm.runtime.parallel import progress

log = logging.getLogger(__name__)

_BATCH = 512
_SCORED = 1024  # frames at once; the arrays of more would not stay in the processor's cache
_ROWS = 32 * _BATCH  # stacked at once
_SHUFFLED = 400_000  # frames mixed together, which bounds the memory of a large corpus


@dataclass(frozen=True, eq=False)
class Mlp(FrameModel):
    offsets: np.ndarray  # the neighbours that a frame is stacked with
    centre: np.ndarray  # (width,), like the next
    scale: np.ndarray
    layers: Sequence[np.ndarray]  # each (inputs + 1, outputs), with the biases last
    log_priors: np.ndarray

    @classmethod
    def untrained(
        cls,
        frames: np.ndarray,
        num_classes: int,
        hidden: Sequence[int],
        offsets: Sequence[int],
        seed: int = 0,
    ) -> "Mlp":
        """Returns random weights, with the input standardised on `frames`."""
        random = np.random.default_rng(seed)
        layers = []
        sizes = [len(offsets) * frames.shape[1], *hidden, num_classes]
        for inputs, outputs in itertools.pairwise(sizes):
            weights = random.normal(0, inputs**-0.5, (inputs, outputs))
            layers.append(np.vstack([weights, np.zeros(outputs)]).astype(np.float16))
        centre = frames.mean(axis=0, dtype=np.float64).astype(np.float32)
        scale = (frames.std(axis=0, dtype=np.float64) + 1e-3).astype(np.float32)
        return cls(np.array(offsets), centre, scale, layers, log_shares(np.ones(num_classes)))

    @property
    def width(self) -> int:
        return len(self.centre)

    @property
    def hidden_shapes(self) -> list[tuple[int, ...]]:
        return [layer.shape for layer in self.layers[:-1]]

    def with_output_layer(self, layer: np.ndarray, log_priors: np.ndarray) -> "Mlp":
        """Returns these hidden layers under a new (inputs + 1, classes) output layer."""
        layers = [*self.layers[:-1], layer.astype(np.float16)]
        return replace(self, layers=layers, log_priors=log_priors)

    def log_posteriors(self, frames: np.ndarray) -> np.ndarray:
        return self.log_priors - self.costs(frames)

    def costs(self, frames: np.ndarray, classes: np.ndarray | None = None) -> np.ndarray:
        if classes is not None and np.array_equal(classes, np.arange(self.num_classes)):
            classes = None
        wanted = slice(None) if classes is None else classes
        priors = self.log_priors[wanted]
        costs, done = np.empty((len(frames), len(priors)), np.float32), 0
        for values in self._last_hidden(frames):
            logits = affine(values, self._layers[-1], rectified=len(self.layers) > 1)
            logits -= logits.max(axis=1, keepdims=True)
            own = np.subtract(priors, logits[:, wanted], out=costs[done : done + len(values)])
            own += np.log(np.exp(logits, out=logits).sum(axis=1, keepdims=True))
            done += len(values)
        return costs

    def costs_at(self, frames: np.ndarray, rows: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """Returns ``costs(frames)[rows, classes]`` up to a constant a frame. `rows` is sorted."""
        used = np.bincount(classes, minlength=self.num_classes) > 0
        last, column = self._layers[-1][:, used], np.cumsum(used) - 1
        bias = self.log_priors[used] - last[-1]
        costs, start = np.empty(len(rows), np.float32), 0
        for values in self._last_hidden(frames):
            block = np.array([start, start + len(values)], rows.dtype)
            cells = slice(*np.searchsorted(rows, block))
            costs[cells] = (bias - values @ last[:-1])[rows[cells] - start, column[classes[cells]]]
            start += len(values)
        return costs

    def to_params(self, prefix: str = "") -> dict[str, np.ndarray]:
        arrays = {n: getattr(self, n) for n in ("offsets", "centre", "scale", "log_priors")}
        arrays |= {f"layer{number}": layer for number, layer in enumerate(self.layers)}
        return {f"{prefix}mlp.{name}": array for name, array in arrays.items()}

    def after_epoch(
        self, items: Iterable[Labelled], rate: float, seed: int = 0, every: int = 1
    ) -> tuple["Mlp", float]:
        """Returns the model and its cross-entropy after Adam on one frame in `every`.

        Nothing but the weights passes from one epoch to the next, so training can resume.
        """
        from sklearn.neural_network import MLPClassifier

        random = np.random.default_rng(seed)
        # For two classes scikit-learn would use one logistic output, so it is given a spare.
        outputs = max(3, self.num_classes)
        sizes = [layer.shape[1] for layer in self.layers[:-1]]
        network = MLPClassifier(sizes, learning_rate_init=rate, shuffle=False)
        layers = [layer.copy() for layer in self._layers]
        layers[-1] = np.pad(layers[-1], ((0, 0), (0, outputs - self.num_classes)))
        layers[-1][-1, self.num_classes :] = -30
        # This call only makes the arrays that our weights are then copied into.
        network.set_params(random_state=0, alpha=0, batch_size=1)
        nothing = np.zeros((1, len(layers[0]) - 1), np.float32)
        _partial_fit(network, nothing, np.zeros(1, int), classes=np.arange(outputs))
        for layer, weights, biases in zip(layers, network.coefs_, network.intercepts_, strict=True):
            weights[:], biases[:] = layer[:-1], layer[-1]

        counts, loss = np.zeros(self.num_classes), 0.0
        for inputs, labels, batch in self._shuffled(items, random, every):
            network.set_params(alpha=0.02, batch_size=min(batch, len(labels)))
            _partial_fit(network, inputs, labels)
            counts += np.bincount(labels, minlength=self.num_classes)
            loss += network.loss_ * len(labels)
            for weights in network.coefs_:
                # Those of a dead unit decay to denormal numbers, on which arithmetic is slow.
                weights[np.abs(weights) < 1e-8] = 1e-8
        pairs = zip(network.coefs_, network.intercepts_, strict=True)
        layers = [np.vstack(pair).astype(np.float16) for pair in pairs]
        layers[-1] = layers[-1][:, : self.num_classes]
        trained = replace(self, layers=layers, log_priors=log_shares(counts))
        return trained, loss / max(1, counts.sum())

    @cached_property
    def _layers(self) -> list[np.ndarray]:
        return [aligned_copy(layer) for layer in self.layers]

    @property
    def _context(self) -> int:
        return int(np.abs(self.offsets).max())

    def _padded(self, frames: np.ndarray) -> np.ndarray:
        scaled = ((frames - self.centre) / self.scale).astype(np.float32)
        return np.pad(scaled, ((self._context,) * 2, (0, 0)), "edge" if len(frames) else "constant")

    def _stacked(self, padded: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return padded[rows[:, None] + self.offsets].reshape(len(rows), len(self.layers[0]) - 1)

    def _last_hidden(self, frames: np.ndarray) -> Iterator[np.ndarray]:
        """Yields the input of the output layer, for one block of frames after another."""
        padded, rows = self._padded(frames), self._context + np.arange(len(frames))
        for block in np.array_split(rows, 1 + len(rows) // _SCORED):
            values = self._stacked(padded, block)
            for number, layer in enumerate(self._layers[:-1]):
                values = affine(values, layer, rectified=number > 0)
                np.maximum(values, 0, out=values)
            yield values

    def _shuffled(
        self, items: Iterable[Labelled], random: np.random.Generator, every: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray, int]]:
        """Yields blocks of stacked frames, their classes, and the minibatch size."""
        source, batch = iter(items), 0
        while True:
            frames, labels, size = [], [], 0
            for item_frames, item_labels in source:
                frames.append(self._padded(item_frames))
                labels.append(np.pad(item_labels, self._context, constant_values=-1))
                size += len(item_labels)
                if size > _SHUFFLED * every:
                    break
            if not frames:
                return
            padded, classes = np.concatenate(frames), np.concatenate(labels)
            rows = random.permutation(np.flatnonzero(classes >= 0))[::every]
            # A small corpus needs small batches, or an epoch would have too few steps.
            batch = batch or min(_BATCH, max(32, len(rows) // 200))
            for block in np.array_split(rows, 1 + len(rows) // _ROWS) if len(rows) else ():
                yield self._stacked(padded, block), classes[block], batch


def _partial_fit(network: Any, inputs: np.ndarray, labels: np.ndarray, **options: Any) -> None:
    """scikit-learn turns Ctrl-C into a warning and carries on; here it stays an interrupt."""
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Training interrupted")
        try:
            network.partial_fit(inputs, labels, **options)
        except UserWarning as warning:
            if isinstance(warning.__context__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise


def train_mlp(
    mlp: Mlp,
    examples: Callable[[int], Iterable[Labelled]],
    num_epochs: int,
    seed: int,
    *,
    epochs: Iterable[int] | None = None,
    peak_rate: float = 1e-3,
    every: int = 1,
    adapting: Mlp | None = None,
) -> Mlp:
    """Returns the MLP after some epochs of Adam.

    Args:
        examples: from an epoch's number to its labelled frames, in a random order.
        epochs: which of the `num_epochs` to run, where the caller realigns or saves between
            them; by default, all.
        every: an epoch takes one frame in so many.
        adapting: the network as it was first trained, if this only adapts it. The learning rate
            is then a fifth, and the priors stay halfway to that network's.
    """
    for epoch in range(num_epochs) if epochs is None else epochs:
        rate = learning_rate(epoch, num_epochs, peak_rate) * (0.2 if adapting else 1)
        items = progress(examples(epoch), "learning")
        mlp, loss = mlp.after_epoch(items, rate, seed + epoch, every)
        if adapting:
            priors = np.logaddexp(mlp.log_priors, adapting.log_priors) - np.float32(np.log(2))
            mlp = replace(mlp, log_priors=priors)
        log.info(f"MLP epoch {epoch + 1} of {num_epochs}: cross-entropy {loss:.3f}")
    return mlp


def learning_rate(epoch: int, num_epochs: int, peak: float) -> float:
    """Returns `peak` for the first third of the epochs, then falling to a twentieth of it."""
    done = epoch / max(1, num_epochs - 1)
    return peak * min(1.0, 1 - 0.95 * (done - 1 / 3) * 1.5)
