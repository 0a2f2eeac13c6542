"""The command that aligns a corpus with its transcripts."""

import logging
from typing import Any

import click

import gestfsm
from gestfsm.cli import options
from gestfsm.cli.group import main

log = logging.getLogger(__name__)


@main.command()
@click.argument("model", metavar="GRAMMAR|MODEL")
@click.argument("corpus")
@options.lexicon
@click.option(
    "--format",
    type=click.Choice(["mfa"]),
    help="A TextGrid for each recording, as the Montreal Forced Aligner writes it.",
)
@click.option(
    "--phone-set",
    metavar="NAME|FILE",
    help="The phones' symbols: lexicon, a shipped set such as english_us_mfa, or a file's.",
)
@options.tiers
@click.option(
    "--add-tiers",
    metavar="NAME,...",
    help="More tiers to write: utterances (the text as written), any of the model's, or all.",
)
@click.option("--no-guess", is_flag=True, help="Align unknown words as noise, without guessing.")
@options.jobs
@options.output("DIR", "The folder to write the TextGrids and corpus.tsv in.")
def align(
    model: str, corpus: str, output: str, add_tiers: str | None, no_guess: bool, **choices: Any
) -> None:
    """Find where each word and phone was said, as Praat TextGrids.

    CORPUS is a folder, a table, or one recording with its transcript beside it. What cannot be
    aligned is listed in failed.tsv, and the rest finishes. Doubtful stretches are listed in
    flagged.tsv, and guessed pronunciations in guessed.dict.
    """
    from gestfsm.api.compiling import open_source  # --help need not wait for the models

    added = [name.strip() for name in add_tiers.split(",")] if add_tiers else []
    opened = open_source(model, lexicons=choices["lexicon"], needs_words=False)
    aligned = opened.align(corpus, output, add_tiers=added, guess=not no_guess, **choices)
    log.info(f"{output}: {_summary(aligned)}")


def _summary(aligned: "gestfsm.Aligned") -> str:
    counts = [f"{len(aligned.textgrids):,} aligned"]
    if aligned.failures:
        counts.append(f"{len(aligned.failures):,} not (see failed.tsv)")
    if aligned.flagged:
        counts.append(f"{len(aligned.flagged):,} flagged")
    for words, outcome in (aligned.guessed, "guessed"), (aligned.unknown, "unknown"):
        if words:
            counts.append(f"{len(words):,} {'word' if len(words) == 1 else 'words'} {outcome}")
    return ", ".join(counts)
