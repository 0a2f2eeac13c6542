"""A gestural score, its activations, and the gestural pattern vectors that they make."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gestfsm.formats import tada
from gestfsm.formats.tada import Gesture
from gestfsm.models.gestural.tract import FRAME_MS, Variable
from gestfsm.runtime.errors import Error, suggestion

# A gestural pattern vector: each tract variable's target and frequency, or (0, 0) at rest.
Pattern = tuple[tuple[float, float], ...]


class Activation(NamedTuple):
    """Gestures that start and end as one: a constriction's location and degree, or one alone."""

    gestures: tuple[Gesture, ...]
    names: tuple[str, ...]  # of each gesture: its descriptor, or else its target
    phone: str = ""  # none in a score that was read from a file
    position: int = -1  # of that phone in the pronunciation

    @property
    def start(self) -> float:
        return self.gestures[0].start

    @property
    def end(self) -> float:
        return self.gestures[0].end

    def during(self, start: float, end: float) -> "Activation":
        gestures = tuple(gesture._replace(start=start, end=end) for gesture in self.gestures)
        return self._replace(gestures=gestures)

    def __str__(self) -> str:
        pairs = zip(self.gestures, self.names, strict=True)
        text = " ".join(f"{gesture.variable}:{name}" for gesture, name in pairs)
        return f"{text} ({self.phone})" if self.phone else text


Score = Sequence[Activation]


def joined(singles: Score, constrictions: Sequence[Sequence[str]]) -> list[Activation]:
    """Joins the gestures of each constriction that share their phone and times; sorts by time."""
    group = {variable: names[0] for names in constrictions for variable in names}
    found: dict[tuple[float, float, int, str], list[Activation]] = {}
    for single in singles:
        variable = single.gestures[0].variable
        key = single.start, single.end, single.position, group.get(variable, variable)
        alike = found.setdefault(key, [])
        for index, other in enumerate(alike):
            if all(gesture.variable != variable for gesture in other.gestures):
                gestures, names = other.gestures + single.gestures, other.names + single.names
                alike[index] = other._replace(gestures=gestures, names=names)
                break
        else:
            alike.append(single)
    return [activation for key in sorted(found) for activation in found[key]]


def gestures_of(score: Score, variables: Sequence[Variable]) -> list[Gesture]:
    """Returns the gestures grouped by tract variable, as in TADA's files."""
    order = {variable.name: k for k, variable in enumerate(variables)}
    gestures = (gesture for activation in score for gesture in activation.gestures)
    return sorted(gestures, key=lambda gesture: order[gesture.variable])


def read_gestures(path: str, variables: Sequence[Variable]) -> list[Gesture]:
    """The gestures of a TADA file, all of which must be on the grammar's tract variables."""
    names = [variable.name for variable in variables]
    found = tada.read_score(path)
    for gesture, where in found:
        if gesture.variable not in names:
            hint = suggestion(gesture.variable, names)
            cause = f"unknown tract variable {gesture.variable!r}{hint}"
            raise Error(f"{cause}; correct it, or add it to the grammar", where)
    return [gesture for gesture, _ in found]


class Patterns:
    """The pattern of any set of a score's activations. Bit k of a set is activation k."""

    def __init__(self, score: Score, variables: Sequence[Variable]) -> None:
        self._variables = variables
        bits = [(1 << k, gesture) for k, each in enumerate(score) for gesture in each.gestures]
        self._gestures = [[(bit, g) for bit, g in bits if g.variable == v.name] for v in variables]
        self._masks = [sum(bit for bit, _ in gestures) for gestures in self._gestures]
        self._settings: dict[tuple[int, int], tuple[float, float]] = {}

    def __call__(self, active: int) -> Pattern:
        return tuple(self._setting(k, active & mask) for k, mask in enumerate(self._masks))

    def _setting(self, column: int, active: int) -> tuple[float, float]:
        if (column, active) not in self._settings:
            gestures = [gesture for bit, gesture in self._gestures[column] if bit & active]
            self._settings[column, active] = self._variables[column].setting(gestures)
        return self._settings[column, active]


def pattern_key(pattern: np.ndarray) -> bytes:
    return pattern.astype(np.float32).tobytes()


def active_sets(score: Score, frames: int) -> list[int]:
    """The activations under way at each frame; frame t is the moment t × `FRAME_MS`."""
    sets = [0] * frames
    for k, activation in enumerate(score):
        first, stop = (int(-(-time // FRAME_MS)) for time in (activation.start, activation.end))
        for frame in range(first, min(stop, frames)):
            sets[frame] |= 1 << k
    return sets


def frame_patterns(
    gestures: Sequence[Gesture], variables: Sequence[Variable], frames: int
) -> np.ndarray:
    """The pattern at each frame, as (frames, variables, 2)."""
    score = [Activation((gesture,), ("",)) for gesture in gestures]
    sets, pattern = active_sets(score, frames), Patterns(score, variables)
    patterns = {active: np.array(pattern(active), np.float32) for active in set(sets)}
    return np.array([patterns[active] for active in sets])
