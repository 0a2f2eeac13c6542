"""variants.tsv of recordings, in the language of tones."""

import csv
from dataclasses import replace

import pytest

import gestfsm


@pytest.fixture(scope="module")
def deleting(model, tmp_path_factory):
    rules = tmp_path_factory.mktemp("rules") / "my.rules"
    rules.write_text("deletion: d -> 0 / _ # c [0.5]\n")
    return gestfsm.compile(model, settings={"rules.rules_file": str(rules)})


def rows_of(folder):
    with open(folder / "variants.tsv", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_a_deletion_is_heard_and_counted_in_both_formats(tones, deleting, tmp_path):
    spoken = tones.lexicon | {"ba": "b a"}
    item, spans = tones.say(tmp_path / "a.wav", "dc ba cab bad cab bad ab", spoken=spoken)
    item = replace(item, text=item.text.replace("ba ", "bad "), start_s=0.1)
    deleting.align([item], tmp_path / "out")
    deleting.align([item], tmp_path / "mfa", format="mfa", jobs=2)
    rows = rows_of(tmp_path / "out")
    assert rows == rows_of(tmp_path / "mfa")
    assert [row["changes"] for row in rows] == ["", "d>-", "", "", "", "", ""]
    assert float(rows[1]["start_s"]) == pytest.approx(spans[2][0], abs=0.04)
    rates = [rate[:4] for rate in gestfsm.variation(tmp_path / "out")]
    assert rates == [("deletion", "all", 2, 1), ("d>-", "all", 2, 1)]


def test_a_variant_that_the_model_lacks_lowers_the_confidence(tones, model, tmp_path):
    item, _ = tones.say(tmp_path / "a.wav", "cab ab cdb", spoken=tones.lexicon | {"cdb": "c d b"})
    model.align([replace(item, text="cab ab cab")], tmp_path / "out")
    right, _, wrong = (float(row["confidence"]) for row in rows_of(tmp_path / "out"))
    assert right > wrong + 0.1


def test_unknown_words_have_rows_and_remarks_and_unsaid_words_none(tones, model, tmp_path):
    item, _ = tones.say(tmp_path / "a.wav", "cab dc ab bad ab cab")
    text = "cab (laughs) dc xyzw bad ab cab" + " dc" * 30
    model.align([replace(item, text=text)], tmp_path / "out", guess=False)
    rows = rows_of(tmp_path / "out")
    assert [row["word"] for row in rows] == ["cab", "dc", "xyzw", "bad", "ab", "cab"]
    assert [*rows[2].values()][5:] == ["", "spn", "", "0.000"]
