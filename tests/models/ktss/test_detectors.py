import json
from dataclasses import replace

import numpy as np
import pytest
from praatio import textgrid

import gestfsm
from gestfsm.runtime.arrays import arrays_to_bytes

POSTERIORS = {
    "codebook": {"of": "posteriors", "size": 32, "softness": 0.08},
    "observation": {"hidden": [32], "context": 2, "epochs": 20},
    "ktss": {"k_codewords": 1, "prior_weight": 0.7},
}


@pytest.fixture
def folder(model, tmp_path):
    model.save(tmp_path / "model")
    return tmp_path / "model"


def test_recognize_prints_a_row_for_each_class_ranked_on_its_own(points, folder, run):
    path = points.say("sam", "sil s a m sil", noise=0.2).path
    rows = [line.split("\t") for line in run("recognize", folder, path).stdout.splitlines()]
    assert [row[:3] for row in rows] == [
        ["id", "rank", "text"],
        ["sam", "1", "voicing: unvoiced voiced unvoiced"],
        ["sam", "1", "manner: silence consonant vowel consonant silence"],
    ]
    lines = run("recognize", folder, path, "--nbest", 2).stdout.splitlines()[1:]
    assert [line.split("\t")[1] for line in lines] == ["1", "2", "1", "2"]


def test_align_needs_no_transcript(points, folder, run):
    item = points.say("tiers", "sil s a sil", noise=0.2, lengths=[5, 7, 9, 6])
    corpus = points.table("bare.tsv", [replace(item, phones=None, durations_ms=None)])
    run("align", folder, corpus, "-o", "out")
    grid = textgrid.openTextgrid("out/tiers.TextGrid", True)
    assert grid.tierNames == ("voicing", "manner")
    assert list(map(tuple, grid.getTier("voicing").entries)) == [
        (0, 0.12, "unvoiced"),
        (0.12, 0.21, "voiced"),
        (0.21, 0.27, "unvoiced"),
    ]


def test_explain_does_without_a_word(points, folder, run, tmp_path):
    path = points.say("explained", "s a", noise=0.2).path
    output = run("explain", folder, path, "--plot", "tiers.svg").stdout
    assert output.splitlines()[-1].split() == ["manner", "consonant", "vowel"]
    assert ">unvoiced<" in (tmp_path / "tiers.svg").read_text()


@pytest.mark.parametrize("engine", ["beam", "openfst"])
def test_evaluate_counts_labelled_frames_only(points, folder, run, engine):
    said = points.say("graded", "s a m i", noise=0.2, lengths=[10, 6, 4, 8])
    items = [
        replace(said, phones=("s", "a", "s", "spn")),
        replace(said, id="untimed", phones=(), durations_ms=None),
    ]
    result = run(
        "evaluate", folder, points.table("graded.tsv", items), "--json", "--engine", engine
    )
    summary = json.loads(result.stdout)
    assert (summary["items"], summary["frames"]) == (1, 20)
    assert summary["frame_accuracy"] == {"voicing": 80, "manner": 100}
    assert summary["confusions"]["voicing"] == {
        "voiced": {"voiced": 6, "unvoiced": 0},
        "unvoiced": {"voiced": 4, "unvoiced": 10},
    }
    assert "word_error" not in summary
    assert "graded.tsv:3: left out, as it has no timed phones" in result.stderr


def test_a_codebook_of_posteriors_learns_and_repeats_to_the_byte(points, tmp_path):
    for name in "ab":
        points.train(POSTERIORS).save(tmp_path / name)
    assert (tmp_path / "a/model.json").read_bytes() == (tmp_path / "b/model.json").read_bytes()
    unseen = [points.say(f"new{k}", "sil m a s i m sil", 100 + k) for k in range(10)]
    accuracy = gestfsm.load(tmp_path / "a").evaluate(unseen).measures["frame_accuracy"]
    assert min(accuracy.values()) > 93


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("inventory.phones=a i m s x", "points.toml:6: classes.voicing has no value for 'x'"),
        ("classes.voicing.unvoiced=s", "classes.voicing has no value for a pause"),
        ("classes.voicing.unvoiced=s sil m", "lists 'm', and so does voiced"),
        ("classes.manner.silence=rest", "lists 'rest', and so does consonant"),
        ("classes.voicing.voiced=a i m z", "the phone 'z' is in no class"),
        ("codebook.size=4096", "labelled frames, fewer than the 4,096 codewords; give more"),
        ("ktss.k=2", "ktss.k is not a key of this grammar"),
    ],
)
def test_a_grammar_that_cannot_be_trained_says_why(points, run, setting, message):
    corpus = points.table("train.tsv", points.items)
    result = run("train", points.grammar, corpus, "--set", setting, "-o", "m", status=1)
    assert message in result.stderr


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"phones": ("a", "zz")}, "bad:1: the phone 'zz' is in no class"),
        ({"durations_ms": (50, 5000)}, "bad:1: the phones last 5.05 s, and the recording only"),
        ({"durations_ms": None}, "bad:1: no timed phones; fill in"),
    ],
)
def test_a_corpus_that_cannot_be_used_says_why(points, model, changes, message):
    items = [replace(points.say("bad", "a s"), **changes)]
    for work in (lambda: points.train(items=items), lambda: model.evaluate(items)):
        with pytest.raises(gestfsm.Error, match=message):
            work()


def test_a_value_with_no_training_frames_is_named_and_never_detected(points, run):
    corpus = points.table("loud.tsv", [points.say(f"l{k}", "a s i m a", k) for k in range(5)])
    warning = run("train", points.grammar, corpus, "-o", "m").stderr
    assert "points.toml:13: the value 'silence' of manner has no training frames" in warning
    confusions = gestfsm.load("m").evaluate(points.items).measures["confusions"]["manner"]
    assert sum(confusions["silence"].values()) > 0
    assert not any(row["silence"] for row in confusions.values())


def test_missing_or_damaged_weights_are_refused(points, model, tmp_path):
    with pytest.raises(gestfsm.Error, match="has not heard any speech"):
        gestfsm.compile(points.grammar)
    with pytest.raises(gestfsm.Error, match=r"codebook\.size changed since training"):
        gestfsm.compile(model, settings={"codebook.size": 9})
    params, weights = model._kind.params, tmp_path / "weights.npz"
    for name, array in params.items():
        for wrong in (array[None], array[:0], np.full(array.shape, np.nan)):
            weights.write_bytes(arrays_to_bytes({**params, name: wrong}))
            with pytest.raises(gestfsm.Error, match="train from the grammar again"):
                gestfsm.compile(points.grammar, settings={"weights": str(weights)})
