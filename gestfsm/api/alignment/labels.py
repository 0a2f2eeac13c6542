"""An alignment's words as the transcript writes them, and its phones in another phone set."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from gestfsm.formats.labels import Interval
from gestfsm.language.language import Token
from gestfsm.language.phone_spelling import PhoneSpeller
from gestfsm.results.tiers import Description, Tier


def with_main_tiers(description: Description) -> Description:
    """Adds the tiers ``words`` and ``phones`` where a kind calls them ``word`` and ``heard``."""
    tiers = dict(description.tiers)
    names = ("words", "word"), ("phones", "heard")
    added = [Tier(name, tiers[own]) for name, own in names if name not in tiers and own in tiers]
    return replace(description, tiers=[*description.tiers, *added])


def with_phone_set(description: Description, speller: PhoneSpeller) -> Description:
    """Respells the tier ``phones``. The tier ``words`` must still have the lexicon's spellings."""
    words = _labelled(description, "words")
    starts = [word.start for word in words]

    def word_of(phone: Interval) -> int | None:
        middle = (phone.start + phone.end) / 2
        index = bisect_right(starts, middle) - 1
        return index if index >= 0 and middle <= words[index].end else None

    labels = []
    for index, phones in groupby(_labelled(description, "phones"), word_of):
        word = "" if index is None else words[index].label
        labels += speller.aligned(word, [phone.label for phone in phones])
    return _relabelled(description, "phones", labels)


def with_written_words(description: Description, tokens: Sequence[Token]) -> Description:
    """Labels the tier ``words`` as the transcript spells them, if it has an interval for each."""
    words = [word.label for word in _labelled(description, "words")]
    if len(tokens) > len(words):  # a transcription has no interval for a remark
        tokens = [token for token in tokens if token.word in words]
    if len(tokens) != len(words):
        return description
    return _relabelled(description, "words", [token.written for token in tokens])


def _labelled(description: Description, name: str) -> list[Interval]:
    return [span for span in dict(description.tiers).get(name, ()) if span.label]


def _relabelled(description: Description, name: str, labels: Sequence[str]) -> Description:
    pairs = zip(_labelled(description, name), labels, strict=True)
    new = Tier(name, [span._replace(label=label) for span, label in pairs])
    tiers = [new if tier.name == name else tier for tier in description.tiers]
    return replace(description, tiers=tiers)
