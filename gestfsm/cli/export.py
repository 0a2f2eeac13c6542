"""export."""

import click

import gestfsm
from gestfsm.cli import options
from gestfsm.cli.group import main


@main.command()
@click.argument("model", metavar="MODEL")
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
