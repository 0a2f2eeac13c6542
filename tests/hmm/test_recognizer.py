"""The streams and gestural models on recordings, in which four English phones are tones."""

import json
import shutil

import numpy as np
import pytest
import soundfile

import gestfsm
from gestfsm.formats.labels import Interval
from gestfsm.models.gestural.warping import phone_ends, warped
from gestfsm.models.streams.audio import mixed

TONE = {"m": "a", "aa": "b", "s": "c", "ih": "d"}
LEXICON = {"ma": "m aa", "miss": "m ih s", "psalm": "s aa m", "sim": "s ih m", "moss": "m aa s"}
SPOKEN = {word: " ".join(map(TONE.get, phones.split())) for word, phones in LEXICON.items()}
SPOKEN["xyzzy"] = "c b d"
PHONES = """
extends = "english/language"
kind = "phones"
units.names = "m aa s ih"
observation = { model = "mlp", gaussians = 2, hidden = [48], context = 2, epochs = 3 }
training.passes = 2
"""
SMALL = {
    "schemes": 30,
    "recordings.observation": {"hidden": [48], "context": 2, "stride": 1, "epochs": 6},
    "recordings.augment": dict.fromkeys(["speed", "noise", "telephone", "room"], 0),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("listener")


@pytest.fixture(scope="module")
def say(tones, folder):
    return lambda text, seed=100: tones.say(folder / f"{text}-{seed}.wav", text, seed, SPOKEN)


@pytest.fixture(scope="module")
def items(say):
    random = np.random.default_rng(0)
    return [say(" ".join(random.choice(list(LEXICON), 3)), seed)[0] for seed in range(24)]


@pytest.fixture(scope="module")
def front_end(folder, items):
    (folder / "phones.toml").write_text(PHONES)
    gestfsm.train(folder / "phones.toml", items, lexicon=LEXICON).save(folder / "ear")
    return {"phone_model": str(folder / "ear")}


@pytest.fixture(scope="module")
def gestural(front_end, items):
    return gestfsm.train("english/gestural", items, lexicon=LEXICON, settings=front_end | SMALL)


def streams(settings):
    return gestfsm.compile("english/streams", lexicon=LEXICON, settings=settings)


def spoken(tier):
    return [interval for interval in tier if interval.label]


def edges(intervals):
    return np.array([interval[:2] for interval in intervals])


@pytest.mark.parametrize("variant", ["context", "async-frame", "sync-segment"])
def test_streams_recognise_and_explain_recordings(front_end, say, variant):
    model = streams(front_end | {"variant": variant})
    assert model.evaluate([say(word)[0] for word in LEXICON]).word_error == 0
    item, spans = say("miss")
    by_beam, exact = (model.recognize(item, 2, engine=e) for e in ("beam", "openfst"))
    assert by_beam[0].cost == pytest.approx(exact[0].cost, abs=1e-2)
    tiers = model.explain("miss", item).tiers
    assert [each.label for each in spoken(tiers["heard"])] == ["m", "ih", "s"]
    assert edges(spoken(tiers["heard"])) == pytest.approx(edges(spans), abs=0.04)
    assert [each.label for each in spoken(tiers["  VELUM target"])] == ["OP", "CL"]


def test_pauses_between_words_keep_their_time(front_end, say):
    item, spans = say("ma sim")
    tiers = streams(front_end).explain("ma sim", item).tiers
    assert edges(spoken(tiers["heard"])) == pytest.approx(edges(spans), abs=0.04)
    for tier in tiers.values():
        assert edges(tier)[1:, 0] == pytest.approx(edges(tier)[:-1, 1])
        assert tier[-1].end == pytest.approx(soundfile.info(item.path).duration)


def test_a_row_is_the_mixture_of_its_phones_rows():
    costs = -np.log([[0.5, 0.1], [0.2, 0.4]])
    assert np.exp(-mixed(np.array([[1, 0.5]]), costs)) == pytest.approx(np.array([[0.6, 0.3]]))


def test_a_transcription_comes_before_the_recording_unless_told(front_end, say):
    both = gestfsm.Item("1", "", path=say("ma")[0].path, phones=("s", "ih", "m"))
    assert streams(front_end).recognize(both)[0].text == "sim"
    assert streams(front_end | {"recordings.prefer": True}).recognize(both)[0].text == "ma"


def test_the_model_folder_holds_its_phone_model(front_end, say, tmp_path):
    shutil.copytree(front_end["phone_model"], tmp_path / "ear")
    streams({"phone_model": str(tmp_path / "ear")}).save(tmp_path / "model")
    shutil.rmtree(tmp_path / "ear")
    again = gestfsm.compile(tmp_path / "model", words=["ma", "sim"])
    assert again.recognize(say("sim")[0])[0].text == "sim"
    deaf = gestfsm.compile(tmp_path / "model", settings={"phone_model": ""})
    with pytest.raises(gestfsm.Error, match="no phone_model"):
        deaf.recognize(say("sim")[0])
    with pytest.raises(gestfsm.Error, match="of the kind phones"):
        streams({"phone_model": "english/streams"})


def test_a_warped_score_ends_each_phone_when_it_was_heard_to(gestural):
    phones = [Interval(0.2, 0.35, "m"), Interval(0.35, 0.45, "aa"), Interval(0.45, 0.8, "s")]
    score = gestural._kind.planner.score([phone.label for phone in phones])
    timed = warped(score, phones)
    assert list(phone_ends(timed).values()) == pytest.approx([350, 450, 800], abs=5)
    assert min(each.start for each in timed) == 200
    starts = [each.start for each in sorted(timed, key=lambda a: score[timed.index(a)].start)]
    assert starts == sorted(starts)


def test_gestures_are_learned_from_recordings_and_their_text(gestural, say):
    assert gestural.evaluate([say(word)[0] for word in LEXICON]).word_error == 0
    item, spans = say("moss")
    tiers = gestural.explain("moss", item).tiers
    assert edges(spoken(tiers["phones"])) == pytest.approx(edges(spans), abs=0.04)
    (nasal,) = (each for each in tiers["VEL"] if each.label == "WIDE")
    assert nasal[:2] == pytest.approx(spans[0][:2], abs=0.04)
    (voiceless,) = spoken(tiers["GLO"])
    assert spans[2][0] - 0.04 < voiceless.start < voiceless.end < spans[2][1] + 0.04


def test_a_sentence_gets_gestures_but_for_the_word_that_is_unknown(gestural, say, tmp_path):
    item, spans = say("ma xyzzy sim")
    aligned = gestural.align([item], tmp_path / "out", guess=False)
    assert 'name = "TTCD"' in aligned.textgrids[item.id].read_text()
    (row,) = gestfsm.read_corpus(tmp_path / "out")
    assert [phone for phone in row.phones if phone] == ["m", "aa", "<unk>", "s", "ih", "m"]
    ends = np.cumsum(row.durations_ms)[[p not in ("", "<unk>") for p in row.phones]] / 1000
    assert ends == pytest.approx(edges(spans[:2] + spans[5:])[:, 1], abs=0.06)


def test_each_sort_of_training_keeps_what_the_other_learned(gestural, say, tmp_path):
    gestural.synthesize(tmp_path / "tracts", 2)
    both = gestfsm.train(gestural, tmp_path / "tracts", settings={"observation.epochs": 1})
    item = say("sim")[0]
    assert both.recognize(item, 2) == gestural.recognize(item, 2)
    again = gestfsm.train(both, [item], settings={"recordings.observation.epochs": 1})
    frames = tmp_path / "tracts" / "00001.npy"
    assert again.recognize(frames, 2) == both.recognize(frames, 2)
    assert again.recognize(item)[0].cost != both.recognize(item)[0].cost


def test_three_kinds_combine_on_recordings(run, front_end, gestural, say, tmp_path):
    streams(front_end).save(tmp_path / "streams")
    gestural.save(tmp_path / "gestural")
    run("combine", front_end["phone_model"], "streams", "gestural", "-o", "all")
    rows = "".join(f"{word}\t{say(word)[0].path}\n" for word in LEXICON)
    (tmp_path / "test.tsv").write_text("text\tpath\n" + rows)
    summary = json.loads(run("evaluate", "all", "test.tsv", "--json").stdout)
    assert (summary["word_error"], summary["wrong"]["none"]) == (0, len(LEXICON))
    tiers = gestfsm.load(tmp_path / "all").explain("ma sim", say("ma sim")[0]).tiers
    assert {"words", "phones", "heard", "lips", "VEL"} <= set(tiers)


@pytest.mark.parametrize("grammar", ["english/streams", "english/gestural"])
def test_the_shipped_weights_hear_real_speech(shared, grammar):
    items = gestfsm.read_corpus(shared / "speech/fsdd/all.tsv")
    items = [item for item in items if item.speaker == "jackson"][::25]
    model = gestfsm.compile(grammar, words=sorted({item.text for item in items}))
    assert model.evaluate(items).word_error <= 30
