"""Training on tract variables: the tandem, and the learned timing or the self-loops by EM."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import chain, islice, product

import numpy as np

from gestfsm.formats.corpus import Item
from gestfsm.kind.base import Network, Params
from gestfsm.language.language import Language
from gestfsm.models.gestural.acoustics import PREFIX
from gestfsm.models.gestural.figure import recovered_words
from gestfsm.models.gestural.model import GesturalModel
from gestfsm.models.gestural.network import path_labels
from gestfsm.models.gestural.phrases import matched, phrase_tokens
from gestfsm.models.gestural.score import pattern_key
from gestfsm.models.gestural.timing import TIMING, Token
from gestfsm.runtime.errors import Error
from gestfsm.runtime.parallel import map_batches
from gestfsm.search.beam import BeamSearch
from gestfsm.search.lattice import Lattice

log = logging.getLogger(__name__)

_PRIOR_FRAMES = 20  # what the grammar's self_loop counts for
_TEXTS_PER_BATCH = 50
_LATTICE_WIDTH = 10.0
_MOST_CHOICES = 256  # of pronunciations, that are compared with a true score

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

    # Alignment uses the timing of tract variables, even if only that of recordings is trained.
    kept = {k: array for k, array in kind.params.items() if k.startswith(("loops.", TIMING))}
    own = {name: array for name, array in kind.params.items() if not name.startswith(PREFIX)}
    kind = type(kind)(kind.grammar, own)
    prior = kind.tract_timing or kind.untrained_timing
    known = [item for item, each in zip(items, labels, strict=True) if each is not None]
    true_tokens = _true_tokens(kind, language, known) if kind.learned else []
    for _ in range(kind.iterations if unknown else 1):
        tokens = list(true_tokens)
        for index, patterns, found in batches(partial(_aligned, kind), unknown):
            labels[index] = patterns
            tokens += found
        if kind.learned and tokens:
            # The canonical model's alignments cannot show what it costs to deviate.
            free = tokens if kind.model == "fsm" else true_tokens
            kept |= prior.with_durations(tokens).with_deviations(free).to_params(TIMING)
        pairs = [(f, each) for f, each in zip(frames, labels, strict=True) if each is not None]
        if not pairs:
            raise Error("no item has frames enough for its text; check both", items[0].where)
        log.info(
            f"training the tandem on {len(items) - len(unknown)} items with true times and "
            f"{len(pairs) - len(items) + len(unknown)} of {len(unknown)} aligned"
        )
        kind = type(kind)(kind.grammar, {**kept, **kind.tract_model.fit(pairs)})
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


def _aligned(
    kind: GesturalModel, batch: list[_Tokens]
) -> list[tuple[int, np.ndarray, list[Token]]]:
    """Returns each item's index, its pattern at each frame, and the timing of its words."""
    results = []
    for index, network, lattice in _lattices(kind, batch, 0):
        path = lattice.best_path()
        words = recovered_words(network, path) if kind.model != "bigram" else []
        tokens = [token for word in words for token in phrase_tokens([word])]
        results.append((index, path_labels(network, path), tokens))
    return results


def _true_tokens(kind: GesturalModel, language: Language, items: Sequence[Item]) -> list[Token]:
    """Returns the timing of the items whose scores hold just the gestures of their words."""
    scores = cache(lambda word: [score for score, _ in kind.scores(language, word)])
    tokens: list[Token] = []
    for item in items:
        words = language.words_of(item.text)
        if words and not language.unknown(words):
            gestures = kind.tract_model.true_gestures(item)
            choices = islice(product(*map(scores, words)), _MOST_CHOICES)
            found = (matched(choice, gestures) for choice in choices)
            tokens += islice(filter(None, found), 1)
    if len(tokens) < len(items):
        cause = "their scores do not hold the gestures that the grammar gives their words"
        log.warning(f"no timing is learned from {len(items) - len(tokens)} items: {cause}")
    return tokens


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
