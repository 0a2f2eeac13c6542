from dataclasses import replace

import numpy as np
import pytest
import soundfile

import gestfsm

CLASSES = ["voicing", "manner", "place", "front", "open"]


@pytest.mark.parametrize("language", ["english", "spanish"])
def test_the_shipped_weights_know_every_value_and_hear_a_synthetic_vowel(
    language, tmp_path, caplog
):
    model = gestfsm.compile(f"{language}/features")
    assert not caplog.records
    assert model.words == []
    # The harmonics of 120 Hz, shaped by the formants of [a].
    hertz, times = 120 * np.arange(1, 40), np.arange(4000) / 16_000
    gains = np.prod([f**2 / abs(f**2 - hertz**2 + 90j * hertz) for f in (750, 1300, 2500, 3500)], 0)
    vowel = np.sin(2 * np.pi * np.outer(times, hertz)) @ gains * np.hanning(4000) ** 0.3
    noise = np.random.default_rng(0).normal(0, 3e-4, 20_000)
    soundfile.write(tmp_path / "a.wav", np.pad(0.3 * vowel / vowel.max(), 8000) + noise, 16_000)
    tiers = model.explain("", tmp_path / "a.wav").tiers
    assert list(tiers) == CLASSES
    heard = [
        [next(each.label for each in tiers[name] if each.end > time) for name in CLASSES[:2]]
        for time in (0.2, 0.62)
    ]
    assert heard == [["unvoiced", "silence"], ["voiced", "vowel"]]


def test_english_on_speakers_that_it_has_not_heard(shared):
    items = gestfsm.read_corpus(shared / "speech/librispeech/test.tsv")
    accuracy = gestfsm.compile("english/features").evaluate(items).measures["frame_accuracy"]
    assert accuracy["voicing"] > 90
    assert min(accuracy.values()) > 75


def test_a_corpus_with_only_text_is_labelled_by_the_phone_model(shared):
    items = gestfsm.read_corpus(shared / "speech/librispeech/test.tsv")
    timed = [item for item in items if item.phones][:4]
    untimed = [replace(item, phones=None, durations_ms=None) for item in timed]
    settings = {"observation.epochs": 1, "codebook.size": 64, "augment": {"speed": 1}}
    model = gestfsm.train("english/features", untimed, settings=settings)
    assert model.evaluate(timed).measures["frame_accuracy"]["manner"] > 70
