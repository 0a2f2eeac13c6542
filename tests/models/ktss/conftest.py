"""A synthetic language whose frames are noisy points, one for each phone."""

import numpy as np
import pytest

import gestfsm
from gestfsm.formats.corpus import corpus_table

POINTS = {"sil": (0, 0), "a": (4, 4), "i": (4, 0), "m": (0, 4), "s": (-4, 0)}
GRAMMAR = """\
kind = "ktss"
inventory = { phones = "a i m s", pauses = "sil spn" }
unlabelled = "spn"
codebook.size = 8

[classes.voicing]
voiced = "a i m"
unvoiced = "s sil"

[classes.manner]
vowel = "a i"
consonant = "rest"
silence = "sil"
"""


class Points:
    def __init__(self, folder):
        self.folder, self.grammar = folder, folder / "points.toml"
        self.grammar.write_text(GRAMMAR)
        random = np.random.default_rng(0)
        self.items = [
            self.say(f"u{k}", " ".join(["sil", *random.choice(list(POINTS), 8), "sil"]), k)
            for k in range(24)
        ]

    def say(self, name, phones, seed=0, noise=1.3, lengths=None):
        random, phones = np.random.default_rng(seed), tuple(phones.split())
        lengths = random.integers(4, 12, len(phones)) if lengths is None else np.array(lengths)
        frames = np.repeat([POINTS.get(phone, (0, 0)) for phone in phones], lengths, axis=0)
        path = self.folder / f"{name}.npy"
        np.save(path, frames + random.normal(0, noise, frames.shape))
        durations = tuple(10.0 * length for length in lengths.tolist())
        return gestfsm.Item(name, f"{name}:1", path=path, phones=phones, durations_ms=durations)

    def table(self, name, items):
        (self.folder / name).write_text(corpus_table(items, self.folder))
        return self.folder / name

    def train(self, settings=None, items=None, source=None):
        return gestfsm.train(source or self.grammar, items or self.items, settings=settings)


@pytest.fixture(scope="session")
def points(tmp_path_factory):
    return Points(tmp_path_factory.mktemp("points"))


@pytest.fixture(scope="session")
def model(points):
    return points.train()
