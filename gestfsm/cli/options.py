"""Options that several commands share."""

import functools
import logging
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from gestfsm.api.inputs import transcription
from gestfsm.formats.corpus import Item, read_input
from gestfsm.grammar.settings import parse_setting
from gestfsm.runtime.parallel import cluster

if TYPE_CHECKING:
    from gestfsm.api.model import Model

log = logging.getLogger(__name__)


def _settings(context: click.Context, option: click.Parameter, texts: list[str]) -> dict[str, Any]:
    try:
        pairs = [parse_setting(text) for text in texts]
    except ValueError as error:
        raise click.BadParameter(str(error)) from None
    last = dict(pairs)
    for key, times in Counter(key for key, _ in pairs).items():
        if times > 1:
            log.warning(f"--set {key}: given {times} times; only the last, {last[key]!r}, is used")
    return last


def output(metavar: str, help: str) -> Callable[[Any], Any]:
    return click.option("-o", "--output", required=True, metavar=metavar, help=help)


def _connect(context: click.Context, option: click.Parameter, address: str | None) -> None:
    if address is not None:
        context.with_resource(cluster(address))


def jobs(command: Any) -> Any:
    """Adds --jobs, and --scheduler, which connects without being passed to the command."""
    scheduler = click.option(
        "--scheduler",
        metavar="ADDRESS",
        callback=_connect,
        expose_value=False,
        help="A Dask scheduler, whose workers take the place of --jobs.",
    )
    count = click.option("--jobs", type=click.IntRange(1), default=1, help="Processes to work in.")
    return count(scheduler(command))


def language(command: Any) -> Any:
    return lexicon(words(syntax(command)))


def source(command: Any) -> Any:
    """Adds GRAMMAR|MODEL, with --words and --lexicon. The command gets them as one `Source`."""

    @functools.wraps(command)
    def with_source(model: str, words: str | None, lexicon: tuple[str, ...], **others: Any) -> Any:
        return command(source=Source(model, words, lexicon), **others)

    return click.argument("model", metavar="GRAMMAR|MODEL")(words(lexicon(with_source)))


class Source(NamedTuple):
    """A model, or a grammar and the words to compile it with."""

    name: str
    words: str | None
    lexicons: tuple[str, ...]

    def open(self, needs_words: bool = True) -> "Model":
        """Opens it. Without `needs_words`, a grammar may be given no vocabulary."""
        from gestfsm.api.compiling import is_folder, open_source  # which --help need not load

        needs_words = needs_words or (bool(self.lexicons) and is_folder(self.name))
        return open_source(
            self.name, words=self.words, lexicons=self.lexicons, needs_words=needs_words
        )


def input_items(inputs: tuple[str, ...], phones: str | None) -> list[Item]:
    """Reads the INPUT arguments or --phones; exactly one must be given."""
    if bool(inputs) == (phones is not None):
        raise click.UsageError("give either INPUT or --phones")
    if phones is not None:
        return [transcription(phones, "--phones")]
    return [item for path in inputs for item in read_input(path)]


lexicon = click.option(
    "--lexicon",
    metavar="PATH",
    multiple=True,
    help="A CMUdict, Kaldi, MFA or WikiPron dictionary, or TADA scores. Repeat it to pool "
    "several; cmudict names the default.",
)
ipa = click.option("--ipa", is_flag=True, help="Write phones in IPA.")
tiers = click.option(
    "--tiers",
    metavar="NAME,...",
    callback=lambda context, option, text: text and [name.strip() for name in text.split(",")],
    help="The tiers of a TextGrid or ELAN file that hold speech.",
)
guess = click.option("--guess", is_flag=True, help="Guess the words that the lexicon lacks.")
words = click.option("--words", metavar="FILE", help="The vocabulary, one word a line.")
syntax = click.option(
    "--syntax", metavar="word|loop|FILE", help="One word (the default), any string, or a file."
)
settings = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    callback=_settings,
    help="Change a key of the grammar; dots lead into tables.",
)
phones = click.option("--phones", metavar='"k ae_n t"', help="A transcription, in place of INPUT.")
engine = click.option(
    "--engine",
    type=click.Choice(["beam", "openfst"]),
    default="beam",
    help="beam (the default) is fast; openfst is the exact reference.",
)
beam = click.option(
    "--beam", type=click.FloatRange(0), help="The pruning width, in place of the model's; or inf."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
