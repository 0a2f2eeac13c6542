import itertools
import logging
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from praatio import textgrid

import gestfsm
from gestfsm.audio import mfcc
from gestfsm.frames import mlp, mlp_training
from gestfsm.hmm.boundaries import without_fades
from gestfsm.hmm.segments import Alignment, Segment
from gestfsm.models.registry import create_kind

OFF = {"boundaries.reach": 0, "boundaries.fade_db": 1000}


@pytest.fixture(scope="module")
def refining(tones, model):
    return tones.train(model, boundaries_only=True, boundaries_epochs=2)


def phones(model, item, folder, **settings):
    grid = gestfsm.compile(model, settings=settings).align([item], folder).textgrids[item.id]
    return textgrid.openTextgrid(str(grid), includeEmptyIntervals=False).getTier("phones").entries


def times(intervals):
    return np.array([tuple(each)[:2] for each in intervals])


def test_boundaries_move_towards_the_truth_and_phones_stay(tones, model, refining, tmp_path):
    item, spans = tones.say(tmp_path / "a.wav", "cab ab dc bad dc cab", seed=60)
    before, after = phones(model, item, tmp_path / "1"), phones(refining, item, tmp_path / "2")
    assert [each.label for each in after] == [each.label for each in before]
    errors = [np.abs(times(found) - times(spans)).mean() for found in (before, after)]
    assert errors[1] < errors[0]
    assert phones(refining, item, tmp_path / "3", **OFF) == before
    assert refining.recognize(item) == model.recognize(item)


def refined(kind, speech, units, edges, labels):
    """The segments after the second pass, given a first pass with these units and frame edges."""
    names = ["<sil>", *units, "<sil>"]
    chains = [kind.states_of(*names[k : k + 3]) for k in range(len(units))]
    states = [np.repeat(c, [1, n - 2, 1]) for c, n in zip(chains, np.diff(edges), strict=True)]
    segments = [*map(Segment, edges, edges[1:], map(kind.units.index.get, units), labels)]
    return kind.refined(Alignment(np.concatenate(states), segments, []), speech).segments


def test_words_that_spread_into_the_pauses_are_drawn_back(tones, refining, tmp_path):
    item, [(start, middle, _), (_, end, _)] = tones.say(tmp_path / "a.wav", "dc")
    [speech] = refining._kind.observe([item])
    # The first pass is 80 ms late inside the word, and has no pause at the end.
    edges = [0, round(100 * start) - 12, round(100 * middle) + 8, len(speech.frames)]
    found = refined(refining._kind, speech, ["<sil>", "d", "c"], edges, [None, "d", "c"])
    assert [each.phone for each in found] == [None, "d", "c", None]
    np.testing.assert_allclose([s.end / 100 for s in found[:3]], [start, middle, end], atol=0.025)


@pytest.mark.parametrize(("labels", "kept"), [([None, "d", "c", None], "dc"), ("-dc-", "-dc-")])
def test_a_false_pause_at_an_end_goes_unless_it_is_a_word(tones, refining, tmp_path, labels, kept):
    item, [(start, middle, _), (_, end, _)] = tones.say(tmp_path / "a.wav", "dc")
    [speech] = refining._kind.observe([item])
    frames = slice(round(100 * start) + 1, round(100 * end) - 1)
    speech = speech._replace(frames=speech.frames[frames], spectrum=speech.spectrum[frames])
    length = len(speech.frames)
    edges = [0, 3, round(100 * middle) - frames.start, length - 3, length]
    found = refined(refining._kind, speech, ["<sil>", "d", "c", "<sil>"], edges, labels)
    assert [each.phone for each in found] == list(kept)


def test_a_fade_at_the_end_of_a_recording_becomes_a_pause(tones, refining, tmp_path):
    item, [(start, middle, _), (_, end, _)] = tones.say(tmp_path / "a.wav", "dc")
    kind = gestfsm.compile(refining, settings={"boundaries.reach": 0})._kind
    [speech] = kind.observe([item])
    edges = [0, round(100 * middle), len(speech.frames)]
    found = refined(kind, speech, "dc", edges, "dc")
    np.testing.assert_allclose([s.end / 100 for s in found[:3]], [start, middle, end], atol=0.02)


def test_garbage_keeps_its_boundaries(tones, model, refining, tmp_path):
    item = replace(tones.say(tmp_path / "a.wav", "ab bad dc")[0], text="ab zorp dc")
    before, after = phones(model, item, tmp_path / "1"), phones(refining, item, tmp_path / "2")
    assert after[2].label == "spn" and after[2] == before[2]


