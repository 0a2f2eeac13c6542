"""The command that aligns a corpus with its transcripts."""

import logging

import click

import gestfsm
from gestfsm.cli import options
from gestfsm.cli.group import main

log = logging.getLogger(__name__)


@main.command()
@click.argument("model")
@click.argument("corpus")
@options.jobs
@options.output("DIR", "The folder to write the TextGrids and corpus.tsv in.")
def align(model: str, corpus: str, jobs: int, output: str) -> None:
    """Find where each word and phone was said, as Praat TextGrids.

    An item that cannot be aligned is listed with its cause in failed.tsv, and the others finish.
    """
    aligned = gestfsm.load(model).align(corpus, output, jobs=jobs)
    failed = f", {len(aligned.failures):,} not (see failed.tsv)" if aligned.failures else ""
    log.info(f"{output}: {len(aligned.textgrids):,} aligned{failed}")
