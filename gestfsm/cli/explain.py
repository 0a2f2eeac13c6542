"""explain."""

import shutil

import click

import gestfsm
from gestfsm.api.inputs import files_behind
from gestfsm.cli import options
from gestfsm.cli.group import main
from gestfsm.formats.output import check_file
from gestfsm.formats.text import bare, fold


def _plain(text: str) -> list[str]:
    return [fold(word) for word in map(bare, text.split()) if word]


@main.command()
@click.argument("model")
@click.argument("word")
@click.argument("heard", metavar="[INPUT]", required=False)
@options.phones
@click.option("--plot", metavar="FILE", help="Also draw it, to a .png, .svg or .pdf file.")
def explain(model: str, word: str, heard: str | None, phones: str | None, plot: str | None) -> None:
    """Show how WORD could have come out as it was heard.

    Of a corpus, each item whose text is WORD is explained. A model that finds no words, such
    as english/features, does without WORD.
    """
    if heard is None and phones is None and not gestfsm.info(model)["words"]:
        word, heard = "", word
    items = options.heard_items(() if heard is None else (heard,), phones)
    if len(items) > 1 and word:
        items = [item for item in items if _plain(item.text) == _plain(word)]
        if not items:
            raise gestfsm.Error(f"no item has the text {word!r}", heard)
    loaded = gestfsm.load(model)
    if plot is not None:
        check_file(plot, [*loaded._files, *files_behind(items)])
    width = shutil.get_terminal_size((120, 24)).columns
    explanations = [loaded.explain(word, item) for item in items]
    if plot is not None:
        from gestfsm.results.explanation import plot_explanations

        plot_explanations(explanations, plot)
    click.echo("\n\n".join(explanation.table(width) for explanation in explanations))
