"""An MLP that predicts a letter's phones from the letters round it and the phones before it.

Its input is one-hot, so the first layer is a sum of rows. scikit-learn's MLP would multiply by
the whole matrix.
"""

import itertools
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from threadpoolctl import ThreadpoolController

from gestfsm.runtime.kernels import kernel
from gestfsm.runtime.parallel import progress

# Letters and chunks past these ranks share one class.
_LETTERS = 120
_CHUNKS = 128
_WINDOW = np.arange(-4, 8)
_ENDING = np.arange(1, 5)  # the word's last letters, which often place its stress
_ORDERED = 4  # chunks before the letter that are known by their place
_UNORDERED = 12  # and that are known to have been said
_FAR = 16  # distances from the word's edges are counted up to this

_HIDDEN = (256, 128)
_BATCH = 256
_RATE = 1e-2
_DECAY = 0.3  # for a lexicon of up to _SMALL letters
_SMALL = 150_000
_EPOCHS = 8
_MOST_EXAMPLES = 3_600_000  # letters that a network sees, over all epochs


@dataclass(frozen=True, eq=False)
class Network:
    layers: Sequence[np.ndarray]  # float16, each (inputs + 1, outputs), with the biases last
    num_letters: int
    num_chunks: int

    def __post_init__(self) -> None:
        inputs, outputs = _sizes(self.num_letters, self.num_chunks)
        for layer in self.layers:
            if layer.dtype != np.float16 or layer.ndim != 2 or len(layer) != inputs + 1:
                raise ValueError("a layer has the wrong type or shape")
            if not np.isfinite(layer).all():
                raise ValueError("a weight is not finite")
            inputs = layer.shape[1]
        if inputs != outputs:
            raise ValueError("the last layer does not fit the phones")

    @classmethod
    def train(
        cls, letters: np.ndarray, chunks: np.ndarray, lengths: np.ndarray, description: str
    ) -> "Network":
        """Fits a network by AdamW.

        Args:
            letters, chunks: (all letters,) the aligned entries end to end.
            lengths: (entries,) the length of each.
            description: for the progress bar.
        """
        counts = int(letters.max()) + 1, int(chunks.max()) + 1
        rows, classes = _features(letters, chunks, lengths, *counts)
        inputs, outputs = _sizes(*counts)
        random = np.random.default_rng(0)
        layers: list[np.ndarray] = []
        for before, after in itertools.pairwise([inputs, *_HIDDEN]):
            spread = before**-0.5 if layers else 0.05
            layers.append(random.normal(0, spread, (before + 1, after)).astype(np.float32))
        # From zero, so that a network with little to learn from prefers no candidate.
        layers.append(np.zeros((_HIDDEN[-1] + 1, outputs), np.float32))
        moments = [np.zeros((2, layer.size), np.float32) for layer in layers]
        total = min(_EPOCHS * len(rows), _MOST_EXAMPLES)
        order = np.concatenate([random.permutation(len(rows)) for _ in range(0, total, len(rows))])
        # A small lexicon needs small batches, or it would have too few steps; and more decay.
        size = min(_BATCH, max(32, total // 4000))
        peak, decay = _RATE * (size / _BATCH) ** 0.5, _DECAY * min(1, _SMALL / len(rows))
        batches = np.array_split(order[:total], -(-total // size))
        for step, batch in enumerate(progress(batches, description, len(batches))):
            gradients = _gradients(layers, rows[batch], classes[batch])
            rate = peak * min((step + 1) / 100, 1 - step / len(batches))
            for layer, gradient, moment in zip(layers, gradients, moments, strict=True):
                _adam(layer.ravel(), gradient.ravel(), moment[0], moment[1], rate, decay, step)
        return cls([layer.astype(np.float16) for layer in layers], *counts)

    def costs(self, letters: np.ndarray, chunks: np.ndarray) -> np.ndarray:
        """Returns -ln P(chunks | letters) for each row of two (candidates, length) arrays."""
        lengths = np.full(len(chunks), chunks.shape[1])
        counts = self.num_letters, self.num_chunks
        rows, classes = _features(letters.ravel(), chunks.ravel(), lengths, *counts)
        # Candidates that begin alike have rows in common.
        keys = rows.view(f"V{rows.strides[0]}").ravel()
        _, distinct, inverse = np.unique(keys, return_index=True, return_inverse=True)
        with one_thread():
            posteriors = _forward(self._layers, rows[distinct])[-1][inverse, classes]
        costs = -np.log(posteriors).reshape(chunks.shape)
        return costs.sum(axis=1, where=letters < _LETTERS - 1)  # it cannot tell the others apart

    @cached_property
    def _layers(self) -> list[np.ndarray]:
        return [np.ascontiguousarray(layer, np.float32) for layer in self.layers]


def one_thread() -> AbstractContextManager[object]:
    """Keeps BLAS to one thread. With more it rounds differently, and crawls on a busy machine."""
    return _controller().limit(limits=1, user_api="blas")


_controller = cache(ThreadpoolController)  # finding the libraries takes longer than a guess


def _sizes(num_letters: int, num_chunks: int) -> tuple[int, int]:
    """Returns the numbers of inputs and outputs."""
    letters, chunks = min(num_letters, _LETTERS), min(num_chunks, _CHUNKS)
    inputs = (len(_WINDOW) + len(_ENDING)) * (letters + 1) + (_ORDERED + 1) * chunks + 2 * _FAR
    return inputs, chunks


@kernel
def _features(
    letters: np.ndarray, chunks: np.ndarray, lengths: np.ndarray, num_letters: int, num_chunks: int
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the inputs that are on for each letter, padded with -1, and its class."""
    num_letters, num_chunks = min(num_letters, _LETTERS), min(num_chunks, _CHUNKS)
    letters, classes = np.minimum(letters, num_letters - 1), np.minimum(chunks, num_chunks - 1)
    spelt = len(_WINDOW) + len(_ENDING)
    rows = np.full((len(letters), spelt + 2 + _ORDERED + _UNORDERED), -1, np.int16)
    stop = 0
    for length in lengths:
        start, stop = stop, stop + length
        for place in range(start, stop):
            row = rows[place]
            for n in range(spelt):
                at = place + _WINDOW[n] if n < len(_WINDOW) else stop - _ENDING[n - len(_WINDOW)]
                row[n] = n * (num_letters + 1) + (letters[at] + 1 if start <= at < stop else 0)
            offset = spelt * (num_letters + 1)
            row[spelt] = offset + min(place - start, _FAR - 1)
            row[spelt + 1] = offset + _FAR + min(stop - 1 - place, _FAR - 1)
            offset += 2 * _FAR
            for n in range(min(place - start, _UNORDERED)):
                row[spelt + 2 + n] = offset + classes[place - 1 - n]
                if n < _ORDERED:
                    row[-1 - n] = offset + (n + 1) * num_chunks + classes[place - 1 - n]
    return rows, classes


def _forward(layers: Sequence[np.ndarray], rows: np.ndarray) -> list[np.ndarray]:
    """Returns each layer's output. The last are posteriors."""
    values = [_sum_rows(layers[0], rows)]
    for layer in layers[1:]:
        values.append(np.maximum(values[-1], 0, out=values[-1]) @ layer[:-1])
        values[-1] += layer[-1]
    last = values[-1]
    last -= last.max(axis=1, keepdims=True)
    np.exp(np.maximum(last, -30, out=last), out=last)  # arithmetic on denormal numbers is slow
    last /= last.sum(axis=1, keepdims=True)
    return values


def _gradients(
    layers: Sequence[np.ndarray], rows: np.ndarray, classes: np.ndarray
) -> list[np.ndarray]:
    """Returns the gradient of the summed cross-entropy for each layer."""
    *hidden, error = _forward(layers, rows)
    error[np.arange(len(rows)), classes] -= 1
    gradients = [np.empty_like(layer) for layer in layers]
    for n in range(len(hidden), 0, -1):
        np.matmul(hidden[n - 1].T, error, out=gradients[n][:-1])
        gradients[n][-1] = error.sum(axis=0)
        error = error @ layers[n][:-1].T
        error *= hidden[n - 1] > 0
    _spread_rows(gradients[0], rows, error)
    return gradients


@kernel
def _sum_rows(layer: np.ndarray, rows: np.ndarray) -> np.ndarray:
    sums = np.zeros((len(rows), layer.shape[1]), np.float32)
    for example in range(len(rows)):
        total = sums[example]
        for n in range(-1, rows.shape[1]):
            if n < 0 or rows[example, n] >= 0:
                weights = layer[-1 if n < 0 else rows[example, n]]
                for unit in range(len(total)):
                    total[unit] += weights[unit]
    return sums


@kernel
def _spread_rows(gradient: np.ndarray, rows: np.ndarray, errors: np.ndarray) -> None:
    """Sets `gradient` to that of `_sum_rows`."""
    gradient[:] = 0
    for example in range(len(rows)):
        error = errors[example]
        for n in range(-1, rows.shape[1]):
            if n < 0 or rows[example, n] >= 0:
                total = gradient[-1 if n < 0 else rows[example, n]]
                for unit in range(len(total)):
                    total[unit] += error[unit]


@kernel
def _adam(
    weights: np.ndarray,
    gradient: np.ndarray,
    mean: np.ndarray,
    square: np.ndarray,
    rate: float,
    decay: float,
    step: int,
) -> None:
    """One step of AdamW (Loshchilov and Hutter, 2019), in place."""
    f = np.float32
    size, kept = f(rate * (1 - 0.999 ** (step + 1)) ** 0.5), f(1 - rate * decay)
    for n in range(len(weights)):
        slope = gradient[n] + f(1e-12)  # keeps the moments of an unused weight from denormals
        mean[n] = f(0.9) * mean[n] + f(0.1) * slope
        square[n] = f(0.999) * square[n] + f(0.001) * slope * slope
        # The quotient is by np.divide, as "/" checks for zero, which stops vectorisation.
        change = np.divide(mean[n], np.sqrt(square[n]) + f(1e-4))
        weights[n] = kept * weights[n] - size * change
