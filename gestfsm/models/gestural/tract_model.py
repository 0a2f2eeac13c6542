"""Reads frames of tract variables, and scores them for each pattern."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from gestfsm.formats.audio import read_frames
from gestfsm.formats.corpus import Item
from gestfsm.formats.tada import Gesture
from gestfsm.frames.tandem import Tandem, TandemSettings
from gestfsm.grammar.settings import Grammar
from gestfsm.kind.base import Params
from gestfsm.models.gestural.score import frame_patterns, read_gestures
from gestfsm.models.gestural.tract import FRAME_MS, Variable
from gestfsm.results.evaluation import Tallies, Tally
from gestfsm.runtime.errors import Error

KEYS = frozenset({"observation", "tandem"})
MAX_FRAMES = 12_000  # a minute

# Untrained, a spring is tested on smoothed frames this far apart, to this share of a range.
_LAG = 4
_TOLERANCE = 0.02
_UNTRAINED_SCALE = 0.3
_STRAY = 20  # ranges away from neutral: beyond this, the units or columns are wrong


class TractModel:
    """Patterns are arrays here: (patterns, variables, 2), each a target and a frequency."""

    def __init__(self, grammar: Grammar, params: Params, variables: Sequence[Variable]) -> None:
        self._variables = variables
        self._settings = TandemSettings.of(grammar)
        self._tandem = Tandem.load(params, 2 * len(variables), grammar.where())
        # The settings of each variable that training saw, which are its stream's values.
        self._seen = [params.get(f"settings.{v.name}", np.empty((0, 2))) for v in variables]
        if self._tandem and [seen.shape for seen in self._seen] != [
            (stream.mixtures.num_classes, 2) for stream in self._tandem.streams
        ]:
            raise grammar.error("variables", "are not those that were trained; train again")

    def frames(self, item: Item) -> np.ndarray:
        names = " ".join(variable.name for variable in self._variables)
        wanted = f"a .npy of tract variables at {1000 // FRAME_MS} Hz, with the columns {names}"
        if item.path is None:
            cause = f"this model hears a recording, or {wanted}"
            raise Error(f"{cause}; give the path of one", item.where)
        try:
            frames = read_frames(item.path, 1000 / FRAME_MS, item.start_s or 0.0, item.end_s)
            if frames.shape[1] != len(self._variables):
                raise Error(f"frames of width {frames.shape[1]}; give {wanted}", item.path)
            check_length(len(frames), item.path)
            for variable, values in zip(self._variables, frames.T, strict=True):
                stray = values[np.abs(values - variable.neutral).argmax()]
                if abs(stray - variable.neutral) > _STRAY * variable.range:
                    cause = f"{variable.name} reaches {stray:g}, and rests at {variable.neutral:g}"
                    raise Error(f"{cause}; check the units, and give {wanted}", item.path)
        except Error as error:
            raise error if item.where == str(item.path) else Error(str(error), item.where) from None
        return frames

    def true_gestures(self, item: Item) -> list[Gesture]:
        """The gestures that start within an item, which must have a score."""
        assert item.path is not None
        gestures = read_gestures(str(item.path.with_suffix(".G")), self._variables)
        start, end = item.start_s or 0, item.end_s or math.inf
        return [gesture for gesture in gestures if start <= gesture.start / 1000 < end]

    def true_patterns(self, item: Item, frames: int) -> np.ndarray | None:
        """The pattern at each frame, if a TADA score of the same name lies beside the frames."""
        if item.path is None or not (path := item.path.with_suffix(".G")).exists():
            return None
        gestures = read_gestures(str(path), self._variables)
        first = round(1000 * (item.start_s or 0) / FRAME_MS)
        frames += first
        end = max(gesture.end for gesture in gestures)
        if item.end_s is None and end > (frames + 10) * FRAME_MS:
            cause = f"it ends at {end:g} ms, and its frames at {frames * FRAME_MS}"
            raise Error(f"{cause}; give frames {FRAME_MS} ms apart, or remove this score", path)
        return frame_patterns(gestures, self._variables, frames)[first:]

    def scorer(self, patterns: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        if self._tandem is None:
            return self._spring_scorer(patterns)
        score = self._tandem.scorer(self._codes(patterns, self._seen), self._settings)
        return lambda frames: score(_with_velocities(frames))

    def fit(self, items: Sequence[tuple[np.ndarray, np.ndarray]]) -> dict[str, np.ndarray]:
        """Trains on pairs of frames, (frames, variables), and patterns, (frames, variables, 2)."""
        patterns = np.concatenate([labels for _, labels in items])
        seen = [np.unique(patterns[:, k], axis=0) for k in range(len(self._variables))]
        ends = np.cumsum([len(frames) for frames, _ in items])[:-1]
        codes = np.split(self._codes(patterns, seen), ends)
        inputs = [_with_velocities(frames) for frames, _ in items]
        labelled = list(zip(inputs, codes, strict=True))
        start = self._tandem if all(map(np.array_equal, seen, self._seen)) else None
        tandem = Tandem.fit(labelled, [len(each) for each in seen], self._settings, start)
        names = (f"settings.{variable.name}" for variable in self._variables)
        return tandem.to_params() | dict(zip(names, seen, strict=True))

    def _codes(self, patterns: np.ndarray, seen: Sequence[np.ndarray]) -> np.ndarray:
        """Returns each variable's index in `seen`: that of the nearest setting."""
        codes = np.empty(patterns.shape[:2], np.int32)
        for k, (variable, known) in enumerate(zip(self._variables, seen, strict=True)):
            target, frequency = patterns[:, k, 0, None], patterns[:, k, 1, None]
            distance = np.abs(target - known[:, 0]) / variable.range
            distance += np.abs(frequency - known[:, 1]) / (4 * max(variable.frequencies))
            distance += 100 * ((frequency > 0) != (known[:, 1] > 0))
            codes[:, k] = distance.argmin(axis=1)
        return codes

    def _spring_scorer(self, patterns: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """Untrained, scores how far the frames deviate from each pattern's spring equations.

        Any motion of a critically damped spring has z(t + h) - 2ρ z(t) + ρ² z(t - h) = (1 - ρ)² z0,
        where ρ = exp(-ωh), and so has its moving average.
        """
        springs = []
        for k, variable in enumerate(self._variables):
            settings, which = np.unique(patterns[:, k], axis=0, return_inverse=True)
            settings[settings[:, 1] == 0] = variable.neutral, variable.rest.frequency
            rho = np.exp(-2 * math.pi * settings[:, 1] * _LAG * FRAME_MS / 1000)
            spread = _TOLERANCE * variable.range * np.sqrt(1 + 4 * rho**2 + rho**4)
            springs.append((settings[:, 0], rho, spread, which.ravel()))

        def score(frames: np.ndarray) -> np.ndarray:
            padded = np.pad(frames, ((_LAG + 1,) * 2, (0, 0)), "edge")
            smooth = (padded[:-2] + padded[1:-1] + padded[2:]).T[..., None] / 3
            costs = np.zeros((len(frames), len(patterns)), np.float32)
            for z, (target, rho, spread, which) in zip(smooth, springs, strict=True):
                before, now, after = z[: -2 * _LAG], z[_LAG:-_LAG], z[2 * _LAG :]
                miss = after - 2 * rho * now + rho**2 * before - (1 - rho) ** 2 * target
                # Heavy tails, since the test fails wherever it straddles an onset or an offset.
                costs += 2 * np.log1p((miss / spread) ** 2 / 3)[:, which]
            return _UNTRAINED_SCALE * costs

        return score


def check_length(rows: int, where: object) -> None:
    if rows > MAX_FRAMES:
        limit = f"{MAX_FRAMES:,} frames ({MAX_FRAMES * FRAME_MS / 1000:g} s)"
        raise Error(f"longer than the limit of {limit}; split it", where)


def _with_velocities(frames: np.ndarray) -> np.ndarray:
    padded = np.pad(frames, ((1, 1), (0, 0)), "edge")
    return np.hstack([frames, padded[2:] - padded[:-2]])


def recovery_tallies(
    recovered: np.ndarray, true: np.ndarray, variables: Sequence[Variable]
) -> Tallies:
    """F-scores, frame by frame: twice the hits, over the gestures recovered and the true ones."""
    found, there = recovered[..., 1] > 0, true[..., 1] > 0
    hits = 2 * ((recovered == true) & (found & there)[..., None]).sum(axis=0)
    totals = found.sum(axis=0) + there.sum(axis=0)
    tallies: dict[tuple[str, ...], Tally] = {}
    tallies["recovery", "all"] = Tally(int(hits.sum()), 2 * int(totals.sum()))
    for name, counts in zip(("targets", "stiffness"), hits.T, strict=True):
        tallies["recovery", name, "all"] = Tally(int(counts.sum()), int(totals.sum()))
        for variable, count, total in zip(variables, counts, totals, strict=True):
            tallies["recovery", name, variable.name] = Tally(int(count), int(total))
    return tallies
