"""any/phones makes an aligner from recordings and a lexicon alone."""

from pathlib import Path

import pytest
from praatio.textgrid import openTextgrid

import gestfsm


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
