"""Words without a pause between them, as one score in which a gesture may cross into the next word.

In the canonical score each word starts as the last one ends. The events of both then shift as those
of one word do, so the lips can close for "memory" before the t of "perfect" is released.
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

import numpy as np

from gestfsm.formats.tada import Gesture
from gestfsm.kind.base import Network
from gestfsm.models.gestural.figure import TimedWord
from gestfsm.models.gestural.score import Activation, Score
from gestfsm.models.gestural.timing import Token, event_times
from gestfsm.models.gestural.tract import FRAME_MS
from gestfsm.search.lattice import Path

MOST_WORDS = 20  # of a phrase, as the time to build its machine grows faster than its length


def phrase_spans(joins: Sequence[bool]) -> list[slice]:
    """Divides words into phrases, given whether each word may be joined to the one before."""
    starts: list[int] = []
    for k, joined in enumerate(joins):
        if not (k and joined) or k - starts[-1] == MOST_WORDS:
            starts.append(k)
    return [slice(*pair) for pair in pairwise([*starts, len(joins)])]


def phrase_score(scores: Sequence[Score]) -> tuple[list[Activation], tuple[float, ...]]:
    """Returns the words' scores end to end, and the times at which they meet."""
    phrase: list[Activation] = []
    starts = []
    for score in scores:
        starts.append(max((a.end for a in phrase), default=0))
        shift = starts[-1] - min(a.start for a in score)
        phrase += [a.during(a.start + shift, a.end + shift) for a in score]
    return phrase, tuple(starts[1:])


def matched(scores: Sequence[Score], gestures: Iterable[Gesture]) -> Token | None:
    """Finds the gestures of a phrase's words among timed ones; None unless they are the same.

    Those that are alike are paired in order of onset.
    """
    waiting: dict[tuple[str, float, float], list[Gesture]] = {}
    for gesture in sorted(gestures, key=lambda each: each.start, reverse=True):
        waiting.setdefault(_identity(gesture), []).append(gesture)
    canonical, joins = phrase_score(scores)
    observed: list[float] = []
    for activation in canonical:
        found = [alike.pop() for g in activation.gestures if (alike := waiting.get(_identity(g)))]
        if len(found) < len(activation.gestures):
            return None
        observed += found[0].start, found[0].end
    return None if any(waiting.values()) else Token(event_times(canonical), observed, joins)


def _identity(gesture: Gesture) -> tuple[str, float, float]:
    return gesture.variable, round(gesture.target, 3), round(gesture.frequency, 3)


def phrase_tokens(words: Sequence[TimedWord]) -> list[Token]:
    """Returns the timing of a phrase's events; nothing if a bigram left out a gesture."""
    gestures = [gesture for word in words for each in word.score for gesture in each.gestures]
    token = matched([word.canonical for word in words], gestures)
    return [token] if token else []


def timed_words(
    network: Network, path: Path, words: Sequence[tuple[str, Score]], start_ms: float
) -> list[TimedWord]:
    """Reads the words off a path through their phrase's network, whose first row is at `start_ms`.

    Where two words' gestures overlap, their spans meet halfway.
    """
    ((first, form),) = network.details["copies"]
    times, before = np.zeros((len(form.score), 2)), 0
    states = network.details["state"][path.arcs].tolist()
    for state, row in zip(states, path.rows.tolist(), strict=True):
        active = form.machine.active[state - first] if state >= first else 0
        while changed := active ^ before:
            k = changed.bit_length() - 1
            times[k, before >> k & 1] = start_ms + row * FRAME_MS
            before ^= 1 << k
    each_word = np.split(times, list(accumulate(len(score) for _, score in words))[:-1])
    edges = np.array([(own.min(), own.max()) for own in each_word]).ravel()
    for k in range(1, len(edges) - 1, 2):
        if edges[k] > edges[k + 1]:
            edges[k : k + 2] = FRAME_MS * round(edges[k : k + 2].mean() / FRAME_MS)
    least = FRAME_MS * ((np.arange(len(edges)) + 1) // 2)  # a wholly hidden word keeps a frame
    spans = (np.maximum.accumulate(edges - least) + least).reshape(-1, 2).tolist()
    return [
        TimedWord(
            word, [a.during(*t) for a, t in zip(score, own.tolist(), strict=True)], score, (s, e)
        )
        for (word, score), own, (s, e) in zip(words, each_word, spans, strict=True)
    ]
