"""make_sets.py CORPUS FOLDER SIZE...: random vocabularies, and their clips in three conditions."""

import random
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

import gestfsm
from gestfsm.formats.audio import read_audio
from gestfsm.formats.corpus import corpus_table


def by_telephone(item, folder):
    """A simulated line: 300 to 3400 Hz, 8 kHz, mu-law."""
    samples = read_audio(item.path, 8000)
    hertz = np.fft.rfftfreq(len(samples), 1 / 8000)
    passband = np.interp(hertz, [200, 300, 3400, 3600], [0, 1, 1, 0])
    samples = np.fft.irfft(np.fft.rfft(samples) * passband, len(samples))
    path = folder / f"{item.id}.wav"
    soundfile.write(path, 0.5 * samples / np.abs(samples).max(), 8000, "ULAW")
    return replace(item, path=path, speaker="")


def main(corpus, folder, *sizes):
    folder = Path(folder)
    (folder / "telephone").mkdir(parents=True, exist_ok=True)
    items = gestfsm.read_corpus(corpus)
    conditions = {
        "speaker": items,
        "alone": [replace(item, speaker="") for item in items],
        "telephone": [by_telephone(item, folder / "telephone") for item in items],
    }
    words = sorted({item.text for item in items})
    random.Random(0).shuffle(words)
    for size in sizes:
        chosen = words if size == "all" else words[: int(size)]
        for name, clips in conditions.items():
            table = corpus_table((clip for clip in clips if clip.text in chosen), folder)
            (folder / f"{name}.{size}.tsv").write_text(table, "utf-8")
        (folder / f"{size}.words").write_text("\n".join(chosen) + "\n", "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
