"""What a kind supplies if it finds tiers of labels, and no words."""

from abc import abstractmethod
from collections.abc import Sequence

from gestfsm.evaluation import Tallies
from gestfsm.formats.corpus import Item
from gestfsm.language.language import Language
from gestfsm.models.kind import Heard, Kind
from gestfsm.tiers import Explanation


class Detector(Kind[Heard]):
    """Its model has an empty lexicon, and needs no transcript. `build` ignores the language."""

    @abstractmethod
    def detect(self, heard: Heard, engine: str = "beam", beam: float | None = None) -> Explanation:
        """The best tiers for an observation."""

    @abstractmethod
    def explain(self, language: Language, words: Sequence[str], heard: Heard) -> Explanation:
        """The best tiers, beside those that the words would give, if there are any words."""

    @abstractmethod
    def with_references(self, language: Language, items: Sequence[Item], jobs: int) -> list[Item]:
        """The items of a corpus that can be graded, each with what `grade` needs."""

    @abstractmethod
    def grade(self, item: Item, heard: Heard, found: Explanation) -> Tallies:
        """One item's share of this kind's measures."""
