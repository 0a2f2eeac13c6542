"""A corpus of recordings read for training, and its phrases as an MLP's examples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from gestfsm.audio.augment import Augmentation, cut_at_pauses
from gestfsm.audio.examples import Examples, Group, Labelled
from gestfsm.audio.feature_store import FeatureStore, StoredArray
from gestfsm.audio.speech import (
    Recording,
    Speech,
    mean_of,
    read_recordings,
    speaker_means,
    speakers_of,
)
from gestfsm.formats.corpus import Item
from gestfsm.runtime.errors import Error, attempt_each, without_errors

Supervision = TypeVar("Supervision")

EVERY = 2  # neighbouring frames are so alike that an epoch takes one in two
# A corpus of fewer frames is repeated within an epoch, each time distorted anew.
_SMALL_EPOCH, _MOST_REPEATS = 40_000, 6
_SAMPLE = 50_000  # frames


@dataclass(frozen=True, eq=False)
class Utterance(Generic[Supervision]):
    """A recording, its speaker's cepstral mean, and what a kind of model learns from it."""

    item: Item
    recording: Recording
    mean: np.ndarray
    supervision: Supervision
    encoded: np.ndarray | StoredArray | None = None  # the frames, for a model with an encoder

    @property
    def frames(self) -> np.ndarray:
        if self.encoded is not None:
            return np.array(self.encoded)
        return self.recording.frames(self.mean)

    @property
    def length(self) -> int:
        return self.recording.kept.shape[0]

    @property
    def speech(self) -> Speech:
        return Speech(
            self.frames, self.recording.duration, self.item.where, voicing=self.recording.voicing
        )


def read_utterances(
    items: Sequence[Item],
    supervise: Callable[[Item, Recording], Supervision],
    prior: np.ndarray | None,
    jobs: int,
    voicing: bool = False,
) -> tuple[list[Utterance[Supervision]], np.ndarray]:
    """Returns the usable items, and the cepstral mean for the model to keep.

    Args:
        supervise: raises `Error` for an item that is to be left out, with a warning.
        prior: the cepstral mean that the model already has, if any.
        voicing: whether to measure periodicity too.
    """
    recordings = read_recordings(items, jobs, voicing)
    prior = mean_of(recordings, None) if prior is None else prior
    means = speaker_means(items, recordings, prior)

    def utterance(index: int) -> Utterance[Supervision]:
        item, recording = items[index], recordings[index]
        if isinstance(recording, Error):
            raise recording
        return Utterance(item, recording, means[index], supervise(item, recording))

    utterances = without_errors(attempt_each(utterance, range(len(items))))
    first = utterances[0]
    ready, width = first.recording.ready, first.recording.kept.shape[1]
    for each in utterances:
        if (each.recording.ready, each.recording.kept.shape[1]) != (ready, width):
            cause = f"not the same sort of input as {first.item.where}"
            raise Error(f"{cause}; give only recordings, or frames of one width", each.item.where)
    return utterances, prior


def sample_frames(utterances: Sequence[Utterance]) -> np.ndarray:
    """Returns frames from at most 200 utterances, from which to scale an MLP's input."""
    chosen = utterances[:: 1 + len(utterances) // 200]
    step = 1 + sum(each.length for each in chosen) // _SAMPLE
    return np.concatenate([each.frames[::step].copy() for each in chosen])


def repeats(labels: Sequence[np.ndarray]) -> int:
    """Returns how often an epoch goes through a corpus with these frames."""
    return min(_MOST_REPEATS, 1 + _SMALL_EPOCH // sum(map(len, labels)))


def augmented_phrases(
    utterances: Sequence[Utterance],
    labels: Sequence[np.ndarray],
    silence: np.ndarray,
    augmentation: Augmentation,
    prior: np.ndarray,
    seed: int,
) -> Examples:
    """Returns one epoch of examples: the utterances cut at their pauses, distorted and shuffled.

    Args:
        labels: for each utterance, the class of each frame; empty if it is not aligned.
        silence: the classes of a pause.
        prior: the model's cepstral mean.
    """
    store = FeatureStore()

    def phrases(index: int) -> list[Labelled]:
        values, own = utterances[index].recording.kept, labels[index]
        random = np.random.default_rng([seed, index])
        return cut_at_pauses(values, store.keep(own), np.isin(own, silence), random)

    speakers = [
        [phrase for index in indices for phrase in phrases(index)]
        for indices in speakers_of([each.item for each in utterances])
    ]
    speakers *= repeats(labels)
    if not utterances[0].recording.ready:
        return augmentation.epoch(speakers, prior, seed)
    ready = [phrase for phrases in speakers for phrase in phrases]
    shuffled = (ready[index] for index in np.random.default_rng(seed).permutation(len(ready)))
    return Examples([Group(len(phrase[1]), partial(_as_it_is, phrase)) for phrase in shuffled])


def _as_it_is(phrase: Labelled) -> list[Labelled]:
    return [(np.asarray(phrase[0]), np.asarray(phrase[1]))]
