"""A second pass over an alignment, which keeps its phones and pauses and moves their boundaries.

The MLP that chooses the phones sees hundreds of milliseconds at once, so its boundaries are blurred
and words spread into pauses. Here an MLP on a few frames scores the same states, and each boundary
goes to the median of its posterior, which minimises the expected absolute error. Time and memory
are linear in the frames.
"""

from dataclasses import dataclass

import numpy as np

from gestfsm.audio import mfcc
from gestfsm.audio.speech import Speech
from gestfsm.frames.mlp import Mlp
from gestfsm.frames.observation import load_frame_model
from gestfsm.grammar.settings import Grammar
from gestfsm.hmm.model import Hmm
from gestfsm.hmm.pauses import GARBAGE, SILENCE
from gestfsm.hmm.segments import Alignment, Segment
from gestfsm.runtime.errors import Error
from gestfsm.search.chain import Band, median_path

PREFIX = "boundaries."  # of the stored arrays

_MOVE_COST = 1.0  # nats, before scaling, for each frame that changes its phone


@dataclass(frozen=True)
class BoundarySettings:
    """``[boundaries]``."""

    epochs: int = 4
    context: int = 2  # frames stacked on each side
    only: bool = False  # whether training leaves the rest of the model as it is
    scale: float = 0.2
    reach: int = 15  # the most frames that the MLP may move a boundary by
    fade_db: float = 15.0

    @classmethod
    def of(cls, section: Grammar, hybrid: bool) -> "BoundarySettings":
        """`hybrid` tells whether the first pass has an MLP. If not, `epochs` defaults to 0."""
        section.only(cls.__dataclass_fields__)
        return cls(
            section.integer("epochs", cls.epochs if hybrid else 0),
            section.integer("context", cls.context, high=50),
            section.flag("only", cls.only),
            section.number("scale", cls.scale, low=0.001, high=100),
            section.integer("reach", cls.reach, high=50),
            section.number("fade_db", cls.fade_db, low=1, high=1000),
        )


def load_boundary_mlp(kind: Hmm) -> Mlp | None:
    """Returns the MLP of the second pass, which reads cepstra without their differences."""
    where = kind.grammar.where()
    mlp = load_frame_model(kind.params, where, PREFIX)
    if mlp is None:
        return None
    if not isinstance(mlp, Mlp) or (mlp.width, mlp.num_classes) != (mfcc.CEPSTRA, kind.num_classes):
        raise Error("the trained boundary model is damaged; train the model again", where)
    return mlp


def refine(
    kind: Hmm, mlp: Mlp, settings: BoundarySettings, alignment: Alignment, speech: Speech
) -> Alignment:
    """Returns the alignment with new times. A pause may come or go only at either end.

    Args:
        speech: it has a spectrum, and its frames begin with the cepstra.
    """
    assert speech.spectrum is not None
    moved = _retimed(kind, mlp, settings, alignment, speech.frames[:, : mfcc.CEPSTRA])
    moved = without_fades(kind, moved, speech.spectrum, settings.fade_db)
    return moved._replace(segments=[each for each in moved.segments if each.end > each.start])


