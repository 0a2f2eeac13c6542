from dataclasses import replace

import numpy as np
import pytest
import soundfile
import soxr
from praatio import textgrid

import gestfsm
from gestfsm.formats.corpus import corpus_table


def tier(path, name):
    return textgrid.openTextgrid(str(path), includeEmptyIntervals=False).getTier(name).entries


def test_boundaries_are_found(tones, model, tmp_path):
    item, spans = tones.say(tmp_path / "new.wav", "cab ab dc", seed=50)
    grid = model.align([item], tmp_path / "out").textgrids["new"]
    assert [word.label for word in tier(grid, "words")] == ["cab", "ab", "dc"]
    assert [phone.label for phone in tier(grid, "phones")] == [span[2] for span in spans]
    found = [tuple(phone)[:2] for phone in tier(grid, "phones")]
    np.testing.assert_allclose(found, [span[:2] for span in spans], atol=0.035)
    [again] = gestfsm.read_corpus(tmp_path / "out")
    assert again.path.resolve() == item.path
    assert sum(again.durations_ms) == pytest.approx(1000 * soundfile.info(item.path).duration)


def test_the_variant_that_was_said_is_reported(tones, model, tmp_path):
    (tmp_path / "own.rules").write_text("b -> d / a _ # [0.3]\n")
    ruled = gestfsm.compile(model, settings={"rules.rules_file": str(tmp_path / "own.rules")})
    item, _ = tones.say(tmp_path / "a.wav", "cab ab", spoken={"cab": "c a d", "ab": "a b"})
    grid = ruled.align([item], tmp_path / "out").textgrids["a"]
    assert [phone.label for phone in tier(grid, "phones")] == list("cadab")


def test_a_segment_keeps_the_times_of_its_recording(tones, model, tmp_path):
    item, spans = tones.say(tmp_path / "a.wav", "ab dc")
    segment = replace(item, text="dc", start_s=spans[2][0] - 0.15)
    [word] = tier(model.align([segment], tmp_path / "out").textgrids["a"], "words")
    assert (word.start, word.end) == pytest.approx((spans[2][0], spans[3][1]), abs=0.035)


def test_faults_are_listed_while_the_others_finish(tones, model, run, tmp_path):
    good, _ = tones.say(tmp_path / "a.wav", "ab bad dc")
    soundfile.write("zero.wav", np.zeros(9000), 16_000)
    items = [
        replace(good, id="silent", path=tmp_path / "zero.wav"),
        replace(good, id="../up", text="Ab, zorp dc."),
        replace(good, id="wordy", text="cab " * 50),
        replace(good, id="mute", text=""),
        replace(good, id="../UP"),
    ]
    (tmp_path / "all.tsv").write_text(corpus_table(items, tmp_path))
    model.save("model")
    assert "aligned without phones: zorp" in run("align", "model", "all.tsv", "-o", "out").stderr
    grids = sorted((tmp_path / "out").glob("*.TextGrid"))
    assert [path.name for path in grids] == ["_._UP-2.TextGrid", "_._up.TextGrid"]
    assert [phone.label for phone in tier(grids[1], "phones")] == ["a", "b", "spn", "d", "c"]
    failed = (tmp_path / "out/failed.tsv").read_text().splitlines()[1:]
    for line, cause in zip(failed, ("is silent", "too short", "no words"), strict=True):
        assert cause in line


def test_a_model_of_transcriptions_aligns_too(tmp_path):
    model = gestfsm.compile("english/streams", words=["cat"])
    items = [gestfsm.Item("a", "", "cat", phones=("k", "ae", "t")), gestfsm.Item("b", "", "cat")]
    aligned = model.align(items, tmp_path / "out")
    assert [word.label for word in tier(aligned.textgrids["a"], "words")] == ["cat"]
    assert list(aligned.failures) == ["b"]


@pytest.mark.parametrize(
    ("grammar", "table"),
    [("english/phones", "words-en/all.tsv"), ("spanish/phones", "prompts-es/numbers.tsv")],
)
def test_shipped_weights_hear_every_encoding_alike(shared, tmp_path, grammar, table):
    items = gestfsm.read_corpus(shared / "speech" / table)[:12]
    model = gestfsm.compile(grammar, words=[item.text for item in items])
    encodings = [
        (44_100, "PCM_16", 2),
        (48_000, "PCM_24", 1),
        (16_000, "FLOAT", 1),
        (8000, "ULAW", 1),
    ]
    assert len(items) == 12
    for item in items[::3]:
        samples, own_rate = soundfile.read(item.path)
        for rate, subtype, channels in encodings:
            resampled = soxr.resample(0.8 * samples, own_rate, rate)
            soundfile.write(
                tmp_path / "a.wav", np.tile(resampled[:, None], channels), rate, subtype
            )
            assert model.recognize(tmp_path / "a.wav")[0].text == item.text
