"""variants."""

import click

import gestfsm
from gestfsm.cli.group import main
from gestfsm.cli.printing import print_table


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
