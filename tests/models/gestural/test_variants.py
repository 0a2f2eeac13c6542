"""Rules' variants, and the lexicons that are written from them, on the gestural kind."""

from pathlib import Path

import pytest

import gestfsm


@pytest.fixture
def folder(run):
    Path("lexicon.txt").write_text("bat b ae1 t\nmat m ae1 t\n")
    Path("my.rules").write_text("t -> 0 / VOWEL _ # [0.25]\n")
    plain = ("compile", "english/gestural", "--lexicon", "lexicon.txt", "--set", "schemes=30")
    run(*plain, "-o", "plain")
    run(*plain, "--set", "rules.rules_file=my.rules", "-o", "ruled")


def test_a_rules_variant_has_a_score_of_its_own(run, folder):
    Path("short.txt").write_text("bat b ae1\n")
    run("compile", "english/gestural", "--lexicon", "short.txt", "--set", "schemes=30", "-o", "s")
    run("synthesize", "s", "--set", "synthesis.jitter_ms=0", "-o", "said")
    short, plain, ruled = (
        gestfsm.load(name).explain("bat", "said/00001.npy").cost for name in ("s", "plain", "ruled")
    )
    assert ruled < plain
    assert ruled == pytest.approx(short + 1.386, abs=0.01)


def test_variants_and_lexicons_hold_the_rules_pronunciations(run, folder):
    rows = [line.split("\t") for line in run("variants", "ruled", "bat").stdout.splitlines()[1:]]
    assert [len(phones.split()) for _, phones, _ in rows] == [3, 2]
    for format, path in (("kaldi", "kaldi/dict/lexiconp.txt"), ("mfa", "mfa")):
        run("export", "ruled", "--format", format, "-o", format)
        lines = [line.split() for line in Path(path).read_text().splitlines()]
        probabilities = [float(line[1]) for line in lines if line[0] == "bat"]
        assert probabilities == pytest.approx([1, 1 / 3], abs=0.01)


def test_tada_gets_the_likeliest_pronunciation(run, folder):
    for name in ("plain", "ruled"):
        run("export", name, "--format", "tada", "-o", f"{name}-scores")
    text = Path("ruled-scores/TVbat.G").read_text()
    assert "TTCD" in text and text == Path("plain-scores/TVbat.G").read_text()


@pytest.mark.parametrize("format", ["kaldi", "mfa"])
def test_scores_without_phones_make_no_lexicon(run, folder, format):
    run("export", "plain", "--format", "tada", "-o", "scores")
    run("compile", "plain", "--lexicon", "scores", "-o", "m")
    assert "has no phones" in run("export", "m", "--format", format, "-o", "x", status=1).stderr
    assert not Path("x").exists()
