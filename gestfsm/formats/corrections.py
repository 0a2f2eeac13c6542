"""Reads the TextGrids of a folder that `align` wrote, as the user has corrected them."""

import logging
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np

from gestfsm.formats import records
from gestfsm.formats.entry import tolerating
from gestfsm.formats.item import Item, tier_owner, with_phones
from gestfsm.formats.praat import Span, from_trigraphs, parse_tiers, read_text_or_textgrid
from gestfsm.formats.records import State
from gestfsm.formats.table import find_header, parse_table
from gestfsm.formats.text import bare, fold, nfc
from gestfsm.formats.textgrid import file_names, speaker_of, without_gaps
from gestfsm.formats.unused import warn_once
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

_TABLE = "corpus.tsv"
_ALIGNED_TIER = re.compile(r"(?:(.*) - )?(words|phones)")
_ROUNDING = 1e-4  # seconds, by which a TextGrid's times may differ from the table's

_Tiers = dict[str, list[Span]]  # the labelled intervals of ``words`` and of ``phones``


def with_corrections(
    items: list[Item], text: str, table: Path, errors: list[Error] | None
) -> list[Item]:
    """Returns a table's items, with the words and phones of any TextGrid that was edited since.

    Args:
        text, table: the table's content and path. One that `align` did not write changes nothing.
    """
    folder = table.parent
    manifest = records.read_manifest(folder) if table.name == _TABLE else None
    if table.name != _TABLE or (manifest and manifest.sort != records.ALIGNMENT):
        return items
    grids = _textgrids(items, text, table, manifest is not None)
    results: list[Item | None] = list(items)
    corrected = 0
    for name, indices in grids.items():
        state = manifest.state(folder, name) if manifest and name in manifest.checksums else None
        if state is State.UNTOUCHED or not os.path.isfile(folder / name):
            continue
        # Without checksums, a difference may come from an edit of the table.
        is_older = manifest and state is State.OLDER and _TABLE in manifest.checksums
        if manifest and is_older and manifest.state(folder, _TABLE) is not State.OLDER:
            continue
        old = [items[index] for index in indices]
        new: Sequence[Item | None] = [None] * len(old)
        with tolerating(errors, old[0].id):
            new = _corrected(old, folder / name)
            corrected += new != old
        if new == old and state is State.CHANGED:
            warn_once(folder / name, "edited, but not in the words or phones, which alone are read")
        for index, item in zip(indices, new, strict=True):
            results[index] = item and replace(item, corrected=item != items[index])
    if corrected:
        count = f"{corrected:,} of {len(grids):,} TextGrids"
        log.warning(
            f"{folder}: {count} corrected; their words, phones and times replace {_TABLE}'s"
        )
    return [item for item in results if item is not None]


def _textgrids(items: list[Item], text: str, table: Path, is_ours: bool) -> dict[str, list[int]]:
    """Returns the indices of each TextGrid's items, by its name within the folder."""
    header = find_header(text, ("id", "text", "textgrid"))
    columns = header.names if header else []
    is_ours |= "fit" in columns
    names = list(file_names(item.id for item in items))
    if is_ours and "textgrid" in columns:
        rows = parse_table(text, ("id", "text", "textgrid"), table)
        by_line = {f"{table}:{line}": cells["textgrid"] for line, cells in rows}
        names = [by_line.get(item.where, "") for item in items]
    grids: dict[str, list[int]] = {}
    for index, (item, name) in enumerate(zip(items, names, strict=True)):
        # A copy may lack the hidden manifest. Its recordings are elsewhere, unlike a user's corpus.
        is_copy = (
            item.durations_ms and item.path and ".." in item.path.parts[len(table.parts) - 1 :]
        )
        if name and (is_ours or is_copy):
            grids.setdefault(name, []).append(index)
    return grids


def _corrected(items: list[Item], path: Path) -> list[Item | None]:
    """Returns each item as the TextGrid has it; None if all its labels were deleted."""
    layers: dict[str, _Tiers] = {}  # by what precedes " - words" and " - phones"
    for tier in parse_tiers(read_text_or_textgrid(path), path):
        if not tier.points and (name := _ALIGNED_TIER.fullmatch(tier.name)):
            spans = [(a, b, from_trigraphs(label)) for a, b, label in tier.spans if label]
            layers.setdefault(name[1] or "", {}).setdefault(name[2], spans)
    if not layers:
        raise Error(
            "it has no tier named 'words' or 'phones': give the tiers their old names", path
        )
    if len(items) == len(layers) == 1 and _is_own_file(items[0], path):
        return [_as_labelled(items[0], next(iter(layers.values())), path)]
    results: list[Item | None] = list(items)
    for layer, indices in _by_layer(items, layers, path).items():
        shares = _shares([items[index] for index in indices], layers[layer], path)
        for index, tiers in zip(indices, shares, strict=True):
            results[index] = _as_labelled(items[index], tiers, path)
    return results


