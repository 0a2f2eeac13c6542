"""Two recordings of one name, two tiers of one kind, and a channel without a name."""

import pytest

from gestfsm.formats.corpus import read_corpus
from gestfsm.formats.ema import read_ema
from gestfsm.formats.labels import parse_labels
from gestfsm.grammar import inventory
from gestfsm.grammar.settings import Grammar
from gestfsm.runtime.errors import Error


@pytest.mark.parametrize(
    ("kept", "other"), [("a.wav", "a.mp4"), ("a.FLAC", "a.webm"), ("a.m4a", "a.AAC")]
)
def test_a_copy_in_another_container_is_named_and_not_read(write, tmp_path, caplog, kept, other):
    for name in (kept, other, "b.mp4"):
        write(name, "")
    write("a.txt", "one")
    items = [(item.id, item.path.name, item.text) for item in read_corpus(tmp_path)]
    assert items == [("a", kept, "one"), ("b", "b.mp4", "")]
    assert caplog.messages == [
        f"{tmp_path / other}: not read, as another recording beside it has its name"
    ]


def test_two_preferred_types_are_two_items(write, tmp_path):
    for name in ("a.flac", "a.wav", "a.mp4"):
        write(name, "")
    assert [item.id for item in read_corpus(tmp_path)] == ["a.flac", "a.wav"]


def test_a_master_label_file_takes_the_preferred_recording(write):
    recording = write("a.flac", "")
    write("a.mp4", "")
    (item,) = read_corpus(write("all.mlf", '#!MLF!#\n"*/a.lab"\nb\niy\n.\n'))
    assert item.path == recording


def test_tiers_named_exactly_words_and_phones_are_preferred(textgrid, caplog):
    other = [(0, 1, "x")]
    text = textgrid(word=other, words=[(0, 1, "bee")], phone=other, phones=[(0, 1, "b")])
    assert parse_labels(text, "f") == ([(0, 1, "b")], "bee")
    assert caplog.messages == ["f: tiers that are not read: 'word', 'phone'"]


def test_two_tiers_that_fit_equally_are_refused(textgrid):
    spans = [(0, 1, "x")]
    with pytest.raises(Error, match="could each be the word tier"):
        parse_labels(textgrid(word=spans, mots=spans, phones=spans), "f")


@pytest.mark.parametrize("line", ["", "Channel_1\n"])
def test_an_ema_channel_without_a_name_is_warned_of(write, caplog, line):
    header = "EST_File Track\nDataType ascii\nNumFrames 1\nNumChannels 3\n"
    names = f"Channel_0 tt_x\n{line}Channel_2 ****\n"
    path = write("a.ema", f"{header}{names}EST_Header_End\n0 100 200 300\n")
    assert read_ema(path).channels == {"tt_x": [1]}
    assert caplog.messages == [f"{path}: Channel_1 has no name in the header, so is not read"]


def test_only_an_error_that_is_shown_looks_for_the_nearest_phone(monkeypatch):
    phones = inventory.Inventory(Grammar({"inventory": {"phones": "aa b"}}, {(): "g"}))
    with pytest.raises(Error, match="did you mean 'aa'"):
        phones.parse("aaa")
    monkeypatch.delattr(inventory, "suggestion")
    assert phones.knows("aa")
    assert not phones.knows("aaa")
    assert phones.base("bb") == "bb"
