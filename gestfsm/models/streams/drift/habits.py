"""Each word's own odds of the manners: "something" is slurred more often than most words.

    P(manner | word) ∝ P(manner) · exp(tilt · the manner's place in the grammar's list)

A word that was never heard has a tilt of 0. A prefix tree does not know the word when its manner
is chosen, so the lexicon carries the tilt as a mark on a late phone, which pays the difference.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from gestfsm.formats.text import fold
from gestfsm.language.language import Language
from gestfsm.language.lexicon import Pronunciation
from gestfsm.models.streams.context.properties import ATTESTED

_UNIT = 0.5  # of a tilt, which is a whole number so that words share their marks
_MOST = 6
TILTS = np.arange(-_MOST, _MOST + 1)
_DEVIATION = 1.0  # of the Gaussian prior on a tilt, in nats
_MARK = re.compile(r"\^[+-]\d$")


def tilt_costs(log_prior: np.ndarray) -> np.ndarray:
    """(TILTS, manners): -ln [P(manner | tilt) / P(manner)]."""
    logits = _UNIT * np.outer(TILTS, np.arange(len(log_prior)))
    return np.logaddexp.reduce(logits + log_prior, axis=1, keepdims=True) - logits


def fit_tilts(
    words: Sequence[str], posteriors: np.ndarray, log_prior: np.ndarray
) -> dict[str, int]:
    """Returns each word's likeliest tilt, given its tokens' (tokens, manners) posteriors at 0."""
    likelihoods = np.log(posteriors @ np.exp(-tilt_costs(log_prior)).T)
    scores: dict[str, np.ndarray] = {}
    for word, row in zip(map(fold, words), likelihoods, strict=True):
        scores[word] = scores.get(word, -((_UNIT * TILTS / _DEVIATION) ** 2) / 2) + row
    return {word: int(TILTS[row.argmax()]) for word, row in scores.items()}


def with_tilts(language: Language, tilts: Mapping[str, int]) -> Language:
    """Marks each baseform's last phone but one. The last would split the next word's contexts."""

    def marked(said: Pronunciation, tilt: int) -> Pronunciation:
        if said.phones[0].startswith(ATTESTED):  # it has no manner
            return said
        phones, place = list(said.phones), max(0, len(said.phones) - 2)
        phones[place] += mark(tilt)
        return said._replace(phones=tuple(phones))

    if language.phonology.rules:  # they would not know a marked phone
        return language
    lexicon = dict(language.lexicon)
    for word, baseforms in language.lexicon.items():
        if tilt := tilts.get(fold(word)):
            lexicon[word] = [marked(said, tilt) for said in baseforms]
    return language._sharing_rules(replace(language, lexicon=lexicon))


def mark(tilt: int) -> str:
    return f"^{tilt:+d}" if tilt else ""


def unmarked(phone: str) -> tuple[str, int]:
    """Returns a phone without its mark, and the tilt."""
    found = _MARK.search(phone)
    return (phone[: found.start()], int(found[0][1:])) if found else (phone, 0)
