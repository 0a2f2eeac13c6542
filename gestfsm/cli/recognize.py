"""recognize and evaluate."""

import itertools
import logging
from collections.abc import Iterator
from typing import Any

import click

import gestfsm
from gestfsm.cli import options
from gestfsm.cli.group import main
from gestfsm.cli.printing import print_facts, print_table

log = logging.getLogger(__name__)


@main.command()
@click.argument("model")
@click.argument("inputs", metavar="[INPUT]...", nargs=-1)
@options.phones
@click.option("--nbest", type=click.IntRange(1), default=1, help="How many word strings to list.")
@options.engine
@options.beam
@options.jobs
def recognize(model: str, inputs: tuple[str, ...], phones: str | None, **choices: Any) -> None:
    """Find the words in corpora, recordings, label files or --phones."""
    items = options.heard_items(inputs, phones)
    answers = gestfsm.load(model).recognize_all(items, **choices)

    def rows() -> Iterator[tuple[object, ...]]:
        for item, (_, hypotheses) in zip(items, answers, strict=True):
            if not hypotheses:
                log.warning(f"{item.where}: no answer, as the model can say no word like this")
            for _, competitors in itertools.groupby(hypotheses, lambda each: each.tier):
                for rank, hypothesis in enumerate(competitors, start=1):
                    yield item.id, rank, hypothesis.text, hypothesis.cost

    print_table(("id", "rank", "text", "cost"), rows())


@main.command()
@click.argument("model")
@click.argument("corpus")
@options.engine
@options.beam
@options.jobs
@options.as_json
def evaluate(model: str, corpus: str, as_json: bool, **choices: Any) -> None:
    """Measure a model on a corpus; rates are percentages."""
    print_facts(gestfsm.load(model).evaluate(corpus, **choices).summary(), as_json)
