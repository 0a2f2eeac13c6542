import json
import shutil
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pynini
import pytest

import gestfsm
from gestfsm.models.gestural.timing import Events, event_times
from gestfsm.models.gestural.tract import FRAME_MS
from gestfsm.models.gestural.tract_model import recovery_tallies
from gestfsm.results.evaluation import Evaluation, Outcome, Tally

TRAIN = ["mat", "den", "bead", "had", "tan", "hem", "bed", "need"]
TEST = ["bad", "hand", "head", "men"]
SMALL = {"schemes": 30, "synthesis.jitter_ms": 5, "synthesis.style": 0, "observation.epochs": 5}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gestural")
    for name, words, tokens in (("train", TRAIN, 8), ("test", TEST, 2)):
        model = gestfsm.compile("english/gestural", words=words, settings=SMALL)
        model.synthesize(folder / name, tokens)
    model.save(folder / "untrained")
    trained = gestfsm.train("english/gestural", folder / "train", words=TEST, settings=SMALL)
    trained.save(folder / "trained")
    return folder


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("source", ["untrained", "trained"])
@pytest.mark.parametrize("model", ["fsm", "canonical", "bigram"])
def test_words_never_heard_are_recognised_and_recovered(run, folder, source, model):
    run("compile", folder / source, "--set", f"model={model}", "-o", "m")
    result = json.loads(run("evaluate", "m", folder / "test", "--json").stdout)
    assert result["word_error"] == 0
    assert result["recovery"]["all"] > 75


def test_training_without_true_times_and_with_em_for_self_loops(folder, tmp_path):
    shutil.copytree(folder / "train", tmp_path / "bare", ignore=shutil.ignore_patterns("*.G"))
    settings = {**SMALL, "self_loops": "trained", "training.iterations": 1}
    model = gestfsm.train("english/gestural", tmp_path / "bare", words=TEST, settings=settings)
    assert model.evaluate(folder / "test").word_error == 0
    stays = model._kind.params["loops.stay"]
    assert stays.min() < 0.85 and stays.max() > 0.95  # releases are brief, and vowels long


def test_equation_3_is_the_log_semiring_sum_in_both_engines(folder):
    model = gestfsm.load(folder / "trained")
    heard = folder / "test" / "00003.npy"
    beam, reference = (model.recognize(heard, 4, engine=each) for each in ("beam", "openfst"))
    assert [each.text for each in beam] == [each.text for each in reference]
    assert [each.cost for each in beam] == pytest.approx([h.cost for h in reference], abs=0.01)
    lattice = pynini.arcmap(model.acceptor(heard) @ model.fst, map_type="to_log64").topsort()
    total = float(pynini.shortestdistance(lattice, reverse=True)[lattice.start()])
    assert -np.logaddexp.reduce([-each.cost for each in beam]) == pytest.approx(total, abs=0.01)
    viterbi = gestfsm.compile(model, settings={"search.sum_within": 0}).recognize(heard)[0]
    assert viterbi.text == beam[0].text == "hand" and viterbi.cost > beam[0].cost + 1


def test_a_loop_hears_words_one_after_another(folder, tmp_path):
    np.save(tmp_path / "x.npy", np.vstack([np.load(folder / f"test/0000{k}.npy") for k in (7, 1)]))
    model = gestfsm.compile(folder / "untrained", syntax="loop")
    assert model.recognize(tmp_path / "x.npy")[0].text == "men bad"
    words = model.explain("men bad", tmp_path / "x.npy").tiers["words"]
    assert [each.label for each in words] == ["men", "bad"]


def test_start_s_and_end_s_cut_the_frames(folder, tmp_path):
    paths = {"men": folder / "test/00007.npy", "bad": folder / "test/00001.npy"}
    frames = [np.load(path) for path in paths.values()]
    np.save(tmp_path / "x.npy", np.vstack(frames))
    model, join = gestfsm.load(folder / "untrained"), len(frames[0]) * FRAME_MS / 1000
    for word, span in ("men", {"end_s": join}), ("bad", {"start_s": join}):
        found = model.recognize(gestfsm.Item("1", "x", path=tmp_path / "x.npy", **span))
        assert found == model.recognize(paths[word]) and found[0].text == word


def test_start_s_and_end_s_cut_the_true_score_too(folder):
    path, tracts = folder / "test/00003.npy", gestfsm.load(folder / "untrained")._kind.tract_model
    whole = tracts.true_patterns(gestfsm.Item("1", "x", path=path), len(np.load(path)))
    part = gestfsm.Item(
        "1", "x", path=path, start_s=20 * FRAME_MS / 1000, end_s=40 * FRAME_MS / 1000
    )
    assert np.array_equal(tracts.frames(part), np.load(path)[20:40])
    assert np.array_equal(tracts.true_patterns(part, 20), whole[20:40])
    assert not np.array_equal(whole[:20], whole[20:40])


def test_scores_survive_export_and_import(run, folder, tmp_path):
    run("export", folder / "untrained", "--format", "tada", "-o", "one")
    run("compile", "english/gestural", "--lexicon", "one", "--set", "schemes=30", "-o", "m")
    run("export", "m", "--format", "tada", "-o", "two")
    assert (tmp_path / "one" / "TVhand.G").exists()
    for name, data in contents(tmp_path / "one").items():
        assert sorted(data.splitlines()) == sorted(contents(tmp_path / "two")[name].splitlines())
    assert gestfsm.load("m").evaluate(folder / "test").word_error == 0
    assert "has no phones" in run("variants", "m", status=1).stderr


