"""How well estimated tracks follow measured ones (Richardson et al. 2003, Table 10)."""

from typing import NamedTuple

import numpy as np

from gestfsm.api.inputs import Corpus, corpus_items
from gestfsm.api.model import Model, open_model
from gestfsm.kind.forced import align_items
from gestfsm.kind.protocols import Articulatory
from gestfsm.language.language import File
from gestfsm.runtime import arguments
from gestfsm.runtime.errors import Error, without_errors

Table = dict[str, dict[str, float | None]]


class Correlations(NamedTuple):
    """Pearson's r over one speaker's frames of speech; None for a missing or constant track.

    In each table the inner key is a measured track.
    """

    frames: int
    estimated: Table
    measured: Table


def correlate(model: Model | File, corpus: Corpus, *, jobs: int = 1) -> dict[str, Correlations]:
    """Compares the articulator tracks that a HAMM estimates with measured ones.

    Args:
        model: a `Model` of the kind hamm, or its folder.
        corpus: recordings with their texts, and with MOCHA files beside them.
        jobs: how many processes to work in.

    Returns:
        The correlations by speaker, as the coils sit differently on each.

    Raises:
        Error: the model has no tracks, or no item can be compared.
    """
    model, jobs = open_model(model, "model"), arguments.whole(jobs, "jobs")
    kind = model._kind
    if not isinstance(kind, Articulatory) or not kind.formulas:
        cause = "this model has no tracks to compare; use a hamm model with a [measured] table"
        raise Error(cause, "MODEL")
    if not (items := corpus_items(corpus)):
        raise Error("no items to compare", "corpus")
    language = model._language.covering(item.text for item in items)
    results = align_items(kind, language, items, lambda i, d: (i.speaker, kind.tracks(i, d)), jobs)
    speakers: dict[str, list[np.ndarray]] = {}
    for speaker, tracks in without_errors(list(results)):
        speakers.setdefault(speaker, []).append(tracks)
    return {name: _tables([*kind.formulas], np.hstack(own)) for name, own in speakers.items()}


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
