"""Timed transcripts beside a recording: TextGrids, ELAN, subtitles and tables."""

import pympi
import pytest

from gestfsm.formats import tracks
from gestfsm.formats.corpus import read_corpus
from gestfsm.formats.textgrid import textgrid_text
from gestfsm.runtime.errors import Error

TALK = [("Ann", 0.5, 2.0, "good day"), ("Bo", 2.5, 4.25, "to you"), ("Ann", 5.0, 61.5, "42")]
ANN, BO = ([turn[1:] for turn in TALK if turn[0] == name] for name in ("Ann", "Bo"))
CUES = ("00:00,500 --> 00:00:02,000", "00:02,500 --> 00:00:04,250", "00:05,000 --> 00:01:01,500")
SRT = "".join(f"{n}\n00:{times}\n{{}}\n\n" for n, times in enumerate(CUES, 1))
VTT = "WEBVTT\n\nNOTE by\nme\n\n" + SRT.replace(",", ".").replace("\n2\n", "\nNOTE x\n\nsecond\n")


@pytest.fixture
def read(write):
    def read(suffix, content, **options):
        write("talk" + suffix, content)
        return read_corpus(write("talk.wav", "").parent, **options)

    return read


def grid(*tiers):
    return textgrid_text(tiers, 70)


def turns(items):
    return [(item.speaker, item.start_s, item.end_s, item.text) for item in items]


def rows(form):
    def clock(time):
        return f"00:{int(time // 60):02}:{time % 60:06.3f}"

    return "".join(
        form.format(
            who=who, a=a, b=b, d=b - a, A=clock(a), B=clock(b), D=clock(b - a), text=text,
            ms=(int(1000 * a), int(1000 * b)), n=1 + (who == "Bo"),
        ) + "\n"
        for who, a, b, text in TALK
    )  # fmt: skip


@pytest.mark.parametrize(
    ("suffix", "content"),
    [
        (".TextGrid", grid(("Ann", ANN), ("Bo", BO))),
        (".srt", SRT.format("Ann: good\nday", "- Bo: <i>to</i> {\\an8}you", "[Ann]: 42")),
        (".srt", SRT.format("Ann: good\n\nday", "Bo:\nto you", "Ann:\n42").replace("\n\n3", "\n3")),
        (".srt", SRT.format("Ann: good day", "Bo: to you", "Ann: 42").replace("\n", "\n\n")),
        (".txt", SRT.format("Ann: good day", "Bo: to you", "Ann: 42")),
        (".vtt", VTT.format("<v Ann>good <00:01.000>day</v>", "<v.x Bo>to&nbsp;you", "<v Ann>42")),
        (".txt", rows("{n}\t{who}\t{a}\t{b}\t{text}")),
        (".txt", rows("{who}\t\t{a}\t{b}\t{text}").replace(".", ",")),
        (".txt", rows("{who}\t{a:E}\t{b:E}\t{text}")),
        (".txt", rows("{who}\t{ms[0]}\t{ms[1]}\t{text}")),
        (".txt", rows("{a}\t{b}\t{who}\t{text} ").replace("42", "42 ")),
        (".txt", '"#file:///a.wav"\n\n' + rows("tx\t{who}\t{A}\t{a}\t{B}\t{b}\t{D}\t{d}\t{text}")),
        (".txt", rows("tx\t{who}\t{A}\t{ms[0]}\t{B}\t{ms[1]}\t{text}")),
        (".csv", "Text,End,Start,Speaker\n" + rows("{text},{b},{a},{who}")),
        (".tsv", "speaker\tstart\tend\ttext\n" + rows("{who}\t{A}\t{B}\t{text}")),
        (
            ".txt",
            "Begin Time - ss.msec\tEnd Time - ss.msec\tDuration - ss.msec\tAnn\tBo\n"
            "0.5\t2.0\t1.5\tgood day\n2.5\t4.25\t1.75\t\tto you\n5.0\t61.5\t56.5\t42\t\n",
        ),
    ],
)
def test_every_format_gives_the_same_turns(read, caplog, suffix, content):
    items = read(suffix, content)
    assert turns(items) == TALK
    assert [item.id for item in items] == ["talk-1", "talk-2", "talk-3"]
    assert [item.tier_number for item in items] == [1, 2, 1]
    assert caplog.messages == []