def _is_own_file(item: Item, path: Path) -> bool:
    """Whether the TextGrid is of this item alone, and not of a recording with other turns."""
    return item.end_s is None or nfc(path.name) == next(file_names([item.id]))


def _by_layer(items: list[Item], layers: dict[str, _Tiers], path: Path) -> dict[str, list[int]]:
    """Returns the items of each pair of tiers. A speaker's overlapping turns have further pairs."""
    found: dict[str, list[int]] = {}
    for index, item in enumerate(items):
        owner = tier_owner(item)
        own = [name for name in layers if not name or owner in (name, speaker_of(name))]
        own = own or (list(layers) if len(layers) == 1 else [])
        if not own:
            cause = f"it has no tiers of the speaker {owner!r}: give the tiers their old names"
            raise Error(cause, path)
        if len(own) > 1:
            own.sort(key=lambda name: -_shared_starts(item, layers[name].get("phones", [])))
        found.setdefault(own[0], []).append(index)
    return found


def _shared_starts(item: Item, phones: list[Span]) -> int:
    starts = {round(start, 3) for start, _, _ in phones}
    return sum(round(start, 3) in starts for start, _, _ in _timed_phones(item))


def _shares(items: list[Item], tiers: _Tiers, path: Path) -> list[_Tiers]:
    """Gives each interval to the item that it overlaps most. Words may widen their item."""
    starts, ends = np.array([_extent(item) for item in items]).T
    shares: list[_Tiers] = [{name: [] for name in tiers} for _ in items]
    for name in sorted(tiers, reverse=True):  # words first
        for start, end, label in tiers[name]:
            overlaps = np.minimum(ends, end) - np.maximum(starts, start)
            if overlaps[best := overlaps.argmax()] > _ROUNDING:
                shares[best][name].append((start, end, label))
                starts[best], ends[best] = min(starts[best], start), max(ends[best], end)
            elif name == "words":
                cause = f"{label[:40]!r} is not read, as it lies in no row of {_TABLE}"
                warn_once(f"{path} at {start:g} s", cause, "in no row")
    return shares


def _as_labelled(item: Item, tiers: _Tiers, path: Path) -> Item | None:
    words, phones = tiers.get("words", []), tiers.get("phones", [])
    if not (words or phones):
        if not item.text:
            return item
        warn_once(path, f"{item.id} is left out, as it has no labels now", "no labels")
        return None
    said = " ".join(label for _, _, label in words)
    if words and _plain_words(said) != _plain_words(item.text):
        item = replace(item, text=said)
    # The table keeps a transcription as it was given, and the tier holds the model's version.
    if not (phones and item.path and item.durations_ms) or _are_same(phones, _timed_phones(item)):
        return item
    start, end = _extent(item)
    first, last = min(start, phones[0][0]), max(end, phones[-1][1])
    if first < -_ROUNDING:
        raise Error("the TextGrid starts before 0 s: use 'Shift times to' in Praat", path)
    if first < start - _ROUNDING:
        item = replace(item, start_s=first)
    if item.end_s is not None and last > item.end_s + _ROUNDING and last > end + _ROUNDING:
        item = replace(item, end_s=last)
    shifted = [(a - first, b - first, label) for a, b, label in phones]
    return with_phones(item, without_gaps(shifted, last - first))


def _extent(item: Item) -> tuple[float, float]:
    start = item.start_s or 0.0
    if item.durations_ms:
        return start, start + sum(item.durations_ms) / 1000
    return start, np.inf if item.end_s is None else item.end_s


def _timed_phones(item: Item) -> Iterator[Span]:
    """Yields the table's labelled phones, in the recording's time."""
    steps = (ms / 1000 for ms in item.durations_ms or ())
    times = pairwise(accumulate(steps, initial=item.start_s or 0.0))
    return ((a, b, phone) for (a, b), phone in zip(times, item.phones or (), strict=False) if phone)


def _are_same(spans: list[Span], others: Iterator[Span]) -> bool:
    old = list(others)
    return len(spans) == len(old) and all(
        a[2] == b[2] and abs(a[0] - b[0]) < _ROUNDING and abs(a[1] - b[1]) < _ROUNDING
        for a, b in zip(spans, old, strict=True)
    )


def _plain_words(text: str) -> list[str]:
    return [word for word in (bare(fold(each)) for each in text.split()) if word]
