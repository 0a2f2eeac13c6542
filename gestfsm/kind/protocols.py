"""Optional methods of a kind. Callers test for the protocol, never for a kind's class."""

import pathlib
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from gestfsm.formats.corpus import Item
from gestfsm.kind.base import Network
from gestfsm.language.language import Language
from gestfsm.language.lexicon import Dictionary
from gestfsm.language.phonology import Variant
from gestfsm.results.evaluation import Tallies
from gestfsm.results.explanation import Explanation
from gestfsm.results.plot.diagram import Diagram
from gestfsm.results.tiers import Description
from gestfsm.search.lattice import Path
from gestfsm.search.nbest import Hypothesis

# From an observation, a count, an engine and a beam to the best word strings.
Search = Callable[[Any, int, str, float | None], list[Hypothesis]]


class Forced(NamedTuple):
    """The best alignment of an observation with given words."""

    cost: float
    describe: Callable[[], Description]


@runtime_checkable
class Aligner(Protocol):
    def align(
        self, language: Language, words: Sequence[str], observed: Any, where: str = ""
    ) -> Forced | None:
        """Overrides `forced.force`, for example to accept out-of-vocabulary words."""


@runtime_checkable
class TranscriptAligner(Protocol):
    """Aligns recordings of any length, with a fit and doubts. None stands for no path."""

    def align_transcript(
        self, language: Language, words: Sequence[str], observed: Any, where: str = ""
    ) -> Description | None:
        """Unlike `Aligner.align`, lets words be unsaid and speech be untranscribed.

        The tier ``words`` has one labelled interval for each of `words`.
        """

    def align_phones(
        self, phones: Sequence[str], observed: Any, where: str = ""
    ) -> Description | None:
        """Times these phones, in the tier ``phones``. Pauses are found afresh."""


@runtime_checkable
class Divisible(Protocol):
    def excerpt(self, observed: Any, start: float, end: float) -> Any:
        """Returns the observation of part of a recording, whose times count from `start`."""


@runtime_checkable
class Pronouncer(Protocol):
    def variants(
        self, language: Language, words: Sequence[str], count: int | None
    ) -> Iterator[Variant]:
        """Overrides `Language.variants` with the kind's own pronunciation model."""


@runtime_checkable
class Recognizer(Protocol):
    def recognizer(self, network: Network, language: Callable[[], Language]) -> Search:
        """Returns the search of a graph that is a union of machines."""


@runtime_checkable
class Detector(Protocol):
    """Finds tiers of labels, and no words. Its lexicon is empty, and it needs no transcript."""

    def detect(self, observed: Any, engine: str = "beam", beam: float | None = None) -> Explanation:
        """Returns the best tiers for an observation."""

    def explain(self, language: Language, words: Sequence[str], observed: Any) -> Explanation:
        """Returns the best tiers, beside those that the words would give, if there are any."""

    def with_references(self, language: Language, items: Sequence[Item], jobs: int) -> list[Item]:
        """Returns the items that can be graded, each with the timed phones that `grade` needs."""

    def grade(self, item: Item, observed: Any, found: Explanation) -> Tallies:
        """Returns one item's counts for the kind's measures."""


@runtime_checkable
class Measurer(Protocol):
    def tally(
        self, network: Network, item: Item, observed: Any, best_path: Callable[[], Path | None]
    ) -> Tallies:
        """Returns one item's counts for the kind's measures. `best_path` searches when called."""


@runtime_checkable
class Selective(Protocol):
    def unused_fields(self, item: Item) -> Collection[str]:
        """Returns the fields of `Item` that recognition and alignment of this one ignore."""


@runtime_checkable
class Informative(Protocol):
    def facts(self) -> dict[str, Any]:
        """Returns the kind's own entries of `Model.info`."""


@runtime_checkable
class Drawable(Protocol):
    def diagram(self, language: Language) -> Diagram:
        """Returns the graph of a language of one sentence, labelled for `draw`."""


@runtime_checkable
class Captioned(Protocol):
    def label_caption(self) -> str:
        """Says how to read the input labels of the kind's graph, for `draw`."""


@runtime_checkable
class LexiconReader(Protocol):
    def read_lexicon(self, path: str) -> Dictionary | None:
        """Returns the words of a ``--lexicon`` in a format of the kind's own; else None."""


@runtime_checkable
class Exporter(Protocol):
    def export(self, format: str, language: Language, folder: pathlib.Path) -> bool:
        """Fills an empty folder in a format of the kind's own. False if it has no such format."""


@runtime_checkable
class Synthesizer(Protocol):
    def synthesize(
        self, language: Language, tokens: int, seed: int, folder: pathlib.Path
    ) -> list[Item]:
        """Returns `tokens` items of each word, whose data it writes in an empty folder."""


@runtime_checkable
class Articulatory(Protocol):
    formulas: Mapping[str, Any]  # by articulator: how to compute it from measured channels

    def tracks(self, item: Item, description: Description) -> np.ndarray:
        """Returns (2, frames of speech, articulators): as estimated, and as measured."""


@runtime_checkable
class Ensemble(Protocol):
    members: Mapping[str, Any]  # each a `Member` of the combination, by name
