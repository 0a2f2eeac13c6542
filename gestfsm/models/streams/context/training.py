"""Rounds of training: align, find each token's competitors, and minimise the objective."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from gestfsm.language.language import Language
from gestfsm.models.streams.context.graph import Shape, graph_shape
from gestfsm.models.streams.context.objective import Edges, Objective, minimise
from gestfsm.models.streams.context.weights import Weighting
from gestfsm.models.streams.settings import ContextSettings
from gestfsm.runtime.errors import Error
from gestfsm.runtime.parallel import map_batches
from gestfsm.search.beam import BeamSearch

log = logging.getLogger(__name__)

_BATCH = 200
_LEAST_POSTERIOR = 1e-5  # of an edge that stays in its token's lattice for a round
_COMPETITOR_WIDTH, _COMPETITOR_BEAM = 8.0, 14.0


@dataclass(frozen=True)
class Token:
    words: tuple[str, ...]
    phones: tuple[str, ...]  # simplified
    durations_ms: tuple[float, ...] | None
    where: str

    def numbered(self, outcomes: Sequence[str]) -> np.ndarray:
        """Returns each phone's place among `outcomes`, which are sorted."""
        return np.searchsorted(outcomes, self.phones)


def fit(
    weighting: Weighting,
    language: Language,
    tokens: Sequence[Token],
    settings: ContextSettings,
    jobs: int,
) -> tuple[Weighting, list[tuple[Token, Edges, np.ndarray]]]:
    """Returns new weights, and each token that aligns with its lattice and edge posteriors."""
    observed = {phone for token in tokens for phone in token.phones}
    weighting = replace(weighting, outcomes=sorted({*weighting.outcomes, *observed}))
    prior = weighting.weights
    # The discriminative term learns word frequencies, which a word prior would count twice.
    discriminative = 0 if language.counts else settings.discriminative
    # The weights model p(phones | word), so no prior or attested variant has a part in them.
    language = replace(language, syntax="word", counts={})
    sentences = {t.words: language.restricted_to(t.words, t.where) for t in reversed(tokens)}
    work = sorted(((token, sentences[token.words]) for token in tokens), key=lambda w: w[0].words)

    for round_ in range(1, settings.rounds + 1):
        align = partial(_alignments, weighting, settings)
        aligned = list(chain.from_iterable(map_batches(align, work, _BATCH, jobs)))
        if not aligned:
            raise Error("no item can be aligned with its text; check the phones", tokens[0].where)
        competitors: list[Edges | None] = []
        if discriminative and round_ == settings.rounds:
            kept = [token for token, _ in aligned]
            competitors = _competitors(weighting, settings, language, kept)
        right = [edges for _, edges in aligned]
        objective = Objective(weighting, right, competitors, discriminative)
        weights, value = minimise(objective, weighting.weights, prior, settings.steps)
        weighting = replace(weighting, weights=weights)
        log.info(
            f"round {round_}: objective {value / len(aligned):.3f} an item; "
            f"{len(tokens) - len(aligned)} of {len(tokens)} items have no alignment"
        )
    posteriors = Objective(weighting, right).posteriors()
    return weighting, [(*each, p) for each, p in zip(aligned, posteriors, strict=True)]


def _alignments(
    weighting: Weighting, settings: ContextSettings, batch: list[tuple[Token, Language]]
) -> list[tuple[Token, Edges]]:
    """Each token's likely alignments with its own words."""
    searches: dict[tuple[str, ...], tuple[Shape, BeamSearch]] = {}
    tokens, lattices = [], []
    for token, sentence in batch:
        if token.words not in searches:
            shape = graph_shape(sentence.transducer(), weighting.properties, settings.allowed)
            searches[token.words] = shape, BeamSearch(shape.graph)
        shape, search = searches[token.words]
        # A shape has one label, so this is every alignment; the weights come in below.
        lattice = search.lattice(np.zeros((len(token.phones), 1)), width=math.inf)
        if lattice:
            tokens.append(token)
            lattices.append(Edges.of(lattice, shape, token.numbered(weighting.outcomes), weighting))
    posteriors = Objective(weighting, lattices).posteriors() if lattices else []
    pruned = (e.only(p > _LEAST_POSTERIOR) for e, p in zip(lattices, posteriors, strict=True))
    return list(zip(tokens, pruned, strict=True))


def _competitors(
    weighting: Weighting, settings: ContextSettings, language: Language, tokens: Sequence[Token]
) -> list[Edges | None]:
    """For each token of one word, the lattice of the other words that come near it."""
    if all(len(token.words) > 1 for token in tokens):
        return []
    shape = graph_shape(language.transducer(), weighting.properties, settings.allowed)
    network = weighting.network(shape)
    search, rows = BeamSearch(network.graph), weighting.label_costs(network.labels)(None)
    label = {word: number for number, word in enumerate(network.graph.output_symbols)}
    competitors: list[Edges | None] = []
    for token in tokens:
        observed, competitor = token.numbered(weighting.outcomes), None
        lattice = len(token.words) == 1 and search.lattice(
            rows[observed], _COMPETITOR_BEAM, _COMPETITOR_WIDTH
        )
        if lattice:
            words = network.graph.output[lattice.arc]
            other = words != label[token.words[0]]
            if np.any(other & (words > 0)):
                edges = Edges.of(lattice, shape, observed, weighting)
                cost = edges.cost - np.where(words > 0, settings.margin, 0)
                competitor = replace(edges, cost=cost).only(other)
        competitors.append(competitor)
    return competitors
