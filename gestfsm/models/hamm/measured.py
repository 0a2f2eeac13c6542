"""The articulators' tracks as an articulograph and a laryngograph measured them (Table 8)."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from gestfsm.audio import mfcc
from gestfsm.formats.audio import read_audio
from gestfsm.formats.ema import read_ema
from gestfsm.grammar.settings import Grammar
from gestfsm.runtime.errors import Error

LARYNGOGRAPH = "laryngograph"  # as a channel, its log energy

Formula = list[tuple[int, str]]  # channels, each with its sign


def formulas(section: Grammar, articulators: Collection[str]) -> dict[str, Formula]:
    """Reads ``[measured]``. An empty formula leaves its articulator out."""
    found = {}
    for name in section:
        if text := section.string(name).strip():
            if name not in articulators:
                raise section.error(name, 'is not an articulator; correct it, or set it to ""')
            if not re.fullmatch(r"[+-]?\s*\w+(\s*[+-]\s*\w+)*", text):
                raise section.error(name, 'must add or subtract channels, as in "ul_y - ll_y"')
            terms = re.findall(r"([+-]?)\s*(\w+)", text)
            found[name] = [(-1 if sign == "-" else 1, channel) for sign, channel in terms]
    return {name: found[name] for name in articulators if name in found}


def measured_tracks(
    recording: Path, formulas: Mapping[str, Formula], times: np.ndarray
) -> np.ndarray:
    """Returns (times, formulas) from a recording's .ema and .lar files; NaN where unknown."""
    path = _beside(recording, ".ema")
    ema = read_ema(path)
    channels = {
        name: np.interp(times, ema.times, values, np.nan, np.nan)
        for name, values in ema.channels.items()
    }
    wanted = {channel for formula in formulas.values() for _, channel in formula}
    if wanted - {LARYNGOGRAPH} and not wanted & channels.keys():
        cause = f"has none of the channels that [measured] names; it has: {' '.join(channels)}"
        raise Error(cause, path)
    if LARYNGOGRAPH in wanted and (path := _beside(recording, ".lar")).exists():
        energy = mfcc.log_spectrum(read_audio(path, mfcc.RATE)).mean(axis=1, dtype=float)  # c0
        if len(energy):
            centres = (np.arange(len(energy)) + 0.5) * mfcc.STEP
            channels[LARYNGOGRAPH] = np.interp(times, centres, energy, np.nan, np.nan)
    unknown = np.full(len(times), np.nan)
    tracks = [
        sum(sign * channels.get(channel, unknown) for sign, channel in formula)
        for formula in formulas.values()
    ]
    return np.array(tracks).T


def _beside(recording: Path, suffix: str) -> Path:
    return recording.with_suffix(suffix.upper() if recording.suffix.isupper() else suffix)