def test_a_seed_gives_the_same_corpus(run, folder, tmp_path):
    for seed in (0, 1):
        run("synthesize", folder / "untrained", "--tokens", 2, "--seed", seed, "-o", seed)
    assert contents(tmp_path / "0") == contents(folder / "test") != contents(tmp_path / "1")


def test_a_setting_that_would_blow_up_names_the_word():
    with pytest.raises(gestfsm.Error, match=r"'strengths' would have too many.*raise `threshold`"):
        gestfsm.compile("english/gestural", words=["strengths"], settings={"threshold": 0.05})


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        (np.zeros((50, 7)), "width 7"),
        (np.full((50, 8), np.nan), "NaN"),
        (np.ones((50, 8)) * 90, "units"),
    ],
)
def test_bad_frames(run, folder, frames, message):
    np.save("x.npy", frames)
    assert message in run("recognize", folder / "trained", "x.npy", status=1).stderr


def test_recovery_is_an_f_score_over_frames(folder):
    true = np.array([[(1, 8)], [(1, 8)], [(2, 8)], [(0, 0)], [(0, 0)]])
    found = np.array([[(1, 8)], [(2, 8)], [(2, 8)], [(2, 8)], [(0, 0)]])
    tallies = recovery_tallies(found, true, gestfsm.load(folder / "untrained")._kind.variables[:1])
    summary = Evaluation.of([Outcome("1", tallies={**tallies, ("n",): Tally(2)})] * 2).summary()
    precision, recall = 2 / 4, 2 / 3
    assert summary["recovery"]["targets"]["LP"] == round(200 / (1 / precision + 1 / recall), 2)
    assert summary["n"] == 4 and "word_error" not in summary


def svg_text(path):
    return " ".join(ElementTree.parse(path).getroot().itertext())


def test_figure_3_shows_both_scores(run, folder):
    pytest.importorskip("matplotlib")
    run("explain", folder / "trained", "hand", folder / "test/00003.npy", "--plot", "x.svg")
    text = svg_text("x.svg")
    assert "PHAR 170°" in text and "canonical timing" in text and "PHAR = pharyngeal" in text


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_figure_2_names_the_four_activations_of_the(run, folder):
    run("compile", "english/gestural", "--lexicon", write("the dh ah0"), "-o", "m")
    run("draw", "m", "the", "--states", 12, "-o", "x.svg")
    text = svg_text("x.svg")
    assert "A4" in text and "A5" not in text and "TTCL:DENT TTCD:CRIT (dh)" in text
    assert "the best paths" in text


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_any_kind_can_be_drawn_and_its_words_stay_text(run):
    word = r"$\N&lt;b$"
    run("compile", "english/streams", "--lexicon", write(f"{word}\tb ih1"), "-o", "m")
    run("draw", "m", "-o", "graph.svg")
    run("explain", "m", word, "--phones", "b ih", "--plot", "tiers.svg")
    assert word in svg_text("graph.svg") and word in svg_text("tiers.svg")


def test_pictures_without_the_extra_say_what_to_install(run, folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "graphviz", None)
    assert "gestfsm[plot]" in run("draw", folder / "untrained", "-o", "x.svg", status=1).stderr


def write(line):
    with open("lexicon.txt", "w") as file:
        file.write(line + "\n")
    return "lexicon.txt"


def test_timing_is_learned_from_the_true_scores(tmp_path):
    def cost_of_casual_speech(jitter):
        settings = {"synthesis.jitter_ms": jitter, "synthesis.style": 0, "observation.epochs": 1}
        source = gestfsm.compile("english/gestural", words=["bad", "men"], settings=settings)
        source.synthesize(tmp_path / str(jitter), 10)
        trained = gestfsm.train(source, tmp_path / str(jitter))
        events = Events(event_times(trained._kind.planner.score(["m", "ay"])))
        moves = events.moves(np.arange(len(events))[None] < 3)
        return trained._kind.tract_timing.move_costs(moves)[moves.lead > 0].min()

    assert cost_of_casual_speech(2) > cost_of_casual_speech(60) + 1


def test_a_brief_gesture_is_not_heard_where_there_is_none(folder, tmp_path):
    def lead_of_eye(timing):
        settings = {"timing": timing, "schemes": 0, "synthesis.jitter_ms": 0}
        model = gestfsm.compile(folder / "trained", words=["eye", "my"], settings=settings)
        model.synthesize(tmp_path / timing)
        costs = {
            each.text: each.cost for each in model.recognize(tmp_path / timing / "00001.npy", 2)
        }
        return costs["my"] - costs["eye"]

    assert lead_of_eye("learned") > max(0, lead_of_eye("paper")) + 3


def test_scores_of_other_gestures_teach_no_timing_and_say_so(folder, tmp_path, caplog):
    items = [replace(item, text="sit") for item in gestfsm.read_corpus(folder / "test")[:2]]
    model = gestfsm.train("english/gestural", items, settings={"observation.epochs": 1})
    assert "no timing is learned from 2 items" in caplog.text
    assert model._kind.tract_timing is None
