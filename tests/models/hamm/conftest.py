"""A synthetic mouth: two articulators that glide between targets, heard as noisy positions."""

import numpy as np
import pytest

import gestfsm

TARGETS = {"a": [(0, 0)], "b": [(3, 0)], "c": [(0, 3)], "d": [(3, 3), (2, 1)]}
LEXICON = {"ab": "a b", "cab": "c a b", "bad": "b a d", "dc": "d c"}
GRAMMAR = """
kind = "hamm"
inventory.phones = "a b c d"
articulators.names = "jaw lips"
articulators.positions = { jaw = "j0 j1 j2 j3", lips = "l0 l1 l2 l3" }
articulators.rest = "1 1"
targets = { a = ["0 0"], b = ["3 0-1"], c = ["0-1 3"], d = ["3 3", "2 1"] }
measured = { jaw = "ui_y - li_y", lips = "ul_y - ll_y" }
diphones.fewest_frames = 3
observation = { model = "gmm", gaussians = 2, hidden = [32], context = 1, epochs = 4 }
training.passes = 2
"""


class Mouth:
    lexicon = LEXICON

    def __init__(self, folder):
        self.grammar = folder / "mouth.toml"
        self.grammar.write_text(GRAMMAR)
        random = np.random.default_rng(0)
        texts = [" ".join(random.choice(list(LEXICON), 2)) for _ in range(40)]
        self.items = [self.say(folder / f"{k}.npy", text, k)[0] for k, text in enumerate(texts)]

    def say(self, path, text, seed=0, lexicon=LEXICON):
        """An item, and the true positions at each frame."""
        random = np.random.default_rng(seed)
        rest = (1, 1, 6)  # the third number is heard in pauses only
        track = [rest] * 8
        for word in text.split():
            aims = [(*aim, 0) for phone in lexicon[word].split() for aim in TARGETS[phone]]
            here = np.array([1, 1, 0])
            for aim in [*aims, (1, 1, 0)]:
                while (here != aim).any():
                    here = here + np.sign(aim - here)
                    track += [here] * 2
                track += [here] * random.integers(4, 8) if aim in aims else [rest] * 8
        track = np.array(track, float)
        np.save(path, (track + random.normal(0, 0.2, track.shape)).astype(np.float32))
        return gestfsm.Item(path.stem, str(path), text, path=path), track[:, :2]

    def train(self, source=None, jobs=1, **settings):
        settings = {key.replace("_", ".", 1): value for key, value in settings.items()}
        return gestfsm.train(
            source or self.grammar, self.items, lexicon=LEXICON, settings=settings, jobs=jobs
        )


@pytest.fixture(scope="session")
def mouth(tmp_path_factory):
    return Mouth(tmp_path_factory.mktemp("mouth"))


@pytest.fixture(scope="session")
def model(mouth):
    return mouth.train()
