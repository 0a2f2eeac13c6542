"""Transcripts with faults, long recordings and given phones, in the language of tones."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from praatio import textgrid

import gestfsm
from gestfsm.audio import feature_store
from gestfsm.audio.speech import Speech
from gestfsm.formats.labels import Interval
from gestfsm.hmm import doubts, frame_scores, pieces

BEFORE, AFTER = "cab dc ab bad ab cab", "dc dc bad cab ab bad"


def align(model, item, folder):
    """Returns the words, the phones, the doubts and the fit."""
    aligned = model.align([item], folder / "out", guess=False)
    grid = textgrid.openTextgrid(str(aligned.textgrids[item.id]), includeEmptyIntervals=False)
    fit = float((folder / "out/corpus.tsv").read_text().split()[-1])
    words, phones = (grid.getTier(name).entries for name in ("words", "phones"))
    return words, phones, aligned.flagged.get(item.id, []), fit


def assert_timed(phones, spans):
    assert [phone.label for phone in phones] == [span[2] for span in spans]
    np.testing.assert_allclose([p[:2] for p in phones], [s[:2] for s in spans], atol=0.04)


def test_a_wrong_transcript_alone_is_flagged_and_the_right_one_is_not(tones, model, tmp_path):
    item, _ = tones.say(tmp_path / "a.wav", "ab ab ab")
    *_, flagged, fit = align(model, item, tmp_path)
    assert not flagged
    assert fit > 0.9
    *_, flagged, fit = align(model, replace(item, text="dc dc dc"), tmp_path)
    assert "does not match" in flagged[0][2]
    assert fit < 0.5


@pytest.mark.parametrize("text", ["{a} {b} {x}", "{a} {x} {b}", "{x} {a} {b}"])
def test_unsaid_words_are_squeezed_and_move_no_others(tones, model, tmp_path, text):
    item, spans = tones.say(tmp_path / "a.wav", f"{BEFORE} {AFTER}")
    text = text.format(a=BEFORE, b=AFTER, x="ab " * 30)
    words, phones, [doubt], _ = align(model, replace(item, text=text), tmp_path)
    assert [word.label for word in words] == text.split()
    assert_timed([phone for phone in phones if phone.label != "spn"], spans)
    assert doubt[2] == "text that was not said: 'ab ab ab ab ... ab ab ab' (30 words)"
    assert all(doubt[0] <= p.start < doubt[1] for p in phones if p.label == "spn")


def test_untranscribed_speech_is_left_blank(tones, model, tmp_path):
    item, spans = tones.say(tmp_path / "a.wav", f"{BEFORE} {'ab ' * 8} {AFTER}")
    _, phones, [doubt], _ = align(model, replace(item, text=f"{BEFORE} {AFTER}"), tmp_path)
    assert_timed(phones, spans[:15] + spans[-15:])
    assert doubt[:2] == pytest.approx((spans[15][0], spans[-16][1]), abs=0.1)
    assert "not in the transcript" in doubt[2]


def test_a_phone_that_lasts_seconds_is_flagged(tones, model, tmp_path):
    item, spans = tones.say(
        tmp_path / "a.wav", "ab dc", spoken={"ab": "a " * 25 + "b", "dc": "d c"}
    )
    [(start, end, cause)] = align(model, item, tmp_path)[2]
    assert (start, end) == pytest.approx((spans[0][0], spans[24][1]), abs=0.05)
    assert cause.startswith("the phone a lasts")


def test_a_long_recording_is_aligned_in_short_pieces(tones, model, tmp_path, monkeypatch):
    text = " ".join(np.random.default_rng(0).choice(list(tones.lexicon), 150))
    item, spans = tones.say(tmp_path / "a.wav", text)
    monkeypatch.setattr(frame_scores, "_MOST_CELLS", 0)
    monkeypatch.setattr(frame_scores, "_AHEAD", 0)
    lengths, costs = [], type(model._kind.frame_model).costs

    def counting(self, frames, classes=None):
        lengths.append(len(frames))
        return costs(self, frames, classes)

    monkeypatch.setattr(type(model._kind.frame_model), "costs", counting)
    _, phones, flagged, _ = align(model, item, tmp_path)
    assert_timed(phones, spans)
    assert not flagged
    assert max(lengths) < 50 * soundfile.info(item.path).duration


def test_a_long_recording_is_shared_out_among_the_jobs(tones, model, tmp_path, monkeypatch):
    text = " ".join(np.random.default_rng(0).choice(list(tones.lexicon), 300))
    items = [tones.items[0], tones.say(tmp_path / "long.wav", text)[0], tones.items[1]]
    monkeypatch.setattr(frame_scores, "_MOST_CELLS", 10**5)
    model.align(items, tmp_path / "one")
    here, network = [], type(model._kind).network
    monkeypatch.setattr(type(model._kind), "network", lambda *a: here.append(1) or network(*a))
    model.align(items, tmp_path / "two", jobs=2)
    assert len(here) == 2  # the short items, each too little to start a process for
    for name in "long.TextGrid", "variants.tsv", "corpus.tsv":
        assert (tmp_path / "two" / name).read_bytes() == (tmp_path / "one" / name).read_bytes()


def test_scores_by_stretches_equal_the_whole(monkeypatch):
    def score(speech):
        return np.convolve(speech.frames[:, 0], np.ones(31), "same")[:, None] * [1, 2]

    monkeypatch.setattr(frame_scores, "_MOST_CELLS", 0)
    monkeypatch.setattr(frame_scores, "_AHEAD", 50)
    speech = Speech(np.random.default_rng(0).random((700, 1)), 7.0, "")
    scores = frame_scores.FrameScores(score, speech, 2)
    for first, stop in (0, 10), (5, 40), (300, 450), (120, 130), (650, 900):
        np.testing.assert_allclose(scores.rows(first, stop), score(speech)[first:stop])
    monkeypatch.setattr(frame_scores, "BLOCK", 64)
    monkeypatch.setattr(feature_store, "IN_MEMORY", 600)
    np.testing.assert_allclose(np.vstack(scores.map_blocks(np.copy)), score(speech))
    scores._score = None  # they are stored now
    for first, stop in (0, 10), (60, 200), (128, 192), (650, 900):
        lost = (
            score(speech)[first:stop] - pickle.loads(pickle.dumps(scores.deferred(first, stop)))()
        )
        assert -1e-5 < lost.min() <= lost.max() < 0.004


@pytest.mark.parametrize("seed", range(40))
def test_pieces_hold_every_word_once_and_never_overlap(seed, monkeypatch):
    for name, value in {"_SHORTEST": 50, "LONGEST": 150, "_MARGIN": 10}.items():
        monkeypatch.setattr(pieces, name, value)
    random = np.random.default_rng(seed)
    words, heard = [], []
    for _ in range(random.integers(1, 9)):  # a stretch is in the text, in the recording, or both
        stretch = [random.integers(1, 30, 3) for _ in range(random.integers(1, 25))]
        if random.random() < 0.7 or not words:
            words += [(pieces.UNKNOWN + word).tolist() for word in stretch]
        if random.random() < 0.7 or not heard:
            heard += [0] * random.integers(2) * 40 + np.repeat(
                stretch, random.integers(3, 7)
            ).tolist()
    costs = random.random((len(heard), 30), np.float32)
    costs[np.arange(len(heard)), heard] = -1
    found = pieces.cut(pieces.row_costs(costs), words, len(heard))
    assert [k for piece in found for k in piece.words] == list(range(len(words)))
    assert (np.diff([0, *(t for piece in found for t in piece[:2]), len(heard)]) >= 0).all()
    assert all(piece.first < piece.stop for piece in found)


def test_only_the_words_that_fit_poorly_are_flagged():
    words = [Interval(k / 2, k / 2 + 0.5, str(k)) for k in range(20)]
    fits = np.repeat([0.9] * 3 + [0.2] + [0.9] * 6 + [0.1] * 4 + [0.9] * 6, 50)
    assert [doubt[:2] for doubt in doubts.mismatches(words, fits)] == [(5, 7)]


def test_given_phones_are_timed_only_without_a_text(tones, model, tmp_path, caplog):
    item, spans = tones.say(tmp_path / "a.wav", "cab", spoken={"cab": "c a d"})
    words, phones, *_ = align(model, replace(item, text="", phones=tuple("cad")), tmp_path)
    assert_timed(phones, spans)
    assert not words
    assert not caplog.text
    _, phones, *_ = align(model, replace(item, phones=tuple("cad")), tmp_path)
    assert [phone.label for phone in phones] == list("cab")
    assert "the text is aligned" in caplog.text


def test_explain_skips_nothing(tones, model, tmp_path):
    item, _ = tones.say(tmp_path / "a.wav", BEFORE)
    words = dict(model.explain(BEFORE + " ab" * 8, item.path).tiers)["words"]
    assert min(word.end - word.start for word in words if word.label) > 0.05
    with pytest.raises(gestfsm.Error, match="no way"):
        model.explain(BEFORE + " ab" * 200, item.path)


@pytest.mark.parametrize("count", [1, 70, 900])
def test_a_long_recording_that_is_all_wrong_is_flagged(tones, model, tmp_path, count):
    item, _ = tones.say(tmp_path / "a.wav", "ab " * 70)
    words, _, flagged, fit = align(model, replace(item, text="dc " * count), tmp_path)
    assert len(words) == count
    assert sum(end - start for start, end, _ in flagged) > 30
    assert fit < 0.5
