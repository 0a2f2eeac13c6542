"""What a model is given and does not use is named in one warning."""

from dataclasses import replace
from pathlib import Path

import pytest

import gestfsm

RELEASED = Path(__file__).parents[1] / "released" / "format-1"
LEXICON = {"see": "s iy", "sum": "s ah m"}
TIMED = [
    gestfsm.Item(str(n), f"c:{n}", "see", phones=("s", "iy"), durations_ms=(90.0, 120.0))
    for n in (2, 3, 4)
]
UNUSED = "c:2: not used, as this model has no use for them here: {} (and 2 more like it)"


@pytest.fixture(scope="module")
def rules():
    return gestfsm.compile("english/rules", lexicon=LEXICON, settings={"rules.rules_file": ""})


def test_rules_ignore_durations(rules, caplog):
    rules.evaluate([replace(item, durations_ms=None) for item in TIMED])
    assert caplog.messages == []
    rules.evaluate(TIMED)
    assert caplog.messages == [UNUSED.format("durations_ms")]


@pytest.mark.parametrize("command", ["evaluate", "align"])
def test_a_phone_model_ignores_transcribed_phones(command, tmp_path, caplog):
    model = gestfsm.load(RELEASED / "phones")
    items = [replace(i, text="sum", path=RELEASED / "sum.wav", durations_ms=None) for i in TIMED]
    model.align(items, tmp_path / "out") if command == "align" else model.evaluate(items)
    [message] = caplog.messages
    assert message.startswith("c:2: not used, as ") and ": phones (and 2 more" in message


def test_a_combination_ignores_only_what_all_its_members_ignore(rules, caplog):
    timed = gestfsm.compile("english/streams", lexicon=LEXICON, settings={"variant": "sync-frame"})
    gestfsm.combine(rules, timed).evaluate(TIMED)
    assert caplog.messages == []
    gestfsm.combine(rules, rules).evaluate(TIMED)
    assert caplog.messages == [UNUSED.format("durations_ms")]


@pytest.mark.parametrize(("variant", "warnings"), [("context", 1), ("async-segment", 0)])
def test_a_setting_of_another_variant(run, variant, warnings):
    Path("lex").write_text("see s iy\n")
    settings = "--set", f"variant={variant}", "--set", "asynchrony.glottis.limit=0"
    printed = run("compile", "english/streams", "--lexicon", "lex", *settings, "-o", "m").stderr
    assert printed.count("has no effect") == warnings
    assert ("asynchrony has no effect in the variant context" in printed) == bool(warnings)


def test_training_warns_once_of_a_lexicons_line(run):
    Path("lex").write_text("see [sea] s iy\nsum s ah m\n")
    Path("words").write_text("see\n")
    Path("c.tsv").write_text("text\tphones\nsee\ts iy\nsum\ts ah m\n")
    options = "--lexicon", "lex", "--words", "words", "--set", "rules.rules_file="
    assert run("train", "english/rules", "c.tsv", *options, "-o", "m").stderr.count("lex:1:") == 1
