"""validate."""

import logging
from typing import Any

import click

import gestfsm
from gestfsm.cli import options
from gestfsm.cli.group import main

log = logging.getLogger(__name__)


@main.command()
@click.argument("paths", metavar="PATH...", nargs=-1)
@options.lexicon
@options.words
@options.syntax
@options.jobs
def validate(paths: tuple[str, ...], **choices: Any) -> None:
    """List every problem of lexicons, corpora, grammars and models.

    Files that are named together are checked against each other: a corpus's words against the
    lexicon, and all phones against the grammar or model. The exit status is 1 if any has a problem.
    """
    if not paths and all(choices[name] is None for name in ("lexicon", "words", "syntax")):
        raise click.UsageError("give a PATH to check")
    problems = gestfsm.validate(*paths, **choices)
    for problem in problems:
        click.echo(str(problem))
    log.info(f"{len(problems) or 'no'} problem{'s' * (len(problems) != 1)}")
    if problems:
        raise SystemExit(1)
