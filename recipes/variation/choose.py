"""Chooses a grammar's [confidence] table by maximum likelihood, without the held-out speakers.

usage: choose.py GRAMMAR CORPUS_FOLDER...
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from reference import is_held_out, is_right, words
from scipy.optimize import minimize

from gestfsm.api.compiling import open_source
from gestfsm.hmm.confidence import ConfidenceSettings, Evidence

TEMPERATURES = (1, 1.5, 2, 3, 4, 6)


class Recorder:
    """Keeps each word's evidence, and gives the word's number in place of a confidence."""

    def __init__(self):
        self.words = []

    def evidence(self, *search):
        return np.array([ConfidenceSettings(t).evidence(*search) for t in TEMPERATURES])

    def confidences(self, evidence):
        self.words += list(evidence.transpose(2, 0, 1))
        return np.arange(len(self.words) - evidence.shape[2], len(self.words))


def observed(grammar, folders):
    """Returns (temperatures, fields of Evidence, words), and whether each word is right."""
    model, recorder, chosen = open_source(grammar, needs_words=False), Recorder(), []
    getattr(model._kind, "phone_model", model._kind).confidence = recorder
    for folder in map(Path, folders):
        with tempfile.TemporaryDirectory() as scratch:
            model.align(folder / "corpus.tsv", f"{scratch}/out")
            found = words(f"{scratch}/out", folder / "reference.tsv")
            chosen += [w for w in found if w["dictionary"] and not is_held_out(w["speaker"])]
    evidence = [recorder.words[round(float(word["confidence"]))] for word in chosen]
    return np.transpose(evidence, (1, 2, 0)), np.array([*map(is_right, chosen)])


def fitted(temperature, evidence, right):
    def loss(slopes):
        stated = ConfidenceSettings(temperature, *slopes).confidences(Evidence(*evidence))
        return -np.log(np.where(right, stated, 1 - stated).clip(1e-4)).mean()

    best = minimize(loss, np.zeros(4))
    return best.fun, ConfidenceSettings(temperature, *best.x)


if __name__ == "__main__":
    evidence, right = observed(sys.argv[1], sys.argv[2:])
    fits = [fitted(*pair, right) for pair in zip(TEMPERATURES, evidence, strict=True)]
    loss, settings = min(fits, key=lambda fit: fit[0])
    print(f"[confidence]  # {sys.argv[1]}: {loss:.3f} nats a word, on {len(right):,} words")
    for name, value in vars(settings).items():
        print(f"{name} = {value:.2f}")
