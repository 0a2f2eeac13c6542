"""A wide-band spectrogram, with the settings of Praat's `To Spectrogram` and `Paint`."""

from typing import NamedTuple

import numpy as np

WINDOW = 0.005  # seconds, effective; a Gaussian window is twice as long
DYNAMIC_RANGE = 50.0  # dB
_PRE_EMPHASIS = 6.0  # dB an octave, from 0 at 1,000 Hz
_STEP = 0.001  # seconds
_MOST_COLUMNS = 6000
_BIN = 20.0  # Hz, at most


class Spectrogram(NamedTuple):
    times: np.ndarray  # (columns,), of the windows' centres, in seconds
    frequencies: np.ndarray  # (bins,), in Hz
    power: np.ndarray  # (bins, columns), scaled as in Praat

    @property
    def decibels(self) -> np.ndarray:
        """With pre-emphasis, and relative to the largest."""
        octaves = np.log2(np.maximum(self.frequencies, 1e-3) / 1000)
        levels = 10 * np.log10(self.power + 1e-30) + _PRE_EMPHASIS * octaves[:, None]
        return levels - max(levels.max(), -200)  # digital silence stays white


def wide_band(
    samples: np.ndarray, rate: int, start: float, end: float, max_hz: float
) -> Spectrogram:
    """Analyses the stretch from `start` to `end` seconds. Beyond the samples there is silence."""
    length = round(2 * WINDOW * rate)
    phase = (np.arange(length) - (length - 1) / 2) / length
    window = (np.exp(-48 * phase**2) - np.exp(-12)) / (1 - np.exp(-12))
    columns = int(np.clip(round((end - start) / _STEP), 2, _MOST_COLUMNS))
    times = start + (np.arange(columns) + 0.5) * (end - start) / columns
    indices = np.round(times * rate).astype(int)[:, None] + np.arange(length) - length // 2
    frames = samples.take(indices, mode="clip") * ((indices >= 0) & (indices < len(samples)))
    size = 2 ** int(np.ceil(np.log2(rate / _BIN)))
    frequencies = np.fft.rfftfreq(size, 1 / rate)
    kept = frequencies < max_hz + rate / size
    power = np.abs(np.fft.rfft(frames * window, size)[:, kept].T) ** 2
    return Spectrogram(times, frequencies[kept], power / (window @ window))
