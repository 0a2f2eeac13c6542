"""An aligned item in the time of its recording, with the tiers that are to be written."""

from collections.abc import Sequence
from dataclasses import dataclass

from gestfsm.formats.corpus import Item
from gestfsm.formats.textgrid import Span
from gestfsm.results.tiers import Description
from gestfsm.runtime.errors import Error, suggestion

MAIN_TIERS = ("words", "phones")
UTTERANCES = "utterances"  # the Montreal Forced Aligner's name for the tier of whole texts
_ALL = "all"


@dataclass
class Turn:
    """Times are in seconds from the start of the recording.

    Attributes:
        start, end: the stretch that was aligned, pauses included.
        tiers: the labelled spans of each tier, in order.
    """

    item: Item
    start: float
    end: float
    tiers: dict[str, list[Span]]


def turn_of(item: Item, description: Description, added: Sequence[str], plain: bool) -> Turn:
    """Shifts an alignment to the recording's time, and chooses its tiers.

    Args:
        added: names of tiers to add, among `UTTERANCES`, the model's own, and ``all``.
        plain: whether to leave out the model's other tiers, if it has words and phones.
    """
    offset, whole = item.start_s or 0, [(0.0, description.end, item.text)]
    tiers: dict[str, Sequence[Span]] = {**dict(description.tiers), UTTERANCES: whole}
    if item.text and "words" not in tiers:
        tiers = {"words": whole, **tiers}
    own = [name for name in tiers if name != UTTERANCES]
    for name in added:
        if name not in (*tiers, _ALL):
            cause = f"this model has no tier {name!r}{suggestion(name, tiers)}"
            raise Error(f"{cause}; choose among {', '.join(map(str.strip, tiers))}", "--add-tiers")
    names = list(MAIN_TIERS) if plain and set(MAIN_TIERS) <= set(own) else own
    names += tiers if _ALL in added else added
    shifted = {
        name: [(offset + start, offset + end, label) for start, end, label in tiers[name]]
        for name in names
    }
    return Turn(item, offset, offset + description.end, shifted)
