"""Words that come as TADA scores instead of phones.

A language knows a word by its pronunciations, so such a word's "phones" are its gestures: each is
a line of a score file, with ``|`` for its spaces. Models thus store them like any other word.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

from gestfsm.formats import tada
from gestfsm.formats.lexicon import Entry
from gestfsm.grammar.inventory import Inventory
from gestfsm.language.lexicon import Dictionary, Pronunciation
from gestfsm.models.gestural.score import Activation, Score, joined, read_gestures
from gestfsm.models.gestural.tract import Variable

_SPACE = "|"


class ScoreFolder(Dictionary):
    """A folder of ``TV<word>.G`` files, each read when its word is first used."""

    def __init__(self, files: Mapping[str, Path], name: str, variables: Sequence[Variable]) -> None:
        super().__init__((Entry(word, (), 1.0, str(path)) for word, path in files.items()), name)
        self._variables = variables

    def pronunciations(self, word: str, inventory: Inventory) -> list[Pronunciation]:
        gestures = read_gestures(self.entries[word][0].where, self._variables)
        return [Pronunciation(tuple(_SPACE.join(tada.gesture_fields(g, 1)) for g in gestures))]


def holds_gestures(pronunciations: Sequence[Pronunciation]) -> bool:
    first = pronunciations[0].phones[0]
    return first.startswith("'") and _SPACE in first


def stored_score(pronunciation: Pronunciation, constrictions: Sequence[Sequence[str]]) -> Score:
    gestures = (tada.parse_gesture(line.split(_SPACE), 1, "MODEL") for line in pronunciation.phones)
    return joined([Activation((g,), (f"{g.target:g}",)) for g in gestures], constrictions)
