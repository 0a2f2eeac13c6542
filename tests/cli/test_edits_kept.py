"""No writing command takes a user's edit, one of its own inputs, or a folder of another sort."""

import json
import os
import random
import shutil
from pathlib import Path

import pytest

import gestfsm
from gestfsm.api import exporting
from gestfsm.formats import output

RELEASED = Path(__file__).parents[1] / "released" / "format-1"
FOLDERS = {
    "compile {}/rules -o out": "model",
    "train {}/rules c.tsv -o out": "model",
    "combine {0}/streams-published {0}/streams-published -o out": "model",
    "align {}/rules c.tsv -o out": "alignments",
    "synthesize {}/gestural -o out": "synthetic",
    "export {}/gestural --format tada -o out": "tada",
    "export {}/rules --format kaldi -o out": "kaldi",
}
FILES = [
    "export {}/rules --format mfa -o out --homophones pairs.tsv",
    "export {}/rules --format att -o out",
    "export {}/rules --format far -o out",
    "draw {}/rules -o out.dot",
]
OTHERS = [
    "export {}/rules --format kaldi -o out --homophones pairs.tsv",
    "export {}/rules --format kaldi -o out --homophones out/pairs.tsv",
    "explain {}/rules see c.tsv --plot out.svg",
]
ALIGN = "align {}/rules c.tsv -o out"


@pytest.fixture
def do(run):
    Path("c.tsv").write_text("id\ttext\tphones\none\tsee\ts iy\n")

    def do(command, status=0):
        return run(*(word.format(RELEASED) for word in command.split()), status=status).stderr

    return do


def contents():
    return {path: path.read_bytes() for path in sorted(Path().rglob("*")) if path.is_file()}


def written():
    return [path for path in contents() if path.name != "c.tsv" and path.name[0] != "."]


def edit(path, rng):
    """Changes a file as one editor or another would, keeping its modification time."""
    data, status = bytearray(path.read_bytes()), path.stat()
    place = rng.randrange(len(data) + 1)
    data[place : place + rng.randrange(2)] = rng.choice([b"\x7f", b"\x7f\n"])
    if rng.random() < 0.5:
        path.unlink()
    path.write_bytes(data)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def as_first_released(folder="out"):
    """The first release's manifest was a list of names, written last."""
    manifest = Path(folder, ".gestfsm")
    names = [".gestfsm", *json.loads(manifest.read_text())["checksums"]]
    manifest.write_text(json.dumps(sorted(names), indent=0) + "\n")


@pytest.mark.parametrize("command", [*FOLDERS, *FILES, *OTHERS])
def test_a_random_edit_is_still_there(do, command):
    if "--plot" in command:
        pytest.importorskip("matplotlib")
    rng = random.Random(command)
    do(command)
    for _ in range(1 if "--plot" in command else 3):
        path = rng.choice(written())
        original = path.read_bytes()
        edit(path, rng)
        edited = contents()
        assert f"{path}: " in do(command, status=1)
        assert contents() == edited
        path.write_bytes(original)
    untouched = contents()
    do(command)
    assert contents() == untouched


@pytest.mark.parametrize("attributes", [True, False])
def test_an_untouched_file_gives_way_to_other_content(run, monkeypatch, attributes):
    if not attributes:
        monkeypatch.delattr(os, "setxattr", raising=False)
    first, second = (gestfsm.KTSS.infer([text], 2) for text in ("ab", "cd"))
    first.write_arpa("lm")
    second.write_arpa("lm")
    assert list(gestfsm.KTSS.read_arpa("lm").alphabet) == ["c", "d"]
    Path("lm").write_text("edited")
    with pytest.raises(gestfsm.Error, match="lm: was changed"):
        first.write_arpa("lm")
    assert Path("lm").read_text() == "edited"


@pytest.mark.parametrize("command", FILES)
def test_a_strangers_file_stays_but_an_empty_one_does_not(do, command):
    path = Path("out.dot" if "draw" in command else "out")
    path.write_text("mine")
    before = contents()
    assert "is not gestfsm's" in do(command, status=1) and contents() == before
    path.write_text("")
    do(command)
    assert path.read_bytes()


@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize("first", [each for each in FOLDERS if each[:4] not in ("trai", "comb")])
def test_a_folder_of_another_sort_stays(do, first, old):
    do(first)
    if old:
        as_first_released()
    before = contents()
    for command, sort in FOLDERS.items():
        if sort != FOLDERS[first]:
            assert "choose another folder" in do(command, status=1)
    assert contents() == before
    do(first)
    assert not list(Path().glob(".*.old"))


