"""What a corpus holds is used, or is named in one warning."""

from pathlib import Path

import pytest

from gestfsm.formats.corpus import Item, read_corpus, warn_unused
from gestfsm.formats.textgrid import textgrid_text
from gestfsm.runtime.errors import Error

GRID = textgrid_text([("phones", [(0, 1, "b")]), ("notes", [(0, 1, "loud")])], 1)
TURNS = textgrid_text([("Ann", [(0, 1, "hi"), (1, 2, "bye")])], 2)
PHN = "0 16000 b\n16000 32000 iy\n"
MLF = '#!MLF!#\n"a.lab"\n{}\n.\n'
KALDI = {"wav.scp": "r a.wav\n"}


@pytest.fixture
def warnings(write, tmp_path, caplog):
    """The warnings from reading some files: the first if it is named c, or else their folder."""

    def read(files):
        first, *_ = [write(name, text) for name, text in files.items()]
        read_corpus(first if first.stem == "c" else tmp_path)
        return [message.replace(f"{tmp_path}/", "") for message in caplog.messages]

    return read


@pytest.mark.parametrize(
    ("files", "start"),
    [
        ({"c": "id\ttext\n# 1\ta\n# 2\tb\n3\tc\n"}, "c:2: read as a comment; if it is a row, put"),
        ({"c": "text\n# 1 fan\nb\n"}, "c:2: read as a comment"),
        (
            {"c": 'id,text,phones\n1,"a,k\n2,b,d\n3,c",k\n'},
            'c:2: a quote (") makes one row of lines 2 to 4',
        ),
        ({"c": 'id,text\n1,"a\n2,b"\n'}, "c:2: a quote"),
        ({"c": 'text\n"a\nb"\n'}, "c:2: a quote"),
        ({"c": "1\ta\n2\tb\nid\ttext\n3\tc\n"}, "c:1: not read, as it lies above the header"),
        ({"c": "id\t\ttext\n1\tx\ta\n2\ty\tb\n"}, "c:2: 'x' is not read"),
        ({"c": "phones\tstart_s\nb\t1\nd\t2\n"}, "c:2: start_s and end_s are not used"),
        (
            {"c": "path\tlabels\tend_s\na.wav\ta.phn\t1\n", "a.phn": PHN},
            "c:2: start_s and end_s do not cut",
        ),
        ({"c": "client_id\tpath\tsentence\tend_s\nx\ta.mp3\thi\t1\n"}, "c:1: not read in Common"),
        ({"c": "client_id\tpath\tsentence\n" + "x\ta.mp3\thi\n" * 2}, "c:3: the clip 'a'"),
        ({"c": MLF.format("b\n///\nd")}, "c:4: the alternatives"),
        ({"c": MLF.format("b\n#")}, "c:4: a lone #"),
        ({"c": MLF.format("0 900000 b syllable word")}, "c:3: only phones and the level above"),
        ({"c": "labels\na.lab\n", "a.lab": PHN}, "a.lab: the times are read as samples"),
        ({"c": "labels\nx\n", "x": "#\n0.1 1 b; x\n0.2 1 d; y\n"}, "x at 0 s: only the first"),
        ({"c": "#\n0.1 1 a; ey; ey; DT\n0.2 1 uh; UH\n0.3 1 a; ey; ey; DT\n"}, "c at 0.1 s: 'uh'"),
        ({"c": "#\n0.1 1 a; ey; ey; DT\n", "c.phones": "#\n0.1 1 ah\n"}, "c at 0 s: c.phones has"),
        ({"a.wav": "", "A.txt": "hi", "b.txt": "ho"}, "A.txt: not read, as no recording"),
        ({"a.wav": "", "a.txt": "hi", "b.csv": "id"}, "b.csv: not read, as a table is read only"),
        ({"a.wav": "", "a.cha": "hi"}, "a.cha: not read, as it is no recording or transcript"),
        ({"a.wav": "", "a.phn": PHN, "a.wrd": "0 9 b"}, "a.wrd: not read"),
        ({"a.wav": "", "a.lab": "hi", "a.txt": "ho"}, "a.txt: not read, as a.lab gives the words"),
        ({"a.wav": "", "a.txt": "hi", "a.TextGrid": TURNS}, "a.TextGrid: not read, as a.txt"),
        ({"a.wav": "", "a.phn": PHN, "a.TextGrid": GRID}, "a.TextGrid: not read, as a.phn"),
        ({"a.wav": "", "a.txt": "0.0\t1.0\thi\n2.0\t2.0\tho\n"}, "a.txt:2: a label of no length"),
        ({"a.wav": "", "a.txt": "0.0\t1.0\thi\nho\n"}, "a.txt:2: expected a start and an end"),
        (
            {"1-2-3.flac": "", "1-2.trans.txt": "1-2-3 A\n1-2-4 B\n"},
            "1-2.trans.txt:2: no recording",
        ),
        (KALDI | {"text": "r a\nq b\np c\n"}, "text:2: no recording has this id"),
        (KALDI | {"utt2spk": "q s\n"}, "utt2spk:1: no recording has this id"),
        ({"wav.scp": "r a.wav\nq b.wav\n", "segments": "u r 0 1\n"}, "wav.scp:2: no segment is"),
    ],
)
def test_one_warning_names_the_place(warnings, files, start):
    (message,) = warnings(files)
    assert message.startswith(start)


