"""Commands that make and check models."""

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

_model_output = options.output("MODEL", "The model folder to write.")


def _check_output(output: str, source: str, choices: dict[str, Any]) -> None:
    """Raises if `output` would replace an input other than `source`."""
    from gestfsm.api.compiling import files_read  # --help need not wait for the models

    inputs = [*choices["lexicon"], *filter(None, (choices["words"], choices["syntax"]))]
    if os.path.isdir(output):
        inputs += files_read(source, choices["settings"])
    check_replaceable(output, MODEL, inputs)


def _save(model: "gestfsm.Model", output: str) -> None:
    model.save(output)
    log.info("{}: {words:,} words, {states:,} states, {arcs:,} arcs".format(output, **model.info()))


@main.command()
@click.argument("source", metavar="GRAMMAR|MODEL")
@options.language
@options.guess
@options.settings
@_model_output
def compile(source: str, output: str, **choices: Any) -> None:
    """Compile a grammar, or a model with other words."""
    _check_output(output, source, choices)
    _save(gestfsm.compile(source, **choices), output)


@main.command()
@click.argument("source", metavar="GRAMMAR|MODEL")
@click.argument("corpora", metavar="CORPUS...", nargs=-1, required=True)
@options.language
@options.guess
@click.option("--word-prior", is_flag=True, help="Make words as likely as they are frequent.")
@options.settings
@options.jobs
@_model_output
def train(source: str, corpora: tuple[str, ...], output: str, **choices: Any) -> None:
    """Train a grammar from the start, or a model further."""
    _check_output(output, source, choices)
    _save(gestfsm.train(source, *corpora, **choices), output)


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


def _numbers(context: click.Context, option: click.Parameter, text: str | None) -> object:
    try:
        return None if text is None else [float(each) for each in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not numbers between commas, as in 1,2.5") from None


@main.command()
@click.argument("models", metavar="GRAMMAR|MODEL GRAMMAR|MODEL...", nargs=-1, required=True)
@options.words
@options.lexicon
@click.option("--weights", metavar="W,W...", callback=_numbers, help="A weight for each model.")
@click.option("--fit", metavar="CORPUS", help="Find the weights on this development corpus.")
@options.jobs
@_model_output
def combine(
    models: tuple[str, ...],
    words: str | None,
    lexicon: tuple[str, ...],
    weights: list[float] | None,
    fit: str | None,
    jobs: int,
    output: str,
) -> None:
    """Join models of the same words into one that sums their weighted costs."""
    if len(models) < 2:
        raise click.UsageError("give two models or more")
    if weights is not None and fit is not None:
        raise click.UsageError("give either --weights or --fit")
    if weights is not None and len(weights) != len(models):
        raise click.UsageError(f"--weights has {len(weights)} numbers for {len(models)} models")
    from gestfsm.api.compiling import is_folder  # --help need not wait for the models

    check_replaceable(output, MODEL, [*lexicon, *filter(None, [words])])
    # A folder is passed by name where it can be, so that an error names it.
    members = [
        name
        if is_folder(name) and not (words or lexicon)
        else options.Source(name, words, lexicon).open()
        for name in models
    ]
    model = gestfsm.combine(*members, weights=weights, fit=fit, jobs=jobs)
    _save(model, output)
    log.info("weights: " + ", ".join(f"{n} {w:g}" for n, w in model.info()["members"].items()))


@main.command()
@click.argument("paths", metavar="PATH...", nargs=-1)
@options.language
@options.tiers
@options.jobs
def validate(paths: tuple[str, ...], lexicon: tuple[str, ...], **choices: Any) -> None:
    """List every problem of lexicons, corpora, grammars and models.

    Files that are named together are checked against each other: a corpus's words against the
    lexicon, and all phones against the grammar or model. The exit status is 1 if any has a problem.
    """
    choices["lexicon"] = lexicon[0] if len(lexicon) == 1 else lexicon or None
    if not paths and all(choices[name] is None for name in ("lexicon", "words", "syntax")):
        raise click.UsageError("give a PATH to check")
    problems = gestfsm.validate(*paths, **choices)
    for problem in problems:
        click.echo(str(problem))
    log.info("1 problem" if len(problems) == 1 else f"{len(problems) or 'no'} problems")
    if problems:
        raise SystemExit(1)
