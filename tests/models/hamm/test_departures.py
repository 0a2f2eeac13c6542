import itertools
import logging
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from praatio import textgrid

import gestfsm
from gestfsm.grammar.settings import load_grammar
from gestfsm.models.hamm import Hamm
from gestfsm.models.hamm.measured import measured_tracks
from gestfsm.models.hamm.voicing import PARAMETER, best_runs


@pytest.fixture(scope="module")
def kind():
    return gestfsm.compile("english/hamm", words=["a"])._kind


def target(kind, unit):
    return kind.space.targets[unit][0].states[0]


def by_frame(intervals, count):
    starts, _, labels = zip(*intervals, strict=True)
    return np.array(labels)[np.searchsorted(starts, (np.arange(count) + 0.5) / 100) - 1]


@pytest.fixture
def half_whispered(tmp_path):
    """A synthetic [a] whose source turns from pulses to noise at 0.5 s, between two pauses."""
    random, hertz = np.random.default_rng(0), np.fft.rfftfreq(9600, 1 / 16_000)
    source = np.append(np.arange(4800) % 128 == 0, random.normal(0, 0.05, 4800))
    gains = np.prod([f**2 / (f**2 - hertz**2 + 200j * hertz) for f in (750, 1300, 2500, 3500)], 0)
    vowel = np.fft.irfft(np.fft.rfft(source - source.mean()) * gains)
    samples = np.pad(0.3 * vowel / vowel.max(), 3200) + random.normal(0, 3e-4, 16_000)
    soundfile.write(tmp_path / "ah.wav", samples, 16_000)
    return tmp_path / "ah.wav"


@pytest.mark.parametrize("seed", range(5))
def test_the_best_runs_are_those_of_brute_force(seed):
    gains = np.random.default_rng(seed).normal(0, 2, 9)
    masks = np.array([*itertools.product([False, True], repeat=9)])
    totals = masks @ gains - 1.5 * np.diff(masks).sum(axis=1)
    assert (best_runs(gains, 1.5) == masks[totals.argmax()]).all()


def test_a_whispered_vowel_departs_from_its_target(half_whispered):
    def voicing(settings):
        model = gestfsm.compile("english/hamm", words=["ah"], settings=settings)
        return by_frame(model.explain("ah", half_whispered).tiers["voicing"], 100)

    heard, on_path = voicing({}), voicing({"departures.voicing.articulator": ""})
    assert set(heard[23:48]) == {"on"}
    assert "on" not in heard[52:]
    assert "on" in on_path[52:]


def test_the_detectors_hear_the_whisper_too(half_whispered):
    def voiced(weight):
        model = gestfsm.compile("english/features", settings={"periodicity.weight": weight})
        return by_frame(model.explain("", half_whispered).tiers["voicing"], 100) == "voiced"

    assert voiced(2)[23:48].all()
    assert not voiced(2)[52:].any()
    assert voiced(0)[52:].any()


def test_a_departure_keeps_the_constraints(kind):
    states = np.repeat([target(kind, "z"), target(kind, "n")], 5)
    assert kind.voicing.heard(np.full(10, -8.0), states).tolist() == [False] * 5 + [True] * 5


def test_the_shipped_weights_know_that_z_is_often_devoiced(kind):
    s, z, iy = kind.voicing.shares[[target(kind, unit) for unit in ("s", "z", "iy")]]
    assert s + 0.2 < z < iy - 0.2


def test_the_velum_opens_only_as_far_from_a_nasal_as_is_heard(kind):
    class FirstColumn:
        def costs(self, frames):
            return np.column_stack([frames[:, 0], 0 * frames[:, 0]])

    phones = ["ae"] * 2 + ["k"] + ["ae"] * 5 + ["n"] * 2 + ["t"] * 2
    odds = np.array([[9, 9, 9, -2, 1, 2, -1, 2, 0, 0, 9, 9]], float).T
    states = np.array([target(kind, phone) for phone in phones])
    units = np.array([kind.units.index[phone] for phone in phones])
    opened = replace(kind.nasality, detector=FirstColumn()).heard(odds, states, units)
    assert np.flatnonzero(opened).tolist() == [4, 5, 6, 7, 8, 9]


def test_a_grammar_with_other_positions_inherits_no_departure(caplog):
    grammar = load_grammar("english/hamm")
    other = grammar.updated({"articulators.positions.voicing": "off on creaky"})
    with caplog.at_level(logging.WARNING):
        assert Hamm(other, {}).voicing is None
        assert not caplog.records
        Hamm(grammar.updated({"departures.voicing.articulator": "glottis"}), {})
    assert "departures.voicing.articulator has no effect unless glottis" in caplog.text


def test_only_the_departures_are_trained(half_whispered, mouth, model):
    shipped, only = gestfsm.compile("english/hamm", words=["ah"]), {"departures.only": True}
    items = [gestfsm.Item("ah", "ah", "ah", path=half_whispered)]
    old, new = shipped._kind.params, gestfsm.train(shipped, items, settings=only)._kind.params
    assert [name for name in old if not np.array_equal(old[name], new[name])] == [PARAMETER]
    for source, message in ((mouth.grammar, "needs a trained model"), (model, "nothing to train")):
        with pytest.raises(gestfsm.Error, match=message):
            mouth.train(source, departures_only=True)


def test_voicing_agrees_with_praat(shared, tmp_path):
    parselmouth = pytest.importorskip("parselmouth", reason="needs the extra `bench`")
    items, agree = gestfsm.read_corpus(shared / "speech/timit/corpus.tsv")[::4], []
    gestfsm.compile("english/hamm", words=["a"]).align(items, tmp_path / "out")
    for item in items:
        sound = parselmouth.Sound(str(item.path))
        pitch, count = sound.to_pitch(0.01), int(100 * sound.duration)
        voiced = np.isfinite([pitch.get_value_at_time((t + 0.5) / 100) for t in range(count)])
        grid = textgrid.openTextgrid(str(tmp_path / f"out/{item.id}.TextGrid"), True)
        agree += [*(voiced == (by_frame(grid.getTier("voicing").entries, count) == "on"))]
    assert np.mean(agree) > 0.92


def test_the_signs_of_the_measured_tracks_on_mocha(shared, kind):
    """In "this was easy for us", by the corpus's own times. The velum hangs low for breathing."""
    folder = shared / "speech/articulography"
    times = {"pause": 0.1, "s": 0.555, "w": 0.635, "iy": 0.85, "f": 1.145, "ah": 1.38}
    rows = measured_tracks(folder / "fsew0_001.wav", kind.formulas, np.array([*times.values()]))
    at = {p: dict(zip(kind.formulas, r, strict=True)) for p, r in zip(times, rows, strict=True)}
    for name, more, less in [
        ("jaw", "ah", "s"),
        ("lips", "iy", "f"),
        ("body", "iy", "w"),
        ("height", "iy", "ah"),
        ("tip", "s", "ah"),
        ("velum", "pause", "s"),
        ("voicing", "iy", "s"),
    ]:
        assert at[more][name] > at[less][name], name
