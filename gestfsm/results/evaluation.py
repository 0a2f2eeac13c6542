"""Word error, failure rate, and the measures that a kind of model adds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gestfsm.formats.text import fold


class Tally(NamedTuple):
    """One item's numerator and denominator for a percentage; a count if `whole` is None."""

    part: float
    whole: float | None = None


# Each key is a measure's path in the summary, such as ("frame_accuracy", "place").
Tallies = Mapping[tuple[str, ...], Tally]


class Outcome(NamedTuple):
    """One item's result. Where a model has no words, only `id` and `tallies` are filled in."""

    id: str
    reference: tuple[str, ...] = ()
    answer: tuple[str, ...] = ()  # empty where there was none
    errors: int = 0  # words substituted, deleted and inserted
    failed: bool = False  # the model has no alignment at all with the reference
    tallies: Tallies = {}  # noqa: RUF012 (never changed)


@dataclass(frozen=True)
class Evaluation:
    """Rates are percentages. Those of words are None for a model that has no words."""

    items: int
    word_error: float | None
    failure_rate: float | None
    measures: Mapping[str, Any]  # the kind's own, as nested tables of numbers
    outcomes: Sequence[Outcome] = field(repr=False)

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> "Evaluation":
        measures = _measures(outcome.tallies for outcome in outcomes)
        words = sum(len(outcome.reference) for outcome in outcomes)
        if not words:
            return cls(len(outcomes), None, None, measures, outcomes)
        word_error = 100 * sum(outcome.errors for outcome in outcomes) / words
        failure_rate = 100 * sum(outcome.failed for outcome in outcomes) / len(outcomes)
        return cls(len(outcomes), word_error, failure_rate, measures, outcomes)

    def summary(self) -> dict[str, Any]:
        """Returns what ``evaluate --json`` prints."""
        rates = {"word_error": self.word_error, "failure_rate": self.failure_rate}
        return _rounded({"items": self.items, **rates, **self.measures})


def _measures(items: Iterable[Tallies]) -> dict[str, Any]:
    """Sums over items before dividing. Omits a percentage whose denominator is 0."""
    parts: dict[tuple[str, ...], float] = {}
    wholes: dict[tuple[str, ...], float] = {}
    for tallies in items:
        for key, (part, whole) in tallies.items():
            parts[key] = parts.get(key, 0) + part
            if whole is not None:
                wholes[key] = wholes.get(key, 0) + whole
    measures: dict[str, Any] = {}
    for key, part in parts.items():
        if wholes.get(key) == 0:
            continue
        table = measures
        for name in key[:-1]:
            table = table.setdefault(name, {})
        table[key[-1]] = 100 * part / wholes[key] if key in wholes else part
    return measures


def _rounded(table: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: _rounded(value) if isinstance(value, Mapping) else round(value, 2)
        for name, value in table.items()
        if value is not None
    }


def word_errors(reference: Sequence[str], answer: Sequence[str]) -> int:
    """Returns the Levenshtein distance in words, ignoring case."""
    answer = [fold(word) for word in answer]
    previous = list(range(len(answer) + 1))
    for count, expected in enumerate(map(fold, reference), start=1):
        current = [count]
        for index, word in enumerate(answer):
            substituted = previous[index] + (expected != word)
            current.append(min(substituted, previous[index + 1] + 1, current[index] + 1))
        previous = current
    return previous[-1]
