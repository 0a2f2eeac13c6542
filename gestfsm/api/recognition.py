"""Recognition and evaluation with a compiled graph."""

import logging
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from itertools import chain, starmap
from typing import Any

import numpy as np

from gestfsm.formats.corpus import Item
from gestfsm.kind.base import Kind, Network
from gestfsm.kind.forced import force, is_long, warn_of_unused_fields
from gestfsm.kind.protocols import Detector, Measurer, Recognizer, Search
from gestfsm.language.language import Language
from gestfsm.results.evaluation import Evaluation, Outcome, Tallies, word_errors
from gestfsm.runtime.errors import Error, raising, reporting_damage
from gestfsm.runtime.parallel import map_by_length, progress
from gestfsm.search.decoder import Decoder
from gestfsm.search.index import Index
from gestfsm.search.lattice import Path
from gestfsm.search.nbest import Hypothesis

log = logging.getLogger(__name__)

_BATCH = 32
_RECORDINGS = 4  # in a batch: each is slow, and a long last batch keeps the other workers waiting


class Recognition:
    """Searches one compiled graph. `Model` checks the arguments, and documents the calls."""

    def __init__(
        self,
        kind: Kind[Any],
        network: Network,
        language: Callable[[], Language],
        folder: str = "",
        index: Index | None = None,
    ) -> None:
        self.kind = kind
        self.network = network
        self.decoder = Decoder(network.graph, kind.grammar, kind.beam, index)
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
        """Builds the scorer and the search now, so that their errors are raised."""
        _ = self._recognizer or (self.score, self.decoder.beam_search)

    def observe(self, item: Item) -> Any:
        warn_of_unused_fields(self.kind, [item])
        return next(raising(self.kind.observe([item])))

    def search(
        self, observed: Any, count: int, engine: str, beam: float | None
    ) -> tuple[list[Hypothesis], Callable[[], Path | None]]:
        """Returns the N-best list, and a function that returns the best path, if any."""
        if self._recognizer:
            return self._recognizer(observed, count, engine, beam), lambda: None
        return self.decoder.search(self.score(observed), count, engine, beam)

    def recognize_all(
        self, items: Sequence[Item], count: int, engine: str, beam: float | None, jobs: int
    ) -> Iterator[tuple[str, list[Hypothesis]]]:
        def recognize(item: Item, observed: Any) -> tuple[str, list[Hypothesis]]:
            return item.id, self.search(observed, count, engine, beam)[0]

        return self._map(recognize, items, jobs)

    def evaluate(
        self, items: Sequence[Item], engine: str, beam: float | None, jobs: int
    ) -> Evaluation:
        if not items:
            raise Error("no items to evaluate", "corpus")
        if isinstance(self.kind, Detector):
            items = self.kind.with_references(self.language, items, jobs)
            work = partial(_grade, self.kind, engine, beam)
        else:
            self._check_texts(items)
            work = partial(self._evaluate, engine, beam)
        return Evaluation.of(list(self._map(work, items, jobs)))

    def _reporting_damage(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Wraps `function` to report invalid stored labels, which checksums cannot detect."""
        return reporting_damage(self._folder)(function) if self._folder else function

    def _map(self, work: Callable[..., Any], items: Sequence[Item], jobs: int) -> Iterator[Any]:
        """Yields ``work(item, observation)`` for each item, in order."""
        warn_of_unused_fields(self.kind, items)
        observed = zip(items, raising(self.kind.observe(items, jobs)), strict=True)
        size = _RECORDINGS if items and items[0].path else _BATCH
        batches = map_by_length(lambda b: list(starmap(work, b)), observed, size, jobs, is_long)
        return iter(progress(chain.from_iterable(batches), "recognising", len(items)))

    def _check_texts(self, items: Sequence[Item]) -> None:
        unknown: dict[str, str] = {}
        for item in items:
            if not (words := self.language.spoken_words(item.text)):
                raise Error("no text to compare the answer with; fill in the text", item.where)
            for word in words:
                if word not in self.language.lexicon:
                    unknown.setdefault(word, item.where)
        if unknown:
            word, where = next(iter(unknown.items()))
            more = f" (nor are {len(unknown) - 1} more words)" if len(unknown) > 1 else ""
            log.warning(f"{where}: {word!r} is not in the model's lexicon{more}; counted as wrong")

    def _evaluate(self, engine: str, beam: float | None, item: Item, observed: Any) -> Outcome:
        best, best_path = self.search(observed, 1, engine, beam)
        answer = best[0].words if best else ()
        reference = tuple(self.language.spoken_words(item.text))
        errors = word_errors(reference, answer)
        failed = errors > 0 and not self._can_align(reference, observed)
        tallies: Tallies = {}
        if isinstance(self.kind, Measurer):
            tallies = self.kind.tally(self.network, item, observed, best_path)
        return Outcome(item.id, reference, answer, errors, failed, tallies)

    def _can_align(self, words: Sequence[str], observed: Any) -> bool:
        if any(word not in self.language.lexicon for word in words):
            return False
        return force(self.kind, self.language, words, observed) is not None


def _grade(kind: Detector, engine: str, beam: float | None, item: Item, observed: Any) -> Outcome:
    return Outcome(item.id, tallies=kind.grade(item, observed, kind.detect(observed, engine, beam)))
