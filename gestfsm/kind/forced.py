"""Forced alignment, and the other work that is the same for every kind of model."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from gestfsm.formats.corpus import Item, warn_unused
from gestfsm.fst.graph import Graph
from gestfsm.kind.base import Kind, Network
from gestfsm.kind.protocols import Aligner, Detector, Forced, Pronouncer, Selective
from gestfsm.language.language import Language
from gestfsm.language.phonology import Variant
from gestfsm.results.tiers import Description
from gestfsm.runtime.errors import Error
from gestfsm.runtime.parallel import map_items
from gestfsm.search.beam import BeamSearch

T = TypeVar("T")

_BATCH = 4


def force(
    kind: Kind[Any], language: Language, words: Sequence[str], observed: Any, where: str = ""
) -> Forced | None:
    """Aligns an observation with these words. Returns None if there is no path."""
    if isinstance(kind, Aligner):
        return kind.align(language, words, observed, where)
    return best_alignment(kind, kind.build(language.restricted_to(words, where)), observed)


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
    """Aligns each item with its text. Yields `result` of that, or the error that stopped it."""

    def align(pair: tuple[Item, Any]) -> T:
        item, observed = pair
        if isinstance(observed, Error):
            raise observed
        if isinstance(kind, Detector):
            return result(item, kind.detect(observed).description)
        forced = force(kind, language, language.words_of(item.text), observed, item.where)
        if forced is None:
            cause = "too short for its words" if item.path else "the words cannot be said like this"
            raise Error(f"{cause}; check the text", item.where)
        return result(item, forced.describe())

    pairs = zip(items, kind.observe(items, jobs), strict=True)
    return map_items(align, pairs, _BATCH, jobs, "aligning", len(items))


def variants(
    kind: Kind[Any], language: Language, words: Sequence[str], count: int | None
) -> Iterator[Variant]:
    """Yields the `count` best pronunciations of each word: the kind's, or else the rules'."""
    if isinstance(kind, Pronouncer):
        return kind.variants(language, words, count)
    return language.variants(words, count)


def warn_of_unused_fields(kind: Kind[Any], items: Sequence[Item]) -> None:
    """Warns once of each set of fields that the items have and the kind ignores."""
    if isinstance(kind, Selective):
        groups: dict[tuple[str, ...], list[Item]] = {}
        for item in items:
            groups.setdefault(tuple(sorted(kind.unused_fields(item))), []).append(item)
        for fields, group in groups.items():
            warn_unused(group, fields, "this model has no use for them here")
