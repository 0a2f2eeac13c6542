"""draw."""

import click

import gestfsm
from gestfsm.cli import options
from gestfsm.cli.group import main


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
