"""any/phones makes an aligner from recordings and a lexicon alone."""

from dataclasses import replace
from pathlib import Path

import pytest
from praatio.textgrid import openTextgrid

import gestfsm
from gestfsm.grammar.settings import SHIPPED, load_grammar


@pytest.fixture(scope="module")
def aligner(tones):
    lexicon = {**tones.lexicon, "tab": "t a b"}
    quick = {"observation": {"model": "gmm", "gaussians": 1}, "training.passes": 2}
    return gestfsm.train("any/phones", tones.items, lexicon=lexicon, settings=quick)


@pytest.mark.parametrize(
    ("word", "entry", "spoken"),
    [("cab", "c a b", "c a b"), ("tab", "t a b", "d a b"), ("new", "d aː bʰ", "d a b")],
    ids=["trained", "unseen in training", "new to the model"],
)
def test_it_finds_the_boundaries(aligner, tones, run, word, entry, spoken):
    aligner.save("model")
    Path("corpus").mkdir()
    text = f"dc {word}"
    _, spans = tones.say(Path("corpus/one.wav"), text, 99, {**tones.lexicon, word: spoken})
    Path("corpus/one.txt").write_text(text)
    Path("more.dict").write_text(f"{word}\t{entry}\n")
    result = run("align", "model", "corpus", "--lexicon", "more.dict", "-o", "out")
    assert ("no phone 'aː'; it is sounded as 'a'" in result.output) == (word == "new")
    found = openTextgrid("out/one.TextGrid", False).getTier("phones").entries
    assert [each.label for each in found] == ["d", "c", *entry.split()]
    times = [time for span in spans for time in span[:2]]
    assert [time for each in found for time in each[:2]] == pytest.approx(times, abs=0.04)


def test_a_model_holds_no_path_of_the_machine(aligner, tmp_path):
    aligner.save(tmp_path / "model")
    assert str(SHIPPED.parent) not in (tmp_path / "model" / "model.json").read_text()
    stored = gestfsm.load(tmp_path / "model")._kind.grammar
    assert Path(stored.section("training").located("borrow")) == SHIPPED / "english/phones.npz"
    (tmp_path / "own.toml").write_text("training.borrow = 'model/params.npz'")
    training = load_grammar(tmp_path / "own.toml").section("training")
    assert training.table == {"borrow": "model/params.npz"}
    assert Path(training.located("borrow")) == tmp_path / "model/params.npz"


def test_training_does_not_call_a_remark_a_missing_word(aligner, tones, caplog):
    first, *others = tones.items
    gestfsm.train(aligner, [replace(first, text=f"{first.text} (laughs) zz"), *others])
    assert "train as garbage: zz\n" in caplog.text
