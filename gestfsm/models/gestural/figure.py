"""A recovered score as the tiers of the paper's Figure 3, and a word's FSM as its Figure 2."""

import bisect
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gestfsm.audio.speech import Speech
from gestfsm.formats.labels import Interval
from gestfsm.kind.base import Network
from gestfsm.models.gestural.network import Copy
from gestfsm.models.gestural.score import Activation, Score
from gestfsm.models.gestural.tract import FRAME_MS, Variable
from gestfsm.models.gestural.warping import phone_ends
from gestfsm.results.plot.diagram import Diagram
from gestfsm.results.tiers import Description, Gesture, SignalTrack, Tier
from gestfsm.search.lattice import Path

_KEY = "Each tract variable shows its gestures; + joins those that overlap, and so blend."
_PER_LINE = 3  # activations in a state of the diagram


class TimedWord(NamedTuple):
    word: str
    score: Score  # empty for a word that the lexicon lacks
    canonical: Score
    span: tuple[float, float]  # in milliseconds

    @classmethod
    def of(cls, word: str, score: Score, canonical: Score) -> "TimedWord":
        return cls(word, score, canonical, _time_span(score))


def recovered_words(network: Network, path: Path) -> list[TimedWord]:
    """Returns a path's words, with the times of their activations."""
    graph, copies = network.graph, network.details["copies"]
    firsts = [copy.first for copy in copies]
    words: list[tuple[Copy, list[Activation]]] = []
    begun: dict[int, int] = {}
    for arc, row in zip(path.arcs.tolist(), path.rows.tolist(), strict=True):
        state, time = int(network.details["state"][arc]), row * FRAME_MS
        if not firsts or state < firsts[0]:
            continue
        copy = copies[bisect.bisect_right(firsts, state) - 1]
        if graph.output[arc]:
            words.append((copy, []))
        active = copy.form.machine.active[state - copy.first]
        for k, activation in enumerate(copy.form.score):
            if active >> k & 1:
                begun.setdefault(k, time)
            elif k in begun:
                words[-1][1].append(activation.during(begun.pop(k), time))
    # A bigram may match a word with rest alone.
    return [TimedWord.of(copy.form.word, score, copy.form.score) for copy, score in words if score]


def score_figure(
    timed: Sequence[TimedWord],
    observed: np.ndarray | Speech,
    variables: Sequence[Variable],
    unknown: str = "",
) -> Description:
    """`unknown` is the one phone of a word without a score."""
    words: list[Interval] = []
    phones: list[Interval] = []
    recovered: list[Activation] = []
    canonical: list[Activation] = []
    for word, score, planned, (start, end) in timed:
        words.append(Interval(start / 1000, end / 1000, word))
        if score:
            phones += _phones(score, start, end)
            recovered += score
            canonical += _stretched(planned, start, end)
        elif unknown:
            phones.append(words[-1]._replace(label=unknown))
    tiers = [Tier("words", words)]
    if phones:
        tiers.append(Tier("phones", phones))
    tiers += [_tier(recovered, variable.name) for variable in variables]
    signals = []
    if isinstance(observed, Speech):
        tiers = [_until(tier, observed.duration) for tier in tiers]
    else:
        for v, values in zip(variables, observed.T, strict=True):
            span = min(v.neutral, *v.levels), max(v.neutral, *v.levels)
            signals.append(SignalTrack(v.name, values, FRAME_MS / 1000, v.unit, span))
    planned_tiers = [_tier(canonical, variable.name) for variable in variables]
    gestures = {
        v.name: [*_gestures(recovered, v, False), *_gestures(canonical, v, True)] for v in variables
    }
    return Description(tiers, [_KEY], signals=signals, gestures=gestures, canonical=planned_tiers)


def scheme_diagram(network: Network) -> Diagram:
    """States list their activations, as A1, A2 and so on, which the caption spells out."""
    graph, caption = network.graph, []
    contents: dict[int, str] = {}  # by the lexicon's states
    count = 0
    for first, (word, _, score, machine) in network.details["copies"]:
        names = [f"A{count + k + 1}" for k in range(len(score))]
        count += len(score)
        for state, active in enumerate(machine.active, first):
            held = [name for k, name in enumerate(names) if active >> k & 1]
            lines = (held[k : k + _PER_LINE] for k in range(0, len(held), _PER_LINE))
            contents[state] = "\n".join(map(" ".join, lines)) or "rest"
        contents[first] = "null"
        size = f": {machine.schemes:,} timing schemes"
        size += f", threshold {machine.threshold:.3f}" if machine.threshold else ""
        caption.append(word + (size if machine.schemes else ""))
        caption += [f"    {name}  {each}" for name, each in zip(names, score, strict=True)]
    caption.append("/n is a likelihood of exp(-n). Each state's self-loop is left out.")
    states = ["·"] * graph.num_states
    for state, own in zip(graph.target.tolist(), network.details["state"].tolist(), strict=True):
        states[state] = contents.get(own, "·")
    return Diagram(graph.with_arcs(graph.source != graph.target), states, caption)


def _until(tier: Tier, end: float) -> Tier:
    """Cuts or pads a tier to the recording's end, which the last frame may overrun."""
    kept = [each._replace(end=min(each.end, end)) for each in tier.intervals if each.start < end]
    last = kept[-1].end if kept else 0.0
    return Tier(tier.name, [*kept, Interval(last, end, "")] if last < end else kept)


def _time_span(score: Score) -> tuple[float, float]:
    return min(each.start for each in score), max(each.end for each in score)


def _stretched(score: Score, start: float, end: float) -> Score:
    span = _time_span(score)
    return [each.during(*np.interp((each.start, each.end), span, (start, end))) for each in score]


def _gestures(score: Score, variable: Variable, canonical: bool) -> Iterator[Gesture]:
    """Labels each gesture by its descriptor and target, as one descriptor serves all vowels."""
    for each in score:
        for gesture, name in zip(each.gestures, each.names, strict=True):
            if gesture.variable == variable.name:
                target = f"{gesture.target:g} {variable.unit}".replace(" degrees", "°").strip()
                label = f"{name} {target}" if name[0].isalpha() else target
                yield Gesture(each.start / 1000, each.end / 1000, label, gesture.target, canonical)


def _tier(score: Score, variable: str) -> Tier:
    own = [
        (activation.start, activation.end, name)
        for activation in score
        for gesture, name in zip(activation.gestures, activation.names, strict=True)
        if gesture.variable == variable
    ]
    times = sorted({time for each in own for time in each[:2]})
    active: list[list[str]] = [[] for _ in times[1:]]
    for first, last, name in own:
        for names in active[bisect.bisect_left(times, first) : bisect.bisect_left(times, last)]:
            names.append(name)
    intervals = [
        Interval(start / 1000, end / 1000, "+".join(names))
        for (start, end), names in zip(itertools.pairwise(times), active, strict=True)
        if names
    ]
    return Tier(variable, intervals)


def _phones(score: Score, start: float, limit: float) -> Iterator[Interval]:
    """Gestures overlap and phones may not, so each boundary is a compromise."""
    phones = {each.position: each.phone for each in score if each.phone}
    for k, time in phone_ends(score).items() if phones else ():
        end = min(limit, FRAME_MS * round(time / FRAME_MS))
        if end > start:
            yield Interval(start / 1000, end / 1000, phones[k])
            start = end
