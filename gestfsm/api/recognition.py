"""A kind and its compiled graph at work: on one observation, or on a whole corpus."""

import logging
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from itertools import chain
from typing import Any

import numpy as np

from gestfsm.formats.corpus import Item
from gestfsm.kind.base import Kind, Network
from gestfsm.kind.forced import force, warn_of_unused_fields
from gestfsm.kind.protocols import Detector, Measurer, Recognizer, Search
from gestfsm.language.language import Language
from gestfsm.results.evaluation import Evaluation, Outcome, word_errors
from gestfsm.runtime.errors import Error, raising, reporting_damage
from gestfsm.runtime.parallel import map_batches, progress
from gestfsm.search.decoder import Decoder
from gestfsm.search.lattice import Path
from gestfsm.search.nbest import Hypothesis

log = logging.getLogger(__name__)

_BATCH = 32
_RECORDINGS = 4  # in a batch: each is slow, and a long last batch keeps the other workers waiting

Batch = list[tuple[Item, Any]]  # items, each with what was heard in it


class Recognition:
    """Searches one compiled graph. `Model` checks the arguments, and documents the calls."""

    def __init__(
        self, kind: Kind[Any], network: Network, language: Callable[[], Language], folder: str = ""
    ) -> None:
        self.kind = kind
        self.network = network
        self.decoder = Decoder(network.graph, kind.grammar, kind.beam)
        self._read_language = language  # plain recognition does without it
        self._folder = folder  # if the model was loaded

    def __getstate__(self) -> dict[str, Any]:
        # What is cached holds closures, and a worker can make it again.
        cached = ("score", "_recognizer")
        return {name: value for name, value in vars(self).items() if name not in cached}

    @cached_property
    def language(self) -> Language:
        return self._read_language()

    @cached_property
    def score(self) -> Callable[[Any], np.ndarray]:
        """The function from an observation to its score matrix."""
        return self._reporting_damage(self._reporting_damage(self.kind.scorer)(self.network.labels))

    @cached_property
    def _recognizer(self) -> Search | None:
        if not isinstance(self.kind, Recognizer):
            return None
        return self._reporting_damage(self.kind.recognizer(self.network, lambda: self.language))

    def prepare(self) -> None:
        """Builds now what the first search would, and so finds any fault in it."""
        _ = self._recognizer or (self.score, self.decoder.beam_search)

    def observe(self, item: Item) -> Any:
        warn_of_unused_fields(self.kind, [item])
        return next(raising(self.kind.observe([item])))

    def search(
        self, observed: Any, count: int, engine: str, beam: float | None
    ) -> tuple[list[Hypothesis], Callable[[], Path | None]]:
        """The best word strings, and a function that gives the best path where there is one."""
        if self._recognizer:
            return self._recognizer(observed, count, engine, beam), lambda: None
        return self.decoder.search(self.score(observed), count, engine, beam)

    def recognize_all(
        self, items: Sequence[Item], count: int, engine: str, beam: float | None, jobs: int
    ) -> Iterator[tuple[str, list[Hypothesis]]]:
        return self._over(items, partial(self._recognize_batch, count, engine, beam), jobs)

    def evaluate(
        self, items: Sequence[Item], engine: str, beam: float | None, jobs: int
    ) -> Evaluation:
        if not items:
            raise Error("no items to evaluate", "corpus")
        if isinstance(self.kind, Detector):
            items = self.kind.with_references(self.language, items, jobs)
            work = partial(_grade_batch, self.kind, engine, beam)
        else:
            self._check_texts(items)
            work = partial(self._evaluate_batch, engine, beam)
        return Evaluation.of(list(self._over(items, work, jobs)))

    def _reporting_damage(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Checksums do not prove that stored labels make sense; only using them does."""
        return reporting_damage(self._folder)(function) if self._folder else function

    def _over(
        self, items: Sequence[Item], work: Callable[[Batch], list[Any]], jobs: int
    ) -> Iterator[Any]:
        warn_of_unused_fields(self.kind, items)
        observed = zip(items, raising(self.kind.observe(items, jobs)), strict=True)
        size = _RECORDINGS if items and items[0].path else _BATCH
        results = chain.from_iterable(map_batches(work, observed, size, jobs))
        return iter(progress(results, "recognising", len(items)))

    def _check_texts(self, items: Sequence[Item]) -> None:
        unknown: dict[str, str] = {}
        for item in items:
            words = self.language.words_of(item.text)
            if not words:
                raise Error("no text to compare the answer with; fill in the text", item.where)
            for word in words:
                if word not in self.language.lexicon:
                    unknown.setdefault(word, item.where)
        if unknown:
            word, where = next(iter(unknown.items()))
            more = f" (nor are {len(unknown) - 1} more words)" if len(unknown) > 1 else ""
            log.warning(f"{where}: {word!r} is not in the model's lexicon{more}; counted as wrong")

    def _recognize_batch(
        self, count: int, engine: str, beam: float | None, batch: Batch
    ) -> list[tuple[str, list[Hypothesis]]]:
        return [
            (item.id, self.search(observed, count, engine, beam)[0]) for item, observed in batch
        ]

    def _evaluate_batch(self, engine: str, beam: float | None, batch: Batch) -> list[Outcome]:
        outcomes, measurer = [], self.kind if isinstance(self.kind, Measurer) else None
        for item, observed in batch:
            best, best_path = self.search(observed, 1, engine, beam)
            answer = best[0].words if best else ()
            reference = tuple(self.language.words_of(item.text))
            errors = word_errors(reference, answer)
            failed = errors > 0 and not self._can_say(reference, observed)
            tallies = measurer.tally(self.network, item, observed, best_path) if measurer else {}
            outcomes.append(Outcome(item.id, reference, answer, errors, failed, tallies))
        return outcomes

    def _can_say(self, words: Sequence[str], observed: Any) -> bool:
        if any(word not in self.language.lexicon for word in words):
            return False
        return force(self.kind, self.language, words, observed) is not None


def _grade_batch(kind: Detector, engine: str, beam: float | None, batch: Batch) -> list[Outcome]:
    return [
        Outcome(item.id, tallies=kind.grade(item, observed, kind.detect(observed, engine, beam)))
        for item, observed in batch
    ]
