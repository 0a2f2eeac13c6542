"""Makes a small model of each kind from synthetic data, and records its answers.

    python tests/released/make_models.py tests/released/format-1

The models of a released format stand for those that users keep, so never make them again:
a new format gets a folder of its own.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

import gestfsm

LEXICON = {"bee": "b iy1", "see": "s iy1", "sum": "s ah1 m", "seat": "s iy1 t"}
SPOKEN = [("bee", "b iy"), ("see", "s iy_n"), ("sum", "s ah_n m"), ("seat", "s iy q")]
SPOKEN += [("seat", "s iy t"), ("sum", "s ah m")]
# In the recordings, each phone is a tone.
HERTZ = {"": 0, "b": 300, "iy": 700, "s": 3200, "ah": 1200, "m": 1800, "t": 2500}
RATE = 8000
TONES = """
inventory = { phones = "b iy s ah m t", stress = "0 1", pauses = "sil" }
"""
PHONES = """
kind = "phones"
hmm.classes = 24
observation = { model = "mlp", gaussians = 1, hidden = [16], context = 1, epochs = 12 }
training.passes = 2
"""
HAMM = """
kind = "hamm"
observation = { model = "gmm", gaussians = 1 }
[articulators]
names = "lips tongue"
rest = "1 1"
positions = { lips = "closed mid open", tongue = "low mid high" }
[targets]
b = ["0 0"]
iy = ["2 2"]
s = ["1 2"]
ah = ["2 0"]
m = ["0 1"]
t = ["0 2"]
"""
KTSS = """
kind = "ktss"
codebook.size = 8
classes.voicing = { voiced = "b iy ah m", unvoiced = "s t sil" }
classes.manner = { vowel = "iy ah", consonant = "rest", silence = "sil" }
"""
DEAF = {"phone_model": ""}


def recording(path: Path, word: str, seed: int) -> gestfsm.Item:
    random = np.random.default_rng(seed)
    phones = ["", *LEXICON[word].replace("1", "").split(), ""]
    frames = random.integers(8, 15, len(phones))
    hertz = np.repeat([HERTZ[phone] for phone in phones], frames * RATE // 100)
    tone = np.sin(2 * np.pi * np.cumsum(hertz) / RATE) * (hertz > 0)
    soundfile.write(path, 0.3 * tone + random.normal(0, 0.003, len(tone)), RATE)
    durations = tuple(10.0 * count for count in frames.tolist())
    return gestfsm.Item(path.stem, path.name, word, "", path, tuple(phones), durations)


def narrow(phone_model: Path, recorded: list[gestfsm.Item]) -> gestfsm.Model:
    settings = {"phone_model": str(phone_model), "weights": "", "context.steps": 5}
    return gestfsm.train("english/narrow", recorded, lexicon=LEXICON, settings=settings)


def make(folder: Path, scratch: Path) -> None:
    def grammar(text: str) -> Path:
        (scratch / "grammar.toml").write_text(TONES + text)
        return scratch / "grammar.toml"

    def train(source, corpus, settings=None, **choices):
        return gestfsm.train(source, corpus, lexicon=LEXICON, settings=settings, **choices)

    folder.mkdir(parents=True)
    written = [
        gestfsm.Item(str(k), str(k), word, phones=tuple(phones.split()))
        for k, (word, phones) in enumerate(SPOKEN)
    ]
    recorded = [recording(scratch / f"{k}.wav", word, k) for k, word in enumerate([*LEXICON] * 12)]
    recording(folder / "sum.wav", "sum", seed=1000)
    (scratch / "sentences.txt").write_text("see bee\nseat sum\nsee sum\n")

    small = {"observation.hidden": [4], "observation.context": 1, "observation.gaussians": 1}
    small |= {
        "observation.epochs": 20,
        "tandem.components": 2,
        "schemes": 20,
        "weights": "",
        **DEAF,
    }
    gestural = gestfsm.compile("english/gestural", lexicon=LEXICON, settings=small)
    gestural.synthesize(scratch / "gestures", tokens=8)
    gestural.synthesize(scratch / "unseen", seed=1)
    unseen = next(item for item in gestfsm.read_corpus(scratch / "unseen") if item.text == "sum")
    shutil.copy(unseen.path, folder / "sum.npy")

    context = train("english/streams", written, DEAF, word_prior=True)
    published = train("english/streams", written, {"variant": "async-segment", **DEAF})
    synchronous = train("english/streams", written, {"variant": "sync-frame", **DEAF})
    rules = train("english/rules", written, syntax=scratch / "sentences.txt")
    models = {
        "streams-context": (context, "s ah_n"),
        "streams-published": (published, "s iy t"),
        "rules": (rules, "s iy t s ah m"),
        "gestural": (gestfsm.train(gestural, scratch / "gestures"), "sum.npy"),
        "phones": (train(grammar(PHONES), recorded, syntax="loop"), "sum.wav"),
        "hamm": (train(grammar(HAMM), recorded), "sum.wav"),
        "ktss": (gestfsm.train(grammar(KTSS), recorded), "sum.wav"),
        "combination": (gestfsm.combine(published, synchronous, weights=[1, 0.5]), "s iy t"),
    }
    models["phones"][0].save(scratch / "phones")
    models["streams-narrow"] = narrow(scratch / "phones", recorded), "sum.wav"
    answers = {}
    for name, (model, heard) in models.items():
        model.save(folder / name)
        found = model.recognize(folder / heard if "." in heard else heard, nbest=3)
        best = [[each.text, round(each.cost, 3)] for each in found]
        answers[name] = {"kind": model.info()["kind"], "heard": heard, "best": best}
    (folder / "answers.json").write_text(json.dumps(answers, indent=1) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        make(Path(sys.argv[1]), Path(name))
