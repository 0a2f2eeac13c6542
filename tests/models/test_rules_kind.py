import math
from pathlib import Path

import pytest

import gestfsm


def rows(result):
    return [line.split("\t") for line in result.stdout.splitlines()]


@pytest.fixture
def own(run):
    """A user's grammar, rules and lexicon, in a phone set of their own."""
    Path("my.toml").write_text(
        'kind = "rules"\ninventory.phones = "a a: t ɾ {"\nrules.rules_file = "my.rules"\n', "utf-8"
    )
    Path("my.rules").write_text(
        'V = a a: "{"\ntap: t -> ɾ / V _ V [optional]\na: -> a / _ #\n', "utf-8"
    )
    Path("my.dict").write_text("ata\ta t a:\ntat\tt { t\natata\ta t a t a\n")


def test_training_learns_probabilities_that_survive_new_words(run, own):
    tokens = ["ata\ta ɾ a"] * 5 + ["ata\ta t a", "atata\ta ɾ a ɾ a", "tat\tt a a"]
    Path("corpus.tsv").write_text("\n".join(["text\tphones", *tokens]), "utf-8")
    Path("words").write_text("ata\n")
    run("train", "my.toml", "corpus.tsv", "--lexicon", "my.dict", "-o", "trained")
    run("compile", "trained", "--words", "words", "-o", "small")
    tapped = (7 + 2 * 0.5) / (8 + 2)  # seven sites of eight, and the prior
    assert rows(run("variants", "small")) == [
        ["word", "phones", "cost"],
        ["ata", "a ɾ a", f"{-math.log(tapped):.3f}"],
        ["ata", "a t a", f"{-math.log(1 - tapped):.3f}"],
    ]
    assert len(rows(run("variants", "trained", "atata", "TAT", "--nbest", 3))) == 1 + 3 + 1
    assert "'zzz' is not in" in run("variants", "small", "zzz", status=1).stderr
    assert gestfsm.info("small")["trained"]


def test_explain_names_the_rules(run, own):
    run("compile", "my.toml", "--lexicon", "my.dict", "-o", "model")
    lines = run("explain", "model", "tat ata", "--phones", "t { ɾ a t a").stdout.splitlines()
    assert lines[-3:] == [
        "t { t # a t a:  in the lexicon",
        "t { ɾ # a t a:  tap: t -> ɾ / V _ V [optional]",
        "t { ɾ # a t a   a: -> a / _ #",
    ]


def test_idle_rules_and_vanished_words_are_warned_of(run, own):
    Path("my.rules").write_text('t -> 0\nt -> ɾ\na -> "{" / a: # _\n', "utf-8")
    Path("my.dict").write_text("ata\ta t a:\ntt\tt t\n")
    compile = ("compile", "my.toml", "--lexicon", "my.dict", "-o", "model")
    warnings = run(*compile).stderr
    assert "my.rules:1" not in warnings
    assert "my.rules:2: this rule never applies" in warnings
    assert "my.rules:3: this rule never applies" in warnings
    assert "every phone of 'tt'" in warnings
    assert "my.rules:3" not in run(*compile, "--syntax", "loop").stderr


def test_odd_words_stay_words(tmp_path):
    words = ["[noise]", "<unk>", "#0", "a\\b", "<eps>", "#", "."]
    lexicon = {word: "ae1 t ah0" + " m" * k for k, word in enumerate(words)}
    gestfsm.compile("english/rules", lexicon=lexicon, syntax="loop").save(tmp_path / "model")
    model = gestfsm.load(tmp_path / "model")
    for k, word in enumerate(words):
        for engine in ("beam", "openfst"):
            assert model.recognize("ae dx ax" + " m" * k, engine=engine)[0].words == (word,)
        assert next(model.variants(word)).word == word


def test_english_rules_cross_words():
    words = ["did", "you", "get", "a", "button", "twenty", "bottles"]
    model = gestfsm.compile("english/rules", words=words, syntax="loop")
    assert model.recognize("d ih jh uw g eh dx ax b ah q en")[0].text == "did you get a button"
    assert model.recognize("t w eh_n nx iy b aa dx el z")[0].text == "twenty bottles"
    assert not model.recognize("d ih jh ax")


def test_rules_serve_another_kind():
    settings = {"variant": "baseforms"}
    assert not gestfsm.compile("english/streams", words=["just"], settings=settings).recognize(
        "jh ah s"
    )
    settings["rules.rules_file"] = "english/conversational.rules"
    model = gestfsm.compile("english/streams", words=["just"], settings=settings)
    assert model.recognize("jh ah s")[0].text == "just"


def test_a_syntax_file_chooses_the_vocabulary_and_is_stored(run):
    Path("sentences.txt").write_text("GET OUT\ndid you\n")
    run("compile", "english/rules", "--syntax", "sentences.txt", "-o", "first")
    Path("sentences.txt").unlink()
    model = gestfsm.compile("first")
    assert model.words == ["did", "get", "out", "you"]
    assert model.recognize("g eh dx aw t")[0].text == "get out"
    assert not model.recognize("g eh t y uw")


def test_english_rules_cut_switchboard_errors_by_ten_points(shared):
    folder = shared / "switchboard"
    plain, ruled = (
        gestfsm.compile("english/rules", lexicon=folder / "lexicon.dict", settings=settings)
        for settings in ({"rules.rules_file": ""}, {})
    )
    before, after = (m.evaluate(folder / "dev.tsv").summary()["word_error"] for m in (plain, ruled))
    assert after < before - 10
    assert 3.5 < sum(1 for _ in ruled.variants()) / len(ruled.words) < 4.5
