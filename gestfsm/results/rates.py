"""How often each change happened where it could have."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from gestfsm.formats.variants import ANYTHING, Token, any_change_like

_Z = 1.959964  # the normal quantile of a 95% interval


class Rate(NamedTuple):
    """One change in one group: a row of `variation`.

    Attributes:
        change: such as ``t>dx``, or the name of a rule.
        chances: the places where the model could have made it.
        count: those where it did.
        rate, low, high: their ratio, and Wilson's 95% interval.
    """

    change: str
    group: str
    chances: int
    count: int  # type: ignore[assignment]
    rate: float
    low: float
    high: float


def rates_of(tokens: Iterable[Token], unnamed: str) -> list[Rate]:
    """Returns the rules and then the changes, each commonest first, in each group with a chance.

    Args:
        unnamed: the name of the group of the tokens that have none.
    """
    chances: dict[str, Counter[str]] = {}  # by change, and then by group
    counts: dict[str, Counter[str]] = {}
    rules = set()

    def add(change: str, group: str, possible: int, count: int) -> None:
        if change not in chances:
            chances[change], counts[change] = Counter(), Counter()
        chances[change][group or unnamed] += possible
        if count:
            counts[change][group or unnamed] += count

    for token in tokens:
        for change, possible in token.chances.items():
            add(change, token.group, possible, 0)
        for change, count in token.counts.items():
            # What happened was possible, though it may have been written in by hand.
            listed = token.chances[change] + token.chances[any_change_like(change)]
            add(change, token.group, max(0, count - listed), count)
        for rule, possible, count in token.rules:
            rules.add(rule)
            add(rule, token.group, possible, count)

    rates = []
    for change in sorted(chances, key=lambda c: (c not in rules, -counts[c].total(), c)):
        groups = chances[change]
        if change not in rules:
            if change.endswith(ANYTHING):
                continue
            groups = groups + chances.get(any_change_like(change), Counter())
        for group in sorted(groups, key=natural_order):
            count, possible = counts[change][group], groups[group]
            interval = wilson_interval(count, possible)
            rates.append(Rate(change, group, possible, count, count / possible, *interval))
    return rates


def wilson_interval(count: int, chances: int) -> tuple[float, float]:
    """Returns the 95% score interval of a proportion (Wilson 1927)."""
    middle = (count + _Z**2 / 2) / (chances + _Z**2)
    half = _Z * math.sqrt(count * (chances - count) / chances + _Z**2 / 4) / (chances + _Z**2)
    return middle - half if count else 0.0, middle + half if count < chances else 1.0


def natural_order(group: str) -> list[str | float]:
    """Sorts 9 before 10."""
    parts = re.split(r"([0-9]+(?:\.[0-9]+)?)", group)
    return [float(part) if k % 2 else part.casefold() for k, part in enumerate(parts)]
