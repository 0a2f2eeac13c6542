"""The lexical transducer as a model of its own (Bonafonte, Mariño and Pardàs 1993).

A row is a transcribed phone or demisyllable, and it matches a label or does not. All the costs are
those of the language: its syntax, its pronunciations and its rules.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial

import numpy as np

from gestfsm.formats.corpus import Item
from gestfsm.grammar.settings import Grammar
from gestfsm.kind.base import Kind, Network, Params
from gestfsm.language.alternatives import alternatives
from gestfsm.language.cascade import Step
from gestfsm.language.demisyllables import demisyllable_transducer, demisyllables
from gestfsm.language.language import Language
from gestfsm.language.phone_sets import SYLLABLE, WORD
from gestfsm.language.phonology import Phonology
from gestfsm.language.transcription import Transcription, transcription_of
from gestfsm.language.transducer import LG
from gestfsm.results.tiers import Description, Said, Tier
from gestfsm.runtime.errors import Error, attempt_each
from gestfsm.search.lattice import Path


class Rules(Kind[Transcription]):
    keys = frozenset({"units"})

    def __init__(self, grammar: Grammar, params: Params) -> None:
        super().__init__(grammar, params)
        self._phonology = Phonology(grammar)
        self._units = grammar.choice("units", ("phones", "demisyllables"), "phones")

    def build(self, language: Language) -> Network:
        transducer = Language.transducer if self._units == "phones" else demisyllable_transducer
        graph, units = transducer(language)
        # A label is stored as the code points of its sound.
        sounds = np.array([self._phonology.sound(unit.phone) for unit in units], str)
        labels = sounds.view(np.int32).reshape(len(units), sounds.itemsize // 4)
        details = {"language": language, "units": units}
        return Network(graph, labels, partial(language.parts, transducer), details)

    def observe(self, items: Sequence[Item], jobs: int = 1) -> Iterator[Transcription | Error]:
        return iter(attempt_each(lambda item: transcription_of(item, self.inventory), items))

    def unused_fields(self, item: Item) -> Collection[str]:
        return ("path", "start_s", "end_s", "durations_ms")

    def scorer(self, labels: np.ndarray) -> Callable[[Transcription], np.ndarray]:
        sounds = np.array(
            ["".join(chr(code) for code in row if code) for row in labels.tolist()], str
        )

        def score(observed: Transcription) -> np.ndarray:
            rows = [self._phonology.sound(phone) for phone in observed.phones]
            if self._units == "demisyllables":
                rows = demisyllables(rows, self._phonology.syllabifier)
            return np.where(np.array(rows, str)[:, None] == sounds, 0, np.inf).astype(np.float32)

        return score

    def train(self, language: Language, items: Sequence[Item], jobs: int = 1) -> Params:
        """Only checks the items: the language has learned its rules, as it does for every kind."""
        for item in items:
            transcription_of(item, self.inventory)
            language.restricted_to(language.words_of(item.text), item.where)
        return self.params

    def describe(self, network: Network, observed: Transcription, path: Path) -> Description:
        graph, language = network.graph, network.details["language"]
        units = [network.details["units"][k - 1] for k in graph.input[path.arcs] if k]
        words = [graph.output_symbols[k] for k in graph.output[path.arcs] if k]
        indices = (np.cumsum([unit.begins for unit in units]) - 1).tolist()
        times = range(len(units) + 1)
        tiers = [
            Tier.from_rows("word", [words[k] for k in indices], times, indices),
            Tier.from_rows(self._units, [unit.phone for unit in units], times, times[1:]),
        ]
        steps = next(language.derivations([observed.phones])) or []
        possible = alternatives(LG(graph, network.details["units"]))
        said = [Said(1.0, each) for each in possible] if self._units == "phones" else []
        return Description(tiers, _derivation(steps), timed=False, said=said)


def _derivation(steps: Sequence[Step]) -> list[str]:
    """Returns a line for each rule that applied, with its output."""
    applied = [step for step in steps if step.applied]
    if not applied:
        return ["no rule applies: this is as the lexicon has it"]
    rows = [(_shown(applied[0].before), "in the lexicon")]
    for step in applied:
        times = f" ({step.applied} times)" if step.applied > 1 else ""
        rows.append((_shown(step.after), f"{step.rule}{times}"))
    width = max(len(string) for string, _ in rows)
    return [f"{string:{width}}  {cause}" for string, cause in rows]


def _shown(symbols: Sequence[str]) -> str:
    inner = " ".join(symbols).replace(f"{WORD} {SYLLABLE}", WORD)
    return inner.removeprefix(f"{WORD} ").removesuffix(f" {WORD}")


KIND = Rules
