"""Gesture times in an item whose words are known.

In a recording, the phone model says when each word and phone was spoken. A word's gestures are
either warped to its phones, or found by a search within the stretch of time of its phrase.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gestfsm.audio import mfcc
from gestfsm.audio.speech import Speech
from gestfsm.formats.labels import Interval
from gestfsm.hmm.frame_scores import FrameScores
from gestfsm.kind.base import Network
from gestfsm.kind.forced import forced_beam
from gestfsm.language.language import Language
from gestfsm.models.gestural.acoustics import ROWS
from gestfsm.models.gestural.figure import TimedWord, recovered_words
from gestfsm.models.gestural.labels import complete, third_of, with_third
from gestfsm.models.gestural.model import PAPER_SCHEMES, GesturalModel, Observed
from gestfsm.models.gestural.network import path_labels
from gestfsm.models.gestural.phrases import phrase_spans, timed_words
from gestfsm.models.gestural.score import Score, frame_patterns, gestures_of
from gestfsm.models.gestural.tract import FRAME_MS
from gestfsm.models.gestural.warping import warped
from gestfsm.search.beam import BeamSearch
from gestfsm.search.lattice import Path

_MARGIN = 5  # frames of a neighbouring pause that a phrase's gestures may reach into
_SHORTEST_PAUSE = 50  # milliseconds of rest, past which no gesture crosses

# Each word's interval with those of its phones; none where the lexicon lacks it.
Timed = Sequence[tuple[Interval, Sequence[Interval]]]


class Stretch(NamedTuple):
    """A phrase or a word, aligned."""

    words: list[TimedWord]
    first: int  # the row at which `labels` begin
    labels: np.ndarray  # of each row; NaN in a word that the lexicon lacks
    cost: float | None  # None unless it was searched


def aligned_words(
    kind: GesturalModel, sentence: Language, observed: Observed
) -> tuple[list[TimedWord], float]:
    """Returns a sentence's words and their cost, without a phone model; inf if there is no path.

    A search of the words end to end finds their pronunciations and pauses. Each phrase is then
    searched again as one score, which is kept if it costs less.
    """
    kind = kind.hearing(isinstance(observed, Speech))
    network = kind.build(sentence)
    scores = kind.scorer(network.labels)(observed)
    if not (path := _best_path(BeamSearch(network.graph), scores)):
        return [], math.inf
    words, cost = recovered_words(network, path), path.cost
    if not kind.crosses_words:
        return words, cost
    labels = network.graph.input[path.arcs]
    reads = labels > 0  # the other arcs hold the costs of the syntax and the pronunciations
    costs = network.graph.cost[path.arcs[reads]] + scores[path.rows[reads], labels[reads] - 1]
    joins = [word.span[0] - words[k - 1].span[1] <= _SHORTEST_PAUSE for k, word in enumerate(words)]
    for span in phrase_spans(joins):
        if len(own := words[span]) > 1:
            first, stop = (round(time / FRAME_MS) for time in (own[0].span[0], own[-1].span[1]))
            phrase = kind.phrase_network([word.canonical for word in own])
            rows = kind.scorer(phrase.labels)(observed)[first:stop]
            joined = _best_path(BeamSearch(phrase.graph), rows)
            if joined and joined.cost < (apart := float(costs[first:stop].sum())):
                planned = [(word.word, word.canonical) for word in own]
                words[span] = timed_words(phrase, joined, planned, first * FRAME_MS)
                cost += joined.cost - apart
    return words, cost


def _best_path(search: BeamSearch, scores: np.ndarray) -> Path | None:
    lattice = search.lattice(scores, forced_beam(search.graph, scores))
    return lattice.best_path() if lattice else None


class WordAligner:
    """Finds the gestures of words whose times are known."""

    def __init__(self, kind: GesturalModel, language: Language) -> None:
        self._kind, self._language = kind.hearing(recordings=True), language
        if not kind.learned:
            self._kind.budget = min(kind.budget or PAPER_SCHEMES, kind.acoustics.settings.schemes)
        self._machine = lru_cache(maxsize=256)(self._build)
        self._score = lru_cache(maxsize=4096)(kind.planner.score)

    def warped(self, word: Interval, phones: Sequence[Interval]) -> Stretch:
        """Its gestures may reach into its neighbours, but its interval may not."""
        span, variables = (1000 * word.start, 1000 * word.end), self._kind.variables
        first, stop = (round(time / FRAME_MS) for time in span)
        if not phones:
            unknown = np.full((stop - first, len(variables) + 1, 2), np.nan, np.float32)
            return Stretch([TimedWord(word.label, [], [], span)], first, unknown, None)
        canonical = self._canonical(phones)
        score = warped(canonical, phones)
        own = [each.during(each.start - span[0], each.end - span[0]) for each in score]
        patterns = frame_patterns(gestures_of(own, variables), variables, max(1, stop - first))
        run = np.append(0, (patterns[1:] != patterns[:-1]).any(axis=(1, 2)).cumsum())
        thirds = third_of(np.arange(len(run)) - np.searchsorted(run, run), np.bincount(run)[run])
        timed = TimedWord(word.label, score, canonical, span)
        return Stretch([timed], first, with_third(patterns, thirds), None)

    def search(self, timed: Timed, speech: Speech) -> tuple[list[TimedWord], float]:
        """Returns the words and their total cost."""
        words, cost = [], 0.0
        for stretch in self.stretches(timed, speech):
            words += stretch.words
            cost += stretch.cost or 0.0
        return words, cost

    def stretches(self, timed: Timed, speech: Speech) -> Iterator[Stretch]:
        """Words that are too short for their schemes are warped."""
        acoustics = self._kind.acoustics
        likelihoods = FrameScores(acoustics.likelihoods, speech, acoustics.model.num_classes)
        edges = [round(time / mfcc.STEP) for word, _ in timed for time in word[:2]]
        pauses = np.diff([-edges[0], *edges, 2 * len(speech.frames) - edges[-1]])[::2]
        margins = np.minimum(pauses // 2, _MARGIN).clip(0).tolist()
        joins = [
            self._kind.crosses_words and pauses[k] <= 0 and bool(phones and timed[k - 1][1])
            for k, (_, phones) in enumerate(timed)
        ]
        for span in phrase_spans(joins):
            first = edges[2 * span.start] - margins[span.start]
            stop = edges[2 * span.stop - 1] + margins[span.stop]
            found = None
            if timed[span.start][1]:
                found = self._searched(timed[span], likelihoods.rows(first, stop), ROWS * first)
            yield from [found] if found else (self.warped(*pair) for pair in timed[span])

    def _searched(self, timed: Timed, likelihoods: np.ndarray, first: int) -> Stretch | None:
        """A phrase keeps the phone model's pronunciations; a word alone may take any."""
        words = [(word.label, self._canonical(phones)) for word, phones in timed]
        if len(words) > 1:
            network, search, score = self._ready(self._kind.phrase_network([s for _, s in words]))
        else:
            network, search, score = self._machine(words[0][0])
        if not (path := _best_path(search, score(likelihoods))):
            return None
        if len(words) > 1:
            found = timed_words(network, path, words, first * FRAME_MS)
        elif not (found := recovered_words(network, replace(path, rows=path.rows + first))):
            return None
        labels = complete(path_labels(network, path), len(self._kind.variables))
        return Stretch(found, first, labels, path.cost)

    def _canonical(self, phones: Sequence[Interval]) -> Score:
        return self._score(tuple(phone.label for phone in phones))

    def _build(self, word: str) -> tuple[Network, BeamSearch, Callable[[np.ndarray], np.ndarray]]:
        return self._ready(self._kind.build(self._language.restricted_to([word])))

    def _ready(
        self, network: Network
    ) -> tuple[Network, BeamSearch, Callable[[np.ndarray], np.ndarray]]:
        return network, BeamSearch(network.graph), self._kind.acoustics.scorer(network.labels)
