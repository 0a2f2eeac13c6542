"""A phonetic transcription as the observation."""

from typing import NamedTuple

from gestfsm.formats.corpus import Item
from gestfsm.grammar.inventory import Inventory
from gestfsm.runtime.errors import Error


class Transcription(NamedTuple):
    phones: tuple[str, ...]  # in the grammar's spelling, without pauses
    durations_ms: tuple[float, ...] | None


def transcription_of(item: Item, inventory: Inventory) -> Transcription:
    item = inventory.respelt(item)
    if item.phones is None:
        cause = "this model reads transcriptions; give phones or a label file"
        raise Error(cause, item.where)
    spoken = [k for k, symbol in enumerate(item.phones) if not inventory.is_pause(symbol)]
    phones = inventory.pronunciation((item.phones[k] for k in spoken), item.where)
    durations = item.durations_ms and tuple(item.durations_ms[k] for k in spoken)
    return Transcription(phones, durations or None)
