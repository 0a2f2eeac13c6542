"""Label files that hold many items: HTK's master label files, and Buckeye's words."""

import pytest

from gestfsm.formats.corpus import read_corpus, read_input
from gestfsm.formats.lexicon import read_lexicon
from gestfsm.runtime.errors import Error

MLF = """#!MLF!#
"*/take1.lab"
0 500000 sil -80.5 SENT-START
500000 900000 sil-n+iy -310.5 knee
900000 2600000 n-iy+sil -702.1
.
"*/take2.rec"
"ow"
.
"""
WORDS = """signal s9901a
#
    0.40  122 <SIL>; S; S; null
    0.70  122 and; ae n d; aen n; CC
    0.80  122 uh; UH
    0.95  122 it; ih t; ih tq; PRP
"""
PHONES = "#\n 0.40 122 SIL\n 0.60 122 aen\n 0.70 122 n+1\n 0.80 122 ah\n 0.95 122 ih; *\n"


def test_a_master_label_file_is_a_corpus(write):
    recording = write("take2.wav", "")
    first, second = read_corpus(write("all.mlf", MLF))
    assert (first.id, first.text, first.path) == ("take1", "knee", None)
    assert (first.phones, first.durations_ms) == (("sil", "n", "iy"), (50, 40, 170))
    assert (second.phones, second.durations_ms, second.path) == (("ow",), None, recording)


def test_a_row_takes_its_own_entry(write):
    write("all.mlf", MLF)
    table = "id\tpath\tlabels\ntake2\t\tall.mlf\nx\taudio/take1.wav\tall.mlf\n"
    assert [item.phones[-1] for item in read_corpus(write("c.tsv", table))] == ["ow", "iy"]
    with pytest.raises(Error, match=r"c.tsv:4: .* no entries for 'y'"):
        read_corpus(write("c.tsv", table + "y\t\tall.mlf\n"))


def test_the_same_name_in_two_folders(write):
    text = '#!MLF!#\n"*/ann/a.lab"\nb\n.\n"*/bob/a.lab"\nd\n.\n'
    assert [item.id for item in read_input(write("all.mlf", text))] == ["ann/a", "bob/a"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MLF.removesuffix(".\n"), ":7: this entry has no end"),
        ('#!MLF!#\n"a.lab"\nb\n"b.lab"\nd\n.\n', ":4: the entry above has no end"),
        ('#!MLF!#\n"*" -> "labels"\n', ":2: this pattern points to a folder"),
    ],
)
def test_a_faulty_master_label_file(write, text, message):
    with pytest.raises(Error, match=message):
        read_input(write("all.mlf", text))


def test_each_word_of_buckeye_is_a_token(write):
    recording = write("s99/s9901a.wav", "")
    write("s99/s9901a.phones", PHONES)
    write("s99/s9901a.words", WORDS)
    first, second = read_corpus(recording.parents[1])
    assert (first.text, first.phones, first.durations_ms) == ("and", ("aen", "n"), (200, 100))
    assert (first.speaker, first.path, first.start_s, first.end_s) == ("s99", recording, 0.4, 0.7)
    assert (second.text, second.phones, second.durations_ms) == ("it", ("ih", "tq"), None)


def test_wikiprons_alternatives(write):
    entries = read_lexicon(write("a.tsv", "bath\tb æ θ ~ b ɑː θ\npart\t~ t ~\n"))
    assert [" ".join(entry.phones) for entry in entries] == ["b æ θ", "b ɑː θ"]


def test_an_empty_cell_is_not_indentation(write):
    with pytest.raises(Error, match=":2: phones without a word"):
        read_lexicon(write("a.tsv", "cat\tk ae t\n\td ao g\n"))
