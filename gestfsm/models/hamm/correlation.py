"""How well the estimated tracks follow measured ones (section 4.7, Table 10)."""

import logging
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gestfsm.errors import Error
from gestfsm.formats.corpus import Item
from gestfsm.inputs import Corpus, corpus_items
from gestfsm.language.language import Language
from gestfsm.models.hamm.measured import measured_tracks
from gestfsm.models.hamm.model import Hamm
from gestfsm.observe import mfcc
from gestfsm.observe.speech import Speech
from gestfsm.parallel import map_batches, progress

if TYPE_CHECKING:
    from gestfsm.model import Model

log = logging.getLogger(__name__)

_BATCH = 16

Table = dict[str, dict[str, float | None]]


class Correlations(NamedTuple):
    """Pearson's r over one speaker's frames of speech; None for a missing or constant track.

    In each table the inner key is a measured track.
    """

    frames: int
    estimated: Table
    measured: Table


def correlate(model: "Model", corpus: Corpus, *, jobs: int = 1) -> dict[str, Correlations]:
    """Aligns each recording with its text, and compares the articulators' tracks with those in
    the MOCHA files beside it. The result is by speaker, as coils sit differently on each."""
    kind = model._kind
    if not isinstance(kind, Hamm) or not kind.formulas:
        cause = "this model has no tracks to compare; use a hamm model with a [measured] table"
        raise Error(cause, "MODEL")
    items = corpus_items(corpus)
    language = model._language.covering(item.text for item in items)
    heard = zip(items, kind.observe_each(items, jobs), strict=True)
    batches = map_batches(partial(_batch, kind, language), heard, _BATCH, jobs)
    results = progress(chain.from_iterable(batches), "aligning", len(items))
    speakers: dict[str, list[np.ndarray]] = {}
    faults = []
    for item, result in zip(items, results, strict=True):
        if isinstance(result, Error):
            faults.append(result)
        else:
            speakers.setdefault(item.speaker, []).append(result)
    if not speakers:
        raise faults[0] if faults else Error("no items to compare", "corpus")
    for fault in faults:
        log.warning(f"{fault} (left out)")
    return {name: _tables([*kind.formulas], np.hstack(own)) for name, own in speakers.items()}


def _batch(
    kind: Hamm, language: Language, batch: list[tuple[Item, Speech | Error]]
) -> list[np.ndarray | Error]:
    def each() -> Iterator[np.ndarray | Error]:
        for item, heard in batch:
            try:
                yield heard if isinstance(heard, Error) else _tracks(kind, language, item, heard)
            except Error as error:
                yield error

    return list(each())


def _tracks(kind: Hamm, language: Language, item: Item, heard: Speech) -> np.ndarray:
    """(2, frames, articulators): estimated and measured, but for pauses and unknown words."""
    assert item.path is not None
    centres = (np.arange(len(heard.frames)) + 0.5) * mfcc.STEP
    measured = measured_tracks(item.path, kind.formulas, centres + (item.start_s or 0))
    forced = kind.force(language, language.words_of(item.text), heard, item.where)
    if forced is None:
        raise Error("too short for its words; check the text", item.where)
    curves = {each.name: each.values for each in forced.describe().backdrops if not each.below}
    estimated = np.array([curves[name] for name in kind.formulas]).T
    return np.array([estimated, measured])[:, np.isfinite(estimated[:, 0])]


def _tables(names: list[str], tracks: np.ndarray) -> Correlations:
    estimated, measured = (dict(zip(names, each.T, strict=True)) for each in tracks)
    tables = (
        {row: {column: _pearson(rows[row], measured[column]) for column in names} for row in names}
        for rows in (estimated, measured)
    )
    return Correlations(tracks.shape[1], *tables)


def _pearson(one: np.ndarray, other: np.ndarray) -> float | None:
    both = np.array([one, other])[:, np.isfinite(one + other)]
    if not both.size or not np.ptp(both, axis=1).all():
        return None
    return float(np.corrcoef(both)[0, 1])
