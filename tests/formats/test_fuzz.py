"""Whatever a file holds, a reader gives a result or our own error."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gestfsm.audio.encoder.loading import attention_heads
from gestfsm.formats.corpus import read_corpus, read_input
from gestfsm.formats.labels import parse_labels
from gestfsm.formats.lexicon import read_lexicon, read_words
from gestfsm.formats.phone_list import read_phone_list
from gestfsm.formats.textgrid import textgrid_text
from gestfsm.runtime.errors import Error

PIECES = [*'\t\n\n ,;"#-\f', "0", "1", "0.5", "2400", "1e999", "a", "é", "///", "id", "phones"]
PIECES += ["labels", "path", "durations_ms", "text\tphones\n", "#\n0.1 121 a\n"]
PIECES += ["#!MLF!#\n", '"*/a.lab"\n', "\n.\n", "0 900000 ", "\\", "\\303", "'", "s2", "!"]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=20).map("".join)


@pytest.mark.parametrize("read", [read_lexicon, read_words, read_input, read_phone_list])
@given(content=TEXTS | st.binary(max_size=20), name=st.sampled_from(["a.tsv", "a.lab"]))
def test_any_file(write, read, content, name):
    with suppress(Error):
        read(write(name, content))


@pytest.mark.parametrize("form", ["long", "short"])
@given(start=st.integers(0, 400), length=st.integers(0, 20), patch=TEXTS)
def test_a_damaged_textgrid(textgrid, form, start, length, patch):
    text = textgrid(form, phones=[(0, 0.5, "a"), (0.5, 1, "b")])
    start %= len(text)
    with suppress(Error):
        parse_labels(text[:start] + patch + text[start + length :], "f")


@pytest.mark.parametrize("form", ["binary", "chronological"])
@given(start=st.integers(0, 400), length=st.integers(0, 20), patch=st.binary(max_size=8))
def test_a_damaged_textgrid_of_another_form(write, saved_by_praat, form, start, length, patch):
    data = saved_by_praat(form).read_bytes()
    start %= len(data)
    with suppress(Error):
        read_input(write("a.TextGrid", data[:start] + patch + data[start + length :]))


EAF = """<ANNOTATION_DOCUMENT><TIME_ORDER><TIME_SLOT TIME_SLOT_ID="s" TIME_VALUE="0"/>
<TIME_SLOT TIME_SLOT_ID="e" TIME_VALUE="900"/></TIME_ORDER><TIER TIER_ID="A"><ANNOTATION>
<ALIGNABLE_ANNOTATION ANNOTATION_ID="a" TIME_SLOT_REF1="s" TIME_SLOT_REF2="e">
<ANNOTATION_VALUE>hi</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION></TIER>
<TIER TIER_ID="B" PARENT_REF="A"><ANNOTATION><REF_ANNOTATION ANNOTATION_ID="b" ANNOTATION_REF="a">
<ANNOTATION_VALUE>ho</ANNOTATION_VALUE></REF_ANNOTATION></ANNOTATION></TIER></ANNOTATION_DOCUMENT>"""
TRANSCRIPTS = {
    "a.eaf": EAF,
    "a.srt": "1\n00:00:00,000 --> 00:00:01,000\nANN: hi\n\n2\n00:00:01,000 --> 00:00:02,000\nho\n",
    "a.vtt": "WEBVTT\n\nNOTE x\n\n00:00.000 --> 00:01.000\n<v Ann>hi &amp; <i>ho</i>\n",
    "a.txt": "A\tAnn\t0.0\t1.0\t1.0\thi\nB\tBo\t1.0\t2.5\t1.5\tho\n",
    "a.csv": "speaker,start,end,text\nAnn,0,1000,hi\nBo,00:01.0,2.5,ho\n",
    "a.TextGrid": textgrid_text(
        [(f"{who} - {tier}", [(0, 1, "a")]) for who in "AB" for tier in ("words", "phones")], 1
    ),
    "wav.scp": "r sph2pipe -f wav -c 1 a.wav | sox -t wav - -t wav - remix 1 |\n",
}
PATCHES = st.lists(st.sampled_from([*PIECES, *"<>&:|bB", "-->", "9" * 12]), max_size=4).map("".join)


@pytest.mark.parametrize("name", TRANSCRIPTS)
@given(start=st.integers(0, 999), length=st.integers(0, 6), patch=PATCHES)
def test_a_damaged_transcript(write, name, start, length, patch):
    text = TRANSCRIPTS[name]
    start %= len(text)
    write(name, text[:start] + patch + text[start + length :])
    with suppress(Error):
        for item in read_corpus(write("a.wav", "").parent):
            assert item.start_s is None or 0 <= item.start_s < item.end_s


@given(start=st.integers(0, 80), length=st.integers(0, 12), patch=TEXTS)
def test_a_damaged_configuration_of_an_encoder(write, start, length, patch):
    text = '{"model_type": "whisper", "encoder_attention_heads": 6, "encoder_layers": 4}'
    with suppress(Error):
        attention_heads(write("config.json", text[:start] + patch + text[start + length :]), 4)
