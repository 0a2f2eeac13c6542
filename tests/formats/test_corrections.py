"""A folder that align wrote is read as the user corrected its TextGrids."""

import pytest

from gestfsm.formats.corpus import read_corpus
from gestfsm.formats.records import ALIGNMENT, MANIFEST, write_manifest
from gestfsm.formats.textgrid import textgrid_text

HEADER = "id\tspeaker\ttext\tpath\tphones\tdurations_ms\tstart_s\tend_s"
ANN = "t-1\tAnn\tGo!\t../t.wav\t_ g ow1\t100 100 300\t1.0\t1.5"
BO = "t-2\tBo\tI\t../t.wav\tay1 _\t400 100\t1.25\t1.75"
AGAIN = "t-3\tAnn\toh\t../t.wav\tow1\t500\t3.0\t3.5"
GO = {"words": [(1.1, 1.5, "go")], "phones": [(1.1, 1.2, "g"), (1.2, 1.5, "ow1")]}
MFA = {
    "Ann - words": [(1.1, 1.5, "Go"), (3, 3.5, "oh")],
    "Ann - phones": [(1.1, 1.2, "G"), (1.2, 1.5, "OW1"), (3, 3.5, "OW1")],
    "Bo - words": [(1.25, 1.65, "I")],
    "Bo - phones": [(1.25, 1.65, "AY1")],
}


@pytest.fixture
def aligned(write):
    """Writes a folder in either layout, edits its TextGrid, and reads it."""

    def aligned(tiers, *edits, manifest=True):
        if tiers is GO:
            name, table = "t-1.TextGrid", f"{HEADER}\n{ANN}\n"
        else:
            name = "sub/t.TextGrid"
            table = f"{HEADER}\ttextgrid\tfit\n" + "".join(
                f"{row}\t{name}\t0.5\n" for row in (ANN, BO, AGAIN)
            )
        write(f"out/{name}", text := textgrid_text(list(tiers.items()), 4))
        write_manifest(folder := write("out/corpus.tsv", table).parent, ALIGNMENT)
        if not manifest:
            (folder / MANIFEST).unlink()
        for old, new in edits:
            write(f"out/{name}", text := text.replace(old, new))
        return read_corpus(folder)

    return aligned


def labels(item):
    return item.text, item.phones, item.durations_ms, item.start_s, item.end_s


@pytest.mark.parametrize(("tiers", "manifest"), [(GO, True), (GO, False), (MFA, True)])
def test_an_untouched_folder_is_its_table(aligned, caplog, tiers, manifest):
    item = aligned(tiers, manifest=manifest)[0]
    assert labels(item) == ("Go!", ("", "g", "ow1"), (100, 100, 300), 1, 1.5)
    assert caplog.messages == []


@pytest.mark.parametrize("manifest", [True, False])
def test_a_word_a_phone_and_a_boundary(aligned, caplog, manifest):
    (item,) = aligned(GO, ('"go"', '"no"'), ('"g"', '"n"'), ("1.2 ", "1.25 "), manifest=manifest)
    assert labels(item) == ("no", ("", "n", "ow1"), (100, 150, 250), 1, 1.5)
    assert "1 of 1 TextGrids corrected" in caplog.text


def test_a_boundary_moved_out_of_the_turn_widens_it(aligned):
    (item,) = aligned(GO, ("1.1 ", "0.9 "), ("1.5 ", "1.6 "))
    assert labels(item) == ("Go!", ("g", "ow1"), (300, 400), 0.9, 1.6)


def test_each_speakers_tiers_in_mfas_layout(aligned):
    items = aligned(MFA, ('"AY1"', '"AA1"'), ('"I"', '"ah"'), ("3.5 ", "3.4 "))
    assert list(map(labels, items)) == [
        ("Go!", ("", "G", "OW1"), (100, 100, 300), 1, 1.5),
        ("ah", ("AA1", ""), (400, 100), 1.25, 1.75),
        ("oh", ("OW1", ""), (400, 100), 3, 3.5),
    ]


def test_a_turn_whose_labels_were_deleted_is_left_out(aligned, caplog):
    assert [item.id for item in aligned(MFA, ('"AY1"', '""'), ('"I"', '""'))] == ["t-1", "t-3"]
    assert "t-2 is left out" in caplog.text


def test_an_edited_table_stands_over_an_untouched_textgrid(aligned, tmp_path):
    aligned(GO)
    table = tmp_path / "out/corpus.tsv"
    table.write_text(table.read_text().replace(" g ", " k "))
    assert read_corpus(table)[0].phones == ("", "k", "ow1")


def test_a_users_own_table_stands_over_a_textgrid_beside_it(write):
    write("t-1.TextGrid", textgrid_text([("phones", [(0, 1, "x")])], 1))
    (item,) = read_corpus(write("corpus.tsv", f"{HEADER}\n{ANN.replace('../t', 't-1')}\n"))
    assert item.phones == ("", "g", "ow1")
