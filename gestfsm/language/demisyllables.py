"""Demisyllables, the units of Bonafonte et al. (1993): each syllable is cut inside its nucleus.

``t ɾ e s`` is ``t.ɾ.e-`` and ``-e.s``.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.fst.operations import connect, minimize
from gestfsm.language.language import Language
from gestfsm.language.phone_sets import SYLLABLE, WORD
from gestfsm.language.syllables import Syllabifier
from gestfsm.language.transducer import LG, Arc, with_word_edges

_Written = list[tuple[str, int]]  # the symbol and the word of each arc of a chain


def demisyllables(phones: Sequence[str], syllabifier: Syllabifier) -> list[str]:
    """The units of a transcription, which is syllabified with no regard to its words."""
    units = []
    for onset, nucleus, coda in syllabifier.split(phones) if phones else ():
        if nucleus:
            units += [_initial((*onset, nucleus)), _final((nucleus, *coda))]
        else:
            units.append(_initial(onset))
    return units


def demisyllable_transducer(language: Language) -> LG:
    """Returns LG from demisyllables to words, with the syllables that the rules leave.

    Where two words share a syllable, the first gets its initial half and the second its final
    half. A path on which three words share one is left out.

    Composition cannot delay a word label, as `_Half.held` does. A transducer that avoids the
    delay must guess the rest of an onset at a word boundary, which makes the graph larger.
    """
    marked, phonology = language.marked(), language.phonology
    names = [
        name if name in (EPSILON, WORD, SYLLABLE) else phonology.sound(name)
        for name in (EPSILON, *marked.input_symbols[1:])
    ]
    peaks = [phonology.inventory.base(name) in phonology.syllabifier.nuclei for name in names]
    leaving = marked.arcs_by_state()
    inputs, words, targets, costs = (
        column.tolist() for column in (marked.input, marked.output, marked.target, marked.cost)
    )
    labels = {EPSILON: 0}
    arcs: list[Arc] = []
    final = []
    numbers = {(marked.start, _Half()): 0}
    pending = list(numbers) if marked.start >= 0 else []
    size = 1
    while pending:
        state, half = key = pending.pop()
        if not half.phones:
            final.append((numbers[key], float(marked.final[state])))
        for arc in leaving[state]:
            for after, written in half.reading(names[inputs[arc]], peaks[inputs[arc]], words[arc]):
                if (targets[arc], after) not in numbers:
                    numbers[targets[arc], after] = size
                    pending.append((targets[arc], after))
                    size += 1
                between = range(size, size + len(written) - 1)
                chain = [numbers[key], *between, numbers[targets[arc], after]]
                size += len(between)
                for k, (symbol, word) in enumerate(written):
                    label = labels.setdefault(symbol, len(labels))
                    arcs.append((chain[k], label, word, chain[k + 1], 0.0 if k else costs[arc]))
    cut = connect(Graph.from_arcs(arcs, final, list(labels), marked.output_symbols))
    graph, units = with_word_edges(cut)
    return LG(minimize(graph), units)


class _Half(NamedTuple):
    """The demisyllable being read. Its unit is written at its last phone or boundary."""

    phones: tuple[str, ...] = ()
    is_final: bool = False
    # Whether a word ended just now and the syllable with it (True) or not (False).
    ended: bool | None = None
    # After a word that ends within an onset: the next word's label, or 0 until that is known.
    held: int | None = None

    def reading(self, symbol: str, is_peak: bool, word: int) -> Iterator[tuple["_Half", _Written]]:
        """Yields each next state, with its arcs. An arc with no unit gets a syllable boundary."""
        held, word = (None, word) if self.held is None else (self.held + word, 0)
        released = [] if held is None else [(WORD, 0), (SYLLABLE, held)]
        if symbol == EPSILON:
            yield self._replace(held=held), [(EPSILON, word)]
        elif symbol == SYLLABLE:
            if self.ended is not False:
                unit = (_final if self.is_final else _initial)(self.phones)
                yield _Half(), [(unit if self.phones else SYLLABLE, word), *released]
        elif symbol == WORD:
            if not self.phones:
                yield self, [(WORD, word)]
            elif self.is_final and self.ended is None:
                yield _Half(ended=True), [(_final(self.phones), word), (WORD, 0)]
                yield self._replace(ended=False), [(WORD, word)]
            elif not self.is_final and held is None:
                yield self._replace(held=0), [(SYLLABLE, word)]
        elif not self.ended:
            phones = (*self.phones, symbol)
            if is_peak and not self.is_final:
                yield _Half((symbol,), is_final=True), [(_initial(phones), word), *released]
            else:
                yield _Half(phones, self.is_final, held=held), [(SYLLABLE, word)]


def _initial(phones: Sequence[str]) -> str:
    return ".".join(phones) + "-"


def _final(phones: Sequence[str]) -> str:
    return "-" + ".".join(phones)
