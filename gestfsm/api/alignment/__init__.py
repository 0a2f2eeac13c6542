"""Forced alignment of a corpus, to a folder of TextGrids and tables."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gestfsm.api.alignment import tables
from gestfsm.api.alignment.labels import with_main_tiers, with_phone_set, with_written_words
from gestfsm.api.alignment.names import distinct
from gestfsm.api.alignment.options import Layout
from gestfsm.api.alignment.textgrids import TextGrids
from gestfsm.api.alignment.turns import Turn, turn_of
from gestfsm.api.alignment.variants import VariantRows
from gestfsm.api.inputs import files_behind
from gestfsm.formats.corpus import Item
from gestfsm.formats.entry import ItemError
from gestfsm.formats.output import replacing_folder
from gestfsm.formats.records import ALIGNMENT
from gestfsm.formats.textgrid import Span
from gestfsm.formats.unused import gathering
from gestfsm.fst.graph import Graph
from gestfsm.kind.base import Kind
from gestfsm.kind.forced import align_items, warn_of_unused_fields
from gestfsm.kind.protocols import Detector
from gestfsm.language.language import Language
from gestfsm.language.phone_spelling import PhoneSpeller
from gestfsm.results.tiers import Description, with_timed_phones
from gestfsm.runtime.errors import Error
from gestfsm.runtime.parallel import start_workers
from gestfsm.search.beam import BeamSearch

log = logging.getLogger(__name__)

_EXAMPLES = 10  # guessed words to name in a warning
_MUCH_TEXT = 3000  # characters: some three minutes of speech


@dataclass(frozen=True)
class Aligned:
    """The result of `Model.align`, by item id.

    Attributes:
        textgrids: the file that holds each item that was aligned.
        failures: why each other item was not, and why a file could not be read.
        flagged: the doubtful stretches of each item that has any, as (start, end, cause), in
            seconds from the start of its recording.
        guessed: the aligned words whose pronunciations were guessed.
        unknown: those that had none, and were aligned as noise.
    """

    textgrids: dict[str, Path]
    failures: dict[str, Error]
    flagged: dict[str, list[Span]] = field(default_factory=dict)
    guessed: list[str] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)


def prepare_workers(items: Sequence[Item], jobs: int) -> None:
    """Lets a large corpus's workers start while this process looks its words up."""
    if sum(len(item.text) for item in items) > _MUCH_TEXT:
        start_workers(jobs, _start_search)


def _start_search() -> None:
    BeamSearch(Graph.from_arcs([(0, 1, 0, 1, 0)], [(1, 0)], [], [])).lattice(np.zeros((1, 1)))


def align_corpus(
    kind: Kind[Any],
    language: Language,
    items: Sequence[Item],
    unread: Sequence[Error],
    folder: str,
    layout: Layout,
    jobs: int,
) -> Aligned:
    """Writes the TextGrids, ``corpus.tsv``, and each other table that has rows.

    Args:
        language: with the words of the items' texts.
        unread: the errors of the corpus's files that gave no items.
    """
    speller = None if layout.phone_set is None else PhoneSpeller(language, layout.phone_set)
    warn_of_unused_fields(kind, items, aligning=True)
    inputs = files_behind(items) if os.path.exists(folder) else ()
    aligned, words = Aligned({}, _by_id(unread, items)), set()
    with replacing_folder(folder, ALIGNMENT, inputs) as draft:
        textgrids = TextGrids(items, draft, layout.mfa)
        finish = partial(_with_variants, VariantRows(language))
        results = align_items(kind, language, items, finish, jobs) if items else ()
        with tables.corpus_rows(draft, folder) as rows, gathering():
            for index, (item, found) in enumerate(zip(items, results, strict=True)):
                if isinstance(found, Error):
                    log.warning(f"{found} ({item.id} is not aligned)")
                    aligned.failures[item.id] = found
                    textgrids.add(index, None)
                    continue
                name, (result, variants) = textgrids.names[index], found
                tables.add_variants(draft, variants)
                textgrids.add(index, _turn(item, result, language, speller, layout))
                aligned.textgrids[item.id] = Path(folder, name)
                cells = {"textgrid": name} if layout.mfa else {}
                cells["fit"] = "" if result.fit is None else f"{result.fit:.2f}"
                rows.add(with_timed_phones(item, result), cells)
                if result.doubts:
                    aligned.flagged[item.id] = _doubts(item, result)
                if not isinstance(kind, Detector):
                    words.update(language.words_of(item.text))
        if not aligned.textgrids:
            raise Error("nothing could be aligned, for the reasons above", folder)
        guesses = [entry for entry in language.guessed() if entry.word in words]
        aligned.guessed.extend(dict.fromkeys(entry.word for entry in guesses))
        aligned.unknown.extend(sorted(language.unknown(words)))
        tables.write_metadata(draft, [item for item in items if item.id in aligned.textgrids])
        tables.write_failed(draft, aligned.failures)
        tables.write_flagged(draft, aligned.flagged)
        tables.write_guessed(draft, guesses)
    _warn(aligned, Path(folder))
    return aligned


def _by_id(unread: Sequence[Error], items: Sequence[Item]) -> dict[str, Error]:
    """Warns of the errors, and gives each an id that no item has."""
    for error in unread:
        log.warning(f"{error} (not aligned)")
    own = [error.id if isinstance(error, ItemError) else error.where for error in unread]
    ids = [*distinct([*(item.id for item in items), *own])] if unread else []
    return dict(zip(ids[len(items) :], unread, strict=True))


def _with_variants(
    rows: VariantRows, item: Item, description: Description
) -> tuple[Description, dict[str, str]]:
    # The signals and the alternatives are large, and of no further use.
    return replace(description, signals=(), gestures={}, said=()), rows.lines(item, description)


def _turn(
    item: Item,
    description: Description,
    language: Language,
    speller: PhoneSpeller | None,
    layout: Layout,
) -> Turn:
    if speller is not None:
        description = with_phone_set(with_main_tiers(description), speller)
    if layout.mfa:
        description = with_written_words(description, language.tokens_of(item.text))
    return turn_of(item, description, layout.add_tiers, plain=layout.mfa)


def _doubts(item: Item, description: Description) -> list[Span]:
    offset = item.start_s or 0
    return [(offset + start, offset + end, cause) for start, end, cause in description.doubts]


def _warn(aligned: Aligned, folder: Path) -> None:
    if aligned.flagged:
        name, ((start, end, cause), *_) = next(iter(aligned.flagged.items()))
        others = sum(map(len, aligned.flagged.values())) - 1
        more = f"and {others:,} more; " if others else ""
        stretch = f"{name} is doubtful from {start:.2f} to {end:.2f} s"
        log.warning(f"{stretch}: {cause} ({more}see {folder / tables.FLAGGED})")
    if aligned.guessed:
        words = " ".join(aligned.guessed[:_EXAMPLES])
        words += " ..." if len(aligned.guessed) > _EXAMPLES else ""
        log.warning(f"not in the lexicon, so guessed: {words} (see {folder / tables.GUESSED})")
    if aligned.unknown:
        log.warning(f"not in the lexicon, so aligned without phones: {' '.join(aligned.unknown)}")
