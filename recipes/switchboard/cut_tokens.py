"""Cut word tokens from the ICSI Switchboard release, as Livescu and Glass (2004) did.

Reads RELEASE, the archive or its unpacked folder, and writes corpus tables:

\b
  train.tsv, dev.tsv, test.tsv  tokens of the 1996 part, with phone durations
  extra.tsv                     tokens of the 1997 parts, from other conversations
  utterances.tsv                whole utterances of the 1996 part
  lexicon.dict                  CMUdict cut to the release's words of four phones or more
  utterances.dict               the same with the shorter words too

With --lexicon, the last two are not written.
"""

import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from gestfsm.formats.icsi import Utterance, read_release
from gestfsm.formats.labels import Interval
from gestfsm.formats.lexicon import Entry, read_cmudict, read_lexicon
from gestfsm.formats.table import table_text
from gestfsm.formats.text import fold
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import load_grammar
from gestfsm.runtime.errors import Error

MIN_BASEFORM = 4
# By the first two digits of the conversation; all others are for training.
HELD_OUT = {"20": "dev", "21": "test", "22": "test"}
TOKEN_COLUMNS = ("conversation", "text", "phones", "durations_ms")

# Cut off, unusual, uncertain: remarks on a label, which say nothing of its articulation.
REMARK = re.compile(r"_[#!?]")
# Noises, and words that were meant but not said.
BRACKETED = re.compile(r"\[.*?\]|\(.*?\)")
NON_WORDS = {"h#", "sil"}


def spelling(label: str) -> str:
    """A word's label as a lexicon has it. Remarks stay, so that a marked word matches none."""
    return fold(label.strip('"'))


def words_said(utterance: Utterance) -> list[str]:
    """The words of an utterance, with merged ones (``KIND_OF``) apart."""
    labels = " ".join(REMARK.sub("", word.label) for word in utterance.words)
    words = map(spelling, BRACKETED.sub(" ", labels).replace("_", " ").split())
    return [word for word in words if word not in NON_WORDS]


def phones_of(segments: Sequence[Interval], year: int, inventory: Inventory) -> list[str] | None:
    """The segments' phones and pauses, or None if a label is outside the phone set."""
    labels = [REMARK.sub("", segment.label).split() for segment in segments]
    # Two phones under one 1996 label have no durations of their own.
    if not all(labels) or (year == 1996 and any(len(label) > 1 for label in labels)):
        return None
    phones = [phone for label in labels for phone in label]
    try:
        for phone in phones:
            if not inventory.is_pause(phone):
                inventory.normalize(phone, "")
    except Error:
        return None
    return phones


def durations_ms(segments: Sequence[Interval]) -> str:
    return " ".join(str(round(1000 * (end - start))) for start, end, _ in segments)


def tokens(utterance: Utterance, vocabulary: set[str], inventory: Inventory) -> Iterator[list[str]]:
    """A row for each cleanly transcribed token of a word in the vocabulary."""
    for word in utterance.words:
        if spelling(word.label) not in vocabulary:
            continue
        segments = [s for s in utterance.segments_in(word) if not inventory.is_pause(s.label)]
        phones = phones_of(segments, utterance.year, inventory) or []
        if phones := [phone for phone in phones if not inventory.is_pause(phone)]:
            row = [utterance.conversation, spelling(word.label), " ".join(phones)]
            yield [*row, durations_ms(segments)] if utterance.year == 1996 else row


def long_words(lexicon: list[Entry]) -> set[str]:
    first_baseforms = {fold(entry.word): entry.phones for entry in reversed(lexicon)}
    return {word for word, phones in first_baseforms.items() if len(phones) >= MIN_BASEFORM}


def lexicon_text(lexicon: list[Entry], words: set[str]) -> str:
    return "".join(f"{e.word}\t{' '.join(e.phones)}\n" for e in lexicon if e.word in words)


def token_tables(
    utterances: list[Utterance], vocabulary: set[str], inventory: Inventory
) -> dict[str, str]:
    timed = {utterance.conversation for utterance in utterances if utterance.year == 1996}
    parts: dict[str, list[list[str]]] = {"train": [], "dev": [], "test": []}
    for utterance in utterances:
        if utterance.year == 1996:
            part = HELD_OUT.get(utterance.conversation[:2], "train")
        elif utterance.conversation not in timed:
            part = "extra"
        else:
            continue
        parts.setdefault(part, []).extend(tokens(utterance, vocabulary, inventory))
    return {
        f"{part}.tsv": table_text(
            TOKEN_COLUMNS[:3] if part == "extra" else TOKEN_COLUMNS,
            sorted(rows, key=lambda row: (row[1], row[2], row[0])),
        )
        for part, rows in parts.items()
    }


def utterance_table(utterances: list[Utterance], inventory: Inventory) -> str:
    """The 1996 utterances in which every word and phone was identified, pauses included."""
    rows = []
    for utterance in utterances:
        if utterance.year != 1996:
            continue
        words = words_said(utterance)
        phones = phones_of(utterance.segments, utterance.year, inventory)
        if phones and words and "?" not in words:
            said = [" ".join(words), " ".join(phones), durations_ms(utterance.segments)]
            rows.append([utterance.id, utterance.conversation, *said])
    return table_text(("id", *TOKEN_COLUMNS), rows)


def cut(release: Path, lexicon_path: Path | None) -> dict[str, str]:
    """The text of each file to write, by name."""
    utterances = read_release(release)
    inventory = Inventory(load_grammar("english/streams"))
    lexicon = read_lexicon(lexicon_path) if lexicon_path else read_cmudict()
    labelled = {spelling(word.label) for utterance in utterances for word in utterance.words}
    vocabulary = long_words(lexicon) & labelled
    files = token_tables(utterances, vocabulary, inventory)
    files["utterances.tsv"] = utterance_table(utterances, inventory)
    if not lexicon_path:
        spoken = {word for utterance in utterances for word in words_said(utterance)}
        files["lexicon.dict"] = lexicon_text(lexicon, vocabulary)
        files["utterances.dict"] = lexicon_text(lexicon, spoken)
    return files


@click.command(help=__doc__)
@click.argument("release", type=Path)
@click.option("-o", "folder", type=Path, required=True, metavar="DIR", help="Where to write.")
@click.option("--lexicon", type=Path, metavar="PATH", help="Baseforms, in place of CMUdict.")
def main(release: Path, folder: Path, lexicon: Path | None) -> None:
    try:
        files = cut(release, lexicon)
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            # make would take a half-written table for a finished one.
            partial = folder / f"{name}.partial"
            partial.write_text(text, encoding="utf-8")
            partial.replace(folder / name)
            rows = text.count("\n") - name.endswith(".tsv")
            click.echo(f"{folder / name}: {rows:,} rows", err=True)
    except Error as error:
        sys.exit(str(error))
    except OSError as error:
        sys.exit(f"{folder}: cannot be written: {error.strerror}")


if __name__ == "__main__":
    main()
