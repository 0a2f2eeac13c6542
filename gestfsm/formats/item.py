"""The item: what every reader of corpora gives."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from gestfsm.formats.praat import Span


@dataclass(frozen=True)
class Item:
    """One utterance or word token.

    Attributes:
        where: its ``file:line``, for messages.
        text: the words said, as written.
        path: a recording or a ``.npy`` of frames, which may not exist.
        phones: a transcription, in which ``""`` is an unlabelled pause. It is empty where the
            cell is, and None where the corpus has no such column.
        durations_ms: the length of each phone in milliseconds, if known.
        start_s, end_s: the segment of the recording, in seconds, if not all of it.
        channel: the channel of the recording, counted from 1; None for the mean of all.
        tier: the tier or track of a transcript that the item came from, if any.
        tier_number: that tier's place among the transcript's, from 1; or else 0.
        recording_name: the recording's path within the corpus folder, without its suffix.
        corrected: whether the user has edited it in a TextGrid that `align` wrote.
        metadata: the name and the cell of each other column of its corpus table, such as age.
    """

    id: str
    where: str = ""
    text: str = ""
    speaker: str = ""
    path: Path | None = None
    phones: tuple[str, ...] | None = None
    durations_ms: tuple[float, ...] | None = None
    start_s: float | None = None
    end_s: float | None = None
    channel: int | None = None
    tier: str = field(default="", compare=False)
    tier_number: int = field(default=0, compare=False)
    recording_name: str = field(default="", compare=False)
    corrected: bool = field(default=False, compare=False)
    metadata: tuple[tuple[str, str], ...] = field(default=(), compare=False, repr=False)


def tier_owner(item: Item) -> str:
    """Returns what precedes `` - words`` for this item, in a TextGrid of several speakers."""
    return item.speaker or item.tier or (f"channel {item.channel}" if item.channel else "speaker")


def with_phones(item: Item, spans: Iterable[Span]) -> Item:
    """Returns the item with the phones and durations of intervals that leave no gaps."""
    phones: list[str] = []
    durations: list[float] = []
    for start, end, label in spans:
        # The phones of one label have no times of their own, so they share its length.
        names = label.split() or [""]
        phones += names
        durations += [round(1000 * (end - start) / len(names), 4)] * len(names)
    return replace(
        item, phones=tuple(phones), durations_ms=tuple(durations) if any(durations) else None
    )
