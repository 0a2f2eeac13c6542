"""A synthetic language whose phones are tones, so that every boundary is known."""

import numpy as np
import pytest
import soundfile

import gestfsm

HERTZ = {"a": 400, "b": 900, "c": 1700, "d": 2900}
LEXICON = {"ab": "a b", "cab": "c a b", "bad": "b a d", "dc": "d c"}
GRAMMAR = """
kind = "phones"
inventory.phones = "a b c d"
units.unknown = "spn"
hmm.classes = 24
observation = { model = "gmm", gaussians = 2, hidden = [32], context = 2, epochs = 4 }
training.passes = 2
boundaries.epochs = 0
"""


class Tones:
    def __init__(self, folder):
        self.lexicon = LEXICON
        self.grammar = folder / "tones.toml"
        self.grammar.write_text(GRAMMAR)
        random = np.random.default_rng(0)
        texts = [" ".join(random.choice(list(LEXICON), 3)) for _ in range(30)]
        self.items = [self.say(folder / f"{k}.wav", text, k)[0] for k, text in enumerate(texts)]

    def say(self, path, text, seed=0, spoken=LEXICON):
        """An item, and each phone's start, end and name."""
        random = np.random.default_rng(seed)
        phones = [phone for word in text.split() for phone in ["", *spoken[word].split()]] + [""]
        lengths = random.integers(1300, 2600, len(phones)) + [2500 * (not p) for p in phones]
        hertz = np.repeat([HERTZ.get(phone, 0) for phone in phones], lengths)
        tone = np.sin(2 * np.pi * np.cumsum(hertz) / 16_000) * (hertz > 0)
        soundfile.write(path, 0.3 * tone + random.normal(0, 0.003, len(tone)), 16_000)
        ends = np.cumsum(lengths) / 16_000
        spans = [span for span in zip([0, *ends], ends, phones, strict=False) if span[2]]
        return gestfsm.Item(path.stem, str(path), text, path=path), spans

    def train(self, source=None, items=None, jobs=1, **settings):
        return gestfsm.train(
            source or self.grammar,
            items or self.items,
            lexicon=LEXICON,
            syntax="loop",
            settings={key.replace("_", ".", 1): value for key, value in settings.items()},
            jobs=jobs,
        )


@pytest.fixture(scope="session")
def tones(tmp_path_factory):
    return Tones(tmp_path_factory.mktemp("tones"))


@pytest.fixture(scope="session")
def model(tones):
    return tones.train()