def test_a_cause_in_many_files_is_counted(warnings):
    files = {name + suffix: GRID for name in "abd" for suffix in (".wav", ".TextGrid")}
    assert warnings(files) == ["a.TextGrid: tiers that are not read: 'notes' (and 2 more like it)"]


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("start", "start_s"),
        ("End Time", "end_s"),
        ("endTime", "end_s"),
        ("start_ms", "start_s"),
        ("Speaker_ID", "speaker"),
        ("speakr", "speaker"),
        ("duration_ms", "durations_ms"),
        ("txt", "text"),
        ("audio_filepath", "path"),
        ("file_name", "path"),
        ("utt_id", "id"),
        ("label", "labels"),
    ],
)
def test_a_near_miss_of_a_column(warnings, name, meant):
    (message,) = warnings({"c": f"phones\t{name}\nb\t1\nd\t2\n"})
    assert message.startswith("c:1: the column") and f"if it is {meant!r}" in message


@pytest.mark.parametrize(
    "files",
    [
        {"c": "Takes\n# by\tday\ntext\ttxt\tage\tconversation\tfit\n# a remark\na\tb\n"},
        {"c": ',id,text,phones\n0,a,"Oh\nno",ow\n'},
        {"c": 'id\ttext\n"# 1"\ta\n'},
        {"c": "path\tlabels\tstart_s\tend_s\na.wav\ta.phn\t5\t7\n", "a.phn": PHN},
        {"a.wav": "", "a.txt": "hi", "a.lab": "hi", "a.ema": "", "README.txt": "x"},
        {"a.WAV": "", "a.TXT": "0 32000 Bee.", "a.PHN": PHN, "a.WRD": "0 32000 bee"},
    ],
)
def test_an_ordinary_corpus_gives_no_warning(warnings, files):
    assert warnings(files) == []


def test_a_second_header_in_another_order_is_refused(write):
    with pytest.raises(Error, match=":3: a header in another order"):
        read_corpus(write("c", "id\ttext\n1\ta\ntext\tid\nb\t2\n"))


def test_spk2utt_stands_in_for_utt2spk(write):
    write("wav.scp", "r a.wav\nq b.wav\n")
    items = read_corpus(write("spk2utt", "ann r q\n").parent)
    assert [item.speaker for item in items] == ["ann", "ann"]


def test_fields_that_a_model_does_not_use(caplog):
    items = [Item("0", "c:2", phones=("b",), start_s=1.0)]
    items += [Item(str(n), f"c:{n}", path=Path("a.wav"), start_s=0.0) for n in (3, 4)]
    warn_unused(items, ["path", "start_s", "end_s"], "this model reads transcriptions")
    assert caplog.messages == [
        "c:3: not used, as this model reads transcriptions: path, start_s (and 1 more like it)"
    ]
