"""Models that users keep: each released format still opens, and a forged one does no harm."""

import json
import pickle
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import gestfsm
from gestfsm.api import storage
from gestfsm.runtime.arrays import arrays_from_bytes, arrays_to_bytes

FOLDER = Path(__file__).parent / "format-1"
ANSWERS = json.loads((FOLDER / "answers.json").read_text())


def heard(name):
    text = ANSWERS[name]["heard"]
    return FOLDER / text if "." in text else text


def forged(name, folder, files=(), settings=()):
    """A changed copy of a model, with valid checksums."""
    stored = storage.read_model(FOLDER / name)
    grammar = stored.grammar.updated(dict(settings))
    storage.write_model(folder, grammar, stored.summary, stored.files | dict(files))
    return folder


@pytest.mark.parametrize("name", ANSWERS)
def test_a_model_gives_its_recorded_answers(name):
    model = gestfsm.load(FOLDER / name)
    texts, costs = zip(*ANSWERS[name]["best"], strict=True)
    for each in model, gestfsm.compile(model):
        found = each.recognize(heard(name), nbest=3)
        assert tuple(hypothesis.text for hypothesis in found) == texts
        assert [hypothesis.cost for hypothesis in found] == pytest.approx(costs, rel=1e-3, abs=0.05)
    assert model.info()["kind"] == ANSWERS[name]["kind"]
    assert gestfsm.validate(FOLDER / name) == []


def test_every_shipped_kind_has_a_model():
    kinds = {gestfsm.info(name)["kind"] for name in gestfsm.grammars()}
    assert kinds <= {answer["kind"] for answer in ANSWERS.values()}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", ANSWERS)
def test_wrong_arrays_give_only_our_error(name, tmp_path):
    arrays = arrays_from_bytes((FOLDER / name / "params.npz").read_bytes(), name)
    numeric = [key for key, array in arrays.items() if array.dtype.kind in "fiu" and array.ndim]
    changes = [lambda a: a[..., :-1], lambda a: -7 - a.astype(int), lambda a: a * np.nan]
    keys = {"labels", *np.random.default_rng(0).choice(numeric, 2)}.intersection(numeric)
    assert keys
    for key in sorted(keys):
        for change in changes:
            files = {"params.npz": arrays_to_bytes(arrays | {key: change(arrays[key])})}
            with suppress(gestfsm.Error):
                gestfsm.load(forged(name, tmp_path / "model", files)).recognize(heard(name))


@pytest.mark.parametrize(
    "change",
    [
        {"lexicon": {"see": []}},
        {"lexicon": {"see": [["s iy", 0]]}, "syntax": "word"},
        {"lexicon": {"see": [["s iy", 1]]}},
        {"syntax": "../elsewhere"},
        {"counts": {"see": -1}},
        {"rule_probabilities": {"t -> q": 7}},
    ],
)
def test_a_wrong_language_is_damage(tmp_path, change):
    language = json.loads((FOLDER / "rules" / "language.json").read_bytes()) | change
    model = forged("rules", tmp_path / "model", {"language.json": json.dumps(language).encode()})
    with pytest.raises(gestfsm.Error, match="damaged"):
        list(gestfsm.load(model).variants())


@pytest.mark.parametrize("key", ["weights", "phone_model"])
def test_a_model_cannot_name_a_file(tmp_path, key):
    model = forged("streams-published", tmp_path / "model", settings={key: str(FOLDER / "phones")})
    with pytest.raises(gestfsm.Error, match="names a file outside the model"):
        gestfsm.compile(model)


def test_a_pickle_is_never_run(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    np.savez(tmp_path / "trap.npz", labels=np.array([Trap()], object))
    for data in (tmp_path / "trap.npz").read_bytes(), pickle.dumps(Trap()):
        with pytest.raises(gestfsm.Error, match="not an archive of plain arrays"):
            gestfsm.load(forged("rules", tmp_path / "model", {"params.npz": data}))
    assert not (tmp_path / "sprung").exists()


def test_using_a_model_writes_nothing_in_it(tmp_path):
    model = Path(shutil.copytree(FOLDER / "phones", tmp_path / "model"))
    before = {path: path.stat().st_mtime_ns for path in [model, *model.iterdir()]}
    gestfsm.load(model).explain("sum", heard("phones"))
    assert {path: path.stat().st_mtime_ns for path in [model, *model.iterdir()]} == before


@pytest.mark.parametrize("name", ANSWERS)
def test_a_model_without_a_legend_is_drawn(name, tmp_path):
    pytest.importorskip("matplotlib")
    model = gestfsm.load(FOLDER / name)
    text = ANSWERS[name]["best"][0][0] if model.words else ""
    explanation = model.explain(text, heard(name))
    explanation.plot(tmp_path / "a.svg", rows="all", ipa=True)
    picture = (tmp_path / "a.svg").read_text()
    assert f"(cost {explanation.cost:.2f})" in picture
    assert ("TT-OPEN = tongue tip opening" in picture) == ("heard" in explanation.tiers)
