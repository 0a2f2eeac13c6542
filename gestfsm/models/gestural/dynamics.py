"""The task-dynamic synthesiser: from a score to tract variables, solved in closed form."""

import cmath
import itertools
import math
from collections.abc import Sequence

import numpy as np

from gestfsm.formats.tada import Gesture
from gestfsm.grammar.settings import Grammar
from gestfsm.models.gestural.score import Score
from gestfsm.models.gestural.tract import FRAME_MS, Spring, Variable

_TAIL = 1.5  # standard deviations, at which the spread of styles is cut off


def trajectories(
    gestures: Sequence[Gesture], variables: Sequence[Variable], frames: int
) -> np.ndarray:
    """Returns (frames, variables), from rest at time 0. Gestures may change between frames."""
    times = FRAME_MS * np.arange(frames)
    values = np.empty((frames, len(variables)))
    for column, variable in enumerate(variables):
        own = [gesture for gesture in gestures if gesture.variable == variable.name]
        edges = {0, FRAME_MS * frames, *(g.start for g in own), *(g.end for g in own)}
        position, velocity = variable.neutral, 0.0
        for start, end in itertools.pairwise(sorted(edges)):
            spring = variable.spring([g for g in own if g.start <= start < g.end])
            first, stop = np.searchsorted(times, (start, end))
            elapsed = (np.append(times[first:stop], end) - start) / 1000
            positions, velocities = _motion(spring, position, velocity, elapsed)
            values[first:stop, column] = positions[:-1]
            position, velocity = positions[-1], velocities[-1]
    return values


def _motion(
    spring: Spring, position: float, velocity: float, time: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Position and velocity after `time` seconds. A blend is seldom damped just critically."""
    decay = spring.friction / 2
    root = cmath.sqrt(decay**2 - spring.stiffness)
    slow, fast = np.exp((root - decay) * time), np.exp((-root - decay) * time)
    even = (slow + fast).real / 2
    odd = ((slow - fast) / (2 * root)).real if abs(root) > 1e-4 else time * even
    offset = position - spring.target
    return (
        spring.target + offset * even + (velocity + decay * offset) * odd,
        velocity * even - (decay * velocity + spring.stiffness * offset) * odd,
    )


class Synthesiser:
    """Makes tokens with random timing, by ``[synthesis]`` and independently of the FSM."""

    def __init__(self, grammar: Grammar, variables: Sequence[Variable]) -> None:
        section = grammar.section("synthesis")
        section.only(
            {"jitter_ms", "style", "rate", "undershoot", "noise", "shortest_ms", "margin_ms"}
        )
        self._variables = variables
        self._jitter = section.number("jitter_ms", high=1000)
        self._style = section.number("style", high=2)
        self._rate = section.number("rate", high=1)
        self._undershoot = section.number("undershoot", high=1)
        self._noise = section.number("noise", high=10)
        self._shortest = section.number("shortest_ms", low=1, high=1000)
        self._margin = section.integer("margin_ms", high=10_000)

    def token(self, score: Score, random: np.random.Generator) -> tuple[Score, np.ndarray]:
        """Returns the score with random times in whole milliseconds, and its frames."""
        times = np.array([(activation.start, activation.end) for activation in score], float)
        times *= math.exp(self._rate * random.standard_normal())
        shortest = np.clip(times[:, 1] - times[:, 0], 1, self._shortest)
        style = np.clip(random.standard_normal(), -_TAIL, _TAIL)
        jitter = self._jitter * math.exp(self._style * style)
        times += jitter * random.standard_normal(times.shape)
        middle = times.mean(axis=1)
        times[:, 0] = np.minimum(times[:, 0], middle - shortest / 2)
        times[:, 1] = np.maximum(times[:, 1], middle + shortest / 2)
        times = np.floor(times - times.min() + 0.5) + self._margin
        times[:, 1] = np.maximum(times[:, 1], times[:, 0] + 1)
        timed = [each.during(*span) for each, span in zip(score, times.tolist(), strict=True)]

        neutral = {variable.name: variable.neutral for variable in self._variables}
        shortfalls = np.minimum(np.abs(self._undershoot * random.standard_normal(len(score))), 1)
        undershot = [
            g._replace(target=g.target + shortfall * (neutral[g.variable] - g.target))
            for activation, shortfall in zip(timed, shortfalls.tolist(), strict=True)
            for g in activation.gestures
        ]
        count = math.ceil((times.max() + self._margin) / FRAME_MS)
        frames = trajectories(undershot, self._variables, count)
        spread = [self._noise * variable.range for variable in self._variables]
        return timed, (frames + spread * random.standard_normal(frames.shape)).astype(np.float32)