def test_a_recording_may_have_no_pause_and_no_frame_to_spare(tones, refining, tmp_path):
    item, spans = tones.say(tmp_path / "a.wav", "ab")
    samples, rate = soundfile.read(item.path)
    middle = round(spans[0][1] * rate)
    soundfile.write(item.path, samples[middle - 960 : middle + 960], rate)
    found = phones(refining, replace(item, text="ab ab"), tmp_path / "out")
    np.testing.assert_allclose(times(found)[:, 1], [0.03, 0.06, 0.09, 0.12], atol=1e-6)


def test_training_adapts_the_boundary_model_or_keeps_it(tones, refining):
    def layer(model):
        return model._kind.params["boundaries.mlp.layer0"].astype(float).ravel()

    few = {"items": tones.items[:3], "boundaries_only": False}
    kept = tones.train(refining, **few, boundaries_epochs=0)
    np.testing.assert_array_equal(layer(kept), layer(refining))
    adapted = tones.train(refining, **few, observation_seed=1)
    assert 0.9 < np.corrcoef(layer(adapted), layer(refining))[0, 1] < 1


def test_a_stopped_run_resumes_to_the_same_weights(tones, model, refining, monkeypatch, caplog):
    def interrupted(epoch, epochs, peak, rate=mlp_training.learning_rate):
        if epoch == 1:
            raise KeyboardInterrupt
        return rate(epoch, epochs, peak)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(mlp_training, "learning_rate", interrupted)
        tones.train(model, boundaries_only=True, boundaries_epochs=2)
    caplog.set_level(logging.INFO, "gestfsm")
    resumed = tones.train(model, boundaries_only=True, boundaries_epochs=2)
    assert "resuming after step 2 of 3" in caplog.text
    np.testing.assert_equal(dict(resumed._kind.params), dict(refining._kind.params))


def test_a_new_hybrid_model_gets_a_boundary_model_from_enough_speech(tones, model):
    settings = {"observation_model": "mlp", "observation_epochs": 1, "boundaries_epochs": 1}
    for count, expected in ((30, True), (3, False)):
        trained = tones.train(model, tones.items[:count], **settings)
        assert ("boundaries.mlp.layer0" in trained._kind.params) == expected


def test_only_needs_a_trained_model_and_epochs(tones, model):
    with pytest.raises(gestfsm.Error, match="needs a trained model"):
        tones.train(boundaries_only=True)
    with pytest.raises(gestfsm.Error, match="nothing to train"):
        tones.train(model, boundaries_only=True, boundaries_epochs=0)


def test_a_boundary_model_of_other_states_is_refused(model):
    other = mlp.Mlp.untrained(np.eye(mfcc.CEPSTRA), 2, [4], [0]).to_params("boundaries.")
    kind = create_kind(model._kind.grammar, {**model._kind.params, **other})
    with pytest.raises(gestfsm.Error, match="boundary model is damaged"):
        kind.refined(Alignment(np.empty(0), [], []), None)


@pytest.mark.parametrize(
    ("decibels", "expected"),
    [
        ([-30, -25, -10, 0, -40, -5, -21, -50], (5, 9)),  # a closure within the phone stays
        ([-30, -30, -30, -30, -30, -30, -30, 0], (8, 11)),  # a frame stays for each state
        ([0, -30, -30, -30, -30, -30, -30, -30], (3, 6)),
    ],
)
def test_fades_go_to_the_pauses(model, decibels, expected):
    kind = model._kind
    pause, phone = (kind.states_of("<sil>", unit, "<sil>") for unit in ("<sil>", "a"))
    states = np.array([*pause, *np.repeat(phone, [1, 5, 2]), *pause])
    units = [kind.units.index[name] for name in ("<sil>", "a", "<sil>")]
    segments = list(map(Segment, [0, 3, 11], [3, 11, 14], units, [None] * 3))
    spectrum = np.pad(decibels, 3)[:, None] * mfcc.DB
    found = without_fades(kind, Alignment(states, segments, []), spectrum, 20)
    start, end = expected
    assert [each[:2] for each in found.segments] == [(0, start), expected, (end, 14)]
    assert [state for state, _ in itertools.groupby(found.states[start:end])] == phone
    assert {*found.states[:start], *found.states[end:]} == set(pause)