def test_a_colon_or_a_remark_in_subtitles_stays(read):
    said = ["She said: go", "<laugh> Listen: no", "1984"]
    assert [item.text for item in read(".srt", SRT.format(*said))] == said


def test_two_voices_in_one_cue(read):
    items = read(".vtt", "WEBVTT\n\n00:01.000 --> 00:02.000\n<v A>yes</v>\n<v B>no</v>\n")
    assert turns(items) == [("A", 1, 2, "yes"), ("B", 1, 2, "no")]


@pytest.mark.parametrize("text", ["1,2,3 go", "It was 3.5, 4.5, or more", "1.5 2.5 three"])
def test_numbers_in_running_text_are_words(read, text):
    assert turns(read(".txt", text)) == [("", None, None, text)]


def test_audacitys_regions_need_no_labels(read):
    assert turns(read(".txt", "0.0\t1.0\t\n1.0\t2.0\t7\n")) == [
        ("talk", 0, 1, ""),
        ("talk", 1, 2, "7"),
    ]


@pytest.fixture
def eaf(tmp_path):
    """A file as pympi writes it: Ann's words refer to numbers, and have a translation."""
    eaf = pympi.Eaf()
    eaf.add_linguistic_type("below", "Symbolic_Association", timealignable=False)
    eaf.add_tier("ref", part="Ann")
    eaf.add_tier("english", "below", "ref")
    eaf.add_tier("tx", "below", "ref")
    eaf.add_tier("second", part="Bo")
    for start, end, text in ANN:
        eaf.add_annotation("ref", int(1000 * start), int(1000 * end), "001")
        eaf.add_ref_annotation("tx", "ref", int(1000 * start) + 1, text)
        eaf.add_ref_annotation("english", "ref", int(1000 * start) + 1, "other")
    eaf.add_annotation("second", 2500, 3333, "to")
    eaf.add_annotation("second", 3333, 4250, "you")
    eaf.timeslots = {slot: None if ms == 3333 else ms for slot, ms in eaf.timeslots.items()}
    eaf.to_file(tmp_path / ".eaf")
    return (tmp_path / ".eaf").read_text().replace(' TIME_VALUE="None"', "")


def test_elan(read, eaf, caplog):
    assert turns(read(".eaf", eaf)) == TALK
    assert "not read as speech: 'ref', 'english'" in caplog.text
    assert [item.text for item in read(".eaf", eaf, tiers=["English"])] == ["other"] * 2
    assert [item.text for item in read(".eaf", eaf, tiers=["Ann"])] == ["good day", "42"]


def test_elans_time_origin(read, eaf):
    media = '<MEDIA_DESCRIPTOR MEDIA_URL="file:///x/talk.wav" TIME_ORIGIN="1000"/><PROPERTY'
    assert read(".eaf", eaf.replace("<PROPERTY", media, 1))[0].start_s == 1.5


@pytest.mark.parametrize(
    ("suffix", "content", "message"),
    [
        (".eaf", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "talk.eaf: it has a DOCTYPE"),
        (".eaf", "<ANNOTATION_DOCUMENT>\n<TIER", "talk.eaf:2: the ELAN file is damaged"),
        (".srt", SRT.replace("02,500 -->", "02,500 ->"), "talk.srt:6: expected a cue's times"),
        (".srt", SRT.replace("04,250", "01,250"), "talk.srt:6: '{}' runs from 2.5 to 1.25 s"),
        (".txt", rows("{who} {a} {b} {text}"), "talk.txt:1: rows of times and words: put tabs"),
        (".txt", "A\t0.0\t1.0\thi\nB\t2.0\t?\tho\n", "talk.txt:2: expected a start and an end"),
        (".txt", "start\tend\ttext\n?\t1\thi\n1\t2\tho\n", "talk.txt:2: expected a start"),
        (".TextGrid", grid(("phones", BO))[:-40], "talk.TextGrid:"),
    ],
)
def test_a_bad_file_stops_nothing(read, write, suffix, content, message):
    write("good.wav", ""), write("good.lab", "fine")
    errors = []
    assert [item.id for item in read(suffix, content, errors=errors)] == ["good"]
    assert [(error.id, message in str(error)) for error in errors] == [("talk", True)]


