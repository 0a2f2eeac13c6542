"""The states, phones and words along a path through an HMM's graph."""

from typing import NamedTuple

import numpy as np

from gestfsm.formats.labels import Interval
from gestfsm.formats.textgrid import without_gaps
from gestfsm.fst.operations import by_arc
from gestfsm.hmm.pauses import GARBAGE, SILENCE, WRITTEN_PAUSE
from gestfsm.hmm.topology import Emission
from gestfsm.kind.base import Network
from gestfsm.language.transducer import PositionalPhone
from gestfsm.results.tiers import Tier
from gestfsm.search.lattice import Path


class Segment(NamedTuple):
    """A phone or a pause, from frame `start` up to frame `end`."""

    start: int
    end: int
    unit: int  # its index among the acoustic units
    phone: PositionalPhone | None  # None for a pause


class Alignment(NamedTuple):
    states: np.ndarray  # (frames,) HMM states
    segments: list[Segment]
    words: list[str]

    @classmethod
    def of(cls, network: Network, path: Path) -> "Alignment":
        """Reads a path through a network that `Hmm.network` has just built."""
        emission: Emission = network.details["emission"]
        transitions = network.details["transition"][path.arcs]
        states = by_arc(emission.graph.input, transitions) - 1
        emitting = transitions[states >= 0]
        cores = emission.core[emitting]
        owner = np.cumsum(cores >= 0) - 1 + emission.head[emitting]
        units = cores[cores >= 0].tolist()
        edges = np.searchsorted(owner, np.arange(len(units) + 1)).tolist()
        # Each diphone is entered with the phone that it leads to; the last leads to none.
        labels = network.details["phone"][path.arcs][by_arc(emission.graph.output, transitions) > 0]
        phones = [network.details["phones"][label - 1] if label else None for label in labels]
        graph = network.graph
        words = [graph.output_symbols[word] for word in graph.output[path.arcs] if word]
        return cls(states[states >= 0], list(map(Segment, edges, edges[1:], units, phones)), words)

    def tiers(self, times: np.ndarray, unknown: str) -> list[Tier]:
        """Returns the tiers ``words`` and ``phones``, in which pauses have no label.

        Args:
            times: (frames + 1,) the edges of the frames, in seconds.
            unknown: the one phone of a word that the lexicon lacks.
        """
        spoken, seconds = iter(self.words), times.tolist()
        words: list[Interval] = []
        phones: list[Interval] = []
        for first, stop, _, phone in self.segments:
            if phone is None:
                continue
            start, end = seconds[first], seconds[stop]
            if phone.begins:
                words.append(Interval(start, end, next(spoken)))
            words[-1] = words[-1]._replace(end=end)
            if phone.phone == SILENCE:
                phones.append(Interval(start, end, WRITTEN_PAUSE))
            elif phone.phone != GARBAGE:
                phones.append(Interval(start, end, phone.phone))
            elif phone.begins:
                phones.append(Interval(start, end, unknown))
            else:
                phones[-1] = phones[-1]._replace(end=end)
        return [
            Tier(name, [Interval(*span) for span in without_gaps(spans, seconds[-1])])
            for name, spans in (("words", words), ("phones", phones))
        ]
