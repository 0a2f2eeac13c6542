"""The command that turns an alignment's variants into rates."""

import logging
import sys

import click

import gestfsm
from gestfsm.cli.group import main
from gestfsm.cli.printing import print_table
from gestfsm.formats.table import data_lines

log = logging.getLogger(__name__)

_HEADER = ("change", "group", "chances", "count", "rate", "low", "high")


@main.command()
@click.argument("folder", metavar="DIR")
@click.option(
    "--by",
    metavar="speaker|word|COLUMN",
    help="A rate for each speaker, word, or value in a column of the corpus table.",
)
@click.option(
    "--change",
    "changes",
    multiple=True,
    metavar="CHANGE",
    help="Only this change or rule, such as 't>dx', in quotes. May be repeated.",
)
@click.option("--plot", metavar="FILE", help="Also draw the rates, to a .png, .svg or .pdf file.")
@click.option("--ipa", is_flag=True, help="Write the picture's phones in IPA.")
def variation(
    folder: str, by: str | None, changes: tuple[str, ...], plot: str | None, ipa: bool
) -> None:
    """Say how often each change happened where it could have, with a 95% interval.

    DIR is a folder that align wrote.
    """
    rates = gestfsm.variation(folder, by, changes=changes, plot=plot, ipa=ipa)
    if not rates:
        log.warning(f"{folder}: the model has no variants of these words; try english/narrow")
    rows = [(*map(str, rate[:4]), *(f"{share:.3f}" for share in rate[4:])) for rate in rates]
    if sys.stdout.isatty():
        print_table(_HEADER, rows)
    else:
        click.echo(data_lines([_HEADER, *rows]), nl=False)
