"""The names and tiers of TextGrids, from alignments that are written out here."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from praatio import textgrid

from gestfsm import Error, Item
from gestfsm.api.alignment.by_recording import recording_textgrid
from gestfsm.api.alignment.names import recording_names
from gestfsm.api.alignment.turns import turn_of
from gestfsm.formats.labels import Interval
from gestfsm.formats.table import parse_table, table_text
from gestfsm.results.tiers import Description, Tier


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("layout") / "talk.wav"
    soundfile.write(path, np.zeros(20 * 8000), 8000)
    return path


def said(path, speaker, start, end, text, pause=0.2, added=(), **fields):
    """A turn whose words, of a phone for each letter, are spread evenly between two pauses."""
    item = Item(text, text, text, speaker, path, start_s=start, end_s=end, **fields)

    def tier(name, labels):
        edges = np.linspace(pause, end - start - pause, len(labels) + 1).tolist()
        return Tier(name, list(map(Interval, edges, edges[1:], labels)))

    tiers = [tier("words", text.split()), tier("phones", text.replace(" ", ""))]
    jaw = Tier("jaw", [Interval(0, end - start, "open")])
    return turn_of(item, Description([*tiers, jaw]), added, plain=True)


def tiers_of(turns, failed=()):
    items = [*failed, *(turn.item for turn in turns)]
    path = items[0].path.with_suffix(".TextGrid")
    path.write_text(recording_textgrid(items, turns), "utf-8")
    grid = textgrid.openTextgrid(str(path), includeEmptyIntervals=False)
    assert grid.validate(reportingMode="error") and grid.maxTimestamp == 20
    return {tier.name: [tuple(entry) for entry in tier.entries] for tier in grid.tiers}


def test_speakers_keep_the_order_of_their_tiers_even_if_all_their_turns_failed(recording):
    turns = [
        said(recording, "guest", 0, 2, "ab", tier_number=3),
        said(recording, "host", 1, 3, "cd", tier_number=2),
    ]
    failed = Item("x", "", "ef", "child", recording, start_s=5, end_s=6, tier_number=1)
    tiers = tiers_of(turns, [failed])
    assert list(tiers) == [
        f"{who} - {name}" for who in ("child", "host", "guest") for name in ("words", "phones")
    ]
    assert tiers["host - words"] == [(1.2, 2.8, "cd")] and not tiers["child - words"]


def test_channels_tell_speakers_who_have_no_names(recording):
    turns = [said(recording, "", 0, 2, "ab", channel=k) for k in (1, 2)]
    assert list(tiers_of(turns))[::2] == ["channel 1 - words", "channel 2 - words"]


@pytest.mark.parametrize(
    ("start", "words"),
    [(1.7, [(0.2, 1.8, "ab"), (1.9, 3.8, "cd")]), (1.5, [(0.2, 1.75, "ab"), (1.75, 3.8, "cd")])],
)
def test_turns_that_overlap_a_little_share_a_tier(recording, start, words):
    tiers = tiers_of([said(recording, "a", start, 4, "cd"), said(recording, "a", 0, 2, "ab")])
    assert list(tiers) == ["words", "phones"] and tiers["words"] == words


def test_a_turn_inside_another_gets_tiers_after_all_speakers(recording, caplog):
    spans = [("a", 0, 9, "ab cd"), ("a", 3, 4, "ef"), ("b", 0, 2, "gh")]
    tiers = tiers_of([said(recording, *span) for span in spans])
    assert list(tiers)[::2] == ["a - words", "b - words", "a (2) - words"]
    assert tiers["a (2) - words"] == [(3.2, 3.8, "ef")] and "ef: overlaps" in caplog.text


@given(st.lists(st.tuples(st.integers(0, 60), st.integers(5, 30)), min_size=1, max_size=6))
def test_no_overlap_loses_a_word_or_a_phone(recording, spans):
    turns = [
        said(recording, "a", start / 10, (start + length) / 10, f"{k}a {k}b", pause=0.1)
        for k, (start, length) in enumerate(spans)
    ]
    tiers = list(tiers_of(turns).values())
    texts = " ".join(turn.item.text for turn in turns)
    for labels, found in (texts.split(), tiers[::2]), (texts.replace(" ", ""), tiers[1::2]):
        assert sorted(label for tier in found for *_, label in tier) == sorted(labels)
    for words, phones in zip(tiers[::2], tiers[1::2], strict=True):
        assert {t for word in words for t in word[:2]} <= {t for p in phones for t in p[:2]}


def test_added_tiers_follow_and_show_a_failed_turn(recording):
    added = ["utterances", "jaw"]
    turns = [said(recording, who, 0, 2, "ab", added=added) for who in "ab"]
    tiers = tiers_of(turns, [Item("x", "", "Lost?", "a", recording, start_s=1, end_s=4)])
    assert list(tiers)[4:] == ["a - utterances", "a - jaw", "b - utterances", "b - jaw"]
    assert tiers["a - utterances"] == [(0, 2, "ab"), (2, 4, "Lost?")]
    every = said(recording, "a", 0, 2, "ab", added=["all"])
    assert list(every.tiers) == ["words", "phones", "jaw", "utterances"]
    with pytest.raises(Error, match="did you mean 'utterances'"):
        said(recording, "a", 0, 2, "ab", added=["utterance"])


@pytest.mark.parametrize(
    ("recordings", "names"),
    [
        ({"in/s1/a.b.wav": "s1/a.b", "in/s2/what?.wav": "s2/what?"}, ["s1/a.b", "s2/what?"]),
        ({"/x/s1/a.wav": "a", "/x/s2/a.wav": "a", "/x/s2/b.wav": "b"}, ["s1/a", "s2/a", "b"]),
        ({"a.wav": "a", "A.flac": "A", "a-2.wav": "a-2"}, ["a", "A-3", "a-2"]),
        ({"a.wav": "../../a", "b.wav": "/etc/b"}, ["_/_/a", "_/etc/b"]),
        ({"a.wav": "corpus.tsv/a", "b.wav": "b.TextGrid/b"}, ["corpus.tsv_/a", "b.TextGrid_/b"]),
        ({"e\u0301.wav": "é", "b.wav": "é" * 200}, ["e\u0301", "é" * 120]),
    ],
)
def test_a_textgrid_has_its_recordings_name_inside_the_folder(recordings, names):
    items = [Item("x", path=Path(path), recording_name=name) for path, name in recordings.items()]
    assert recording_names(items * 2) == [f"{name}.TextGrid" for name in names * 2]


def test_no_cell_is_a_formula_and_each_reads_back():
    texts = ["=1+1", "- Yes.", "+cmd|x", "@A1", "'=1", "'em", "-1.25", '="a"']
    text = table_text(("id", "text"), [(str(k), cell) for k, cell in enumerate(texts)])
    cells = [line.split("\t")[1] for line in text.splitlines()]
    assert [cell for cell in cells if cell[0] in "=+-@"] == ["-1.25"]
    assert [row["text"] for _, row in parse_table(text, ("id", "text"), "")] == texts
