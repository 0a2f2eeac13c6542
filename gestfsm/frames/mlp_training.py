"""The one loop that fits an MLP, by scikit-learn's Adam.

With several replicas, each learns from a chunk of its own, and their weights are then averaged, as
in Povey, Zhang and Khudanpur (2015). The chunks do not depend on the number of processes.
"""

import itertools
import logging
import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gestfsm.audio.examples import Examples, Labelled, chunks
from gestfsm.frames.base import log_shares
from gestfsm.frames.mlp import Mlp, Stacker
from gestfsm.runtime import memory
from gestfsm.runtime.parallel import map_batches, progress

log = logging.getLogger(__name__)

_BATCH = 512
_ROWS = 4 * _BATCH  # stacked at once; scikit-learn makes a row of every class for each
_CHUNK = 24_000  # examples that a replica shuffles together and learns from in one turn
_SHUFFLED = 400_000  # the same for items that come in no groups, and may be in a poor order
_LEAST_SHARE = 10_000  # examples in an epoch for each replica; fewer make too few steps


class _Turn(NamedTuple):
    network: Any  # an MLPClassifier, with the state of its Adam
    examples: Iterable[Labelled]
    seed: list[int]
    batch: int  # the minibatch size, or 0 to choose it from these examples


@dataclass(frozen=True, eq=False)
class _Learned:
    network: Any
    counts: np.ndarray  # of each class's examples
    loss: float  # summed over them
    batch: int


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
    replicas: int = 1,
    jobs: int = 1,
) -> Mlp:
    """Returns the MLP after some epochs of Adam.

    Nothing but the weights passes from one epoch to the next, so training can resume.

    Args:
        examples: from an epoch's number to its labelled frames, in a random order.
        epochs: which of the `num_epochs` to run, where the caller realigns or saves between
            them; by default, all.
        every: an epoch takes one frame in so many.
        adapting: the network as it was first trained, if this only adapts it. The learning rate
            is then a fifth, and the priors stay halfway to that network's.
        replicas: the most copies that learn side by side, if the examples are `Examples`.
    """
    for epoch in range(num_epochs) if epochs is None else epochs:
        rate = learning_rate(epoch, num_epochs, peak_rate) * (0.2 if adapting else 1)
        mlp, loss = _after_epoch(mlp, examples(epoch), rate, seed + epoch, every, replicas, jobs)
        if adapting:
            priors = np.logaddexp(mlp.log_priors, adapting.log_priors) - np.float32(np.log(2))
            mlp = replace(mlp, log_priors=priors)
        log.info(f"MLP epoch {epoch + 1} of {num_epochs}: cross-entropy {loss:.3f}")
    return mlp


def learning_rate(epoch: int, num_epochs: int, peak: float) -> float:
    """Returns `peak` for the first third of the epochs, then falling to a twentieth of it."""
    done = epoch / max(1, num_epochs - 1)
    return peak * min(1.0, 1 - 0.95 * (done - 1 / 3) * 1.5)


