"""The manual's examples run, and say what the manual says that they say.

A ``console`` block is a shell transcript and a ``pycon`` block a doctest; ``...`` stands for any
text. A block that follows "as `name`" in the paragraph before it is saved under that name.
"""

import contextlib
import doctest
import re
import shlex
import subprocess
from pathlib import Path

import pytest

import gestfsm
from gestfsm.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("recipes/*/README.md")])
BLOCK = re.compile(r"((?:.+\n)*)\n```(\w+)\n((?s:.*?))```\n")
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def name(page):
    return page.relative_to(ROOT).as_posix()


def output_of(command, shown, run):
    program, *arguments = shlex.split(command)
    if program == "gestfsm" and not {"|", ">"} & set(arguments):
        # In this process, which has the kernels loaded.
        if "validate" in arguments:
            return run(*arguments, status=int("no problems" not in shown)).output
        return run(*arguments).stdout
    done = subprocess.run(["bash", "-c", command], capture_output=True, text=True, check=True)
    return done.stdout


@pytest.mark.parametrize(
    "page", [p for p in PAGES if re.search("```(console|pycon)", p.read_text())], ids=name
)
def test_the_examples_give_what_the_page_shows(page, run):
    namespace = {}
    blocks = BLOCK.findall(page.read_text())
    found = [language for _, language, _ in blocks if language in ("console", "pycon")]
    assert found == re.findall("```(console|pycon)", page.read_text()), "a block would not be run"
    for before, language, body in blocks:
        if language == "pycon":
            test = doctest.DocTestParser().get_doctest(body, namespace, name(page), None, 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            namespace = test.globs
        elif language == "console":
            for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", body, re.MULTILINE):
                if command.startswith("espeak-ng"):
                    with contextlib.suppress(FileNotFoundError):
                        subprocess.run(shlex.split(command), check=True)
                        continue
                    pytest.skip("needs espeak-ng")
                printed = output_of(command, shown, run)
                assert doctest.OutputChecker().check_output(shown, printed, FLAGS), (
                    command,
                    printed,
                )
        elif saved := re.search(r"as\s`([\w.]+)`", before):
            Path(saved[1]).write_text(body)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for link, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / link if link else page
        assert target.exists(), link
        if anchor:
            text = (target / "README.md" if target.is_dir() else target).read_text()
            headings = re.findall("^#+ (.*)", text.lower(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings}, link


def test_the_references_list_every_command_option_and_public_name():
    commands, api = ((ROOT / "docs" / page).read_text() for page in ("commands.md", "python.md"))
    for command in main.commands.values():
        assert f"gestfsm {command.name} " in commands
        for option in (each for p in command.params for each in p.opts if each.startswith("--")):
            assert option in commands or option == "--output"
    methods = [each for each in vars(gestfsm.Model) if not each.startswith("_")]
    for public in [*gestfsm.__all__, *methods]:
        assert re.search(rf"`(gestfsm\.)?{public}\b", api), public
