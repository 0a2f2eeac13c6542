"""A path of the context variant, read as the multi-stream alignment of Figure 2.

The path says which target each phone belongs to. Within that, each stream is shown at the target
that explains its surface values best: the phone's own, or a neighbour that does clearly better.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gestfsm.models.streams.asynchrony import Asynchrony
from gestfsm.models.streams.context.choices import CURRENT
from gestfsm.models.streams.context.graph import DELETE, INSERT, OVERLAP, PASS, Shape
from gestfsm.models.streams.context.properties import Properties
from gestfsm.models.streams.features import Features, Part
from gestfsm.models.streams.figure import Step, stream_figure
from gestfsm.observe.transcription import Transcription
from gestfsm.search.lattice import Path
from gestfsm.tiers import Description

# How much likelier a neighbour's target must make a stream's values, in nats.
_CLEARLY = 2.0


class _Event(NamedTuple):
    operation: int
    target: int  # its index; for an insertion, that of the target after it
    row: int


def read_path(
    shape: Shape,
    path: Path,
    heard: Transcription,
    properties: Properties,
    features: Features,
    streams: Asynchrony,
    tables: list[np.ndarray],
) -> Description:
    targets: list[str] = []
    events = []
    for arc, row in zip(path.arcs, path.rows, strict=True):
        operation = int(shape.operation[arc])
        if operation == PASS:
            continue
        events.append(_Event(operation, len(targets), int(row)))
        if operation != INSERT:
            own = shape.contexts[shape.context[arc], CURRENT:]
            targets += map(properties.symbol, own[: 1 + (operation == OVERLAP)])

    def fit(part: Part, said: Part, stream: int) -> float:
        return sum(
            math.log(part.targets[features.slices[f]] @ tables[f][:, said.surface[f]] + 1e-3)
            for f in streams.features[stream]
        )

    steps: list[Step] = []
    reached = [(0, 0)] * len(streams.names)  # each stream's (index, part), which never goes back
    clock = 0.0
    for operation, index, row in events:
        if operation == DELETE:
            continue
        first, last = index - (operation == INSERT), index + (operation == OVERLAP)
        near = range(max(0, index - 1), min(len(targets), index + 1 + (operation != INSERT)))
        options = [(k, part) for k in near for part in features.parts(targets[k])]
        for said in features.parts(heard.phones[row]):
            chosen = []
            for stream in range(len(streams.names)):
                scored = [
                    (fit(part, said, stream) - _CLEARLY * (not first <= k <= last), -place)
                    for place, (k, part) in enumerate(options)
                    if (k, part.place) >= reached[stream]
                ]
                k, part = options[-max(scored)[1]]
                reached[stream] = (k, part.place)
                chosen.append(part)
            length = said.share * (heard.durations_ms[row] / 1000 if heard.durations_ms else 1)
            indices = [k for k, _ in reached]
            steps.append(
                Step(clock, clock + length, row, heard.phones[row], said.surface, indices, chosen)
            )
            clock += length

    figure = stream_figure(steps, features, streams, heard.durations_ms is not None)
    notes = [_note(event, targets, heard.phones) for event in events]
    return replace(
        figure,
        notes=[f"The baseform is /{' '.join(targets)}/.", *filter(None, notes), *figure.notes],
    )


def _note(event: _Event, targets: list[str], phones: tuple[str, ...]) -> str:
    operation, index, row = event
    if operation == DELETE:
        return f"{index}:{targets[index]} is deleted: no phone of its own shows its gestures."
    if operation == OVERLAP:
        pair = f"{index}:{targets[index]} and {index + 1}:{targets[index + 1]}"
        return f"{pair} overlap in [{phones[row]}]."
    if operation == INSERT:
        where = f"on the way to {index}:{targets[index]}" if index < len(targets) else "at the end"
        return f"[{phones[row]}] is inserted {where}."
    return ""
