"""Whatever a file holds, a reader gives a result or our own error."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gestfsm.formats.corpus import read_input
from gestfsm.formats.labels import parse_labels
from gestfsm.formats.lexicon import read_lexicon, read_words
from gestfsm.runtime.errors import Error

PIECES = [*'\t\n\n ,;"#-\f', "0", "1", "0.5", "2400", "1e999", "a", "é", "///", "id", "phones"]
PIECES += ["labels", "path", "durations_ms", "text\tphones\n", "#\n0.1 121 a\n"]
PIECES += ["#!MLF!#\n", '"*/a.lab"\n', "\n.\n", "0 900000 ", "\\", "\\303", "'", "s2", "!"]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=20).map("".join)


@pytest.mark.parametrize("read", [read_lexicon, read_words, read_input])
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
