"""One TextGrid for each recording, laid out as the Montreal Forced Aligner lays it out."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

from gestfsm.api.alignment.turns import MAIN_TIERS, UTTERANCES, Turn
from gestfsm.formats.audio import audio_duration
from gestfsm.formats.item import Item, tier_owner
from gestfsm.formats.textgrid import Span, textgrid_text
from gestfsm.formats.unused import warn_once
from gestfsm.runtime.errors import Error

# Seconds. Resampling moves an item's end by less, and no interval is worth keeping that is shorter.
_SLIVER = 0.001
_FRAME = 0.02  # seconds, by which an alignment in whole frames may outlast its recording

Lane = list[Turn]  # turns in order, none overlapping the next, which share a set of tiers


def recording_textgrid(items: Sequence[Item], turns: Sequence[Turn]) -> str:
    """Formats the aligned `turns` among a recording's `items`. It trims turns that overlap.

    A tier's number does not depend on which turns failed or overlapped, or on added tiers: each
    speaker's words and phones come first, in the input's order.
    """
    end = _duration(turns)
    for turn in turns:
        marked = min(end, turn.item.end_s or end)
        turn.end = marked if abs(turn.end - marked) < _SLIVER else min(turn.end, end)
    speakers = list(
        dict.fromkeys(map(tier_owner, sorted(items, key=lambda item: item.tier_number)))
    )
    names = list(dict.fromkeys(name for turn in turns for name in turn.tiers))
    aligned = {id(turn.item) for turn in turns}
    first: list[tuple[str, list[Span]]] = []
    later: list[tuple[str, list[Span]]] = []
    for speaker in speakers:
        lanes = _lanes(turn for turn in turns if tier_owner(turn.item) == speaker)
        failed = [item for item in items if tier_owner(item) == speaker and id(item) not in aligned]
        for number, lane in enumerate(lanes, start=1):
            prefix = f"{speaker} - " if len(speakers) > 1 else ""
            if number > 1:
                prefix = f"{speaker} ({number}) - "
                cause = f"overlaps a turn of the same speaker, so is on the tier '{prefix}words'"
                for turn in lane:
                    warn_once(turn.item.where, cause, "overlap")
            for name in names:
                spans = [span for turn in lane for span in _trimmed(turn, name)]
                if name == UTTERANCES and number == 1:
                    spans = _with_failed(spans, failed, end)
                tiers = first if number == 1 and name in MAIN_TIERS else later
                tiers.append((prefix + name, spans))
    return textgrid_text(first + later, end)


def _duration(turns: Sequence[Turn]) -> float:
    """Returns the recording's length, unless the turns have a time of their own that is longer."""
    last, item = max(turn.end for turn in turns), turns[0].item
    # Only the model knows the frame rate of a .npy file, and a transcription needs no recording.
    if item.path is not None and (item.path.suffix.lower() != ".npy" or item.end_s is not None):
        with suppress(Error):
            if (duration := audio_duration(item.path)) > last - _FRAME:
                return duration
    return last


def _lanes(turns: Iterable[Turn]) -> list[Lane]:
    """Puts each turn in the first lane that has room for it."""
    lanes: list[Lane] = [[]]
    for turn in sorted(turns, key=_speech_start):
        for lane in lanes:
            if not lane or _part(lane[-1], turn):
                lane.append(turn)
                break
        else:
            lanes.append([turn])
    return lanes


def _speech(turn: Turn) -> list[list[Span]]:
    """Returns the labelled words and phones, or else the whole turn."""
    tiers = ([span for span in turn.tiers.get(name, ()) if span[2]] for name in MAIN_TIERS)
    return list(filter(None, tiers)) or [[(turn.start, turn.end, "")]]


def _speech_start(turn: Turn) -> float:
    return min(spans[0][0] for spans in _speech(turn))


def _part(before: Turn, after: Turn) -> bool:
    """Ends one turn where the next starts, unless that would cut out a whole word or phone."""
    if before.end <= after.start:
        return True
    last, first = [spans[-1] for spans in _speech(before)], [spans[0] for spans in _speech(after)]
    middle = (max(end for _, end, _ in last) + min(start for start, _, _ in first)) / 2
    cut = min(max(middle, after.start), before.end)
    earliest, latest = max(start for start, _, _ in last), min(end for _, end, _ in first)
    if not earliest + _SLIVER < cut < latest - _SLIVER:
        return False
    before.end = after.start = cut
    return True


def _trimmed(turn: Turn, name: str) -> Iterator[Span]:
    for start, end, label in turn.tiers.get(name, ()):
        start, end = max(start, turn.start), turn.end if end > turn.end - _SLIVER else end
        if label and end > start:
            yield start, end, label


def _with_failed(spans: list[Span], failed: Iterable[Item], end: float) -> list[Span]:
    """Adds the text of each turn that failed, in the longest free part of its stretch."""
    for item in failed:
        start, stop = item.start_s or 0, min(end, item.end_s or end)
        edges = pairwise([(0, 0, ""), *spans, (math.inf, math.inf, "")])
        gaps = [(max(start, before[1]), min(stop, after[0])) for before, after in edges]
        start, stop = max(gaps, key=lambda gap: gap[1] - gap[0])
        if stop - start > _SLIVER:
            spans = sorted([*spans, (start, stop, item.text)])
    return spans
