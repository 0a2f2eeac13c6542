"""Aligns a transcript that may be long or wrong: a rough search, then each piece in full."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gestfsm.audio.mfcc import STEP
from gestfsm.audio.speech import Speech
from gestfsm.formats.labels import Interval
from gestfsm.hmm import doubts, pauses, pieces
from gestfsm.hmm.confidence import LATTICE_WIDTH
from gestfsm.hmm.frame_scores import FrameScores, excerpt, least_by_group
from gestfsm.hmm.model import Hmm
from gestfsm.hmm.pieces import Piece
from gestfsm.hmm.units import Units
from gestfsm.language.alternatives import alternatives
from gestfsm.language.transducer import LG
from gestfsm.results.joining import joined, labelled
from gestfsm.results.tiers import Description, Said, Tier
from gestfsm.runtime.errors import Error
from gestfsm.runtime.parallel import map_parts
from gestfsm.search.beam import BeamSearch

_BEAM = 40.0  # enough, as the rough search has taken out what the words cannot explain
_WIDE_BEAM = 200.0  # where it has not
_FRAMES_PER_PHONE = 8  # what an unsaid phone counts for in the fit


class Transcript(NamedTuple):
    words: Sequence[str]
    phones: Sequence[Sequence[str]]  # each word's usual pronunciation, for the rough search
    sentence: Callable[[slice], LG]  # returns all the pronunciations of some of the words


class RankedUnits:
    """Silence and then the phones: what an aligned state is compared with."""

    def __init__(self, units: Units, classes_of: Callable[[str], np.ndarray]) -> None:
        names = [name for name in units.names if name != pauses.GARBAGE]
        groups = [*map(classes_of, names)]
        self._units, self._places = units, {name: place for place, name in enumerate(names)}
        self._classes, self._first = np.concatenate(groups), np.cumsum([0, *map(len, groups)])

    def costs(self, scores: np.ndarray) -> np.ndarray:
        """Returns (frames, units): the least of each unit's (frames, tied states) scores."""
        return least_by_group(scores, self._classes, self._first)

    def column(self, phone: str) -> int:
        """Returns a phone's column in the rough search."""
        try:
            return pieces.UNKNOWN + self._places.get(self._units.of(phone)[0], 0)
        except Error:  # the rules may rewrite it; if not, the full search will say so
            return pieces.UNKNOWN


class _Attempt(NamedTuple):
    """The alignment by one list of pieces."""

    description: Description  # with the doubts of the pieces that were set aside
    fits: np.ndarray  # (frames,) NaN outside the aligned phones
    unmatched: int  # frames of stray sound, and those that unsaid words would have taken


def align_in_pieces(
    kind: Hmm, units: RankedUnits, transcript: Transcript, speech: Speech
) -> Description | None:
    """Returns the alignment with its fit and doubts, or None if it is too short for its words."""
    frames, count = len(speech.frames), len(transcript.words)
    scores = FrameScores(kind.scorer(np.arange(kind.num_classes)), speech, kind.num_classes)
    blocks = scores.map_blocks(lambda rows: (own := units.costs(rows), pieces.row_costs(own)))
    unit_costs, costs = map(np.concatenate, zip(*blocks, strict=True))
    del blocks
    plan = pieces.cut(costs, [[*map(units.column, word)] for word in transcript.phones], frames)

    attempt = _align(kind, transcript, speech, scores, unit_costs, plan, _BEAM)
    # If the words fit poorly, the gaps are no surer than they are.
    if frames <= pieces.LONGEST and (not attempt or np.nanmean(attempt.fits) < doubts.POOR_FIT):
        plan = [Piece(0, frames, range(count))]
        attempt = _align(kind, transcript, speech, scores, unit_costs, plan, _WIDE_BEAM) or attempt
    if attempt is None:
        return None

    whole, fits, unmatched = attempt
    words, phones = labelled(whole, "words"), labelled(whole, "phones")
    found = [*whole.doubts, *doubts.mismatches(words, fits)]
    found += doubts.long_phones(phones, kind.units.unknown)
    fit = np.nansum(fits) / (np.isfinite(fits).sum() + unmatched)
    return replace(whole, fit=round(float(fit), 3), doubts=sorted(found))


