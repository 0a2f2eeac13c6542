"""The canonical gestural score of a pronunciation, as TADA's tables and coupling graph give it."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import Grammar
from gestfsm.language.syllables import Syllabifier
from gestfsm.models.gestural.score import Activation, Score, joined
from gestfsm.models.gestural.tables import Planned, Tables
from gestfsm.runtime.errors import Error

# TADA times its oscillators in steps, and rounds them to the frames of its score files.
STEP_MS = 5
SCORE_FRAME_MS = 10


class _Segment(NamedTuple):
    name: str
    phone: str  # the phone that it is, or is a part of
    position: int  # of that phone


class _Node(NamedTuple):
    """An oscillator of the coupling graph."""

    number: int
    type: str
    in_coda: bool
    segment: _Segment
    gestures: Sequence[Planned]


_Slot = list[_Node]


class _Syllable(NamedTuple):
    onset: list[_Slot]
    nucleus: list[_Slot]  # one slot, or none
    coda: list[_Slot]


class Planner:
    def __init__(self, grammar: Grammar, inventory: Inventory) -> None:
        self.tables = Tables(grammar, inventory)
        self._syllabifier = Syllabifier(grammar, inventory)
        self._base = inventory.base
        self._where = grammar.where("segments")

    def score(self, phones: Sequence[str]) -> Score:
        syllables = self._syllables(phones)
        nodes = [node for syllable in syllables for slot in _slots(syllable) for node in slot]
        if not nodes:
            raise Error(f"{' '.join(phones)!r} has no gestures; give its phones some", self._where)
        starts = self._starts(len(nodes), syllables)
        singles = []
        for node in nodes:
            _, phone, position = node.segment
            first = _round(starts[node.number])
            steps = first, first + self._length(node) - 1
            start, end = (SCORE_FRAME_MS * _round(s * STEP_MS / SCORE_FRAME_MS) for s in steps)
            for _, descriptor, gesture in node.gestures:
                timed = gesture._replace(start=start, end=max(end, start + SCORE_FRAME_MS))
                singles.append(Activation((timed,), (descriptor,), phone, position))
        return joined(singles, self.tables.constrictions)

    def _syllables(self, phones: Sequence[str]) -> list[_Syllable]:
        numbers, positions = itertools.count(), itertools.count()
        syllables = []
        for syllable in self._syllabifier.split(phones):
            onset, peak, coda = (
                [segment for phone in part for segment in self._segments(phone, next(positions))]
                for part in (syllable.onset, filter(None, [syllable.nucleus]), syllable.coda)
            )
            if not peak:  # without a vowel, consonants follow one another as in a coda
                onset, coda = [], onset
            parts = {"onset": onset, "nucleus": peak[:1], "coda": peak[1:] + coda}
            slots = [self._part(segments, part, numbers) for part, segments in parts.items()]
            syllables.append(_Syllable(*slots))
        return syllables

    def _segments(self, phone: str, position: int) -> list[_Segment]:
        base = self._base(phone)
        if base not in self.tables.spelled and base not in self.tables.segments:
            raise Error(f"{base!r} has no gestures; add it to [segments] or [spelled]", self._where)
        return [_Segment(name, phone, position) for name in self.tables.spelled.get(base, [base])]

    def _part(self, segments: Sequence[_Segment], part: str, numbers: Iterator[int]) -> list[_Slot]:
        """The oscillators of each segment, without the gestures that the exceptions delete."""
        names = [segment.name for segment in segments]
        lost: list[set[str]] = [set() for _ in range(len(names) + 1)]
        for rule in self.tables.exceptions:
            for k, (name, following) in enumerate(itertools.pairwise([*names, ""])):
                meets = not rule.second or following in rule.second
                if part in rule.parts and name in rule.first and meets:
                    lost[k].update(rule.first_loses)
                    lost[k + 1].update(rule.second_loses)
        slots: list[_Slot] = []
        for segment, deleted in zip(segments, lost, strict=False):
            kept = (each for each in self.tables.segments[segment.name] if each.name not in deleted)
            nodes = [
                _Node(next(numbers), name, part == "coda", segment, list(gestures))
                for name, gestures in itertools.groupby(kept, lambda each: each.oscillator)
            ]
            early = self.tables.coda_first.get(segment.name) if part == "coda" else None
            slots.append([node for node in nodes if node.type == early])
            slots.append([node for node in nodes if node.type != early])
        return [slot for slot in slots if slot]

    def _starts(self, count: int, syllables: Sequence[_Syllable]) -> np.ndarray:
        """Each oscillator's start, in steps.

        TADA lets coupled oscillators settle from random phases. The least-squares fit of their
        lags is the same where no lags conflict, and a compromise in a complex onset.
        """
        laplacian, pull = np.zeros((count, count)), np.zeros(count)
        for domain, leaders, followers in _neighbours(syllables):
            for rule in self.tables.couplings[domain]:
                for one, other in itertools.product(leaders, followers):
                    if one.type in rule.leaders and other.type in rule.followers:
                        pair = [one.number, other.number]
                        laplacian[np.ix_(pair, pair)] += [[1, -1], [-1, 1]]
                        pull[pair] += self._lag(one, other, rule.degrees) * np.array([-1, 1])
        starts = np.linalg.lstsq(laplacian, pull, rcond=None)[0]
        return starts - starts.min()

    def _cycle(self, node: _Node) -> float:
        return 1000 / STEP_MS / self.tables.oscillators[node.type].rate

    def _lag(self, leader: _Node, follower: _Node, degrees: float) -> float:
        # Between unequal rates, it is the ends of the cycles that are compared.
        one, other = self._cycle(leader), self._cycle(follower)
        return one - other + min(one, other) * degrees / 360 if degrees else 0

    def _length(self, node: _Node) -> int:
        """Returns the activation's steps: rise, plateau, fall, and a sample at each end."""
        oscillator = self.tables.oscillators[node.type]
        phases = oscillator.coda_phases if node.in_coda else oscillator.phases
        spans = itertools.pairwise([0, *phases])
        return 2 + sum(_round(self._cycle(node) * (end - start) / 360) for start, end in spans)


def _slots(syllable: _Syllable) -> list[_Slot]:
    return [*syllable.onset, *syllable.nucleus, *syllable.coda]


def _neighbours(syllables: Sequence[_Syllable]) -> Iterator[tuple[str, _Slot, _Slot]]:
    """The pairs of slots that each domain of ``[coupling]`` applies to."""
    for onset, nucleus, coda in syllables:
        for domain, pairs in (
            ("onset_segment", zip(onset, onset, strict=True)),
            ("onset_cluster", itertools.pairwise(onset)),
            ("onset_nucleus", itertools.product(onset, nucleus)),
            ("nucleus", zip(nucleus, nucleus, strict=True)),
            ("nucleus_coda", itertools.product(nucleus, coda[:1])),
            ("coda_segment", zip(coda, coda, strict=True)),
            ("coda_cluster", itertools.pairwise(coda)),
        ):
            yield from ((domain, one, other) for one, other in pairs)
    for before, after in itertools.pairwise(filter(None, map(_slots, syllables))):
        yield "syllables", before[-1], after[0]


def _round(value: float) -> int:
    """Rounds halves up, even with rounding error from the fit."""
    return math.floor(value + 0.5 + 1e-6)
