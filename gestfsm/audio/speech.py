"""Recordings as observations: read in parallel, cached, and normalised by speaker."""

import logging
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gestfsm.audio import mfcc
from gestfsm.audio.feature_store import FeatureStore, StoredArray
from gestfsm.audio.periodicity import voicing_odds
from gestfsm.formats.audio import read_audio, read_frames
from gestfsm.formats.corpus import Item
from gestfsm.formats.records import file_checksum
from gestfsm.runtime import cache
from gestfsm.runtime.errors import Error
from gestfsm.runtime.parallel import map_batches, progress

log = logging.getLogger(__name__)

SHORTEST = 0.1  # seconds
_VERSION = "log mel spectrum 2"  # change it with whatever changes a cached spectrum
_VOICING_VERSION = f"{_VERSION}, with voicing odds 2"
_BATCH = 8


class Speech(NamedTuple):
    frames: np.ndarray  # (frames, 39), or as wide as a .npy file has them
    duration: float
    where: str
    spectrum: np.ndarray | None = None  # log mel, unless the frames came from a .npy file
    voicing: np.ndarray | None = None  # (frames,) log odds from periodicity, if asked for

    @property
    def times(self) -> np.ndarray:
        """Frame t lasts from ``times[t]`` to ``times[t + 1]`` seconds."""
        return np.append(np.round(np.arange(len(self.frames)) * mfcc.STEP, 6), self.duration)


class Recording(NamedTuple):
    """An item before normalisation."""

    kept: np.ndarray | StoredArray  # a log mel spectrum, unless `ready`
    duration: float
    ready: bool = False  # the frames of a .npy file, to be used as they are
    warnings: tuple[str, ...] = ()  # for the main process to log, once for all segments
    voicing: np.ndarray | None = None  # as in `Speech`

    @property
    def values(self) -> np.ndarray:
        return np.asarray(self.kept)

    def cepstra(self) -> mfcc.Cepstra:
        return mfcc.cepstra(np.exp(self.values, dtype=np.float32))

    def frames(self, mean: np.ndarray) -> np.ndarray:
        return np.array(self.kept) if self.ready else mfcc.mfccs(self.cepstra().values, mean)


def extract_features(
    items: Sequence[Item], jobs: int = 1, prior: np.ndarray | None = None, voicing: bool = False
) -> Iterator[Speech | Error]:
    """Yields each item's MFCCs, or the error that says why it has none.

    Args:
        prior: the cepstral mean of the training data, if it is known.
        voicing: whether to measure periodicity too. A .npy file has none.
    """
    recordings = read_recordings(items, jobs, voicing)
    means = speaker_means(items, recordings, prior)
    for item, recording, mean in zip(items, recordings, means, strict=True):
        if isinstance(recording, Error):
            yield recording
        else:
            spectrum = None if recording.ready else np.array(recording.kept)
            frames = recording.frames(mean)
            yield Speech(frames, recording.duration, item.where, spectrum, recording.voicing)


def read_recordings(
    items: Sequence[Item], jobs: int = 1, voicing: bool = False
) -> list[Recording | Error]:
    if len(items) == 1:  # one file is quick, and should leave nothing behind
        recordings = _read_batch(False, voicing, list(items))
    else:
        cache.trim()
        batches = _batches(items, jobs)
        work = [[items[index] for index in batch] for batch in batches]
        reader = partial(_read_from, os.getcwd(), voicing)
        read = chain.from_iterable(map_batches(reader, work, 1, jobs))
        store = FeatureStore()
        kept = [
            each if isinstance(each, Error) else each._replace(kept=store.keep(each.values))
            for each in progress(read, "reading recordings", len(items))
        ]
        by_index = dict(zip(chain.from_iterable(batches), kept, strict=True))
        recordings = [by_index[index] for index in range(len(items))]
    warnings = (each.warnings for each in recordings if isinstance(each, Recording))
    for warning in dict.fromkeys(chain.from_iterable(warnings)):
        log.warning(warning)
    return recordings


def _batches(items: Sequence[Item], jobs: int) -> list[list[int]]:
    """Returns item indices. A batch hashes and decodes its files, so few share a file."""
    by_file: dict[Path | None, list[int]] = {}
    for index, item in enumerate(items):
        by_file.setdefault(item.path, []).append(index)
    batches: list[list[int]] = [[]]
    for indices in by_file.values():
        share = max(_BATCH, math.ceil(len(indices) / max(1, jobs)))
        for first in range(0, len(indices), share):
            if len(batches[-1]) >= _BATCH:
                batches.append([])
            batches[-1] += indices[first : first + share]
    return batches