def test_the_limit_on_turns(read, eaf, tmp_path, monkeypatch):
    monkeypatch.setattr(tracks, "MOST_TURNS", 2)
    for suffix, content in {".eaf": eaf, ".srt": SRT, ".txt": rows("{a}\t{b}\t{text}")}.items():
        read(suffix, content, errors=(errors := []))
        assert "more than 2 " in str(errors[0])
        (tmp_path / f"talk{suffix}").unlink()


@pytest.mark.parametrize("name", ["notes", "Ann_Comments", "freeTranslation", "ft@Ann"])
def test_notes_are_skipped_and_the_other_items_keep_their_ids(read, caplog, name):
    text = grid(("Ann", ANN), (name, BO))
    assert [item.id for item in read(".TextGrid", text)] == ["talk-1", "talk-3"]
    assert f"not read as speech: {name!r}" in caplog.text
    assert [(i.id, i.tier) for i in read(".TextGrid", text, tiers=[name])] == [("talk-2", name)]


def test_a_tier_that_no_file_has(read):
    with pytest.raises(Error, match=r"no transcript has a tier 'Anne' \(did you mean 'Ann'"):
        read(".TextGrid", grid(("Ann", ANN)), tiers=["Anne"])


@pytest.mark.parametrize("name", ["words", "ORT", "guest", "segments", "phone call"])
def test_marked_times_are_kept_whatever_the_tiers_name(read, name):
    (item,) = read(".TextGrid", grid((name, [(2, 3.6, "roman bandits")])))
    assert (item.id, item.start_s, item.end_s, item.text) == ("talk", 2, 3.6, "roman bandits")


def test_single_words_are_joined(read):
    words = [(1, 1.05, "a"), (1.05, 1.5, "cat"), (1.5, 2, "sat"), (5, 6, "down")]
    assert [item.text for item in read(".TextGrid", grid(("words", words)))] == [
        "a cat sat",
        "down",
    ]
    items = read(".TextGrid", grid(("Ann", words)))
    assert [(i.id[5:], i.text) for i in items] == [("1", "a cat"), ("3", "sat"), ("4", "down")]


@pytest.mark.parametrize("names", [("{} - words", "{} - phones"), ("{} - word", "{} - phone")])
def test_an_alignment_of_two_speakers(read, names):
    tiers = {
        "Bo": ([(3, 3.5, "go"), (3.5, 9, "sp")], [(3, 3.1, "G"), (3.1, 3.5, "OW1")]),
        "Ann": ([(1, 1.2, "I"), (1.3, 1.5, "owe")], [(1, 1.2, "AY1"), (1.3, 1.5, "OW1")]),
    }
    pairs = [(n.format(who), s) for who in tiers for n, s in zip(names, tiers[who], strict=True)]
    items = read(".TextGrid", grid(*pairs))
    assert turns(items) == [("Ann", 1, 1.5, "I owe"), ("Bo", 3, 3.5, "go")]
    assert (items[0].phones, items[0].durations_ms) == (("AY1", "", "OW1"), (200, 100, 200))
    assert [item.tier_number for item in items] == [2, 1]


def test_one_recording_is_a_corpus(write):
    write("b.wav", ""), write("b.txt", "other"), write("a.1.txt", "mine")
    (item,) = read_corpus(write("a.1.flac", "fLaC"))
    assert (item.id, item.text, item.recording_name) == ("a.1", "mine", "a.1")
    with pytest.raises(Error, match=r"no transcript beside it: save the words as c\.txt"):
        read_corpus(write("c.flac", "fLaC"))


def test_one_name_in_several_folders_and_every_unused_file_named(write, tmp_path, caplog):
    for name in ("ann/a.wav", "ann/a.lab", "bo/a.wav", "bo/a.lab", "bo/b.lab", "ann/c.lab"):
        write(name, "hi")
    write("bo/a.srt", SRT)
    found = [(item.id, item.speaker, item.recording_name) for item in read_corpus(tmp_path)]
    assert found == [("ann-a", "ann", "ann/a"), ("bo-a", "bo", "bo/a")]
    assert all(name in caplog.text for name in ("bo/b.lab", "ann/c.lab", "bo/a.srt"))
