from dataclasses import replace

import pytest

from gestfsm.formats.corpus import Item, corpus_table, read_corpus, read_input
from gestfsm.runtime.errors import Error

HEADER = "id\ttext\tphones\tdurations_ms\n"
ROWS = "007\tOh, no\tow n\t40.5 60\nNA\tnull\t\t\n"


def plain(items):
    return [(item.id, item.text, item.phones, item.durations_ms) for item in items]


@pytest.mark.parametrize("read", [read_corpus, read_input])
@pytest.mark.parametrize(
    "text",
    [
        HEADER + ROWS,
        "Phones, text and more\n\n# id\ttext\tphones\tdurations_ms\n" + HEADER + "\t\t\n" + ROWS,
        "ID\tText\tPhones\tDurations (ms)\t\n007\tOh, no\tow n\t40.5 60\t\t\nNA\tnull\n",
        HEADER + ROWS.replace("\nNA", "\n" + HEADER + "NA"),
        "```tsv\n" + HEADER + ROWS + "```\n",
        'id,text,phones,durations_ms\n007,"Oh,\nno",ow n,"40,5 60"\n,,,\nNA,null,,\n',
        "sep=;\nphones;note;id;durations_ms;text\now n;x;007;40,5 60;Oh, no\n;;NA;;null\n",
    ],
)
def test_tables_as_people_save_them(write, read, text):
    assert plain(read(write("c.tsv", text))) == [
        ("007", "Oh, no", ("ow", "n"), (40.5, 60)),
        ("NA", "null", (), None),
    ]


def test_ids_count_rows_and_places_count_lines(write, tmp_path):
    path = write("corpus.tsv", "text\n\n#hash\nyes, text\n")
    assert read_corpus(tmp_path) == [
        Item("1", f"{path}:3", "#hash"),
        Item("2", f"{path}:4", "yes, text"),
    ]


def test_stray_quotes_do_not_swallow_rows(write):
    path = write("c.tsv", 'id\ttext\n1\t"Go on\n2\tstop"\n3\t"No," I said\n4\t"a ""b"""\n')
    assert [item.text for item in read_corpus(path)] == ['"Go on', 'stop"', '"No," I said', 'a "b"']


def test_paths_are_relative_to_the_table(write, tmp_path):
    decomposed = write("cafe\u0301.wav", b"")
    path = write("c.tsv", "path\nmy audio\\a.wav\ncafé.wav\n")
    windows, mac = read_corpus(path)
    assert windows.path == tmp_path / "my audio" / "a.wav"
    assert mac.path.samefile(decomposed)


def test_label_files_stand_for_phones(write, textgrid):
    write("a.TextGrid", textgrid(words=[(0.5, 1, "bee")], phones=[(0.5, 0.6, "b"), (0.6, 1, "iy")]))
    write("b.lab", "b\niy\n")
    write("c.phn", "0 1600 w ih\n")
    assert plain(
        read_corpus(write("t", "text\tlabels\n\ta.TextGrid\nB\tb.lab\nwe\tc.phn\nx\t\n"))
    ) == [
        ("1", "bee", ("", "b", "iy"), (500, 100, 400)),
        ("2", "B", ("b", "iy"), None),
        ("3", "we", ("w", "ih"), (50, 50)),
        ("4", "x", (), None),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cat\tk ae t\ntext\tt eh k s t\ndog\td ao g\n", ":1: no header"),
        (HEADER, "no rows"),
        ("text\tText\na\tb\n", ":1: two columns are named 'text'"),
        (HEADER + ROWS + "007\tx\n", ":4: the id '007' is also on line 2"),
        (HEADER + "1\ta\tb c\t40\n", ":2: 2 phones but 1 durations"),
        (HEADER + "1\ta\tb\tnan\n", ":2: 'nan' is not a number"),
        (HEADER + "1\ta\tb\t-4\n", ":2: the duration -4 is negative"),
        (HEADER + "1\ta\tb c\t0.04 0.1\n", "not seconds"),
        (HEADER + "1\ta\tb\t1,250\n", "write 1.250 or 1250"),
        (HEADER + "1 cat k ae t\n", ":2: one cell"),
        ("id,text\n1,Oh, no\n", ":2: 3 cells under a header of 2"),
        ('id,text\n1,"a\nb"\n2,"Oh\n', ":4: a quote"),
        ("labels\ngone.phn\n", r"c\.tsv:2: .*gone\.phn: no such file"),
        ("phones\tlabels\na\tb.phn\n", ":2: both phones and a label file"),
    ],
)
def test_faults(write, text, message):
    with pytest.raises(Error, match=message):
        read_corpus(write("c.tsv", text))


@pytest.mark.parametrize(
    "start", [b"RIFF\n\0\0\0WAVE", b"fLaC\0", b"NIST_1A\n   1024\n", b"\x93NUMPY", b"\xff\xfb\x90"]
)
def test_a_recording_is_told_by_its_content(write, start):
    path = write("take 1.tsv", start)
    assert read_input(path) == [Item("take 1", str(path), path=path)]


def test_text_is_told_by_its_content(write, textgrid):
    bee = [("a", "", ("b",), (100,))]
    assert plain(read_input(write("a.wav", "0 1600 b\n".encode("utf-16")))) == bee
    assert plain(read_input(write("a.tsv", textgrid("short", phones=[(0, 0.1, "b")])))) == bee
    assert plain(read_input(write("a.lab", HEADER + "a\t\tb\t100\n"))) == bee


def test_a_written_table_reads_back(write, tmp_path):
    items = [
        Item("# 1", "", '"Oh"', "Ann", tmp_path / "a.wav", ("", "ow", ""), (10, 62.125, 1e6)),
        Item("id", "", 'a; "b', phones=()),
    ]
    path = write("out/corpus.tsv", corpus_table(items, tmp_path / "out"))
    assert "\t../a.wav\t_ ow _\t" in path.read_text()
    assert [
        replace(i, where="", path=i.path and i.path.resolve()) for i in read_corpus(path)
    ] == items
