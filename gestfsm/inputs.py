"""The ways in which a caller may say what was heard, all turned into items."""

import os
from collections.abc import Iterable
from pathlib import Path

from gestfsm.formats.corpus import Item, read_corpus, read_input

# A string is a transcription, unless it has the look of a path.
Input = str | os.PathLike[str] | Item
Corpus = str | os.PathLike[str] | Iterable[Item]


def transcription(phones: str, where: str = "phones") -> Item:
    return Item("1", where, phones=tuple(phones.split()))


def input_items(source: Input) -> list[Item]:
    """The items of a transcription, a recording, a label file or a corpus."""
    if isinstance(source, Item):
        return [source]
    if isinstance(source, str) and os.sep not in source and not Path(source).suffix[1:].isalnum():
        return [transcription(source)]
    return read_input(os.fspath(source))


def corpus_items(corpus: Corpus) -> list[Item]:
    return read_corpus(os.fspath(corpus)) if isinstance(corpus, str | os.PathLike) else list(corpus)
