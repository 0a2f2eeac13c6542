"""Aligns a recording phrase by phrase, at the times that a phone model has found for its words."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from gestfsm.formats.labels import Interval
from gestfsm.results.joining import joined, labelled
from gestfsm.results.tiers import Description

# A phrase ends at a pause of so many seconds, once it has lasted so many.
_PHRASE_ENDS = (0.5, 0.0), (0.1, 5.0), (0.0, 15.0)


def follow(
    guide: Description,
    usable: Callable[[Interval], bool],
    align: Callable[[Sequence[Interval]], Description | None],
    otherwise: Callable[[Sequence[Interval]], Description],
) -> Description:
    """Returns the phrases' alignments as one, with the guide's fit and doubts.

    Args:
        guide: has the tier ``words``.
        usable: whether `align` can take a word.
        align: returns the tiers of some of the guide's words, timed from the first one's start.
        otherwise: the same, in the recording's times, for words that `align` does not take.
    """
    pieces = []
    for phrase in _phrases(labelled(guide, "words"), usable):
        found = align(phrase) if usable(phrase[0]) else None
        pieces.append((phrase[0].start, found) if found else (0.0, otherwise(phrase)))
    return replace(joined(pieces, guide.end), fit=guide.fit, doubts=guide.doubts)


def _phrases(
    words: Sequence[Interval], usable: Callable[[Interval], bool]
) -> Iterator[Sequence[Interval]]:
    first = 0
    for k in range(1, len(words)):
        pause, length = words[k].start - words[k - 1].end, words[k - 1].end - words[first].start
        ends = any(pause >= least and length >= after for least, after in _PHRASE_ENDS)
        if ends or usable(words[k]) != usable(words[first]):
            yield words[first:k]
            first = k
    yield words[first:]
