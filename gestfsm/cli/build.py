"""compile, train and info."""

import logging
import os
from typing import Any

import click

import gestfsm
from gestfsm.cli import options
from gestfsm.cli.group import main
from gestfsm.cli.printing import print_facts, print_table
from gestfsm.formats.output import check_replaceable
from gestfsm.formats.records import MODEL

log = logging.getLogger(__name__)


def _check_output(output: str, source: str, choices: dict[str, Any]) -> None:
    """The new model may take the place of `source`, but of no other input."""
    from gestfsm.api.compiling import files_read  # not for --help, which would wait for numba

    inputs = [choices[name] for name in ("lexicon", "words", "syntax") if choices[name]]
    if os.path.isdir(output):
        inputs += files_read(source, choices["settings"])
    check_replaceable(output, MODEL, inputs)


def save(model: "gestfsm.Model", output: str) -> None:
    model.save(output)
    log.info("{}: {words:,} words, {states:,} states, {arcs:,} arcs".format(output, **model.info()))


@main.command()
@click.argument("source", metavar="GRAMMAR|MODEL")
@options.lexicon
@options.words
@options.syntax
@options.settings
@options.output("MODEL", "The model folder to write.")
def compile(source: str, output: str, **choices: Any) -> None:
    """Compile a grammar, or a model with other words."""
    _check_output(output, source, choices)
    save(gestfsm.compile(source, **choices), output)


@main.command()
@click.argument("source", metavar="GRAMMAR|MODEL")
@click.argument("corpora", metavar="CORPUS...", nargs=-1, required=True)
@options.lexicon
@options.words
@options.syntax
@click.option("--word-prior", is_flag=True, help="Make words as likely as they are frequent.")
@options.settings
@options.jobs
@options.output("MODEL", "The model folder to write.")
def train(source: str, corpora: tuple[str, ...], output: str, **choices: Any) -> None:
    """Train a grammar from the start, or a model further."""
    _check_output(output, source, choices)
    save(gestfsm.train(source, *corpora, **choices), output)


@main.command()
@click.argument("source", metavar="[GRAMMAR|MODEL]", required=False)
@options.as_json
def info(source: str | None, as_json: bool) -> None:
    """Describe a grammar or a model, or list the shipped grammars."""
    if source is not None:
        print_facts(gestfsm.info(source), as_json)
    elif as_json:
        print_facts({"grammars": gestfsm.grammars()}, as_json)
    else:
        print_table(("grammar", "description"), gestfsm.grammars().items())
