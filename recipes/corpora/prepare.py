"""Write the tables of CORPUS into SPEECH/CORPUS, from its unpacked DOWNLOAD.

The tables point into DOWNLOAD, which must stay where it is.
"""

import logging
import sys
from functools import partial
from pathlib import Path

import click
import read_speech
import transcribed
from tables import table_of

from gestfsm import Error
from gestfsm.formats.output import write_files
from gestfsm.formats.table import table_text

READ = {
    "librispeech": read_speech.librispeech,
    "common-voice-en": partial(read_speech.common_voice, "en", 681),
    "common-voice-es": partial(read_speech.common_voice, "es", 100),
    "words-en": read_speech.words_en,
    "words-es": read_speech.words_es,
    "prompts-es": read_speech.prompts_es,
    "fsdd": read_speech.fsdd,
    "an4": read_speech.an4,
}
TRANSCRIBED = {"timit": transcribed.timit, "switchboard": transcribed.switchboard}


def tables_of(corpus, download, folder):
    """Returns the text of each table, by name."""
    texts = {}
    if corpus in READ:
        tables = READ[corpus](download)
    else:
        found = TRANSCRIBED[corpus](download)
        tables = {"corpus": [each.item for each in found]}
        rows = (
            (item.id, " ".join(f"{a:.3f}-{b:.3f}" for a, b, _ in words), " ".join(phones))
            for item, words, phones in found
        )
        texts["reference"] = table_text(("id", "word_times", "phones"), rows)
    for name, items in tables.items():
        if not items:
            raise Error(f"has nothing for {name}.tsv; unpack all of the download", download)
        first = {}
        for item in items:
            if first.setdefault(item.id, item) is not item:
                cause = f"{item.id} is in {first[item.id].where} too; name a folder with one copy"
                raise Error(cause, item.where)
        texts[name] = table_of(items, folder)
    return texts


@click.command(help=__doc__)
@click.argument("corpus", type=click.Choice([*READ, *TRANSCRIBED]), metavar="CORPUS")
@click.argument("download", type=Path)
@click.argument("speech", type=Path)
def main(corpus, download, speech):
    folder = (speech / corpus).resolve()
    try:
        if not download.is_dir():
            cause = (
                "a file; unpack it, and name the folder" if download.exists() else "no such folder"
            )
            raise Error(cause, download)
        texts = tables_of(corpus, download, folder)
        folder.mkdir(parents=True, exist_ok=True)
        write_files({str(folder / f"{name}.tsv"): text.encode() for name, text in texts.items()})
    except Error as error:
        sys.exit(str(error))
    except OSError as error:
        sys.exit(f"{folder}: cannot be written: {error.strerror}")
    for name, text in texts.items():
        click.echo(f"{folder / name}.tsv: {len(text.splitlines()) - 1:,} rows", err=True)


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    main()
