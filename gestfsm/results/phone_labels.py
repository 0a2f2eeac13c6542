"""An alignment's phones, written in another alphabet."""

import re
from collections.abc import Callable
from dataclasses import replace

from gestfsm.results.tiers import Description, Tier

# A stream's position, as in 2:k.1+1: its target's index, phone and part, and its lead.
POSITION = re.compile(r"(?P<index>\d+):(?P<phone>.+?)(?P<part>\.\d+)?(?P<lead>[+-]\d+)?")
_PHONE_TIERS = ("phones", "heard", "demisyllables")
_WORD_TIERS = ("words", "word")


def respelt(description: Description, spell: Callable[[str], str]) -> Description:
    """Applies `spell` to the labels that are phones, and to the phone of a stream's position."""

    def position(label: str) -> str:
        if match := POSITION.fullmatch(label):
            return (
                label[: match.start("phone")] + spell(match["phone"]) + label[match.end("phone") :]
            )
        return label

    def tier(each: Tier) -> Tier:
        if each.name in _WORD_TIERS:
            return each
        change = spell if each.name in _PHONE_TIERS else position
        return Tier(each.name, [i._replace(label=change(i.label)) for i in each.intervals])

    return replace(
        description,
        tiers=[*map(tier, description.tiers)],
        canonical=[*map(tier, description.canonical)],
        marked={*map(position, description.marked)},
    )