def _align(
    kind: Hmm,
    transcript: Transcript,
    speech: Speech,
    scores: FrameScores,
    unit_costs: np.ndarray,
    plan: Sequence[Piece],
    beam: float,
) -> _Attempt | None:
    times, fits = speech.times.tolist(), np.full(len(speech.frames), np.nan)
    said: list[Said | None] = []
    parts, found, unmatched, unknown = [], [], 0, kind.units.unknown
    spoken = (
        (own, excerpt(speech, first, stop), scores.deferred(first, stop), unit_costs[first:stop])
        for first, stop, own, status in plan
        if status == "said"
    )
    searched = map_parts(partial(_search, kind, transcript.sentence, beam), spoken)
    for first, stop, own, status in plan:
        start, end, span = times[first], times[stop], slice(own.start, own.stop)
        if status == "stray":
            found.append(Interval(start, end, doubts.STRAY))
            unmatched += stop - first
            continue
        if status == "said" and (aligned := next(searched)):
            parts.append((start, aligned[0]))
            fits[first:stop] = aligned[1]
            said += aligned[0].said
            continue
        edges = np.linspace(start, end, len(own) + 1).tolist()
        words = [*map(Interval, edges, edges[1:], transcript.words[span])]
        phones = [word._replace(label=unknown) for word in words]
        parts.append((0.0, Description([Tier("words", words), Tier("phones", phones)])))
        said += [None] * len(words)
        found.append(doubts.unsaid(words, speech.duration))
        unmatched += _FRAMES_PER_PHONE * sum(map(len, transcript.phones[span]))
    next(searched, None)  # so that any workers' map ends here
    if np.isnan(fits).all() and len(fits) <= pieces.LONGEST:
        return None

    whole = parts[0][1] if plan[0][:2] == (0, len(fits)) else joined(parts, speech.duration)
    in_phones = np.zeros(len(fits), bool)
    for start, end, label in labelled(whole, "phones"):
        judged = label not in (unknown, pauses.WRITTEN_PAUSE)
        in_phones[round(start / STEP) : round(end / STEP)] = judged
    if in_phones.any():  # or else the pauses and unknown words are all there is to judge
        fits[~in_phones] = np.nan
    return _Attempt(replace(whole, doubts=found, said=said), fits, unmatched)


def _search(
    kind: Hmm,
    sentence: Callable[[slice], LG],
    beam: float,
    piece: tuple[range, Speech, Callable[[], np.ndarray], np.ndarray],
) -> tuple[Description, np.ndarray] | None:
    """Returns the best path and each frame's fit.

    Args:
        piece: its words, its speech, the scores of all tied states, and those of the units.
    """
    words, speech, read_scores, unit_costs = piece
    lexical = sentence(slice(words.start, words.stop))
    network = kind.network(lexical, kind.scale)
    scores = read_scores().take(network.labels, axis=1)
    lattice = BeamSearch(network.graph).lattice(scores, beam, LATTICE_WIDTH)
    if lattice is None:
        return None
    path = lattice.best_path()
    labels = network.graph.input[path.arcs]
    on_path = scores[np.arange(len(scores)), labels[labels > 0] - 1]
    fits = doubts.frame_fits(on_path, unit_costs)
    evidence = kind.confidence.evidence(kind.inventory, network, lattice, path, fits)
    pairs = zip(kind.confidence.confidences(evidence).tolist(), alternatives(lexical), strict=True)
    said = [Said(*pair, begins_phrase=not index) for index, pair in enumerate(pairs)]
    return replace(kind.describe(network, speech, path), said=said), fits
