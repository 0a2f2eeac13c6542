"""Nasalised vowels: the velum opens before a nasal, or stays open after it, as far as is heard.

The detector learns to tell vowels beside a nasal from those with none near. It reads the cepstra of
a single frame, so that it cannot hear the nasal itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gestfsm.audio import mfcc
from gestfsm.audio.augment import runs
from gestfsm.audio.examples import Labelled
from gestfsm.frames.base import FrameModel
from gestfsm.frames.mlp import Mlp
from gestfsm.frames.mlp_training import train_mlp
from gestfsm.frames.observation import load_frame_model
from gestfsm.grammar.settings import Grammar
from gestfsm.kind.base import Params
from gestfsm.models.hamm.departures import KEYS, Switch
from gestfsm.models.hamm.space import Space
from gestfsm.runtime.errors import Error

PREFIX = "departures.nasality."

ORAL, NASALISED = 0, 1
# Frames from a nasal. A nearer frame's window overlaps it, and a farther one is taken as oral.
_NEAREST, _NASALISED_WITHIN, _ORAL_BEYOND = 2, 5, 15
_FEWEST_FRAMES = 1000  # of each class, to train a detector
_HIDDEN, _EPOCHS, _PEAK_RATE = (128, 64), 6, 3e-3


@dataclass(frozen=True, eq=False)
class Nasality:
    """``[departures.nasality]``, and the detector if one has been trained.

    Attributes:
        nasals, vowels: masks of the units.
    """

    switch: Switch
    nasals: np.ndarray
    vowels: np.ndarray
    frame_cost: float
    detector: FrameModel | None

    @classmethod
    def of(
        cls, section: Grammar, space: Space, units: Sequence[str], params: Params
    ) -> "Nasality | None":
        section.only(KEYS | {"units", "frame_cost"})
        if (switch := Switch.of(section, space)) is None:
            return None
        vowels, where = section.strings("units"), space.grammar.where()
        if unknown := set(vowels) - set(units):
            section.unused("units", f"on {min(unknown)}, which is not a unit")
        targets = ([state for each in space.targets[u] for state in each.states] for u in units)
        nasals = np.array([switch.on[states].all() for states in targets])
        detector = load_frame_model(params, where, PREFIX)
        if detector and (detector.width, detector.num_classes) != (mfcc.CEPSTRA, 2):
            raise Error("the trained detector of nasality is damaged; train again", where)
        frame_cost = section.number("frame_cost", 0, low=-100, high=100)
        return cls(switch, nasals, np.isin(units, vowels) & ~nasals, frame_cost, detector)

    def odds(self, frames: np.ndarray) -> np.ndarray:
        """Returns each frame's ln p(cepstra | nasalised) / p(cepstra | oral)."""
        assert self.detector is not None
        costs = self.detector.costs(frames[:, : mfcc.CEPSTRA])
        return costs[:, ORAL] - costs[:, NASALISED]

    def heard(self, frames: np.ndarray, states: np.ndarray, units: np.ndarray) -> np.ndarray:
        """Returns whether the velum is open at each frame of a path, given each frame's unit.

        Each open stretch grows at both ends, by the frames that have the greatest sum of odds.
        """
        opened = self.switch.on[states]
        if self.detector is None:
            return opened
        vowel, stretches = self.vowels[units], runs(opened)
        gains = np.where(vowel, self.odds(frames) - self.frame_cost, 0)
        passable = (vowel | self.nasals[units]) & self.switch.free[states] & ~opened
        walls = np.concatenate([[-1], np.flatnonzero(~passable), [len(states)]])
        for start, end in stretches:
            first = walls[np.searchsorted(walls, start) - 1] + 1
            stop = walls[np.searchsorted(walls, end)]
            opened[start - _best_length(gains[first:start][::-1]) : start] = True
            opened[end : end + _best_length(gains[end:stop])] = True
        return opened

    def labels(self, units: np.ndarray) -> np.ndarray:
        """Returns each frame's class for the detector, or -1, given each frame's unit."""
        frames = np.arange(len(units))
        nasal = np.concatenate([[-np.inf], np.flatnonzero(self.nasals[units]), [np.inf]])
        following = np.searchsorted(nasal, frames)
        distances = np.minimum(nasal[following] - frames, frames - nasal[following - 1])
        near = (distances >= _NEAREST) & (distances <= _NASALISED_WITHIN)
        classes = np.select([near, distances > _ORAL_BEYOND], [NASALISED, ORAL], -1)
        return np.where(self.vowels[units], classes, -1)

    def train(self, examples: Sequence[Labelled], seed: int) -> Params:
        """Learns from cepstra and their `labels`. With too few, any earlier detector stays."""
        cepstra, labels = (np.concatenate(each) for each in zip(*examples, strict=True))
        if np.bincount(labels, minlength=2).min() < _FEWEST_FRAMES:
            return self.detector.to_params(PREFIX) if self.detector else {}
        start = self.detector if isinstance(self.detector, Mlp) else None
        mlp = start or Mlp.untrained(cepstra, 2, _HIDDEN, [0], seed)
        mlp = train_mlp(
            mlp, lambda _: examples, _EPOCHS, seed, peak_rate=_PEAK_RATE, adapting=start
        )
        return mlp.to_params(PREFIX)


def _best_length(gains: np.ndarray) -> int:
    return int(np.append(0, gains.cumsum()).argmax())
