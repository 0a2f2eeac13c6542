"""A path of the async-context variant, as the tiers of the paper's Figure 2.

Every stream's index is the path's own. A phone of two rows, such as a stop, is shown in halves.
"""

from dataclasses import replace

import numpy as np

from gestfsm.language.transcription import Transcription
from gestfsm.models.streams.drift.network import Compiled
from gestfsm.models.streams.drift.steps import LOSE, LOST, TRANSITION, Steps
from gestfsm.models.streams.drift.streams import Drifts
from gestfsm.models.streams.figure import Stretch, stream_figure
from gestfsm.models.streams.settings import DELETE, INSERT, PASS
from gestfsm.results.tiers import Description
from gestfsm.search.lattice import Path


def read_path(built: Compiled, path: Path, observed: Transcription, steps: Steps) -> Description:
    properties, drifts = steps.properties, steps.drifts
    words = [built.graph.output_symbols[k] for k in built.graph.output[path.arcs] if k]
    taken = built.steps(path.arcs)
    on_target = ~np.isin(taken[:, 0], (PASS, INSERT, TRANSITION))
    own = taken[on_target, 3]
    targets = [*map(properties.symbol, own)]
    names = [f"{index}:{symbol}" for index, symbol in enumerate(targets)]
    word_of = (np.cumsum(properties.begins[own]) - 1).tolist()
    manners = taken[on_target, 1][properties.begins[own]].tolist()

    notes = [f"The baseform is /{' '.join(targets)}/."]
    for word, manner in zip(words, manners, strict=True):
        if manner and len(steps.manners) > 1:
            notes.append(f'"{word}" is said in the {steps.manners[manner - 1]} manner.')
    stretches: list[Stretch] = []
    reached = {}  # the targets that only a drifting stream visits
    indices = (np.cumsum(on_target) - 1).tolist()
    events = [
        *zip(taken[:, 0].tolist(), taken[:, 5].tolist(), indices, path.rows.tolist(), strict=True)
    ]
    for _, drift, index, _ in events:
        if drift:
            reached[index + drifts.lead[drift]] = drifts.streams.names[drifts.all[drift - 1].stream]
    lost: list[str] = []
    for place, (operation, drift, index, row) in enumerate(events):
        if operation in (LOSE, LOST):
            lost = [names[index]] if operation == LOSE else [*lost, names[index]]
            later = (each[0] for each in events[place + 1 :] if each[0] != PASS)
            if next(later, None) != LOST:
                notes.append(f"The weak syllable {' '.join(lost)} is lost.")
        elif operation == DELETE:
            but = f"; only the {reached[index]} stream reaches it" if index in reached else ""
            notes.append(f"{names[index]} is reduced to no phone of its own{but}.")
        elif operation != PASS:
            phone, start = observed.phones[row], stretches[-1].end if stretches else 0.0
            seconds = observed.durations_ms[row] / 1000 if observed.durations_ms else 1
            at = None if operation == INSERT else index
            blank = Stretch(
                start, start + seconds, row, phone, np.empty(0), [], [], word_of[max(index, 0)]
            )
            stretches += _halves(blank, at, drift, targets, drifts)
            if operation == INSERT:
                where = f"before {names[index + 1]}" if index + 1 < len(names) else "at the end"
                notes.append(f"[{phone}] is inserted {where}.")
            elif drift:
                notes.append(_drift_note(phone, index, drift, names, targets, drifts))

    timed = observed.durations_ms is not None
    figure = stream_figure(stretches, words, properties.features, drifts.streams, timed)
    return replace(figure, notes=[*notes, *figure.notes])


def _halves(
    whole: Stretch, index: int | None, drift: int, targets: list[str], drifts: Drifts
) -> list[Stretch]:
    """Splits a phone by its rows. The streams of an inserted one, with no `index`, are nowhere."""
    features, stretches, clock = drifts.properties.features, [], whole.start
    leads = [0] * len(drifts.streams.names)
    if drift:
        leads[drifts.all[drift - 1].stream] = drifts.all[drift - 1].lead
    spoken = features.parts(whole.phone)
    # A plain phone is compared with both rows of its target, as its cost is.
    count = max(len(spoken), 1 if index is None else len(features.parts(targets[index])))
    for place in range(count):
        half = spoken[min(place, len(spoken) - 1)]
        share = half.share if len(spoken) == count else 1 / count
        end = whole.end if place == count - 1 else clock + share * (whole.end - whole.start)
        stretch = whole._replace(start=clock, end=end, surface=half.surface)
        if index is not None:
            rows = [features.parts(targets[index + lead]) for lead in leads]
            parts = [
                each[{1: 0, -1: -1}.get(lead, min(place, len(each) - 1))]
                for each, lead in zip(rows, leads, strict=True)
            ]
            stretch = stretch._replace(indices=[index + lead for lead in leads], parts=parts)
        stretches.append(stretch)
        clock = end
    return stretches


def _drift_note(
    phone: str, index: int, number: int, names: list[str], targets: list[str], drifts: Drifts
) -> str:
    """Says where the stream is, and which of its features that changes."""
    drift, features = drifts.all[number - 1], drifts.properties.features
    near = 0 if drift.lead > 0 else -1
    there = features.parts(targets[index + drift.lead])[near].targets
    here = features.parts(targets[index])[-1 - near].targets
    changes = (
        f"{features.names[feature]} {features.target_name(there, feature)}"
        for feature in drifts.streams.features[drift.stream]
        if (there != here)[features.slices[feature]].any()
    )
    stream, tongue = (drifts.streams.names[k] for k in (drift.stream, drifts.tongue))
    when = "early, already" if drift.lead > 0 else "late, still"
    return (
        f"In [{phone}] the {stream} stream is {when} at {names[index + drift.lead]} "
        f"({', '.join(changes)}), with the {tongue} at {names[index]}."
    )
