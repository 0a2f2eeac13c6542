"""The rows of an explanation's picture: what each one holds, and which of them matter."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gestfsm.formats.labels import Interval
from gestfsm.grammar.legend import Entry, Legend
from gestfsm.results.tiers import Description, Gesture, SignalTrack, Sound, Tier

Stretch = tuple[float, float]  # in seconds

# Two tiers of one feature, as Livescu and Glass (2004) show it, share a row.
_TARGET, _SURFACE = " target", " surface"
_MISSED, _ANY, _OR = "!", "*", "/"
_SLIVER = 0.01  # of the stretch


@dataclass(frozen=True)
class Row:
    name: str
    matters: bool


@dataclass(frozen=True)
class Waveform(Row):
    sound: Sound


@dataclass(frozen=True)
class WideBand(Row):
    sound: Sound


@dataclass(frozen=True)
class Labels(Row):
    """Labels between boundaries, as in a TextGrid. Those `expected` stand above the others."""

    found: Sequence[Interval]
    expected: Sequence[Interval] | None = None
    marked: frozenset[Interval] = frozenset()


@dataclass(frozen=True)
class Track(Row):
    """Bars along an axis of named values; an interval's label is one of `axis`."""

    axis: Sequence[str]  # from the bottom up
    found: Sequence[Interval]
    expected: Sequence[Interval] = ()
    marked: frozenset[Interval] = frozenset()
    expected_as: str = "expected"  # for the key
    joined: bool = True  # whether it has one value at a time, and so is a line
    up: str = ""


@dataclass(frozen=True)
class Curve(Row):
    """A signal. With an `axis`, the value k is at ``axis[k]``."""

    signal: SignalTrack
    entry: Entry = field(default_factory=Entry)
    axis: Sequence[str] = ()


def rows_of(
    description: Description, sound: Sound | None, legend: Legend, stretch: Stretch
) -> list[Row]:
    """Returns every row, from the top down, with what lies in the stretch."""
    rows: list[Row] = []
    if sound is not None:
        rows += [Waveform("waveform", True, sound), WideBand("spectrogram", True, sound)]
    # A tier whose name is indented belongs to the one above it, as a feature does to its stream.
    groups: list[list[Tier]] = []
    for name, intervals in description.tiers:
        if not groups or not name.startswith(" "):
            groups.append([])
        groups[-1].append(Tier(name.strip(), _within(intervals, stretch)))
    streams = [_stream(group, description, legend) for group in groups if len(group) > 1]
    in_order = iter(_with_departures_only(streams))
    for group in groups:
        rows += next(in_order) if len(group) > 1 else _rows(group[0], description, legend, stretch)
    return rows


def _within(intervals: Sequence[Interval], stretch: Stretch) -> list[Interval]:
    """Cuts labelled intervals to the stretch, and drops what that leaves too thin to see."""
    kept = []
    for whole in intervals:
        cut = Interval(max(whole.start, stretch[0]), min(whole.end, stretch[1]), whole.label)
        least = (
            0
            if cut == whole
            else min(_SLIVER * (stretch[1] - stretch[0]), (whole.end - whole.start) / 2)
        )
        if cut.label and cut.end - cut.start > least:
            kept.append(cut)
    return kept


