"""A plausible call of the public API works, or raises our error saying what to give."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import gestfsm
from gestfsm import KTSS, Error, Item

RELEASED = Path(__file__).parents[1] / "released" / "format-1"
WAV = RELEASED / "sum.wav"
SEE = Item("1", "x", "see", phones=("s", "iy"))
ODD = [None, -1, 0, 1.5, np.nan, "", "a\0", b"\0", [], [None], [[1]], {"a": None}, np.zeros((2, 2))]
ODD += [np.array(1), object(), Path("absent"), range(2)]


@pytest.fixture(scope="module")
def model():
    lexicon, no_rules = {"see": "s iy", "sum": "s ah m"}, {"rules.rules_file": ""}
    return gestfsm.compile("english/rules", lexicon=lexicon, settings=no_rules)


def calls(m):
    """Each public call, with good values for its arguments."""
    search, lm = {"engine": "beam", "beam": 5}, KTSS.infer(["ab"], 2)
    choices = {"lexicon": {"see": "s iy"}, "words": ["see"], "syntax": "word", "settings": {}}
    return [
        (gestfsm.compile, {"source": m, **choices}),
        (lambda c, **rest: gestfsm.train(m, c, **rest), {"c": [SEE], "jobs": 1}),
        (lambda a, **rest: gestfsm.combine(m, a, **rest), {"a": m, "weights": None, "fit": None}),
        (lambda a, **rest: gestfsm.validate(a, **rest), {"a": "absent", "words": None, "jobs": 1}),
        (gestfsm.load, {"folder": ""}),
        (gestfsm.Model, {"recognition": ""}),
        (gestfsm.info, {"source": m}),
        (gestfsm.read_corpus, {"path": ""}),
        (gestfsm.correlate, {"model": m, "corpus": [], "jobs": 1}),
        (m.recognize, {"heard": SEE, "nbest": 1, **search}),
        (lambda **all: list(m.recognize_all(**all)), {"corpus": [SEE], "jobs": 1, **search}),
        (m.evaluate, {"corpus": [SEE], "jobs": 1, **search}),
        (m.explain, {"text": "see", "heard": SEE}),
        (m.lattice, {"heard": SEE, "width": 1}),
        (m.align, {"corpus": [SEE], "folder": "aligned", "jobs": 1}),
        (lambda **all: list(m.variants(**all)), {"words": "see", "nbest": 1}),
        (m.draw, {"path": "g.dot", "word": "see", "states": 9}),
        (m.export, {"format": "mfa", "path": "d", "nbest": 1, "homophones": None}),
        (m.synthesize, {"folder": "s", "tokens": 1, "seed": 0, "settings": None}),
        (m.save, {"folder": "m"}),
        (lambda **fields: m.recognize(Item(**fields)), vars(SEE)),
        (lambda value: gestfsm.compile(m, settings={"search.beam": value}), {"value": 1}),
        (lambda value: gestfsm.compile(m, lexicon={"see": value}), {"value": "s iy"}),
        (KTSS.infer, {"strings": ["ab"], "k": 2, "alphabet": "c"}),
        (KTSS.from_arrays, {"joined": [0, 1], "lengths": [2], "alphabet": "ab", "k": 2}),
        (KTSS.read_arpa, {"path": ""}),
        (lm.write_arpa, {"path": "lm"}),
        (lm.cost, {"string": "ab"}),
    ]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_any_value_for_any_argument_gives_at_worst_our_error(model, run):
    raw = []
    for number, (call, good) in enumerate(calls(model)):
        for name in good:
            # Without a lexicon, CMUdict would be read.
            for value in ODD[1:] if name == "lexicon" else ODD:
                try:
                    with suppress(Error):
                        call(**{**good, name: value})
                except Exception as error:
                    raw.append(f"call {number}, {name}={value!r}: {error!r}")
    assert not raw, "\n".join(raw)


def test_other_spellings_of_a_transcription(model):
    expected = model.recognize("s iy")
    timed = Item(1, "x", phones=["s", "iy"], durations_ms=np.array([70.0, 90]))
    for heard in ["s", "iy"], np.array(["s", "iy"]), Item("1", "x", phones="s iy"), timed:
        assert model.recognize(heard, np.int64(1)) == expected
    assert list(model.recognize_all(["s iy", ["s", "iy"]])) == [("1", expected), ("2", expected)]
    assert list(model.recognize_all(SEE)) == [("1", expected)]


def test_other_spellings_of_a_recording():
    model = gestfsm.load(RELEASED / "phones")
    expected = [("sum", model.recognize(WAV)[0].text)]
    for corpus in [str(WAV)], RELEASED.glob("*.wav"), [Item("sum", "x", path=str(WAV))]:
        assert [(name, best[0].text) for name, best in model.recognize_all(corpus)] == expected


def test_other_spellings_of_a_lexicon_and_settings(model, tmp_path, caplog):
    (tmp_path / "my.rules").write_text("voice: s -> z\n")
    settings = {"rules.rules_file": tmp_path / "my.rules", "search.beam": np.float32(9)}
    changed = gestfsm.compile(model, lexicon={"see": [["S", "IY1"]]}, settings=settings)
    changed.save(tmp_path / "model")
    assert "z" in {variant.phones[0] for variant in changed.variants()}
    listed = gestfsm.compile(model, lexicon={"see": ["s", "iy"]})
    assert listed.recognize("s iy")[0].text == "see"


@pytest.mark.parametrize(
    ("heard", "advice"),
    [
        (np.zeros(800), "soundfile.write"),
        ((np.zeros(800), 8000), "soundfile.write"),
        (["a.wav", "b.wav"], "recognize_all"),
        ([SEE], "recognize_all"),
        (Item("1", "x", phones="s iy", durations_ms=(70,)), "2 phones but 1 durations"),
    ],
)
def test_the_error_says_what_to_give(model, heard, advice):
    with pytest.raises(Error, match=advice):
        model.recognize(heard)
