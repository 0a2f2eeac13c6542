"""Commands that run a model on recordings or transcriptions."""

import itertools
import logging
import shutil
from collections.abc import Iterator
from typing import Any

import click

import gestfsm
from gestfsm.api.inputs import files_behind
from gestfsm.cli import options
from gestfsm.cli.group import main
from gestfsm.cli.printing import print_facts, print_table
from gestfsm.formats.output import check_file
from gestfsm.formats.text import bare, fold

log = logging.getLogger(__name__)


@main.command()
@options.source
@click.argument("inputs", metavar="[INPUT]...", nargs=-1)
@options.phones
@click.option("--nbest", type=click.IntRange(1), default=1, help="How many word strings to list.")
@options.engine
@options.beam
@options.jobs
def recognize(
    source: options.Source, inputs: tuple[str, ...], phones: str | None, **choices: Any
) -> None:
    """Find the words in corpora, recordings, label files or --phones."""
    items = options.input_items(inputs, phones)
    answers = source.open().recognize_all(items, **choices)

    def rows() -> Iterator[tuple[object, ...]]:
        for item, (_, hypotheses) in zip(items, answers, strict=True):
            if not hypotheses:
                log.warning(f"{item.where}: no answer, as the model can say no word like this")
            for _, competitors in itertools.groupby(hypotheses, lambda each: each.tier):
                for rank, hypothesis in enumerate(competitors, start=1):
                    yield item.id, rank, hypothesis.text, hypothesis.cost

    print_table(("id", "rank", "text", "cost"), rows())


@main.command()
@options.source
@click.argument("corpus")
@options.engine
@options.beam
@options.jobs
@options.as_json
def evaluate(source: options.Source, corpus: str, as_json: bool, **choices: Any) -> None:
    """Measure a model on a corpus; rates are percentages."""
    print_facts(source.open().evaluate(corpus, **choices).summary(), as_json)


@main.command()
@options.source
@click.argument("corpus")
@options.jobs
def correlate(source: options.Source, corpus: str, jobs: int) -> None:
    """Compare estimated articulator tracks with measured ones.

    Each recording needs MOCHA's .ema file beside it, and its .lar file for voicing. A column is a
    measured track, and a cell its correlation with the row's track.
    """
    speakers = gestfsm.correlate(source.open(needs_words=False), corpus, jobs=jobs)
    rows = [
        (speaker, path, name, *("" if r is None else r for r in cells.values()))
        for speaker, found in speakers.items()
        for path, table in (("estimated", found.estimated), ("measured", found.measured))
        for name, cells in table.items()
    ]
    print_table(("speaker", "track", "articulator", *next(iter(speakers.values())).measured), rows)


def _folded_words(text: str) -> list[str]:
    return [fold(word) for word in map(bare, text.split()) if word]


@main.command()
@options.source
@click.argument("word")
@click.argument("path", metavar="[INPUT]", required=False)
@options.phones
@click.option("--plot", metavar="FILE", help="Also draw it, to a .png, .svg or .pdf file.")
@click.option("--start", type=click.FloatRange(0), metavar="S", help="Draw from this second on.")
@click.option("--end", type=click.FloatRange(0), metavar="S", help="Draw up to this second.")
@click.option("--rows", metavar="all|NAME,...", help="Draw these rows, not just those that matter.")
@click.option("--max-hz", type=float, metavar="HZ", help="The top of the spectrogram (5000).")
@options.ipa
def explain(
    source: options.Source,
    word: str,
    path: str | None,
    phones: str | None,
    plot: str | None,
    ipa: bool,
    **shown: Any,
) -> None:
    """Show how WORD could have come out as it was heard.

    Of a corpus, each item whose text is WORD is explained. A model that finds no words, such
    as english/features, does without WORD.
    """
    from gestfsm.results.explanation import plot_explanations
    from gestfsm.results.plot.view import View

    view = View.checked(**shown)
    for name, value in shown.items():
        if value is not None and plot is None:
            log.warning(f"--{name.replace('_', '-')}: has no effect without --plot")
    loaded = source.open(needs_words=False)
    if path is None and phones is None and not loaded.info()["words"]:
        word, path = "", word
    items = options.input_items(() if path is None else (path,), phones)
    if len(items) > 1 and word:
        items = [item for item in items if _folded_words(item.text) == _folded_words(word)]
        if not items:
            raise gestfsm.Error(f"no item has the text {word!r}", path)
    if plot is not None:
        check_file(plot, [*loaded._files, *files_behind(items)])
    width = shutil.get_terminal_size((120, 24)).columns
    explanations = [loaded.explain(word, item) for item in items]
    if plot is not None:
        plot_explanations(explanations, plot, view, ipa)
    click.echo("\n\n".join(explanation.table(width, ipa=ipa) for explanation in explanations))
