"""Forced alignment of a corpus, to TextGrids."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path as FilePath
from typing import Any

from gestfsm.errors import Error
from gestfsm.formats.corpus import Item, corpus_table
from gestfsm.formats.output import Inputs, replacing_folder
from gestfsm.formats.records import ALIGNMENT
from gestfsm.formats.table import table_text
from gestfsm.formats.textgrid import Span, textgrid_text, without_gaps
from gestfsm.language.language import Language
from gestfsm.models.detector import Detector
from gestfsm.models.kind import Kind
from gestfsm.parallel import map_batches, progress
from gestfsm.tiers import Description

log = logging.getLogger(__name__)

_BATCH = 4


@dataclass(frozen=True)
class Aligned:
    """What became of a corpus's items, by their ids.

    Attributes:
        textgrids: the file written for each item that was aligned.
        failures: why each other item was not.
    """

    textgrids: dict[str, FilePath]
    failures: dict[str, Error]


def align_corpus(
    kind: Kind[Any],
    language: Language,
    items: Sequence[Item],
    folder: str,
    jobs: int = 1,
    inputs: Inputs = (),
) -> Aligned:
    """Writes a TextGrid for each item that can be aligned, ``corpus.tsv`` and ``failed.tsv``."""
    if not items:
        raise Error("no items to align", "corpus")
    texts = [] if isinstance(kind, Detector) else [item.text for item in items]
    textgrids, failures, done = {}, {}, []
    with replacing_folder(folder, ALIGNMENT, inputs) as draft:
        language = language.covering(texts)
        results = _align_each(kind, language, items, jobs)
        for item, name, result in zip(items, _file_names(items), results, strict=True):
            if isinstance(result, Error):
                failures[item.id] = result
                log.warning(f"{result} ({item.id} is not aligned)")
                continue
            (draft / name).write_bytes(_textgrid(item, result).encode(errors="replace"))
            textgrids[item.id] = FilePath(folder, name)
            done.append(_with_phones(item, result))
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


def with_timed_phones(
    kind: Kind[Any], language: Language, items: Sequence[Item], jobs: int = 1
) -> Iterator[Item | Error]:
    """Each item as `align_corpus` would list it, or else why it cannot be aligned."""
    language = language.covering(item.text for item in items)
    for item, result in zip(items, _align_each(kind, language, items, jobs), strict=True):
        yield result if isinstance(result, Error) else _with_phones(item, result)


def _align_each(
    kind: Kind[Any], language: Language, items: Sequence[Item], jobs: int
) -> Iterable[Description | Error]:
    heard = zip(items, kind.observe_each(items, jobs), strict=True)
    batches = map_batches(partial(_align_batch, kind, language), heard, _BATCH, jobs)
    return progress(chain.from_iterable(batches), "aligning", len(items))


def _align_batch(
    kind: Kind[Any], language: Language, batch: list[tuple[Item, Any]]
) -> list[Description | Error]:
    results: list[Description | Error] = []
    for item, heard in batch:
        try:
            results.append(
                heard if isinstance(heard, Error) else _align(kind, language, item, heard)
            )
        except Error as error:
            results.append(error)
    return results


def _align(kind: Kind[Any], language: Language, item: Item, heard: Any) -> Description:
    if isinstance(kind, Detector):
        return replace(kind.detect(heard).description, backdrops=())
    forced = kind.force(language, language.words_of(item.text), heard, item.where)
    if forced is None:
        cause = "too short for its words" if item.path else "the words cannot be said like this"
        raise Error(f"{cause}; check the text", item.where)
    return replace(forced.describe(), backdrops=())


def _end(description: Description) -> float:
    return max((span.end for tier in description.tiers for span in tier.intervals), default=1)


def _textgrid(item: Item, description: Description) -> str:
    """A segment's times are those of its recording, so that Praat shows the two together."""
    offset, end = item.start_s or 0, _end(description)
    tiers: list[tuple[str, Sequence[Span]]] = [*description.tiers]
    if item.text and "words" not in dict(tiers):
        tiers.insert(0, ("words", [(0, end, item.text)]))
    shifted = [
        (name, [(offset + start, offset + stop, label) for start, stop, label in spans])
        for name, spans in tiers
    ]
    return textgrid_text(shifted, offset + end)


def _with_phones(item: Item, description: Description) -> Item:
    """An item whose recording now has timed phones. A transcription stays as it was."""
    tier = next((tier for tier in description.tiers if tier.name == "phones"), None)
    if tier is None or item.path is None or not description.timed:
        return item
    spans = without_gaps(tier.intervals, _end(description))
    durations = tuple(round(1000 * (end - start), 3) for start, end, _ in spans)
    return replace(item, phones=tuple(label for _, _, label in spans), durations_ms=durations)


def _file_names(items: Sequence[Item]) -> Iterator[str]:
    """Names that stay inside the folder, and differ even where case is ignored."""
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