def _retimed(
    kind: Hmm, mlp: Mlp, settings: BoundarySettings, alignment: Alignment, cepstra: np.ndarray
) -> Alignment:
    """Moves each boundary to its posterior median, over the same sequence of states.

    The result has a pause at either end, which may be empty.
    """
    length, segments, silence = len(cepstra), alignment.segments, kind.units.index[SILENCE]
    old_owner = np.repeat(np.arange(len(segments)), [each.end - each.start for each in segments])
    changes = (np.diff(alignment.states, prepend=-1) != 0) | (np.diff(old_owner, prepend=-1) != 0)
    chain, owner = alignment.states[changes], old_owner[changes]

    # The first pass often gives a short pause at either end to the word.
    pause = kind.states_of(SILENCE, SILENCE, SILENCE)
    if segments[-1].unit != silence:
        chain, owner = np.append(chain, pause), np.append(owner, [len(segments)] * len(pause))
        segments = [*segments, Segment(length, length, silence, None)]
    if segments[0].unit != silence:
        chain, owner = np.append(pause, chain), np.append([0] * len(pause), owner + 1)
        segments, old_owner = [Segment(0, 0, silence, None), *segments], old_owner + 1
    units = np.array([each.unit for each in segments])
    # A pause that the transcript names has a phone, and must stay.
    needed = np.flatnonzero(np.array([each.phone is not None for each in segments])[owner])
    if not len(needed):
        return alignment

    # The MLP has no class for garbage, so the boundaries of garbage stay.
    garbage = np.pad(units == kind.units.index[GARBAGE], 1)
    reach = np.where(garbage[:-1] | garbage[1:], 0, settings.reach)
    edges = _edges(segments)
    earliest = np.maximum.accumulate(edges - reach)
    latest = np.minimum.accumulate((edges + reach)[::-1])[::-1]
    band = Band.of(earliest[owner], latest[owner + 1], length)

    rows, positions = band.cells()
    costs = mlp.costs_at(cepstra, rows, kind.tying[chain][positions])
    costs[owner[positions] != old_owner[rows]] += _MOVE_COST
    costs *= settings.scale
    path = median_path(band, costs, (0, needed[0]), (needed[-1], len(chain) - 1))
    edges = np.searchsorted(owner[path], np.arange(len(segments) + 1))
    return alignment._replace(states=chain[path], segments=_with_edges(segments, edges))


def without_fades(
    kind: Hmm, alignment: Alignment, spectrum: np.ndarray, decibels: float
) -> Alignment:
    """Gives each pause the adjoining frames that are `decibels` under their phone's loudest.

    These hold the closure of a first stop, or the echo and breath after a last sound. A phone
    keeps a frame for each of its states.

    Args:
        spectrum: (frames, bands) log mel spectrum.
    """
    segments, states = alignment.segments, alignment.states.copy()
    silence, garbage = kind.units.index[SILENCE], kind.units.index[GARBAGE]
    pause = kind.states_of(SILENCE, SILENCE, SILENCE)
    paused = np.pad([each.unit == silence for each in segments], 1)
    edges = _edges(segments)
    for index in np.flatnonzero(~paused[1:-1] & (paused[:-2] | paused[2:])):
        start, end, unit, _ = segments[index]
        if unit == garbage:
            continue
        energy = np.log(np.exp(spectrum[start:end], dtype=np.float64).sum(axis=1))
        loud = start + np.flatnonzero(energy > energy.max() - decibels * mfcc.DB)
        own = alignment.states[start:end]
        shortest = 1 + np.count_nonzero(np.diff(own))
        first = min(loud[0], end - shortest) if paused[index] else start
        last = max(loud[-1] + 1, first + shortest) if paused[index + 2] else end
        states[start:first], states[last:end] = pause[-1], pause[0]
        states[first:last] = _shortened(own, int(last - first))
        edges[index : index + 2] = first, last
    return alignment._replace(states=states, segments=_with_edges(segments, edges))


def _shortened(states: np.ndarray, length: int) -> np.ndarray:
    """Drops repeats evenly, so that every state keeps a frame."""
    repeats = 1 + np.flatnonzero(np.diff(states) == 0)
    excess = len(states) - length
    return np.delete(states, repeats[np.arange(excess) * len(repeats) // max(1, excess)])


def _edges(segments: list[Segment]) -> np.ndarray:
    return np.array([*(each.start for each in segments), segments[-1].end])


def _with_edges(segments: list[Segment], edges: np.ndarray) -> list[Segment]:
    spans = zip(segments, edges[:-1].tolist(), edges[1:].tolist(), strict=True)
    return [each._replace(start=start, end=end) for each, start, end in spans]