def _rows(tier: Tier, description: Description, legend: Legend, stretch: Stretch) -> Iterator[Row]:
    name, entry = tier.name, legend.get(tier.name, Entry())
    signal = next((each for each in description.signals if each.name == name), None)
    canonical = dict(description.canonical).get(name)
    expected = None if canonical is None else _within(canonical, stretch)
    labels = {each.label for each in (*tier.intervals, *(expected or ()))}
    if name in description.gestures:
        score = _score(name, description.gestures[name], entry, stretch)
        yield score
        if signal is not None:
            yield Curve(name, score.matters, signal, entry)
    elif signal is not None and signal.levels:
        axis = entry.axis if set(entry.axis) == set(signal.levels) else signal.levels
        heights = [axis.index(level) for level in signal.levels]
        values = np.interp(signal.values, range(len(heights)), heights)
        yield Curve(name, len(labels) > 1, signal._replace(values=values), entry, axis)
    elif labels.intersection(entry.axis):
        axis = _axis(labels, entry)
        yield Track(name, True, axis, tier.intervals, expected or (), frozenset(), "from the words")
    else:
        marked = frozenset(each for each in tier.intervals if each.label in description.marked)
        yield Labels(name, bool(labels), tier.intervals, expected, marked)
        if signal is not None:
            yield Curve(name, True, signal, entry)


def _axis(labels: set[str], entry: Entry) -> list[str]:
    """Returns the labels in the legend's order, above any that it does not know."""
    return [*sorted(labels.difference(entry.axis)), *(v for v in entry.axis if v in labels)]


def _score(name: str, gestures: Sequence[Gesture], entry: Entry, stretch: Stretch) -> Track:
    """A line of the axis for each target, so that gestures that overlap are seen to."""
    found, expected = (
        _within([Interval(*each[:3]) for each in gestures if each.canonical == wanted], stretch)
        for wanted in (False, True)
    )
    targets = {each.label: each.target for each in gestures}
    shown = {each.label for each in (*found, *expected)}
    axis = sorted(shown, key=lambda label: (targets[label], label), reverse=entry.inverted)
    expected_as = "canonical timing, stretched to the word"
    return Track(name, bool(axis), axis, found, expected, frozenset(), expected_as, False, entry.up)


def _stream(group: Sequence[Tier], description: Description, legend: Legend) -> list[Row]:
    """Returns a stream's own row, and one for each of its features. Those that move matter."""
    tiers, rows = dict(group), list[Row]()
    for name, intervals in group:
        feature = name.removesuffix(_SURFACE)
        marked = frozenset(each for each in intervals if each.label in description.marked)
        if name.endswith(_SURFACE) and feature + _TARGET in tiers:
            entry = legend.get(feature, Entry())
            rows.append(_feature(feature, intervals, tiers[feature + _TARGET], marked, entry))
        elif name.removesuffix(_TARGET) + _SURFACE not in tiers:
            rows.append(Labels(name, True, intervals, marked=marked))
    return rows


def _feature(
    name: str,
    surface: Sequence[Interval],
    targets: Sequence[Interval],
    marked: frozenset[Interval],
    entry: Entry,
) -> Track:
    def plain(each: Interval) -> Interval:
        return each._replace(label=each.label.removesuffix(_MISSED))

    found = [*map(plain, surface)]
    expected = [Interval(a, b, v) for a, b, label in targets for v in label.split(_OR) if v != _ANY]
    labels = {each.label for each in (*found, *expected)}
    axis = _axis(labels, entry)
    if set(axis) <= set(entry.axis):  # with the values between, so that a step shows its size
        ends = sorted(entry.axis.index(value) for value in axis) or [0]
        axis = list(entry.axis[ends[0] : ends[-1] + 1])
    moves = len({each.label for each in found}) > 1 or bool(marked)
    return Track(name, moves, axis, found, expected, frozenset(map(plain, marked)), "target")


def _with_departures_only(streams: list[list[Row]]) -> list[list[Row]]:
    """If a stream is out of step or a feature misses its target, the rest no longer matter."""

    def departs(row: Row) -> bool:
        return isinstance(row, Labels | Track) and bool(row.marked)

    if not any(map(departs, itertools.chain(*streams))):
        return streams
    drifts = any(departs(head) for head, *_ in streams)
    narrowed = []
    for head, *features in streams:
        kept = [replace(f, matters=departs(f) or (departs(head) and f.matters)) for f in features]
        narrowed.append([replace(head, matters=drifts or any(f.matters for f in kept)), *kept])
    return narrowed
