"""Commands that write out what a model holds."""

import logging
from typing import Any

import click

from gestfsm.cli import options
from gestfsm.cli.group import main
from gestfsm.cli.printing import print_table
from gestfsm.formats.lexicon import read_words

log = logging.getLogger(__name__)


@main.command()
@options.source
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
@click.option(
    "--phone-set",
    metavar="NAME|FILE",
    help="The target's phones: lexicon, a name such as english_us_arpa, or a file that lists them.",
)
@options.output("PATH", "A folder for kaldi and tada; otherwise a file.")
def export(source: options.Source, format: str, output: str, **choices: Any) -> None:
    """Write a model for another tool."""
    source.open().export(format, output, **choices)


@main.command()
@options.source
@click.argument("word", required=False)
@click.option(
    "--states",
    type=click.IntRange(2),
    default=60,
    help="Of a graph with more states than this (60), show only the best paths.",
)
@options.ipa
@options.output("FILE", "The picture to write: .svg, .pdf, .png or .dot.")
def draw(source: options.Source, word: str | None, states: int, ipa: bool, output: str) -> None:
    """Draw the graph of WORD, or of the whole model."""
    source.open(needs_words=word is None).draw(output, word, states=states, ipa=ipa)


@main.command()
@options.source
@click.argument("chosen", metavar="[WORD]...", nargs=-1)
@click.option(
    "--nbest",
    type=click.IntRange(1),
    help="How many for each word; by default all, or 5 of endless ones.",
)
def variants(source: options.Source, chosen: tuple[str, ...], nbest: int | None) -> None:
    """List the ways to say these words, or every word, best first."""
    found = source.open(needs_words=not chosen).variants(chosen or None, nbest)
    rows = ((word, " ".join(phones), cost) for word, phones, cost in found)
    print_table(("word", "phones", "cost"), rows)


@main.command()
@options.source
@click.argument("chosen", metavar="[WORD]...", nargs=-1)
@click.option("--nbest", type=click.IntRange(1), default=1, help="How many for each word.")
def pronounce(source: options.Source, chosen: tuple[str, ...], nbest: int) -> None:
    """Look words up, read numbers and compounds, and guess the rest.

    The words are each WORD, then those of --words. If one cannot be guessed, the others are still
    printed, and the exit status is 1.
    """
    from gestfsm.api.pronouncing import pronounce_listed  # which --help need not load

    if not chosen and source.words is None:
        raise click.UsageError("give a WORD, or --words")
    words = [(word, "WORD") for word in chosen] + (read_words(source.words) if source.words else [])
    found, unknown = pronounce_listed(source.name, words, source.lexicons, nbest)
    if found:
        rows = ((word, " ".join(phones), cost, origin) for word, phones, cost, origin in found)
        print_table(("word", "phones", "cost", "source"), rows)
    if unknown:
        raise unknown


@main.command()
@options.source
@click.option("--tokens", type=click.IntRange(1), default=1, help="How many of each word.")
@click.option("--seed", type=click.IntRange(0), default=0, help="Another seed gives other tokens.")
@options.settings
@options.output("DIR", "The folder to write corpus.tsv and its data in.")
def synthesize(source: options.Source, output: str, tokens: int, **choices: Any) -> None:
    """Make a synthetic corpus of a model's words."""
    loaded = source.open()
    loaded.synthesize(output, tokens, **choices)
    log.info(f"{output}: {tokens * loaded.info()['words']:,} synthetic items")