def speakers_of(items: Sequence[Item]) -> list[list[int]]:
    """Returns each speaker's item indices. An item that names none is its own speaker."""
    indices: dict[str | int, list[int]] = {}
    for index, item in enumerate(items):
        indices.setdefault(item.speaker or index, []).append(index)
    return list(indices.values())


def speaker_means(
    items: Sequence[Item], recordings: Sequence[Recording | Error], prior: np.ndarray | None
) -> np.ndarray:
    """Returns (items, CEPSTRA): the cepstral mean of each item's speaker."""
    means = np.zeros((len(items), mfcc.CEPSTRA), np.float32)
    for indices in speakers_of(items):
        means[indices] = mean_of((recordings[index] for index in indices), prior)
    return means


def mean_of(recordings: Iterable[Recording | Error], prior: np.ndarray | None) -> np.ndarray:
    spectra = (each for each in recordings if isinstance(each, Recording) and not each.ready)
    return mfcc.speech_mean((each.cepstra() for each in spectra), prior)


def _read_from(folder: str, voicing: bool, batches: list[list[Item]]) -> list[Recording | Error]:
    items = list(chain.from_iterable(batches))
    if os.getcwd() != folder:  # a cluster's worker starts anywhere
        items = [replace(item, path=item.path and folder / item.path) for item in items]
    return _read_batch(True, voicing, items)


def _read_batch(cached: bool, voicing: bool, items: list[Item]) -> list[Recording | Error]:
    digests: dict[Path, str] = {}  # segments share their file
    results: list[Recording | Error] = []
    for item in items:
        try:
            results.append(_read(item, digests if cached else None, voicing))
        except Error as error:
            named = error.where in ("", item.where)
            results.append(Error(error.cause if named else str(error), item.where))
    return results


def _read(item: Item, digests: dict[Path, str] | None, voicing: bool) -> Recording:
    path = item.path
    if path is None:
        raise Error("this model listens to recordings; give one, or a corpus with a path column")
    if path.suffix.lower() == ".npy":
        frames = read_frames(path, 1 / mfcc.STEP, item.start_s or 0.0, item.end_s)
        return Recording(frames, len(frames) * mfcc.STEP, ready=True)
    if digests is None or not (digest := digests.get(path) or _digest(path)):
        return _analyse(path, item, voicing)
    digests[path] = digest
    # By content, as a file can change and keep its size and its date.
    version = _VOICING_VERSION if voicing else _VERSION
    key = cache.key_of(version, digest, item.start_s, item.end_s, item.channel)
    if found := cache.fetch(key):
        return Recording(found["spectrum"], found["duration"].item(), voicing=found.get("voicing"))
    recording = _analyse(path, item, voicing)
    if not recording.warnings:  # they are to be given on every run
        arrays = {"spectrum": recording.values, "duration": np.array(recording.duration)}
        if recording.voicing is not None:
            arrays["voicing"] = recording.voicing
        cache.store(key, arrays)
    return recording


def _digest(path: Path) -> str:
    """Returns a checksum, or '' if the file cannot be read; `_analyse` will say why."""
    try:
        return file_checksum(path) if path.is_file() else ""
    except OSError:
        return ""


def _analyse(path: Path, item: Item, voicing: bool) -> Recording:
    warnings: list[str] = []
    samples = read_audio(
        path, mfcc.RATE, item.start_s or 0.0, item.end_s, channel=item.channel, warn=warnings.append
    )
    duration = len(samples) / mfcc.RATE
    if duration < SHORTEST:
        cause = f"too short for speech: it lasts {1000 * duration:.0f} ms"
        raise Error(f"{cause}, and {1000 * SHORTEST:.0f} are needed", path)
    # The edges are left out because resampling makes a constant ring there.
    if np.ptp(samples[400:-400]) <= 1e-5 * np.abs(samples).max():
        raise Error("the recording is silent: all its samples are the same; check the input", path)
    spectrum = mfcc.log_spectrum(samples)
    odds = voicing_odds(samples, len(spectrum)) if voicing else None
    return Recording(spectrum, duration, warnings=tuple(warnings), voicing=odds)