@pytest.mark.parametrize(
    "command",
    [
        "align m out -o out",
        "align m link -o ./out/",
        "align m out/corpus.tsv -o link",
        "align m hard.tsv -o out",
        "compile m --syntax m/syntax.fst -o m",
        "compile m --set weights=m/params.npz -o m",
        "compile g.toml -o m",
        "export m --format att -o m/graph.fst",
        "export m --format mfa -o d --homophones m/../m/model.json",
    ],
)
def test_an_input_stays(do, command):
    shutil.copytree(RELEASED / "rules", "m")
    do(ALIGN)
    Path("link").symlink_to("out")
    os.link("out/corpus.tsv", "hard.tsv")
    Path("g.toml").write_text('extends = "english/rules"\nweights = "m/params.npz"\n')
    before = contents()
    assert "is an input" in do(command, status=1) and contents() == before


def test_a_textgrid_that_a_corpus_names_stays(do):
    Path("said.tsv").write_text(f"id\ttext\tpath\none\tsum\t{RELEASED / 'sum.wav'}\n")
    Path("labels.tsv").write_text("text\tlabels\nsum\tout/one.TextGrid\n")
    do("align {}/phones said.tsv -o out")
    assert "out/one.TextGrid: is an input" in do("align {}/rules labels.tsv -o out", status=1)


def test_a_model_replaces_itself(do):
    shutil.copytree(RELEASED / "rules", "m")
    do("compile m --set search.beam=7 -o m")
    assert json.loads(Path("m/model.json").read_text())["grammar"]["search"]["beam"] == 7
    compiled = Path("m/model.json").read_text()
    do("train m c.tsv -o m")
    assert Path("m/model.json").read_text() != compiled
    do("draw m -o m/graph.dot")
    assert "digraph" in Path("m/graph.dot").read_text() and Path("m/graph.fst").exists()


def test_the_homophones_do_not_take_the_dictionarys_place(do):
    for options in "mfa --homophones out", "kaldi --homophones out/dict/lexiconp.txt":
        assert "the dictionary itself" in do(f"export {{}}/rules -o out --format {options}", 1)
    assert not written()


def test_the_refusal_comes_before_the_work(do, monkeypatch):
    do(FILES[0])
    Path("pairs.tsv").write_text("edited")
    monkeypatch.setattr(exporting, "dictionary_entries", None)
    assert "pairs.tsv: was changed" in do(FILES[0], status=1)
    # Neither the source nor the corpus has been looked for yet.
    assert "the file c.tsv is in the way" in do("train absent absent -o c.tsv/a/model", status=1)


@pytest.mark.parametrize("command", [ALIGN, FILES[1]])
def test_an_edit_made_during_the_run_stays(do, monkeypatch, command):
    do(command)
    path = written()[-1]
    monkeypatch.setattr(output, "_sync", lambda draft: path.write_text("edited"))
    assert "was changed" in do(command, status=1) and path.read_text() == "edited"


@pytest.mark.parametrize("name", ["model.json", "language.json"])
def test_an_edit_to_a_first_release_model_stays(do, name):
    path = Path(shutil.copytree(RELEASED / "rules", "out", copy_function=shutil.copy), name)
    path.write_bytes(path.read_bytes() + b"\n")
    assert f"{path}: was changed" in do("compile {}/rules -o out", status=1)


@pytest.mark.parametrize(("later_s", "cause"), [(60, "was changed"), (1, "may have been changed")])
def test_without_checksums_a_newer_file_stays(do, later_s, cause):
    do(ALIGN)
    as_first_released()
    path, time = Path("out/one.TextGrid"), os.path.getmtime("out/.gestfsm") + later_s
    path.write_text("edited")
    os.utime(path, (time, time))
    assert f"{path}: {cause}" in do(ALIGN, status=1) and path.read_text() == "edited"


def test_without_checksums_a_copy_is_replaced_by_the_same_bytes(do):
    do(ALIGN)
    as_first_released()
    time = os.path.getmtime("out/.gestfsm") + 1
    os.utime("out/one.TextGrid", (time, time))
    before = Path("out/one.TextGrid").read_bytes()
    do(ALIGN)
    assert Path("out/one.TextGrid").read_bytes() == before and not list(Path().glob(".out.*"))


def test_without_checksums_an_older_file_that_differs_is_kept_aside(do):
    do(ALIGN)
    Path("out/one.TextGrid").write_text("edited, and then copied")
    as_first_released()
    message = do(ALIGN)
    (kept,) = Path().glob(".out.*.old")
    assert kept.name in message and (kept / "one.TextGrid").read_text() == "edited, and then copied"
