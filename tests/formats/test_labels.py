import pytest

from gestfsm.formats.labels import parse_labels, read_labels
from gestfsm.runtime.errors import Error

BEE = [(0, 0.15, "h#"), (0.15, 0.25, "b"), (0.25, 0.5, "iy")]
WORDS = [(0, 0.15, ""), (0.15, 0.5, "bee")]


@pytest.mark.parametrize("name", ["a.phn", "a.lab", "a.txt"])
@pytest.mark.parametrize(
    "text",
    [
        "0 2400 h#\n2400 4000 b\n4000 8000 iy\n",
        "#\n0 2400 h#\n2400 4000 b\n4000 8000 iy\n",
        "0 1500000 h# -3.5\n1500000 2500000 b+iy -9 bee\n2500000 5000000 b-iy\n///\n0 9 x\n",
        "0\t0,15\th#\n0,15\t0,25\tb\n0,25\t0,5\tiy\n",
        "0.00 0.15 26 h#\n0.15 0.25 26 b\n0.25 0.50 26 iy\n",
        "signal x\nnfields 1\n#\n 0.15 121 \x7fh#\n 0.25 121  b \n\n 0.5 125 iy\n",
        "#\n 0.15 122 h#\n 0.25 122 b+1\n 0.5 122 iy; *\n",
    ],
)
def test_the_content_tells_the_format(write, name, text):
    assert read_labels(write(name, text)) == BEE


def test_gaps_and_missing_labels_are_pauses(write):
    assert read_labels(write("a.phn", "1600 3200 ax-h\n4800 6400\n")) == [
        (0, 0.1, ""),
        (0.1, 0.2, "ax-h"),
        (0.2, 0.3, ""),
        (0.3, 0.4, ""),
    ]


def test_an_xlabel_time_that_runs_backwards(write, caplog):
    path = write("a", "#\n0.2 1 a\n0.1 1 b\n0.3 1 c\n")
    assert read_labels(path) == [(0, 0.2, "a"), (0.2, 0.2, "b"), (0.2, 0.3, "c")]
    assert f"{path}:3: the time 0.1 runs backwards" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 80 b\n80 200 iy\n", "cannot tell the unit"),
        ("0 2400 b\n2000 4000 iy\n", ":2: 'iy' starts at 0.125 s"),
        ("0.0 0.2 b\n0.2 0.1 iy\n", ":2: 'iy' ends at 0.1 s"),
        ("0 2400 b\niy\n", ":2: expected a start time"),
        ("#\n0.1 121 b\n0.2 iy\n", ":3: expected an end time"),
        ("the kettle sang\n", ":1: expected one phone a line"),
    ],
)
def test_faults(write, text, message):
    with pytest.raises(Error, match=message):
        read_labels(write("a.lab", text))


@pytest.mark.parametrize("form", ["long", "short"])
@pytest.mark.parametrize(
    "names", [("words", "phones"), ("Ann - Word", "ann_phone"), ("ORT", "MAU"), ("one", "two")]
)
def test_textgrid_tiers(textgrid, form, names):
    text = textgrid(form, **{names[0]: WORDS, names[1]: BEE})
    assert parse_labels(text, "f") == (BEE, "bee")


@pytest.mark.parametrize("form", ["long", "short"])
def test_textgrid_labels_and_times(write, textgrid, form):
    text = textgrid(form, phones=[(0, 5e-05, ""), (5e-05, 0.5, "ʃ\n"), (0.75, 1, '"a')])
    assert read_labels(write("a.TextGrid", text.encode("utf-16"))) == [
        (0, 5e-05, ""),
        (5e-05, 0.5, "ʃ"),
        (0.5, 0.75, ""),
        (0.75, 1, '"a'),
    ]


@pytest.mark.parametrize("form", ["long", "short"])
def test_a_textgrid_cut_short_is_refused(textgrid, form):
    text = textgrid(form, words=WORDS, phones=BEE).rstrip()
    for length in range(30, len(text)):
        with pytest.raises(Error, match="cut short"):
            parse_labels(text[:length], "f")


@pytest.mark.parametrize(
    ("tiers", "message"),
    [
        ({"A - phones": BEE, "B - phones": BEE}, "could each be the phone tier"),
        ({"one": BEE, "two": BEE}, "could each be the phone tier"),
        ({"words": WORDS}, "no interval tier of phones"),
        ({"phones": [(-0.1, 0.2, "b")]}, "starts before 0"),
    ],
)
def test_textgrid_faults(textgrid, tiers, message):
    with pytest.raises(Error, match=message):
        parse_labels(textgrid(**tiers), "f")
