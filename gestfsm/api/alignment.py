"""Forced alignment of a corpus, to TextGrids."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gestfsm.formats.corpus import Item, corpus_table
from gestfsm.formats.output import Inputs, replacing_folder
from gestfsm.formats.records import ALIGNMENT
from gestfsm.formats.table import table_text
from gestfsm.formats.textgrid import Span, textgrid_text
from gestfsm.kind.base import Kind
from gestfsm.kind.forced import align_items, warn_of_unused_fields
from gestfsm.kind.protocols import Detector
from gestfsm.language.language import Language
from gestfsm.results.tiers import Description, with_timed_phones
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Aligned:
    """The result of `Model.align`, by item id.

    Attributes:
        textgrids: the file written for each item that was aligned.
        failures: why each other item was not.
    """

    textgrids: dict[str, Path]
    failures: dict[str, Error]


def align_corpus(
    kind: Kind[Any],
    language: Language,
    items: Sequence[Item],
    folder: str,
    jobs: int,
    inputs: Inputs,
) -> Aligned:
    """Writes a TextGrid for each item that can be aligned, ``corpus.tsv`` and ``failed.tsv``."""
    if not items:
        raise Error("no items to align", "corpus")
    texts = [] if isinstance(kind, Detector) else [item.text for item in items]
    warn_of_unused_fields(kind, items)
    textgrids, failures, done = {}, {}, []
    with replacing_folder(folder, ALIGNMENT, inputs) as draft:
        language = language.covering(texts)
        results = align_items(kind, language, items, _without_signals, jobs)
        for item, name, result in zip(items, _file_names(items), results, strict=True):
            if isinstance(result, Error):
                failures[item.id] = result
                log.warning(f"{result} ({item.id} is not aligned)")
                continue
            (draft / name).write_bytes(_textgrid(item, result).encode(errors="replace"))
            textgrids[item.id] = Path(folder, name)
            done.append(with_timed_phones(item, result))
        if not done:
            raise Error("nothing could be aligned, for the reasons above", folder)
        tables = {"corpus.tsv": corpus_table(done, folder)}
        if failures:
            causes = ((name, str(error)) for name, error in failures.items())
            tables["failed.tsv"] = table_text(("id", "cause"), causes)
        for name, text in tables.items():
            (draft / name).write_bytes(text.encode(errors="replace"))
    words = {word for item in done for word in language.words_of(item.text)}
    if texts and (unknown := sorted(words - language.lexicon.keys())):
        log.warning(f"not in the lexicon, so aligned without phones: {' '.join(unknown)}")
    return Aligned(textgrids, failures)


def _without_signals(item: Item, description: Description) -> Description:
    return replace(description, signals=())  # only pictures need them, and they are large


def _textgrid(item: Item, description: Description) -> str:
    """Formats the tiers, with times from the start of the whole recording, as Praat needs."""
    offset, end = item.start_s or 0, description.end
    tiers: list[tuple[str, Sequence[Span]]] = [*description.tiers]
    if item.text and "words" not in dict(tiers):
        tiers.insert(0, ("words", [(0, end, item.text)]))
    shifted = [
        (name, [(offset + start, offset + stop, label) for start, stop, label in spans])
        for name, spans in tiers
    ]
    return textgrid_text(shifted, offset + end)


def _file_names(items: Sequence[Item]) -> Iterator[str]:
    """Yields safe file names that are unique even where case is ignored."""
    taken = set()
    for item in items:
        stem = re.sub(r'^\.|[\x00-\x1f/\\:*?"<>|]', "_", item.id)
        name = stem = stem.encode(errors="replace")[:200].decode(errors="ignore")
        count = 1
        while name.casefold() in taken:
            count += 1
            name = f"{stem}-{count}"
        taken.add(name.casefold())
        yield f"{name}.TextGrid"
