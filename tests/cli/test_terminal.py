"""What a terminal shows, and the warnings about options."""

import logging
import re
import sys
from collections import Counter

import click
import pytest

from gestfsm.cli import main
from gestfsm.cli.printing import print_table
from gestfsm.runtime.parallel import progress

SINGLE = [
    (name, option.opts)
    for name, command in main.commands.items()
    for option in command.params
    if isinstance(option, click.Option) and not (option.multiple or option.is_flag)
]


@pytest.mark.parametrize(("command", "names"), SINGLE)
def test_every_repeated_option_is_named(run, command, names):
    result = run(command, names[0], "a", names[-1], "b", "--help")
    assert f"{names[-1]}: given 2 times; only the last, 'b', is used" in result.stderr


def test_only_a_repeated_key_of_set_is_named(run):
    settings = "--set", "a.b=1", "--set", "c=2", "--set", "a.b=3"
    warning, _ = run("-q", "compile", "none", *settings, "-o", "m", status=1).stderr.splitlines()
    assert warning == "--set a.b: given 2 times; only the last, 3, is used"


@pytest.mark.parametrize(
    "given", ["--beam 3 --engine openfst", "--jobs 2 --phones a", "--jobs 2 --scheduler="]
)
def test_an_option_without_effect_is_named(run, given):
    assert run("recognize", *given.split(), "--help").stderr.startswith(given.split()[0] + ": ")


@pytest.mark.parametrize("width", [10, 30, 80])
@pytest.mark.parametrize("columns", [2, 14])
def test_a_narrow_terminal_loses_no_character(capsys, monkeypatch, width, columns):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", str(width))
    header = ["id", *(f"[measured_track_{k}]" for k in range(columns))]
    row = ["interview_日本語_" * 9, *["-1234.567"] * columns]
    print_table(header, [row])
    shown = re.sub(r"\x1b\[[0-9;]*m", "", capsys.readouterr().out)
    assert Counter("".join(shown.split())) == Counter("".join(header + row))
    assert shown.count("-1234.567") == columns


@pytest.mark.parametrize("quiet", [False, True])
def test_a_bar_heeds_quiet_and_leaves_piped_results_alone(capsys, caplog, monkeypatch, quiet):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    caplog.set_level(logging.WARNING if quiet else logging.INFO, "gestfsm")
    for step in progress(range(2), "counting"):
        click.echo(step)
    shown = capsys.readouterr()
    assert shown.out == "0\n1\n"
    assert ("counting" in shown.err) != quiet
