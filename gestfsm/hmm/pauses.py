"""Optional silence between words, and garbage for out-of-vocabulary words."""

import itertools
from collections.abc import Callable, Sequence

from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.fst.operations import concatenate
from gestfsm.language.language import Language
from gestfsm.language.transducer import LG, Arc, PositionalPhone
from gestfsm.runtime.errors import Error

SILENCE = "<sil>"
GARBAGE = "<unk>"
WRITTEN_PAUSE = "sil"  # in a tier, the phone of a pause that the transcript has as a word
END = "</s>"  # read after the last unit, so that a diphone can end the utterance

_LETTERS_PER_GARBAGE = 2  # so that a long word cannot shrink to nothing


def unit_transducer(
    lexical: LG,
    names: Sequence[str],
    units_of: Callable[[str], Sequence[str]],
    pause_cost: float,
    word_cost: float = 0,
) -> Graph:
    """Returns a transducer from acoustic units to a lexicon's phones, with optional silence.

    Any number of pauses may stand before, between and after the words.

    Args:
        names: the acoustic units, `SILENCE` among them. If `END` is one, every path ends with it.
        units_of: the acoustic units that may stand for a phone.
    """
    between, inside, end = range(3)
    labels = {name: label for label, name in enumerate(names, start=1)}
    arcs: list[Arc] = [(between, labels[SILENCE], 0, between, pause_cost)]
    for output, (phone, begins, ends) in enumerate(lexical.units, start=1):
        source, target = between if begins else inside, between if ends else inside
        cost = word_cost if begins else 0
        arcs += [(source, labels[u], output, target, cost) for u in units_of(phone)]
    if END in labels:
        arcs.append((between, labels[END], 0, end, 0))
    final = end if END in labels else between
    return Graph.from_arcs(arcs, [(final, 0)], [EPSILON, *names], lexical.graph.input_symbols)


def sentence(language: Language, words: Sequence[str], where: str = "") -> LG:
    """Returns the pronunciations of these words, with garbage for each that the lexicon lacks."""
    if not words:
        raise Error("no words here; fill in the text", where)
    parts = []
    for known, run in itertools.groupby(words, language.lexicon.__contains__):
        if known:
            parts.append(language.restricted_to(list(run), where).transducer())
        else:
            parts.append(linear_lg([(word, garbage(language, word)) for word in run]))
    if len(parts) == 1:
        return parts[0]
    units = {str(unit): unit for part in parts for unit in part.units}
    graph = concatenate([part.graph for part in parts])
    return LG(graph, [units[name] for name in graph.input_symbols[1:]])


def garbage(language: Language, word: str) -> list[str]:
    """Returns the phones of a word that the lexicon lacks. A remark may take next to no time."""
    if language.is_noise(word):
        return [SILENCE if language.markup.is_pause(word) else GARBAGE]
    return [GARBAGE] * min(6, max(1, len(word) // _LETTERS_PER_GARBAGE))


def linear_lg(words: Sequence[tuple[str, Sequence[str]]]) -> LG:
    """Returns the one path through these words, each given with its phones."""
    labels: dict[PositionalPhone, int] = {}
    symbols: dict[str, int] = {}
    arcs: list[Arc] = []
    for word, phones in words:
        for position, phone in enumerate(phones, start=1):
            unit = PositionalPhone(phone, position == 1, position == len(phones))
            label = labels.setdefault(unit, len(labels) + 1)
            output = symbols.setdefault(word, len(symbols) + 1) if position == 1 else 0
            arcs.append((len(arcs), label, output, len(arcs) + 1, 0))
    names = [EPSILON, *map(str, labels)]
    return LG(Graph.from_arcs(arcs, [(len(arcs), 0)], names, [EPSILON, *symbols]), [*labels])
