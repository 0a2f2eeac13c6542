"""Recordings for the streams model, as the discussion of Livescu and Glass (2004) proposes.

A phone recogniser cuts the recording into segments and weighs every phone in each: a lattice in
the shape of a confusion network. A row of the score matrix is the mixture of the rows that those
phones would have had, through their features, in a transcription.
"""

import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from gestfsm.formats.corpus import Item
from gestfsm.formats.labels import Interval
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import Grammar
from gestfsm.hmm import KEY
from gestfsm.language.transcription import Transcription, transcription_of
from gestfsm.models.streams.features import Features
from gestfsm.results.tiers import Description, Tier
from gestfsm.runtime.errors import Error

if TYPE_CHECKING:  # a look-up of typed phones does without these
    from gestfsm.audio.speech import Speech
    from gestfsm.hmm.recognizer import PhoneRecognizer


@dataclass(frozen=True, eq=False)
class Recognised:
    """The phone recogniser's output for a recording."""

    best: Transcription
    competitors: tuple[str, ...]  # all the phones that it knows
    probabilities: np.ndarray  # (segments, competitors): likelihoods over the row's greatest
    spans: Sequence[tuple[float, float]]  # of the segments, in seconds; pauses lie between them
    duration: float
    speech: "Speech"  # the whole recording, for the phone model to align

    def excerpt(self, start: float, end: float) -> "Recognised":
        """Returns the segments whose middles lie in this stretch, timed from its start."""
        own = slice(*(bisect.bisect_left(self.spans, 2 * time, key=sum) for time in (start, end)))
        spans = (np.reshape(self.spans[own], (-1, 2)).clip(start, end) - start).round(6)
        best = Transcription(self.best.phones[own], _milliseconds(spans))
        return replace(
            self,
            best=best,
            probabilities=self.probabilities[own],
            spans=spans.tolist(),
            duration=round(end - start, 6),
        )

    def by_frame(self, segments: np.ndarray, features: Features) -> tuple[np.ndarray, np.ndarray]:
        """Returns probabilities (frames, parts) and surface values (parts, features) of all the
        competitors' parts, given each frame's segment. A part has 0 outside its share of one."""
        first, last = (np.searchsorted(segments, segments, side) for side in ("left", "right"))
        through = (np.arange(len(segments)) - first + 0.5) / (last - first)
        columns, surfaces = [], []
        for competitor, probabilities in zip(self.competitors, self.probabilities.T, strict=True):
            begin = 0.0
            for part in features.parts(competitor):
                inside = (begin <= through) & (through < begin + part.share)
                columns.append(probabilities[segments] * inside)
                surfaces.append(part.surface)
                begin += part.share
        return np.column_stack(columns), np.array(surfaces)

    def retimed(self, figure: Description) -> Description:
        """Moves a figure of `best` to the recording's times. Pauses split all but its words."""
        segments = dict(figure.tiers)["heard"]
        edges = [segment.start for segment in segments] + [each.end for each in segments[-1:]]

        def moved(intervals: Sequence[Interval], whole: bool) -> Iterator[Interval]:
            clock = 0.0
            for start, end, label in intervals:
                first = bisect.bisect_left(edges, start + 1e-9) - 1
                pieces: list[list[float]] = []
                for k in range(first, bisect.bisect_left(edges, end - 1e-9)):
                    span = np.interp((start, end), edges[k : k + 2], self.spans[k]).round(6)
                    if pieces and (whole or pieces[-1][1] == span[0]):
                        pieces[-1][1] = float(span[1])
                    else:
                        pieces.append(span.tolist())
                for begin, stop in pieces:
                    if begin > clock:
                        yield Interval(clock, begin, "")
                    yield Interval(begin, clock := stop, label)
            if clock < self.duration:
                yield Interval(clock, self.duration, "")

        tiers = [Tier(name, [*moved(spans, name == "words")]) for name, spans in figure.tiers]
        return replace(figure, tiers=tiers)


def _milliseconds(spans: np.ndarray) -> tuple[float, ...]:
    return tuple((1000 * (spans[:, 1] - spans[:, 0])).round(3).tolist())


def mixed(probabilities: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Returns -ln Σ p × exp(-cost), for p (rows, phones) and costs (phones, labels)."""
    with np.errstate(divide="ignore"):
        return -np.log(probabilities @ np.exp(-costs, dtype=np.float64)).astype(np.float32)


class FrontEnd:
    """Reads an item's transcription, or recognises its recording by ``[recordings]``."""

    def __init__(self, grammar: Grammar, inventory: Inventory, by_frame: bool) -> None:
        section = grammar.section("recordings")
        section.only({"prefer", "phone_cost", "segment_weight", "frame_weight"})
        self._prefer_recording = section.flag("prefer", False)
        self._phone_cost = section.number("phone_cost", 2, high=100)
        segment_weight = section.number("segment_weight", 8, low=0.01, high=100)
        frame_weight = section.number("frame_weight", 3, low=0.01, high=100)
        self._weight = frame_weight if by_frame else segment_weight
        self._grammar, self._inventory = grammar, inventory
        self._recognizer: PhoneRecognizer | None = None

    def observe(
        self, items: Sequence[Item], jobs: int = 1
    ) -> Iterator[Transcription | Recognised | Error]:
        recorded, speeches = [*filter(self.uses_recording, items)], None
        if recorded and KEY in self._grammar.archives:  # a missing encoder is no fault of an item
            speeches = self.recognizer(recorded[0].where).kind.observe(recorded, jobs)
        for item in items:
            try:
                if not self.uses_recording(item):
                    yield transcription_of(item, self._inventory)
                    continue
                recognizer = self.recognizer(item.where)
                assert speeches is not None
                if isinstance(speech := next(speeches), Error):
                    raise speech
                yield self._recognise(recognizer, speech)
            except Error as error:
                yield error

    def recognizer(self, where: str) -> "PhoneRecognizer":
        from gestfsm.hmm.recognizer import PhoneRecognizer

        self._recognizer = self._recognizer or PhoneRecognizer(self._grammar, where)
        return self._recognizer

    def uses_recording(self, item: Item) -> bool:
        return item.path is not None and (self._prefer_recording or not item.phones)

    def _recognise(self, recognizer: "PhoneRecognizer", speech: "Speech") -> Recognised:
        competitors = self._inventory.pronunciation(recognizer.phones, self._grammar.where(KEY))
        phones, frames, evidence = recognizer.recognize(speech, self._phone_cost)
        # The mean, as a long segment is hardly surer of its phone than a short one.
        means = np.reshape([evidence[a:b].mean(axis=0) for a, b in frames], (-1, len(competitors)))
        logs = self._weight * means
        spans = speech.times[np.array(frames, int).reshape(-1, 2)]
        best = Transcription(self._inventory.pronunciation(phones), _milliseconds(spans))
        probabilities = np.exp(logs - logs.max(axis=1, keepdims=True))
        return Recognised(best, competitors, probabilities, spans.tolist(), speech.duration, speech)
