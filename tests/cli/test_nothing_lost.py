"""Each writing command, stopped in each way, leaves its old output as it was."""

import os
import resource
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from praatio import textgrid

import gestfsm
from gestfsm.formats import output

RELEASED = Path(__file__).parents[1] / "released" / "format-1"
COMMANDS = [
    "compile {}/rules",
    "train {}/streams-published c.tsv",
    "combine {0}/streams-published {0}/streams-published",
    "align {}/streams-published c.tsv",
    "synthesize {}/gestural",
    "export {}/gestural --format tada",
    *(f"export {{}}/rules --format {name}" for name in ("kaldi", "mfa", "att", "far")),
    "draw {}/rules",
]
HOSTILE = ['say"no"', "<b>&amp;", "a\\nb\\", "../up", "$x_{1}$", "=1+1"]


def visible():
    """With their inodes, which tell a file from a new one of the same bytes."""
    files = (path for path in Path().rglob("*") if path.is_file())
    files = (path for path in files if not path.parts[0].endswith(".part"))
    return {path: (path.read_bytes(), path.stat().st_ino) for path in files}


@pytest.fixture(params=COMMANDS)
def command(request, run):
    """A command that has been run once."""
    Path("c.tsv").write_text("text\tphones\nsee\ts iy\n")
    arguments = [*(word.format(RELEASED) for word in request.param.split()), "-o", "out.dot"]
    run(*arguments)
    return arguments


def test_a_full_disk_an_interrupt_and_a_kill(run, command, monkeypatch):
    before = visible()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (40, limits[1]))
    try:
        result = run(*command, status=1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "out.dot: cannot be written" in result.stderr and visible() == before

    monkeypatch.setattr(output, "_sync", lambda path: signal.raise_signal(signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    run(*command, status=130)
    signal.signal(signal.SIGINT, handler)
    assert visible() == before and not list(Path().glob(".*.part"))

    monkeypatch.setattr(output, "_sync", lambda path: signal.raise_signal(signal.SIGKILL))
    if not (child := os.fork()):
        try:
            run(*command)
        finally:
            os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
    assert visible() == before


@pytest.mark.parametrize("mine", ["file", "folder", "link"])
def test_a_users_folder_is_never_replaced(run, mine):
    run("compile", RELEASED / "rules", "-o", "out")
    path = Path("out", "mine")
    {"file": path.touch, "folder": path.mkdir, "link": lambda: path.symlink_to(RELEASED)}[mine]()
    assert "holds 'mine'" in run("compile", RELEASED / "rules", "-o", "out", status=1).stderr
    assert path.exists()


@pytest.mark.parametrize("name", ["", "."])
def test_nor_is_the_working_folder(run, name):
    inode = os.stat(".").st_ino
    run("compile", RELEASED / "rules", "-o", name, status=1)
    assert os.stat(os.getcwd()).st_ino == inode


def test_users_text_stays_text_and_inside_the_output(run, tmp_path):
    lexicon = {word: "s iy" + " m" * k for k, word in enumerate(HOSTILE)}
    model = gestfsm.compile("english/rules", lexicon=lexicon)
    items = [gestfsm.Item(w, w, w, phones=tuple(said.split())) for w, said in lexicon.items()]
    items.append(gestfsm.Item(str(tmp_path / "absolute"), "", "=1+1", phones=items[-1].phones))
    aligned = model.align(items, "deep/out")
    assert {path.parent for path in visible()} == {Path("deep/out")}
    assert [(i.id, i.text) for i in gestfsm.read_corpus("deep/out")] == [
        (i.id, i.text) for i in items
    ]
    for word in HOSTILE:
        grid = textgrid.openTextgrid(aligned.textgrids[word], includeEmptyIntervals=False)
        assert grid.tiers[0].entries[0].label == word
    try:
        model.draw("graph.svg")
    except gestfsm.Error as error:
        pytest.skip(str(error))
    shown = "\n".join(ElementTree.parse("graph.svg").getroot().itertext())
    assert all(word in shown for word in HOSTILE)


def test_a_closed_pipe_is_quiet_and_a_full_one_is_not():
    def ending(stdout):
        command = [sys.executable, "-m", "gestfsm", "variants", RELEASED / "rules"]
        result = subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, text=True)
        return result.returncode, result.stderr

    reader, writer = os.pipe()
    os.close(reader)
    assert ending(writer) == (0, "")
    os.close(writer)
    if os.path.exists("/dev/full"):
        with open("/dev/full", "w") as full:
            assert ending(full) == (1, "gestfsm: No space left on device\n")
