"""Which channel of a recording holds each speaker."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from gestfsm.formats.audio import channel_blocks
from gestfsm.formats.tracks import Track
from gestfsm.formats.unused import warn_once
from gestfsm.runtime.errors import Error

_STEP_S = 0.05
_LEAST_FRAMES = 6  # of a speaker alone, to tell the channel by
# Levels in dB. Those of a channel are relative to its own loud frames, so gain does not count.
_AUDIBLE = -20
_MARGIN = 3  # by which a speaker's channel must lead the others
_SOLE_MARGIN = 10  # the same for a transcript's only track, which may hold several speakers
_ALIKE = 2  # the deviation of the channels' difference in level, below which they are one sound
_STEADY = 10  # a channel whose level varies by less holds only noise
_FAINT = -40  # and so does one this far below the loudest


def channel_count(path: Path) -> int:
    """Returns how many channels a recording has; 0 if it cannot be read."""
    try:
        with closing(channel_blocks(path)) as blocks:
            return next((block.shape[1] for _, block in blocks), 0)
    except Error:
        return 0


def speaker_channels(path: Path, tracks: Sequence[Track]) -> dict[str, int]:
    """Returns channels, counted from 1, by `Track.voice`. The other speakers get the mean.

    A speaker's channel is the one that is loud while nobody else is marked as speaking. Where that
    tells nothing and two channels differ, the Montreal Forced Aligner's rule holds: the first half
    of the tiers are on the first channel.
    """
    if (power := _power(path)) is None:
        return {}
    live = _live_channels(power)
    power = power[:, live] / np.percentile(power[:, live], 99, axis=0)
    if len(live) < 2 or _are_alike(power):
        return {}
    frames: dict[str, list[slice]] = {}
    for track in tracks:
        cuts = (slice(round(a / _STEP_S), round(b / _STEP_S)) for a, b, _ in track.spans)
        frames.setdefault(track.voice, []).extend(cuts)
    found = _by_level(power, frames)
    free = [index for index in range(len(live)) if index not in found.values()]
    if found and len(free) == 1:
        found = dict.fromkeys(frames, free[0]) | found
    elif not found and len(frames) > 1 and len(live) in (2, len(frames)):
        found = {voice: len(live) * index // len(frames) for index, voice in enumerate(frames)}
        order = ", ".join(f"{voice!r} on {live[index] + 1}" for voice, index in found.items())
        cause = (
            f"its channels differ, and only the order of the tiers tells whose they are: {order}"
        )
        warn_once(path, f"{cause}; if that is wrong, swap the tiers", "order of tiers")
    return {voice: live[index] + 1 for voice, index in found.items()}


def _power(path: Path) -> np.ndarray | None:
    """Returns (frames, channels); None for one channel, or if the audio reader will refuse it."""
    frames, rest = [], None
    try:
        with closing(channel_blocks(path)) as blocks:
            for rate, block in blocks:
                if block.shape[1] < 2 or (rest is not None and rest.shape[1] != block.shape[1]):
                    return None
                block = block if rest is None else np.concatenate([rest, block])
                size = round(rate * _STEP_S)
                count = len(block) // size
                cut, rest = block[: count * size], block[count * size :]
                with np.errstate(all="ignore"):
                    frames.append(cut.reshape(count, size, block.shape[1]).var(axis=1))
    except Error:
        return None
    power = np.concatenate(frames).astype(float) if frames else np.zeros(0)
    return power + 1e-12 if len(power) and np.isfinite(power).all() else None


def _live_channels(power: np.ndarray) -> list[int]:
    quiet, loud = _decibels(np.percentile(power, [5, 99], axis=0))
    varying = loud - quiet > _STEADY
    live = varying if varying.any() else ~varying
    return np.flatnonzero(live & (loud - loud[live].max() > _FAINT)).tolist()


def _are_alike(power: np.ndarray) -> bool:
    levels = _decibels(power)
    levels = levels[levels.max(axis=1) > _AUDIBLE]
    return bool((levels - levels[:, :1]).std(axis=0).max() < _ALIKE)


def _by_level(power: np.ndarray, frames: dict[str, list[slice]]) -> dict[str, int]:
    """Returns the column of `power` for each speaker whose level tells it."""
    marked = {voice: np.zeros(len(power), bool) for voice in frames}
    for voice, cuts in frames.items():
        for cut in cuts:
            marked[voice][cut] = True
    alone = sum(mask.astype(int) for mask in marked.values()) == 1
    margin = _MARGIN if len(frames) > 1 else _SOLE_MARGIN
    found = {}
    for voice, cuts in frames.items():
        if (best := _loudest(power[marked[voice] & alone], margin)) is None:
            continue
        if len(frames) > 1 or all(_loudest(power[cut], _MARGIN) in (best, None) for cut in cuts):
            found[voice] = best
    return found


def _loudest(power: np.ndarray, margin: float) -> int | None:
    if len(power) < _LEAST_FRAMES:
        return None
    levels = _decibels(power.mean(axis=0))
    second, first = np.sort(levels)[-2:]
    return int(levels.argmax()) if first > max(_AUDIBLE, second + margin) else None


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power)
