"""Training on tract variables: the tandem, and then the self-loops by EM."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np

from gestfsm.formats.corpus import Item
from gestfsm.kind.base import Network, Params
from gestfsm.language.language import Language
from gestfsm.models.gestural.model import GesturalModel
from gestfsm.models.gestural.network import path_patterns
from gestfsm.models.gestural.score import pattern_key
from gestfsm.runtime.errors import Error
from gestfsm.runtime.parallel import map_batches
from gestfsm.search.beam import BeamSearch
from gestfsm.search.lattice import Lattice

log = logging.getLogger(__name__)

_PRIOR_FRAMES = 20  # what the grammar's self_loop counts for
_TEXTS_PER_BATCH = 50
_LATTICE_WIDTH = 10.0

_Tokens = tuple[Language, list[tuple[int, np.ndarray]]]  # of one text: their indices and frames
_Counts = tuple[float, np.ndarray, np.ndarray]


def train_on_tracts(
    kind: GesturalModel, language: Language, items: Sequence[Item], jobs: int
) -> Params:
    """The tandem learns from true gesture times, and where there are none, from alignments."""
    frames = [kind.tract_model.frames(item) for item in items]
    labels = [kind.tract_model.true_patterns(i, len(f)) for i, f in zip(items, frames, strict=True)]
    unknown = [index for index, each in enumerate(labels) if each is None]

    def batches(work: Callable[[list[_Tokens]], list], indices: Iterable[int]) -> Iterator:
        texts: dict[tuple[str, ...], _Tokens] = {}
        for k in indices:
            words = tuple(language.words_of(items[k].text))
            if words not in texts:
                texts[words] = language.restricted_to(words, items[k].where), []
            texts[words][1].append((k, frames[k]))
        return chain.from_iterable(map_batches(work, texts.values(), _TEXTS_PER_BATCH, jobs))

    loops = {name: value for name, value in kind.params.items() if name.startswith("loops.")}
    for _ in range(kind.iterations if unknown else 1):
        for index, patterns in batches(partial(_aligned_patterns, kind), unknown):
            labels[index] = patterns
        pairs = [(f, each) for f, each in zip(frames, labels, strict=True) if each is not None]
        if not pairs:
            raise Error("no item has frames enough for its text; check both", items[0].where)
        log.info(
            f"training the tandem on {len(items) - len(unknown)} items with true times and "
            f"{len(pairs) - len(items) + len(unknown)} of {len(unknown)} aligned"
        )
        kind = type(kind)(kind.grammar, {**loops, **kind.tract_model.fit(pairs)})
    if kind.trained_loops and kind.model != "bigram":
        for iteration in range(1, kind.iterations + 1):
            counts = batches(partial(_loop_counts, kind), range(len(items)))
            cost, loops = _reestimate_loops(counts, kind.self_loop)
            log.info(f"self-loops, iteration {iteration}: cost {cost:.3f} an item")
            kind = type(kind)(kind.grammar, {**kind.params, **loops})
    return kind.params


def _lattices(
    kind: GesturalModel, batch: list[_Tokens], width: float
) -> Iterator[tuple[int, Network, Lattice]]:
    for language, tokens in batch:
        network = kind.build(language)
        search, score = BeamSearch(network.graph), kind.scorer(network.labels)
        for index, frames in tokens:
            if lattice := search.lattice(score(frames), width=width):
                yield index, network, lattice


def _aligned_patterns(kind: GesturalModel, batch: list[_Tokens]) -> list[tuple[int, np.ndarray]]:
    lattices = _lattices(kind, batch, 0)
    return [(k, path_patterns(network, each.best_path())) for k, network, each in lattices]


def _loop_counts(kind: GesturalModel, batch: list[_Tokens]) -> list[_Counts]:
    """The E-step: each item's cost, its patterns, and how often each is entered and held."""
    results = []
    for _, network, lattice in _lattices(kind, batch, _LATTICE_WIDTH):
        cost, posteriors = lattice.posteriors()
        counts = np.zeros((len(network.labels) + 1, 2))
        held = network.details["loop"][lattice.arc]
        np.add.at(counts, (lattice.labels, held.astype(int)), posteriors)
        results.append((cost, network.labels, counts[1:]))
    return results


def _reestimate_loops(
    items: Iterable[_Counts], self_loop: float
) -> tuple[float, dict[str, np.ndarray]]:
    """The items' mean cost, and the M-step, with the grammar's `self_loop` as a prior."""
    prior = _PRIOR_FRAMES * np.array([1 - self_loop, self_loop])
    totals: dict[bytes, np.ndarray] = {}
    patterns: dict[bytes, np.ndarray] = {}
    costs = []
    for cost, seen, counts in items:
        costs.append(cost)
        for pattern, count in zip(seen, counts, strict=True):
            patterns[key := pattern_key(pattern)] = pattern
            totals[key] = totals.get(key, prior) + count
    if not costs:
        return 0.0, {}
    loops = np.array([count[1] / count.sum() for count in totals.values()])
    params = {"loops.patterns": np.array([*patterns.values()], np.float32), "loops.stay": loops}
    return sum(costs) / len(costs), params
