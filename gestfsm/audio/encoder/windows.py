"""An encoder's frames for items, each heard with the speech around it.

A recording is covered by overlapping windows that depend on its length alone. So a segment gets
the frames that it has in the whole recording, and segments in one window share the work.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import chain, groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gestfsm.audio import mfcc
from gestfsm.audio.corpus import Supervision, Utterance
from gestfsm.audio.encoder.projection import STEP, Encoder, at_times, centres
from gestfsm.audio.feature_store import FeatureStore
from gestfsm.audio.speech import Speech
from gestfsm.formats.audio import audio_duration, read_audio
from gestfsm.formats.corpus import Item
from gestfsm.runtime.errors import Error, attempt_each, raising
from gestfsm.runtime.parallel import map_batches, progress

LONGEST = 16.0  # seconds in a window; attention makes a longer one slower for each second
_MARGIN = 1.0  # seconds at each end of a window, which are context for the rest
_BATCH = 4


class _Window(NamedTuple):
    """Its frames are used from `first` to `last` seconds, which are infinite at a file's ends."""

    path: Path
    channel: int | None
    first: float
    last: float

    @property
    def start(self) -> float:
        return max(0.0, self.first - _MARGIN)


def with_encoder(
    encoder: Encoder | None, items: Sequence[Item], speeches: Iterator[Speech | Error], jobs: int
) -> Iterator[Speech | Error]:
    """Returns each item's MFCCs with the encoder's frames after them, in half precision.

    Raises:
        Error: at once, if the encoder cannot be loaded.
    """
    if encoder is None or not items:
        return speeches
    encoder.load()
    return _joined(encoder, items, speeches, jobs)


def _joined(
    encoder: Encoder, items: Sequence[Item], speeches: Iterable[Speech | Error], jobs: int
) -> Iterator[Speech | Error]:
    duration = cache(audio_duration)
    plans = attempt_each(lambda item: _windows(item, duration(_recording(item))), items)
    needed = chain.from_iterable(plan for plan in plans if isinstance(plan, list))
    distinct = [window for window, _ in groupby(needed)]
    work = partial(attempt_each, partial(_encoded, encoder, len(items) > 1))
    results = chain.from_iterable(map_batches(work, distinct, _BATCH, jobs))
    pairs, current = zip(distinct, results, strict=True), None

    def encoded(windows: list[_Window]) -> Iterator[np.ndarray | Error]:
        nonlocal current
        for window in progress(windows, "encoding") if len(windows) > _BATCH else windows:
            if current is None or current[0] != window:
                current = next(pairs)
            yield current[1]

    for item, plan, speech in zip(items, plans, speeches, strict=True):
        if isinstance(speech, Error):
            deque(encoded(plan) if isinstance(plan, list) else (), maxlen=0)
            yield speech
        elif isinstance(plan, Error):
            yield Error(plan.cause, item.where)
        else:
            yield _beside(speech, item.start_s or 0.0, plan, encoded(plan), encoder)


def _beside(
    speech: Speech,
    start: float,
    windows: list[_Window],
    results: Iterable[np.ndarray | Error],
    encoder: Encoder,
) -> Speech | Error:
    """Takes all of `results`, one at a time. The speech begins `start` seconds into its file."""
    (count, width), failure = speech.frames.shape, None
    frames = np.empty((count, width + encoder.settings.dimensions), np.float16)
    frames[:, :width] = speech.frames
    times = start + centres(count)
    edges = [0, *np.searchsorted(times, [window.first for window in windows[1:]]), count]
    for window, (first, stop), result in zip(windows, pairwise(edges), results, strict=True):
        if isinstance(result, Error):
            failure = Error(str(result), speech.where)
        else:
            frames[first:stop, width:] = at_times(result, times[first:stop] - window.start)
    return failure or speech._replace(frames=frames)


def encoded_utterances(
    encoder: Encoder | None, utterances: list[Utterance[Supervision]], jobs: int
) -> list[Utterance[Supervision]]:
    """Returns the utterances with the frames that a model with this encoder scores."""
    if encoder is None:
        return utterances
    items, store, encoded = [each.item for each in utterances], FeatureStore(), []
    speeches = raising(with_encoder(encoder, items, (each.speech for each in utterances), jobs))
    for utterance, speech in zip(progress(utterances, "encoding"), speeches, strict=True):
        encoded.append(replace(utterance, encoded=store.keep(speech.frames)))
    return encoded


def samples_of(path: Path, start: float, end: float | None, channel: int | None) -> np.ndarray:
    """Reads without warnings, which were given when the MFCCs were made."""
    return read_audio(path, mfcc.RATE, start, end, channel=channel, warn=lambda _: None)


def _recording(item: Item) -> Path:
    if item.path is None or item.path.suffix.lower() == ".npy":
        raise Error("an encoder needs a recording, not frames; give one", item.where)
    return item.path


def _windows(item: Item, duration: float) -> list[_Window]:
    """Returns those of the recording's windows that the item lies in."""
    count = max(1, math.ceil((duration - 2 * _MARGIN) / (LONGEST - 2 * _MARGIN)))
    hop = max(STEP, (duration - 2 * _MARGIN) / count)

    def edge(number: int) -> float:
        inner = STEP * round((_MARGIN + number * hop) / STEP)
        return -math.inf if number == 0 else math.inf if number == count else inner

    def number_at(time: float) -> int:
        return int(np.clip((time - _MARGIN) / hop, 0, count - 1))

    first, last = number_at(item.start_s or 0.0), number_at(item.end_s or duration)
    path = _recording(item).absolute()  # a cluster's worker starts anywhere
    return [_Window(path, item.channel, edge(k), edge(k + 1)) for k in range(first, last + 1)]


def _encoded(encoder: Encoder, cached: bool, window: _Window) -> np.ndarray:
    end = window.last + _MARGIN if math.isfinite(window.last) else None
    return encoder.frames(samples_of(window.path, window.start, end, window.channel), cached)
