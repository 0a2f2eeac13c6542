"""The command `align`, from a user's folder to the files that it writes."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest
import soundfile
from praatio import textgrid

import gestfsm
from gestfsm.formats.corpus import corpus_table
from gestfsm.formats.textgrid import textgrid_text

RELEASED = Path(__file__).parents[1] / "released" / "format-1"


def tiers(path):
    grid = textgrid.openTextgrid(str(path), includeEmptyIntervals=False)
    return {tier.name: [entry.label for entry in tier.entries] for tier in grid.tiers}


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines(), delimiter="\t"))


def files(folder="out"):
    """Those beside the tables of variants, which must be there."""
    names = {p.relative_to(folder).as_posix() for p in Path(folder).rglob("[!.]*.*")}
    return sorted(names ^ {"variants.tsv", "chances.tsv"})


@pytest.fixture
def talk(tones, model, run, tmp_path):
    """A folder with one recording of two speakers, whose second tier speaks first."""
    model.save("model")
    Path("in/day").mkdir(parents=True)
    item, spans = tones.say(tmp_path / "in/day/talk.wav", "cab ab dc bad")
    cuts = [0, *(spans[k][0] - 0.1 for k in (3, 7)), soundfile.info(item.path).duration]
    turns = [
        ("host", [(cuts[1], cuts[2], "Ab, DC?")]),
        ("guest", [(cuts[0], cuts[1], "Cab.")]),
    ]
    Path("in/day/talk.TextGrid").write_text(textgrid_text(turns, cuts[-1]))
    return spans


def test_a_recording_gets_one_textgrid_as_long_as_it(talk, run):
    run("align", "model", "in", "--format", "mfa", "--add-tiers", "utterances", "-o", "out")
    assert files() == ["corpus.tsv", "day/talk.TextGrid"]
    assert list(tiers("out/day/talk.TextGrid").items()) == [
        ("host - words", ["Ab", "DC"]),
        ("host - phones", list("abdc")),
        ("guest - words", ["Cab"]),
        ("guest - phones", list("cab")),
        ("host - utterances", ["Ab, DC?"]),
        ("guest - utterances", ["Cab."]),
    ]
    grid = textgrid.openTextgrid("out/day/talk.TextGrid", includeEmptyIntervals=False)
    assert grid.maxTimestamp == pytest.approx(soundfile.info("in/day/talk.wav").duration, abs=1e-6)
    assert grid.tiers[0].entries[1].start == pytest.approx(talk[5][0], abs=0.035)
    assert {row["textgrid"] for row in rows("out/corpus.tsv")} == {"day/talk.TextGrid"}


def test_without_the_format_each_turn_has_a_file_in_lower_case(talk, run):
    run("align", "model", "in", "-o", "out")
    assert files() == ["corpus.tsv", "talk-1.TextGrid", "talk-2.TextGrid"]
    assert tiers("out/talk-2.TextGrid") == {"words": ["ab", "dc"], "phones": list("abdc")}
    header = "id speaker text path phones durations_ms start_s end_s fit"
    assert list(rows("out/corpus.tsv")[0]) == header.split()


def test_one_recording_and_one_tier(talk, tones, run, tmp_path):
    tones.say(tmp_path / "in/day/other.wav", "ab")
    run("align", "model", "in/day/talk.wav", "--tiers", "guest", "--format", "mfa", "-o", "out")
    assert files() == ["corpus.tsv", "talk.TextGrid"]
    assert tiers("out/talk.TextGrid") == {"words": ["Cab"], "phones": list("cab")}


def test_an_unreadable_file_stops_nothing_and_validate_names_it_too(talk, tones, run, tmp_path):
    tones.say(tmp_path / "in/cut.wav", "ab")
    Path("in/cut.TextGrid").write_text(Path("in/day/talk.TextGrid").read_text()[:300])
    Path("in/noise.wav").write_text("not audio")
    Path("in/noise.txt").write_text("ab")
    result = run("align", "model", "in", "--format", "mfa", "-o", "out")
    assert files() == ["corpus.tsv", "day/talk.TextGrid", "failed.tsv"]
    assert [row["id"] for row in rows("out/failed.tsv")] == ["cut", "noise"]
    assert "out: 2 aligned, 2 not (see failed.tsv)" in result.stderr
    problems = run("validate", "model", "in", status=1).stdout.splitlines()
    assert sorted(problems) == sorted(row["cause"] for row in rows("out/failed.tsv"))


def test_a_corrected_textgrid_in_a_subfolder_is_kept(talk, run):
    command = "align", "model", "in", "--format", "mfa", "-o", "out"
    run(*command)
    run(*command)
    grid = Path("out/day/talk.TextGrid")
    grid.write_text(edited := grid.read_text().replace("Cab", "Cap"))
    assert "out/day/talk.TextGrid: was changed" in run(*command, status=1).stderr
    assert grid.read_text() == edited


def test_turns_of_two_recordings_may_alternate(tones, model, tmp_path):
    (one, spans), (two, _) = (tones.say(tmp_path / f"{name}.wav", "ab dc") for name in "xy")
    cut = spans[2][0] - 0.1
    first = [replace(item, id=f"{item.id}1", text="ab", end_s=cut) for item in (one, two)]
    second = [replace(item, id=f"{item.id}2", text="dc", start_s=cut) for item in (one, two)]
    aligned = model.align([*second, *first], tmp_path / "out", format="mfa")
    assert files(tmp_path / "out") == ["corpus.tsv", "x.TextGrid", "y.TextGrid"]
    assert all(tiers(path)["words"] == ["ab", "dc"] for path in aligned.textgrids.values())


def test_a_guess_is_listed_corrected_and_handed_back(tones, model, run, tmp_path):
    model.save("model")
    tones.say(tmp_path / "a.wav", "ab dab", spoken={"ab": "a b", "dab": "d a b"})
    Path("a.txt").write_text("ab Dab")
    command = "align", "model", "a.wav", "-o", "out"
    assert "1 word unknown" in run(*command, "--no-guess").stderr
    assert tiers("out/a.TextGrid")["phones"] == ["a", "b", "spn"] and "guessed.dict" not in files()
    assert "1 word guessed" in run(*command).stderr
    assert Path("out/guessed.dict").read_text() == "dab\td a b\n"
    assert "so align will guess d a b" in run("validate", "model", "a.wav").stderr
    Path("out/guessed.dict").write_text("dab\td a\n")
    refused = run(*command, "--lexicon", "out/guessed.dict", status=1).stderr
    assert "move it out of out" in refused and "give --lexicon my.dict" in refused
    Path("out/guessed.dict").rename("my.dict")
    run(*command, "--lexicon", "my.dict")
    assert tiers("out/a.TextGrid")["phones"] == list("abda") and "guessed.dict" not in files()


def test_a_wrong_transcript_is_flagged_in_the_recordings_time(tones, model, run, tmp_path):
    model.save("model")
    item, spans = tones.say(tmp_path / "a.wav", "dc ab ab ab")
    right = replace(item, id="right", text="ab ab ab", start_s=spans[2][0] - 0.1)
    wrong = replace(right, id="wrong", text="dc dc dc")
    Path("c.tsv").write_text(corpus_table([right, wrong], "."))
    assert "wrong is doubtful" in run("-q", "align", "model", "c.tsv", "-o", "out").stderr
    fits = {row["id"]: float(row["fit"]) for row in rows("out/corpus.tsv")}
    flagged = rows("out/flagged.tsv")
    assert fits["right"] > fits["wrong"] and list(flagged[0]) == ["id", "start_s", "end_s", "cause"]
    assert {row["id"] for row in flagged} == {"wrong"}
    assert min(float(row["start_s"]) for row in flagged) >= round(wrong.start_s, 3)


@pytest.fixture
def english(run):
    """A recording of "sum", for the shipped weights."""

    def corpus(text):
        items = [gestfsm.Item("u0", text=text, path=RELEASED / "sum.wav")]
        Path("c.tsv").write_text(corpus_table(items, "."))

    return corpus


def test_a_grammar_aligns_in_the_lexicons_own_symbols(english, run):
    english("Sum!")
    run("align", "english/phones", "c.tsv", "--format", "mfa", "-o", "out")
    assert tiers("out/sum.TextGrid") == {"words": ["Sum"], "phones": ["S", "AH1", "M"]}
    assert rows("out/corpus.tsv")[0]["phones"].replace("_", "").split() == ["s", "ah1", "m"]
    run("align", "english/phones", "c.tsv", "--phone-set", "librispeech", "-o", "out")
    assert tiers("out/u0.TextGrid") == {"words": ["sum"], "phones": ["S", "AH1", "M"]}


def test_feature_streams_write_words_and_phones_too(run):
    Path("c.tsv").write_text("id\ttext\tphones\nx\tCat\tk ae t\n")
    run("align", "english/streams", "c.tsv", "--format", "mfa", "-o", "out")
    assert tiers("out/x.TextGrid") == {"words": ["Cat"], "phones": ["K", "AE1", "T"]}


def test_a_grammar_is_told_to_keep_its_dictionary_beside_the_guesses(english, run):
    english("sum")
    Path("out").mkdir()
    Path("out/guessed.dict").write_text("sum\tS AA1 M\n")
    command = "align english/phones c.tsv --lexicon out/guessed.dict -o out"
    assert "--lexicon cmudict --lexicon my.dict" in run(*command.split(), status=1).stderr


def test_validate_takes_the_words_that_align_takes(english, run):
    gestfsm.compile("english/phones", words=["cat"]).save("model")
    english("Some, (laughs) well-made 21")
    checked = run("validate", "model", "c.tsv").stderr
    assert "recognize and evaluate" in checked and "no problems" in checked
    Path("my.dict").write_text("summ S AH1 M\n")
    english("a summ")
    lexicons = "--lexicon", "cmudict", "--lexicon", "my.dict"
    assert "not in" not in run("validate", "english/phones", "c.tsv", *lexicons).stderr
    english("sum 猫")
    assert "'猫' is not in" in run("validate", "model", "c.tsv", status=1).stdout
