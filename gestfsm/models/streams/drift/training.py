"""Rounds of training: align, find each token's competitors, and minimise the objective."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import chain

import numpy as np

from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.language.language import Language
from gestfsm.language.transducer import LG, PositionalPhone
from gestfsm.models.streams.context.durations import log_durations, regression
from gestfsm.models.streams.context.objective import Edges
from gestfsm.models.streams.context.training import Token
from gestfsm.models.streams.drift import habits
from gestfsm.models.streams.drift.network import compiled
from gestfsm.models.streams.drift.objective import Objective, minimise
from gestfsm.models.streams.drift.steps import CURRENT, MANNER
from gestfsm.models.streams.drift.weights import Weighting, reads_phone
from gestfsm.models.streams.settings import ContextSettings, ReductionSettings
from gestfsm.runtime.errors import Error
from gestfsm.runtime.parallel import map_batches
from gestfsm.search.beam import BeamSearch
from gestfsm.search.lattice import Lattice

log = logging.getLogger(__name__)

_BATCH = 300
_WIDTH, _BEAM = 7.0, 40.0  # of a token's own lattice
_COMPETITOR_WIDTH, _COMPETITOR_BEAM = 6.0, 12.0


def fit(
    weighting: Weighting,
    language: Language,
    tokens: Sequence[Token],
    settings: ContextSettings,
    reduction: ReductionSettings,
    jobs: int,
) -> tuple[Weighting, list[tuple[Token, Edges]]]:
    """Returns new weights, and each token that aligns with its lattice of the last round."""
    observed = {phone for token in tokens for phone in token.phones}
    weighting = replace(weighting, outcomes=sorted({*weighting.outcomes, *observed}))
    prior = weighting.weights
    discriminative = settings.discriminative * reduction.contrast
    margin = settings.margin * reduction.contrast
    steps = math.ceil(settings.steps / 2)  # preconditioned steps go further than the context's
    # Rivals have their word prior, or else the weights would learn frequencies a second time.
    language = replace(language, syntax="word")
    sentences = {t.words: language.restricted_to(t.words, t.where) for t in reversed(tokens)}
    lexical = {words: sentence.transducer() for words, sentence in sentences.items()}
    work = sorted(((token, lexical[token.words]) for token in tokens), key=lambda w: w[0].words)

    for round_ in range(1, settings.rounds + 1):
        batches = map_batches(partial(_alignments, weighting), work, _BATCH, jobs)
        aligned = list(chain.from_iterable(batches))
        if not aligned:
            raise Error("no item can be aligned with its text; check the phones", tokens[0].where)
        competitors: list[Edges | None] = []
        if discriminative and round_ == settings.rounds:
            kept = [token for token, _ in aligned]
            competitors = _competitors(weighting, language, kept, margin, reduction.threshold)
        objective = Objective(weighting, [e for _, e in aligned], competitors, discriminative)
        weights, value = minimise(objective, weighting.weights, prior, steps)
        weighting = replace(weighting, weights=weights)
        log.info(
            f"round {round_}: objective {value / len(aligned):.3f} an item; "
            f"{len(tokens) - len(aligned)} of {len(tokens)} items have no alignment"
        )
    return weighting, aligned


def fit_durations(
    weighting: Weighting, aligned: Sequence[tuple[Token, Edges]]
) -> dict[str, np.ndarray]:
    """Each edge counts as much as its posterior. Empty if no token has durations."""
    timed = [(token, edges) for token, edges in aligned if token.durations_ms]
    if not timed:
        return {}
    choices, properties = weighting.choices, weighting.properties
    posteriors = Objective(weighting, [edges for _, edges in timed]).posteriors(weighting.weights)
    steps = choices.steps.decoded(np.concatenate([edges.codes for _, edges in timed]))
    starts = np.cumsum([0, *(len(token.phones) for token, _ in timed)])
    rows = np.concatenate([e.row + start for (_, e), start in zip(timed, starts, strict=False)])
    bases, logs = log_durations(
        properties,
        [phone for token, _ in timed for phone in token.phones],
        [duration for token, _ in timed for duration in token.durations_ms or ()],
    )
    kept = reads_phone(steps) & (posteriors > 0.01)
    labels = duration_labels(choices.labels(steps[kept]))
    return regression(properties, bases[rows[kept]], logs[rows[kept]], labels, posteriors[kept])


def fit_tilts(weighting: Weighting, aligned: Sequence[tuple[Token, Edges]]) -> dict[str, int]:
    """Returns the tilt of each word that is an item on its own."""
    alone = [(token.words[0], edges) for token, edges in aligned if len(token.words) == 1]
    if not alone:
        return {}
    words, lattices = zip(*alone, strict=True)
    posteriors = Objective(weighting, lattices).posteriors(weighting.weights)
    steps = weighting.choices.steps.decoded(np.concatenate([edges.codes for edges in lattices]))
    token = np.repeat(np.arange(len(words)), [len(edges.codes) for edges in lattices])
    # Each path chooses its manner once, at the word's first target.
    first = weighting.properties.begins[steps[:, CURRENT]] & (steps[:, MANNER] > 0)
    by_manner = np.zeros((len(words), len(weighting.log_manners)))
    np.add.at(by_manner, (token[first], steps[first, MANNER] - 1), posteriors[first])
    return habits.fit_tilts(words, by_manner + 1e-9, weighting.log_manners)


def duration_labels(labels: np.ndarray) -> np.ndarray:
    """Returns labels whose flag counts the manners from the first."""
    labels = labels.copy()
    labels[:, MANNER] = np.maximum(labels[:, MANNER] - 1, 0)
    return labels


def _edges(
    lattice: Lattice, codes: np.ndarray, lexical: np.ndarray, observed: np.ndarray, row: np.ndarray
) -> Edges:
    arc = lattice.arc
    phones = np.where(lattice.labels > 0, np.append(observed, 0)[row], 0)
    nodes = lattice.start, lattice.final, lattice.source, lattice.target
    return Edges(*nodes, lexical[arc], codes[arc], phones, row)


def _alignments(weighting: Weighting, batch: list[tuple[Token, LG]]) -> list[tuple[Token, Edges]]:
    """Each token's likely alignments with its own words.

    One graph holds all the sentences. A first row of the scores chooses among them.
    """
    sentences = {token.words: lexical for token, lexical in batch}
    number = {words: k for k, words in enumerate(sentences)}
    built = compiled(weighting, _union(list(sentences.values())))
    graph, count = built.graph, len(built.labels)
    search = BeamSearch(
        replace(graph, input=np.where(graph.output, count + graph.output, graph.input))
    )
    phones = sorted({phone for token, _ in batch for phone in token.phones})
    rows = np.full((1 + len(phones), count + len(sentences)), np.inf, np.float32)
    rows[1:, :count] = weighting.label_costs(built.labels)(phones) if phones else 0
    codes, lexical, aligned = built.codes(weighting.choices.steps), built.lexical_costs, []
    for token, _ in batch:
        scores = rows[np.append(0, 1 + np.searchsorted(phones, token.phones))]
        scores[0, count + number[token.words]] = 0
        if lattice := search.lattice(scores, _BEAM, _WIDTH):
            observed = token.numbered(weighting.outcomes)
            aligned.append((token, _edges(lattice, codes, lexical, observed, lattice.row - 1)))
    return aligned


def _union(sentences: Sequence[LG]) -> LG:
    """Returns the graphs in parallel. Only the arc into the k-th writes anything, namely k."""
    units: dict[PositionalPhone, int] = {}
    arcs, finals, offset = [], [np.array([np.inf])], 1
    for k, (graph, own) in enumerate(sentences, start=1):
        labels = np.array([0, *(units.setdefault(unit, len(units) + 1) for unit in own)])
        source, target = offset + graph.source, offset + graph.target
        arcs.append(np.array([[0], [0], [k], [offset + graph.start], [0]]))
        arcs.append(np.array([source, labels[graph.input], 0 * source, target, graph.cost]))
        finals.append(graph.final)
        offset += graph.num_states
    source, inputs, outputs, target, cost = np.hstack(arcs)
    symbols = [EPSILON, *map(str, units)]
    graph = Graph(0, np.concatenate(finals), source, inputs, outputs, target, cost, symbols, [])
    return LG(graph, list(units))


def _competitors(
    weighting: Weighting,
    language: Language,
    tokens: Sequence[Token],
    margin: float,
    threshold: float,
) -> list[Edges | None]:
    """For each token of one word, the lattice of the other words that come near it."""
    if all(len(token.words) > 1 for token in tokens):
        return []
    built = compiled(weighting, language.transducer(), threshold)
    search, rows = BeamSearch(built.graph), weighting.label_costs(built.labels)(None)
    codes = built.codes(weighting.choices.steps)
    lexical = built.lexical_costs - np.where(built.graph.output > 0, margin, 0)
    label = {word: number for number, word in enumerate(built.graph.output_symbols)}

    @cache
    def rivals(word: str, phones: tuple[str, ...]) -> Edges | None:
        observed = np.searchsorted(weighting.outcomes, phones)
        lattice = search.lattice(rows[observed], _COMPETITOR_BEAM, _COMPETITOR_WIDTH)
        if not lattice:
            return None
        words = built.graph.output[lattice.arc]
        other = words != label[word]
        if not np.any(other & (words > 0)):
            return None
        return _edges(lattice, codes, lexical, observed, lattice.row).only(other)

    return [rivals(*t.words, t.phones) if len(t.words) == 1 else None for t in tokens]
