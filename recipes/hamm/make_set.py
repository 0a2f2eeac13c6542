"""make_set.py CORPUS[,CORPUS] FOLDER [SNR]: a set of single words, in white noise at SNR dB.

Beside corpus.tsv and its words stands frames.tsv: the same clips as MFCCs, each normalised with
all its speaker's clips, so that a few can be recognised again without the rest.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

import gestfsm
from gestfsm.audio.mfcc import RATE
from gestfsm.audio.speech import extract_features
from gestfsm.formats.audio import read_audio
from gestfsm.formats.corpus import corpus_table
from gestfsm.runtime.errors import raising


def with_noise(item, snr, random, path):
    """The signal's power is the mean over the whole clip."""
    samples = read_audio(item.path, RATE, item.start_s or 0, item.end_s)
    noise = random.normal(0, np.sqrt(np.mean(samples**2) / 10 ** (snr / 10)), len(samples))
    soundfile.write(path, 0.5 * (samples + noise), RATE)
    return replace(item, path=path, start_s=None, end_s=None)


def main(corpus, folder, snr=None):
    folder = Path(folder)
    clips = folder / "clips"
    clips.mkdir(parents=True, exist_ok=True)
    items = [item for each in corpus.split(",") for item in gestfsm.read_corpus(each)]
    if snr:
        random = np.random.default_rng(0)
        items = [with_noise(i, float(snr), random, clips / f"{k}.wav") for k, i in enumerate(items)]
    analysed = []
    for number, (item, speech) in enumerate(
        zip(items, raising(extract_features(items)), strict=True)
    ):
        np.save(path := clips / f"{number}.npy", speech.frames)
        analysed.append(replace(item, path=path, start_s=None, end_s=None))
    (folder / "words").write_text("\n".join(sorted({item.text for item in items})) + "\n", "utf-8")
    (folder / "frames.tsv").write_text(corpus_table(analysed, folder), "utf-8")
    (folder / "corpus.tsv").write_text(corpus_table(items, folder), "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
