"""Writes the TextGrids of an alignment, each as soon as its last item is done."""

from collections.abc import Sequence
from pathlib import Path

from gestfsm.api.alignment.by_recording import recording_textgrid
from gestfsm.api.alignment.names import recording_names
from gestfsm.api.alignment.turns import Turn
from gestfsm.formats.corpus import Item
from gestfsm.formats.textgrid import file_names, textgrid_text


class TextGrids:
    """A TextGrid for each item, or for each recording that has an aligned item.

    Attributes:
        names: the file of each item, within the folder.
    """

    def __init__(self, items: Sequence[Item], folder: Path, by_recording: bool) -> None:
        ids = (item.id for item in items)
        self.names = recording_names(items) if by_recording else list(file_names(ids))
        self._items, self._folder, self._by_recording = items, folder, by_recording
        self._indices: dict[str, list[int]] = {}
        for index, name in enumerate(self.names):
            self._indices.setdefault(name, []).append(index)
        self._waiting: dict[str, list[Turn]] = {}

    def add(self, index: int, turn: Turn | None) -> None:
        """Takes every item in order, by its index. `turn` is None if the item failed."""
        name = self.names[index]
        if turn is not None:
            self._waiting.setdefault(name, []).append(turn)
        if index == self._indices[name][-1] and (turns := self._waiting.pop(name, None)):
            if self._by_recording:
                text = recording_textgrid([self._items[k] for k in self._indices[name]], turns)
            else:
                text = textgrid_text([*turns[0].tiers.items()], turns[0].end)
            (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self._folder / name).write_bytes(text.encode(errors="replace"))
