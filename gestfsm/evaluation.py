"""Word error and failure rate."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gestfsm.formats.text import fold


class Outcome(NamedTuple):
    """How one item fared."""

    id: str
    reference: tuple[str, ...]
    answer: tuple[str, ...]  # empty where there was none
    errors: int  # words substituted, deleted and inserted
    failed: bool  # the model has no alignment at all with the reference


@dataclass(frozen=True)
class Evaluation:
    """Rates are percentages."""

    items: int
    word_error: float
    failure_rate: float
    outcomes: Sequence[Outcome] = field(repr=False)

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> "Evaluation":
        words = sum(len(outcome.reference) for outcome in outcomes)
        word_error = 100 * sum(outcome.errors for outcome in outcomes) / words
        failure_rate = 100 * sum(outcome.failed for outcome in outcomes) / len(outcomes)
        return cls(len(outcomes), word_error, failure_rate, outcomes)

    def summary(self) -> dict[str, Any]:
        """What ``evaluate --json`` prints."""
        return {
            "items": self.items,
            "word_error": round(self.word_error, 2),
            "failure_rate": round(self.failure_rate, 2),
        }


def word_errors(reference: Sequence[str], answer: Sequence[str]) -> int:
    """The Levenshtein distance between two strings of words, whatever their case."""
    answer = [fold(word) for word in answer]
    previous = list(range(len(answer) + 1))
    for count, said in enumerate(map(fold, reference), start=1):
        current = [count]
        for place, heard in enumerate(answer):
            substituted = previous[place] + (said != heard)
            current.append(min(substituted, previous[place + 1] + 1, current[place] + 1))
        previous = current
    return previous[-1]