def _after_epoch(
    mlp: Mlp, items: Iterable[Labelled], rate: float, seed: int, every: int, most: int, jobs: int
) -> tuple[Mlp, float]:
    """Returns the model and its cross-entropy, having used at most `most` replicas."""
    rounds: Iterable[Sequence[Iterable[Labelled]]]
    if isinstance(items, Examples):
        size = sum(group.frames for group in items.groups) // every
        replicas = max(1, min(most, size // _LEAST_SHARE))
        rounds, batch = _rounds(items, replicas, _CHUNK * every), _batch_size(size // replicas)
    else:
        replicas, rounds, batch = 1, ([each] for each in chunks(items, _SHUFFLED * every)), 0
    # Averaging shortens each replica's step, and a higher rate makes up for that.
    networks = [_classifier(mlp, rate * min(replicas, 2)) for _ in range(replicas)]
    learn = partial(_learn, mlp.stacker, mlp.num_classes, every)
    counts, loss = np.zeros(mlp.num_classes), 0.0
    shown: Iterable[Sequence[Iterable[Labelled]]] = progress(rounds, "learning")
    for number, shares in enumerate(shown):
        turns = [_Turn(networks[k], own, [seed, number, k], batch) for k, own in enumerate(shares)]
        learned = [*map_batches(learn, turns, 1, jobs)] if replicas > 1 else [learn(turns)]
        networks, batch = [each.network for each in learned], learned[0].batch
        counts += sum(each.counts for each in learned)
        loss += sum(each.loss for each in learned)
        for copies in zip(*(each.coefs_ + each.intercepts_ for each in networks), strict=True):
            mean = sum(copies) / len(copies)
            for copy in copies:
                copy[:] = mean
    pairs = zip(networks[0].coefs_, networks[0].intercepts_, strict=True)
    layers = [np.vstack(pair).astype(np.float16) for pair in pairs]
    layers[-1] = layers[-1][:, : mlp.num_classes]
    return replace(mlp, layers=layers, log_priors=log_shares(counts)), loss / max(1, counts.sum())


def _batch_size(examples: int) -> int:
    """A small corpus needs small batches, or an epoch would have too few steps."""
    return min(_BATCH, max(32, examples // 200))


def _rounds(examples: Examples, replicas: int, most: int) -> list[list[Examples]]:
    """Cuts an epoch into equal chunks of at most about `most` frames, one a replica in a round."""
    ends = np.cumsum([0, *(group.frames for group in examples.groups)])
    count = replicas * math.ceil(ends[-1] / (replicas * most))
    edges = np.searchsorted(ends, np.linspace(0, ends[-1], count + 1)).tolist()
    shares = [Examples(examples.groups[low:high]) for low, high in itertools.pairwise(edges)]
    return [shares[first : first + replicas] for first in range(0, count, replicas)]


def _classifier(mlp: Mlp, rate: float) -> Any:
    """Returns scikit-learn's network with these weights."""
    from sklearn.neural_network import MLPClassifier

    # For two classes scikit-learn would use one logistic output, so it is given a spare.
    outputs = max(3, mlp.num_classes)
    sizes = [layer.shape[1] for layer in mlp.layers[:-1]]
    network = MLPClassifier(sizes, learning_rate_init=rate, shuffle=False)
    layers = [layer.astype(np.float32) for layer in mlp.layers]
    layers[-1] = np.pad(layers[-1], ((0, 0), (0, outputs - mlp.num_classes)))
    layers[-1][-1, mlp.num_classes :] = -30
    # This call only makes the arrays that our weights are then copied into.
    network.set_params(random_state=0, alpha=0, batch_size=1)
    nothing = np.zeros((1, len(layers[0]) - 1), np.float32)
    _partial_fit(network, nothing, np.zeros(1, int), classes=np.arange(outputs))
    for layer, weights, biases in zip(layers, network.coefs_, network.intercepts_, strict=True):
        weights[:], biases[:] = layer[:-1], layer[-1]
    return network


def _learn(stacker: Stacker, num_classes: int, every: int, turns: list[_Turn]) -> _Learned:
    ((network, examples, seed, batch),) = turns
    frames, labels = [], [np.zeros(0, np.int32)]
    for own_frames, own_labels in examples:
        frames.append(stacker.padded(own_frames))
        labels.append(np.pad(own_labels, stacker.context, constant_values=-1))
    classes = np.concatenate(labels)
    rows = np.random.default_rng(seed).permutation(np.flatnonzero(classes >= 0))[::every]
    batch, loss = batch or _batch_size(len(rows)), 0.0
    if len(rows):
        padded = np.concatenate(frames)
        del frames
        memory.release_freed()
        # In whole minibatches, as a short one would make a noisy step.
        steps = np.array_split(rows, max(1, len(rows) // batch))
        for call, first in enumerate(range(0, len(steps), _ROWS // batch)):
            own = steps[first : first + _ROWS // batch]
            block = np.concatenate(own)
            network.set_params(alpha=0.02, batch_size=len(own[0]))
            _partial_fit(network, stacker.stacked(padded, block), classes[block])
            loss += network.loss_ * len(block)
            # The weights of a dead unit decay to denormal numbers, on which arithmetic is slow.
            for weights in network.coefs_ if call % 8 == 0 else ():
                weights[np.abs(weights) < 1e-8] = 1e-8
    return _Learned(network, np.bincount(classes[rows], minlength=num_classes), loss, batch)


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
