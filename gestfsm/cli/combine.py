"""combine."""

import logging

import click

import gestfsm
from gestfsm.cli import options
from gestfsm.cli.build import save
from gestfsm.cli.group import main
from gestfsm.formats.output import check_replaceable
from gestfsm.formats.records import MODEL

log = logging.getLogger(__name__)


def _numbers(context: click.Context, option: click.Parameter, text: str | None) -> object:
    try:
        return None if text is None else [float(each) for each in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not numbers between commas, as in 1,2.5") from None


@main.command()
@click.argument("models", metavar="MODEL MODEL...", nargs=-1, required=True)
@click.option("--weights", metavar="W,W...", callback=_numbers, help="A weight for each model.")
@click.option("--fit", metavar="CORPUS", help="Find the weights on this development corpus.")
@options.jobs
@options.output("MODEL", "The model folder to write.")
def combine(
    models: tuple[str, ...], weights: list[float] | None, fit: str | None, jobs: int, output: str
) -> None:
    """Join models of the same words into one that sums their weighted costs."""
    if len(models) < 2:
        raise click.UsageError("give two models or more")
    if weights is not None and fit is not None:
        raise click.UsageError("give either --weights or --fit")
    if weights is not None and len(weights) != len(models):
        raise click.UsageError(f"--weights has {len(weights)} numbers for {len(models)} models")
    check_replaceable(output, MODEL)
    model = gestfsm.combine(*models, weights=weights, fit=fit, jobs=jobs)
    save(model, output)
    log.info("weights: " + ", ".join(f"{n} {w:g}" for n, w in model.info()["members"].items()))
