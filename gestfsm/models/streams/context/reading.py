"""A path of the context variant, as the tiers of the paper's Figure 2.

The path says only which target each phone belongs to, so all streams are shown in step, at that
target. Where the path leaves a choice (a stop's two parts, an overlap, an insertion), the one
shown is that which fits the phone's features best.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gestfsm.language.transcription import Transcription
from gestfsm.models.streams.asynchrony import Asynchrony
from gestfsm.models.streams.context.choices import CURRENT
from gestfsm.models.streams.context.graph import Shape
from gestfsm.models.streams.context.properties import Properties
from gestfsm.models.streams.features import Part
from gestfsm.models.streams.figure import Stretch, stream_figure
from gestfsm.models.streams.settings import DELETE, INSERT, OVERLAP, PASS
from gestfsm.results.tiers import Description
from gestfsm.search.lattice import Path

_IN_STEP = "The streams are laid over the path afterwards, in step: this variant computes no drift."


class _Event(NamedTuple):
    operation: int
    target: int  # its index; for an insertion, that of the target after it
    row: int


def read_path(
    shape: Shape, path: Path, observed: Transcription, properties: Properties, streams: Asynchrony
) -> Description:
    features, tables = properties.features, properties.tables
    targets: list[str] = []
    events, begins = [], []
    for arc, row in zip(path.arcs, path.rows, strict=True):
        operation = int(shape.operation[arc])
        if operation == PASS:
            continue
        events.append(_Event(operation, len(targets), int(row)))
        if operation != INSERT:
            own = shape.contexts[shape.context[arc], CURRENT:]
            own = own if operation == OVERLAP else own[:1]
            targets += map(properties.symbol, own)
            begins += properties.begins[own].tolist()
    word_of = (np.cumsum(begins) - 1).tolist()

    def fit(part: Part, spoken: Part) -> float:
        return sum(
            math.log(part.targets[values] @ table[:, value] + 1e-3)
            for values, table, value in zip(features.slices, tables, spoken.surface, strict=True)
        )

    steps: list[Stretch] = []
    reached = (0, 0)  # (target, part), which never goes back
    clock, count = 0.0, len(streams.names)
    for operation, index, row in events:
        if operation == DELETE:
            continue
        first = index - 1 if operation == INSERT else index
        last = index + 1 if operation == OVERLAP else index
        phone = observed.phones[row]
        seconds = observed.durations_ms[row] / 1000 if observed.durations_ms else 1
        near = range(max(0, first), min(len(targets), last + 1))
        options = [(k, part) for k in near for part in features.parts(targets[k])]
        for spoken in features.parts(phone):
            options = [(k, part) for k, part in options if (k, part.place) >= reached]
            k, part = options[int(np.argmax([fit(part, spoken) for _, part in options]))]
            reached = (k, part.place)
            end = clock + spoken.share * seconds
            indices, parts = [k] * count, [part] * count
            steps.append(
                Stretch(clock, end, row, phone, spoken.surface, indices, parts, word_of[k])
            )
            clock = end

    words = [shape.graph.output_symbols[k] for k in shape.graph.output[path.arcs] if k]
    figure = stream_figure(steps, words, features, streams, observed.durations_ms is not None)
    notes = filter(None, (_note(event, targets, observed.phones) for event in events))
    baseform = f"The baseform is /{' '.join(targets)}/."
    return replace(figure, notes=[baseform, *notes, _IN_STEP, *figure.notes])


def _note(event: _Event, targets: list[str], phones: tuple[str, ...]) -> str:
    operation, index, row = event
    if operation == DELETE:
        return f"{index}:{targets[index]} is deleted: it has no phone of its own."
    if operation == OVERLAP:
        pair = f"{index}:{targets[index]} and {index + 1}:{targets[index + 1]}"
        return f"{pair} overlap in [{phones[row]}]."
    if operation == INSERT:
        where = f"on the way to {index}:{targets[index]}" if index < len(targets) else "at the end"
        return f"[{phones[row]}] is inserted {where}."
    return ""
