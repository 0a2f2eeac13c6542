"""correlate."""

import click

import gestfsm
from gestfsm.cli import options
from gestfsm.cli.group import main
from gestfsm.cli.printing import print_table


@main.command()
@click.argument("model")
@click.argument("corpus")
@options.jobs
def correlate(model: str, corpus: str, jobs: int) -> None:
    """Compare estimated articulator tracks with measured ones.

    Each recording needs MOCHA's .ema file beside it, and its .lar file for voicing. A column is a
    measured track, and a cell its correlation with the row's track.
    """
    speakers = gestfsm.correlate(gestfsm.load(model), corpus, jobs=jobs)
    rows = [
        (speaker, source, name, *("" if r is None else r for r in cells.values()))
        for speaker, found in speakers.items()
        for source, table in (("estimated", found.estimated), ("measured", found.measured))
        for name, cells in table.items()
    ]
    print_table(("speaker", "track", "articulator", *next(iter(speakers.values())).measured), rows)
