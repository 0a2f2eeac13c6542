"""synthesize."""

import logging
from typing import Any

import click

import gestfsm
from gestfsm.cli import options
from gestfsm.cli.group import main

log = logging.getLogger(__name__)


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
