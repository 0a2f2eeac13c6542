"""A multilayer perceptron on stacked frames: the hybrid model of Bourlard and Morgan (1994)."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gestfsm.frames.affine import affine, aligned_copy
from gestfsm.frames.base import FrameModel, log_shares
from gestfsm.runtime.parallel import map_threads

_SCORED = 1024  # frames at once; the arrays of more would not stay in the processor's cache


class Stacker(NamedTuple):
    """Makes an MLP's input. The fields are those of `Mlp`."""

    offsets: np.ndarray
    centre: np.ndarray
    scale: np.ndarray

    @property
    def context(self) -> int:
        return int(np.abs(self.offsets).max())

    def padded(self, frames: np.ndarray) -> np.ndarray:
        """Returns standardised frames, with `context` copies of the first and of the last."""
        scaled = ((frames - self.centre) / self.scale).astype(np.float32, copy=False)
        return np.pad(scaled, ((self.context,) * 2, (0, 0)), "edge" if len(frames) else "constant")

    def stacked(self, padded: np.ndarray, rows: np.ndarray) -> np.ndarray:
        size = len(self.offsets) * len(self.centre)
        return padded[rows[:, None] + self.offsets].reshape(len(rows), size)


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
        costs = np.empty((len(frames), len(priors)), np.float32)
        padded = self.stacker.padded(frames)

        def fill(block: range) -> None:
            hidden = self._last_hidden(padded, block)
            logits = affine(hidden, self._layers[-1], rectified=len(self.layers) > 1)
            logits -= logits.max(axis=1, keepdims=True)
            own = np.subtract(priors, logits[:, wanted], out=costs[block.start : block.stop])
            own += np.log(np.exp(logits, out=logits).sum(axis=1, keepdims=True))

        map_threads(fill, _blocks(len(frames)))
        return costs

    def costs_at(self, frames: np.ndarray, rows: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """Returns ``costs(frames)[rows, classes]`` up to a constant a frame. `rows` is sorted."""
        used = np.bincount(classes, minlength=self.num_classes) > 0
        last, column = self._layers[-1][:, used], np.cumsum(used) - 1
        bias = self.log_priors[used] - last[-1]
        costs, padded = np.empty(len(rows), np.float32), self.stacker.padded(frames)
        for block in _blocks(len(frames)):
            values, start = self._last_hidden(padded, block), block.start
            cells = slice(*np.searchsorted(rows, np.array([start, block.stop], rows.dtype)))
            costs[cells] = (bias - values @ last[:-1])[rows[cells] - start, column[classes[cells]]]
        return costs

    def to_params(self, prefix: str = "") -> dict[str, np.ndarray]:
        arrays = {n: getattr(self, n) for n in ("offsets", "centre", "scale", "log_priors")}
        arrays |= {f"layer{number}": layer for number, layer in enumerate(self.layers)}
        return {f"{prefix}mlp.{name}": array for name, array in arrays.items()}

    @cached_property
    def _layers(self) -> list[np.ndarray]:
        return [aligned_copy(layer) for layer in self.layers]

    @property
    def stacker(self) -> Stacker:
        return Stacker(self.offsets, self.centre, self.scale)

    def _last_hidden(self, padded: np.ndarray, block: range) -> np.ndarray:
        """Returns the input of the output layer, for some of the frames."""
        stacker = self.stacker
        values = stacker.stacked(padded, stacker.context + np.arange(block.start, block.stop))
        for number, layer in enumerate(self._layers[:-1]):
            values = affine(values, layer, rectified=number > 0)
            np.maximum(values, 0, out=values)
        return values


def _blocks(count: int) -> list[range]:
    number = 1 + count // _SCORED
    return [range(k * count // number, (k + 1) * count // number) for k in range(number)]
