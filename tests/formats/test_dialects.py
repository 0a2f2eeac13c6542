"""Label files as Praat, HTK and xwaves write them."""

import pytest

from gestfsm.formats.corpus import read_corpus, read_input
from gestfsm.formats.labels import parse_labels, read_labels
from gestfsm.runtime.errors import Error

FORMS = ["long", "short", "chronological", "binary"]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_that_praat_saves(saved_by_praat, form, caplog):
    (item,) = read_input(saved_by_praat(form))
    assert (item.text, item.phones) == ('año "b" \U0001d41a', ("", "ʃ", r"\ic"))
    assert item.durations_ms == (0.05, 249.95, 750)
    assert "tiers that are not read: 'tones' (points), 'notes'" in caplog.text


def test_a_binary_textgrid_beside_a_recording(write, saved_by_praat, tmp_path):
    write("a.wav", "")
    write("a.TextGrid", saved_by_praat("binary").read_bytes())
    assert read_corpus(tmp_path)[0].phones == ("", "ʃ", r"\ic")


def test_a_binary_textgrid_cut_short(write, saved_by_praat):
    data = saved_by_praat("binary").read_bytes()
    for length in range(12, len(data), 7):
        with pytest.raises(Error, match="cut short"):
            read_labels(write("a", data[:length]))


def test_a_textgrid_typed_with_comments():
    text = '"ooTextFile"\n"TextGrid"\n0 1 ! from 0 to "1"\n<exists>\n1 tier\n'
    text += '"IntervalTier" "phones" 0 1\n2 intervals\n0 0.5 "b"\n0.5 1 "iy" ! 2nd\n'
    assert parse_labels(text, "f").phones == [(0, 0.5, "b"), (0.5, 1, "iy")]


def test_quotes_that_a_script_did_not_double(textgrid):
    text = textgrid(words=[(0, 1, "X")], phones=[(0, 1, "b")]).replace("X", 'say "bee" now')
    assert parse_labels(text, "f").text == 'say "bee" now'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('"TextGrid" 0 1 <exists> 1 "TextTier" "phones" 0 1 1 0.5 "b"', "is a point tier"),
        ('"Pitch 1" 0 1', "a Praat 'Pitch 1', not a TextGrid"),
        ('"TextGrid" 0 1 <absent>', "no interval tier"),
        ('"TextGrid" 0 1 <exists> 1 "IntervalTier" "p" 0 1 1\n0 0,5 "b"', "f:3: .* damaged"),
    ],
)
def test_what_praat_file_is_refused(text, message):
    with pytest.raises(Error, match=message):
        parse_labels(f'"ooTextFile"\n{text}', "f")


@pytest.mark.parametrize(
    ("lines", "text", "phones", "durations"),
    [
        (r"0 900000 \311\262 -3.5 a\303\261o", "año", "ɲ", (90,)),
        (r"0 900000 m -3.5 caf\351", "café", "m", (90,)),
        (r"0 900000 m \'em|900000 1000000 'z' 'cause", "'em 'cause", "m z", (90, 10)),
        ('0 900000 n "new york" -3.5', "new york", "n", (90,)),
        ("0 900000 w -3.5 1", "1", "w", (90,)),
        ("0 0 sp -1 sp|0 1500000 ay 9 I|1500000 1500000 sp -1 sp", "I", "sp ay sp", (0, 150, 0)),
        (
            "0 100000 s2 -1 b -3 bee|100000 300000 s3 -2|300000 400000 iy[2] -1 iy",
            "bee",
            "b iy",
            (30, 10),
        ),
        ("0 900000 x^sil-b+iy=t@1_2/A:0+1-2", "", "b", (90,)),
        (
            "0 90000 sil SILENCE|90000 180000 s SILENCE|180000 270000 ay",
            "SILENCE",
            "sil s ay",
            (9, 9, 9),
        ),
        ("b bee|iy", "bee", "b iy", None),
        ("b -3.5|iy -2", "", "b iy", None),
        ("0 b|900000 iy", "", "b iy", None),
    ],
)
def test_htk_lines(write, lines, text, phones, durations):
    entry = lines.replace("|", "\n")
    (item,) = read_corpus(write("a.mlf", f'#!MLF!#\n"*/a.rec"\n{entry}\n.\n'))
    assert (item.text, " ".join(item.phones), item.durations_ms) == (text, phones, durations)


def test_an_entry_finds_its_recording(write):
    recording = write("año.WAV", "")
    (item,) = read_corpus(write("a.mlf", '#!MLF!#\n"*/a\\303\\261o.lab"\nb\n.\n'))
    assert (item.id, item.path) == ("año", recording)


def test_an_xlabel_header_is_obeyed(write):
    path = write("a", "separator |\nnfields 2\n#\n1 121 b|onset\n2 121 iy\n")
    assert read_labels(path) == [(0, 1, "b"), (1, 2, "iy")]


def test_audacitys_frequencies_are_no_labels(write):
    path = write("a.txt", "0.0\t0.1\tb\n\\\t100.0\t900.0\n0.1\t0.2\tiy\n")
    assert read_labels(path) == [(0, 0.1, "b"), (0.1, 0.2, "iy")]
