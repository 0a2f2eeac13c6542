"""The ways in which a caller may say what was heard, all turned into items."""

import os
from collections.abc import Iterable

from gestfsm.formats.corpus import Item, read_corpus, read_input
from gestfsm.formats.layouts import AUDIO_SUFFIXES

# A string is a transcription, unless it names a file; a `Path` is never one.
Input = str | os.PathLike[str] | Item
Corpus = str | os.PathLike[str] | Iterable[Item]

# The suffixes of what we read. IPA has dots and slashes too, so any suffix would not do.
_SUFFIXES = {".npy", ".tsv", ".csv", ".txt", ".textgrid", ".phn", ".lab", ".mlf", *AUDIO_SUFFIXES}


def transcription(phones: str, where: str = "phones") -> Item:
    return Item("1", where, phones=tuple(phones.split()))


def input_items(source: Input) -> list[Item]:
    """The items of a transcription, a recording, a label file or a corpus."""
    if isinstance(source, Item):
        return [source]
    if isinstance(source, str) and not _names_file(source):
        return [transcription(source)]
    return read_input(os.fspath(source))


def _names_file(text: str) -> bool:
    """Whether there is such a file, or one was plainly meant and should be reported missing."""
    return (
        os.path.isfile(text)
        or (os.sep in text and os.path.exists(text))
        or os.path.splitext(text)[1].lower() in _SUFFIXES
    )


def corpus_items(corpus: Corpus) -> list[Item]:
    return read_corpus(os.fspath(corpus)) if isinstance(corpus, str | os.PathLike) else list(corpus)
