"""The sound of each frame, from a corpus's timed phones or else from a forced aligner."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gestfsm.audio import mfcc
from gestfsm.formats.corpus import Item
from gestfsm.grammar.settings import Grammar
from gestfsm.hmm import recognizer
from gestfsm.kind.forced import align_items
from gestfsm.language.language import Language
from gestfsm.models.ktss.classes import UNLABELLED, Sounds
from gestfsm.results.tiers import with_timed_phones
from gestfsm.runtime.errors import Error, without_errors

log = logging.getLogger(__name__)


class Segments(NamedTuple):
    """The phones and pauses that cover a recording."""

    sounds: np.ndarray
    lengths: np.ndarray  # in frames, and never 0

    @classmethod
    def of(cls, item: Item, frames: int, sounds: Sounds) -> "Segments":
        """Frames after the last phone are unlabelled."""
        item = sounds.inventory.respelt(item)
        numbers = [sounds.number(phone, item.where) for phone in item.phones or ()]
        edges = np.round(np.cumsum([0, *(item.durations_ms or ())]) / (1000 * mfcc.STEP))
        if edges[-1] > 1.05 * frames + 10:
            cause = f"the phones last {edges[-1] * mfcc.STEP:.2f} s, and the recording only"
            raise Error(f"{cause} {frames * mfcc.STEP:.2f} s; correct their times", item.where)
        lengths = np.diff(edges.clip(0, frames).astype(int), append=frames)
        return cls(np.array([*numbers, UNLABELLED])[lengths > 0], lengths[lengths > 0])

    @property
    def frame_sounds(self) -> np.ndarray:
        return np.repeat(self.sounds, self.lengths)


def is_timed(item: Item) -> bool:
    return bool(item.phones and item.durations_ms)


def labelled(grammar: Grammar, language: Language, items: Sequence[Item], jobs: int) -> list[Item]:
    """Returns the items that have timed phones, or get them from the phone model."""
    aligns = recognizer.KEY in grammar.archives
    wanted = [item for item in items if aligns and item.text.strip() and not is_timed(item)]
    found = dict(zip(map(id, wanted), _aligned(grammar, language, wanted, jobs), strict=True))
    results = [found.get(id(item), item) for item in items]
    untimed = [each for each in results if isinstance(each, Item) and not is_timed(each)]
    if len(untimed) == len(items):
        other = f"name a {recognizer.KEY} to align the text"
        if aligns:
            other = "the text, to be aligned"
        cause = f"no timed phones; fill in phones and durations_ms, or labels, or {other}"
        raise Error(cause, untimed[0].where)
    kept = without_errors([each for each in results if isinstance(each, Error) or is_timed(each)])
    warn_of_untimed(untimed)
    return kept


def warn_of_untimed(items: Sequence[Item]) -> None:
    if items:
        more = f", like {len(items) - 1:,} more items" if len(items) > 1 else ""
        log.warning(f"{items[0].where}: left out, as it has no timed phones{more}")


def _aligned(
    grammar: Grammar, language: Language, items: Sequence[Item], jobs: int
) -> Iterator[Item | Error]:
    if items:
        kind = recognizer.PhoneRecognizer(grammar, items[0].where).kind
        log.info(f"{len(items):,} items get automatic labels, by forced alignment of their text")
        language = replace(language, grammar=kind.grammar).covering(item.text for item in items)
        yield from align_items(kind, language, items, with_timed_phones, jobs)
