"""The command contract, on a small lexicon."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pynini
import pytest
from click.testing import CliRunner

import gestfsm
from gestfsm.cli import main

LEXICON = "cat K AE1 T\ncan't K AE1 N T\ntwo T UW1\ntoo T UW1\nseveral S EH1 V R AH0 L\n"
CORPUS = "text\tphones\ncat\tk ae t\ncan't\tk ae_n t\ntwo\tt uw\nseveral\t\n"


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compiled")
    (folder / "lexicon.dict").write_text(LEXICON)
    (folder / "corpus.tsv").write_text(CORPUS)
    options = ["--lexicon", str(folder / "lexicon.dict"), "-o", str(folder / "model")]
    result = CliRunner().invoke(main, ["compile", "english/streams", *options])
    assert result.exit_code == 0, result.output
    return folder


@pytest.fixture
def model(run, compiled):
    """A copy of the model, its lexicon and a corpus, in the folder where commands run."""
    shutil.copytree(compiled, ".", dirs_exist_ok=True)
    return "model"


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def refusal(run, *arguments):
    result = run(*arguments, status=1)
    assert result.stdout == ""
    (line,) = result.stderr.splitlines()
    return line


def test_both_engines_rank_homophones_alike(run, model):
    tables = [
        run("recognize", model, "--phones", "t uw", "--nbest", 3, "--engine", engine).stdout
        for engine in ("beam", "openfst")
    ]
    ours, reference = ([line.split("\t") for line in table.splitlines()] for table in tables)
    assert ours[0] == ["id", "rank", "text", "cost"]
    assert [row[:3] for row in ours[1:3]] == [["1", "1", "too"], ["1", "2", "two"]]
    assert [row[:3] for row in ours] == [row[:3] for row in reference]
    for row, expected in zip(ours[1:], reference[1:], strict=True):
        assert float(row[3]) == pytest.approx(float(expected[3]), abs=0.002)


def test_evaluate_counts_an_item_without_an_answer_as_an_error(run, model):
    result = json.loads(run("evaluate", model, "corpus.tsv", "--json").stdout)
    assert result == {"items": 4, "word_error": 50.0, "failure_rate": 25.0}


def test_a_word_prior_settles_homophones_and_survives_compiling(run, model):
    before = contents(model)
    run("train", model, "corpus.tsv", "--word-prior", "-o", "trained")
    Path("words.txt").write_text("TOO\ntwo\ndog\n")
    run("compile", "trained", "--words", "words.txt", "-o", "other")
    other = gestfsm.load("other")
    assert other.words == ["dog", "too", "two"]
    assert other.recognize("t uw")[0].text == "two"
    assert other.info()["trained"]
    assert contents(model) == before


def test_a_loop_recognises_several_words(run, model):
    run("compile", model, "--syntax", "loop", "-o", "loop")
    assert gestfsm.load("loop").recognize("s eh v r ax l k ae t")[0].words == ("several", "cat")


def test_the_same_input_gives_the_same_bytes_for_any_number_of_jobs(run, model):
    for jobs in (1, 2):
        arguments = "corpus.tsv", "--lexicon", "lexicon.dict", "--jobs", jobs, "-o", f"m{jobs}"
        run("train", "english/streams", *arguments)
    assert contents("m1") == contents("m2")
    tables = [run("recognize", "m1", "corpus.tsv", "--jobs", jobs).stdout for jobs in (1, 2)]
    assert tables[0] == tables[1]


def test_the_graph_opens_in_plain_pynini(run, model):
    graph = pynini.Fst.read("model/graph.fst")
    loaded = gestfsm.load(model)
    best = pynini.shortestpath(loaded.acceptor("k ae t") @ graph)
    assert best.string(graph.output_symbols()) == "cat"
    assert pynini.shortestpath(loaded.lattice("k ae t")).string(graph.output_symbols()) == "cat"
    facts = json.loads(run("info", model, "--json").stdout)
    arcs = sum(map(graph.num_arcs, graph.states()))
    assert (facts["words"], facts["states"], facts["arcs"]) == (5, graph.num_states(), arcs)


@pytest.mark.skipif(not shutil.which("fstinfo"), reason="needs OpenFst's fstinfo")
def test_the_graph_opens_in_fstinfo(model):
    report = subprocess.run(
        ["fstinfo", "model/graph.fst"], capture_output=True, text=True, check=True
    )
    facts = dict(line.rsplit(None, 1) for line in report.stdout.splitlines())
    assert int(facts["# of states"]) == gestfsm.info(model)["states"]
    assert (facts["input symbol table"], facts["coaccessible"]) == ("input", "y")


def test_info_lists_the_shipped_grammars(run):
    assert "english/streams\t" in run("info").stdout
    assert json.loads(run("info", "english/streams", "--json").stdout)["kind"] == "streams"


def test_explain_prints_each_stream(run, model):
    lines = run("explain", model, "Can't", "--phones", "k ae_n t").stdout.splitlines()
    assert lines[0].startswith("can't  (cost ")
    assert {"heard", "lips", "tongue", "glottis"} <= {line.split(" ")[0] for line in lines}


@pytest.mark.parametrize(
    ("text", "command", "message"),
    [
        ("a AH0\nb B IYY\n", "compile english/streams --lexicon bad", "bad:2: unknown phone 'IYY'"),
        ("cat\nzzzq\n", "compile english/streams --words bad", "bad:2: 'zzzq' is not in CMUdict"),
        ("", "compile english/streams --lexicon bad", "bad: the file is empty"),
        ("", "compile english/streams --lexicon gone", "gone: no such file"),
        ("", "compile english/stream", "english/stream: no such file, model or shipped grammar"),
        (
            'extends = "english/streams"\n\n[timing]\nadvanse = 0.2\n',
            "compile bad",
            "bad:4: timing",
        ),
        ("kind = \n", "compile bad", "bad:1: not valid TOML"),
        ("", "compile english/streams --set varient=x", "--set varient: varient is not a key"),
        ("text\tphones\ncat\tk ae t\ndog\td ao g\n", "train model bad", "bad:3: 'dog' is not in"),
        ("text\tphones\ncat\tk ae_x t\n", "train model bad", "bad:2: unknown diacritic 'x'"),
    ],
)
def test_bad_input_gives_one_line_and_leaves_the_model(run, model, text, command, message):
    Path("bad").write_text(text)
    before = contents(model)
    assert refusal(run, *command.split(), "-o", model).startswith(message)
    assert contents(model) == before
    assert not list(Path().glob(".*"))


def test_an_unknown_phone_is_named(run, model):
    line = refusal(run, "recognize", model, "--phones", "k aex t")
    assert line.startswith("--phones: unknown phone 'aex' (did you mean")


@pytest.mark.parametrize("name", ["graph.fst", "params.npz", "language.json", "model.json"])
@pytest.mark.parametrize("damage", ["cut", "changed", "removed"])
def test_a_damaged_model_is_named(run, model, name, damage):
    path = Path(model, name)
    data = path.read_bytes()
    if damage == "removed":
        path.unlink()
    else:
        path.write_bytes(data[:50] if damage == "cut" else data.replace(b"a", b"o", 9))
    line = refusal(run, "recognize", model, "--phones", "k ae t")
    assert line.startswith(model)
    assert name in line


def test_a_users_folder_is_never_replaced(run, model):
    Path(model, "notes.txt").write_text("mine")
    line = refusal(run, "compile", model, "-o", model)
    assert "'notes.txt', which gestfsm did not write" in line


@pytest.mark.parametrize(
    "command", ["recognize m", "recognize m x --phones k", "compile g", "compile g -o m --set x"]
)
def test_a_wrong_call_exits_2(run, command):
    run(*command.split(), status=2)


def test_help_imports_nothing_heavy():
    code = "import sys, gestfsm.cli; print({'numba', 'sklearn'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
