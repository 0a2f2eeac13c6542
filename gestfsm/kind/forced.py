"""Forced alignment, and the other work that is the same for every kind of model."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from gestfsm.formats.corpus import Item, warn_unused
from gestfsm.fst.graph import Graph
from gestfsm.kind.base import Kind, Network
from gestfsm.kind.protocols import (
    Aligner,
    Detector,
    Forced,
    Pronouncer,
    Selective,
    TranscriptAligner,
)
from gestfsm.language.language import Language
from gestfsm.language.phonology import Variant
from gestfsm.results.tiers import Description
from gestfsm.runtime.errors import Error, attempt_each
from gestfsm.runtime.parallel import map_by_length, progress
from gestfsm.search.beam import BeamSearch

T = TypeVar("T")

_BATCH = 4
_LONG = 120  # seconds


def force(
    kind: Kind[Any], language: Language, words: Sequence[str], observed: Any, where: str = ""
) -> Forced | None:
    """Aligns an observation with these words. Returns None if there is no path."""
    if isinstance(kind, Aligner):
        return kind.align(language, words, observed, where)
    return best_alignment(kind, kind.build(language.restricted_to(words, where)), observed)


def described(
    kind: Kind[Any], language: Language, words: Sequence[str], observed: Any, where: str = ""
) -> Description | None:
    """Returns the tiers of `force`."""
    forced = force(kind, language, words, observed, where)
    return None if forced is None else forced.describe()


def best_alignment(kind: Kind[Any], network: Network, observed: Any) -> Forced | None:
    """Returns the best path of an observation through a network, if there is a path."""
    scores = kind.scorer(network.labels)(observed)
    lattice = BeamSearch(network.graph).lattice(scores, forced_beam(network.graph, scores))
    if lattice is None:
        return None
    path = lattice.best_path()
    return Forced(path.cost, partial(kind.describe, network, observed, path))


def forced_beam(graph: Graph, scores: np.ndarray) -> float:
    """Returns inf unless an exact search, with a token per state and row, is too large."""
    return math.inf if len(scores) * graph.num_states <= 5_000_000 else 100.0


def align_items(
    kind: Kind[Any],
    language: Language,
    items: Sequence[Item],
    result: Callable[[Item, Description], T],
    jobs: int,
) -> Iterable[T | Error]:
    """Aligns each item with its text, or else with its phones.

    Yields `result` of that, or the error that stopped it.
    """

    def align(pair: tuple[Item, Any]) -> T:
        item, observed = pair
        if isinstance(observed, Error):
            raise observed
        if isinstance(kind, Detector):
            return result(item, kind.detect(observed).description)
        words = language.words_of(item.text)
        if isinstance(kind, TranscriptAligner) and _times_phones(kind, item):
            phones = kind.inventory.respelt(item).phones or ()
            found = kind.align_phones(phones, observed, item.where)
        elif isinstance(kind, TranscriptAligner):
            found = kind.align_transcript(language, words, observed, item.where)
        else:
            found = described(kind, language, words, observed, item.where)
        if found is None:
            cause = "too short for its words" if item.path else "the words cannot be said like this"
            raise Error(f"{cause}; check the text", item.where)
        return result(item, found)

    # Without its phones, a kind that could read either listens to the recording.
    inputs = [
        replace(i, phones=None, durations_ms=None) if _times_phones(kind, i) else i for i in items
    ]
    pairs = zip(items, kind.observe(inputs, jobs), strict=True)
    batches = map_by_length(partial(attempt_each, align), pairs, _BATCH, jobs, is_long)
    return progress(chain.from_iterable(batches), "aligning", len(items))


def is_long(pair: tuple[Item, Any]) -> bool:
    """Whether an item, given with its observation, is worth sharing out among processes."""
    return getattr(pair[1], "duration", 0) > _LONG


def _times_phones(kind: Kind[Any], item: Item) -> bool:
    given = bool(item.path and item.phones) and not item.text.strip()
    return given and isinstance(kind, TranscriptAligner)


def _phones_replaceable(kind: Kind[Any], item: Item) -> bool:
    """Whether alignment finds phones or their times afresh, though the item gives some."""
    ignored = isinstance(kind, Selective) and "phones" in kind.unused_fields(item)
    return bool(item.phones) and (ignored or _times_phones(kind, item))


def variants(
    kind: Kind[Any], language: Language, words: Sequence[str], count: int | None
) -> Iterator[Variant]:
    """Yields the `count` best pronunciations of each word: the kind's, or else the rules'."""
    if isinstance(kind, Pronouncer):
        return kind.variants(language, words, count)
    return language.variants(words, count)


def warn_of_unused_fields(kind: Kind[Any], items: Sequence[Item], aligning: bool = False) -> None:
    """Warns once of each set of fields that the items have and the kind ignores."""
    if aligning and isinstance(kind, TranscriptAligner):
        given = [item for item in items if _phones_replaceable(kind, item)]
        reason = "the text is aligned (leave it empty to have the phones timed)"
        warn_unused((item for item in given if item.text.strip()), ["phones"], reason)
        items = [item for item in items if not _phones_replaceable(kind, item)]
    if isinstance(kind, Selective):
        groups: dict[tuple[str, ...], list[Item]] = {}
        for item in items:
            groups.setdefault(tuple(sorted(kind.unused_fields(item))), []).append(item)
        for fields, group in groups.items():
            warn_unused(group, fields, "this model has no use for them here")
