"""Commands that write out what a model holds."""

import logging
from typing import Any

import click

import gestfsm
from gestfsm.cli import options
from gestfsm.cli.group import main
from gestfsm.cli.printing import print_table

log = logging.getLogger(__name__)


@main.command()
@click.argument("model")
@click.option(
    "--format",
    required=True,
    type=click.Choice(["kaldi", "mfa", "att", "far", "tada"]),
    help="Kaldi's dict/ and lang/, an MFA dictionary, AT&T text, an OpenFst archive, TADA scores.",
)
@click.option(
    "--nbest", type=click.IntRange(1), help="The most variants of a word, for kaldi and mfa."
)
@click.option("--homophones", metavar="FILE", help="List the homophones that variants create.")
@options.output("PATH", "A folder for kaldi and tada; otherwise a file.")
def export(model: str, format: str, nbest: int | None, homophones: str | None, output: str) -> None:
    """Write a model for another tool."""
    gestfsm.load(model).export(format, output, nbest=nbest, homophones=homophones)


@main.command()
@click.argument("model")
@click.argument("word", required=False)
@click.option(
    "--states",
    type=click.IntRange(2),
    default=60,
    help="Of a graph with more states than this (60), show only the best paths.",
)
@options.output("FILE", "The picture to write: .svg, .pdf, .png or .dot.")
def draw(model: str, word: str | None, states: int, output: str) -> None:
    """Draw the graph of WORD, or of the whole model."""
    gestfsm.load(model).draw(output, word, states=states)


@main.command()
@click.argument("model")
@click.argument("words", metavar="[WORD]...", nargs=-1)
@click.option(
    "--nbest",
    type=click.IntRange(1),
    help="How many for each word; by default all, or 5 of endless ones.",
)
def variants(model: str, words: tuple[str, ...], nbest: int | None) -> None:
    """List the ways to say these words, or every word, best first."""
    found = gestfsm.load(model).variants(words or None, nbest)
    rows = ((word, " ".join(phones), cost) for word, phones, cost in found)
    print_table(("word", "phones", "cost"), rows)


@main.command()
@click.argument("model")
@click.option("--tokens", type=click.IntRange(1), default=1, help="How many of each word.")
@click.option("--seed", type=click.IntRange(0), default=0, help="Another seed gives other tokens.")
@options.settings
@options.output("DIR", "The folder to write corpus.tsv and its data in.")
def synthesize(model: str, output: str, tokens: int, **choices: Any) -> None:
    """Make a synthetic corpus of a model's words."""
    loaded = gestfsm.load(model)
    loaded.synthesize(output, tokens, **choices)
    log.info(f"{output}: {tokens * loaded.info()['words']:,} synthetic items")
