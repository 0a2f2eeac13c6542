"""What a kind of model supplies: its graph, its scores, and a way to re-estimate them."""

import importlib
import math
import pathlib
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

import gestfsm.models
from gestfsm.errors import Error, suggestion
from gestfsm.evaluation import Tallies
from gestfsm.formats.corpus import Item
from gestfsm.fst.graph import Graph
from gestfsm.grammar import Grammar
from gestfsm.inventory import Inventory
from gestfsm.language import language
from gestfsm.language.language import Language
from gestfsm.language.lexicon import Dictionary
from gestfsm.language.phonology import Variant
from gestfsm.plot.diagram import Diagram
from gestfsm.search.beam import BeamSearch
from gestfsm.search.lattice import Path
from gestfsm.search.nbest import Hypothesis
from gestfsm.tiers import Description

Params = Mapping[str, np.ndarray]
Heard = TypeVar("Heard")
# From an observation, a count, an engine and a beam to the best word strings.
Recognizer = Callable[[Any, int, str, float | None], list[Hypothesis]]

_SHARED_KEYS = {"kind", "description", "weights", "search", "combine_weight", *language.KEYS}


@dataclass(frozen=True, eq=False)
class Network:
    """A compiled graph G, and what its kind needs to score and to read its paths.

    Attributes:
        labels: row k says what label k + 1 stands for, in terms that only the kind knows.
            It is stored with the graph.
        parts: returns the machines that compose, in order, to the graph. Adjacent ones meet by
            their symbols' names. It is not stored.
        details: whatever else the kind wants to know about a graph that it has just built,
            such as arrays with an entry for each arc. It is not stored.
    """

    graph: Graph
    labels: np.ndarray
    parts: Callable[[], dict[str, Graph]] = dict
    details: Mapping[str, Any] = field(default_factory=dict)


class Forced(NamedTuple):
    """The best alignment of an observation with given words."""

    cost: float
    describe: Callable[[], Description]


def forced_beam(graph: Graph, scores: np.ndarray) -> float:
    """An exact search keeps a token for each state and row, so a long recording is pruned."""
    return math.inf if len(scores) * graph.num_states <= 5_000_000 else 100.0


class Kind(ABC, Generic[Heard]):
    """A grammar and its learned parameters. `Heard` is the kind's form of one observation.

    The constructor checks the whole grammar, so that a fault shows before any work is done.
    """

    keys: ClassVar[frozenset[str]]  # the top-level keys of a grammar that are this kind's own
    beam: ClassVar[float] = math.inf  # where the grammar sets none

    def __init__(self, grammar: Grammar, params: Params) -> None:
        grammar.only(_SHARED_KEYS | self.keys)
        self.grammar = grammar
        self.params = params  # empty before any training
        self.inventory = Inventory(grammar)
        self.combine_weight = grammar.number("combine_weight", 1, high=1e6)

    def learned(self, name: str, initial: np.ndarray) -> np.ndarray:
        """A trained parameter, or else `initial`, whose shape it must have."""
        value = self.params.get(name, initial)
        if value.shape != initial.shape or value.dtype.kind not in "fiu":
            cause = f"the trained {name} does not fit these settings; train from the grammar again"
            raise Error(cause, self.grammar.where())
        return value

    def variants(
        self, language: Language, words: Sequence[str], count: int | None
    ) -> Iterator[Variant]:
        """The `count` best ways to say each word, best first; by default, what the rules allow."""
        return language.variants(words, count)

    @abstractmethod
    def build(self, language: Language) -> Network:
        """Compiles a language to a graph from this kind's labels to its words."""

    @abstractmethod
    def observe(self, items: Iterable[Item], jobs: int = 1) -> Iterator[Heard]:
        """What was heard in each item, in order."""

    @abstractmethod
    def scorer(self, labels: np.ndarray) -> Callable[[Heard], np.ndarray]:
        """The function from an observation to its score matrix, (rows, len(labels))."""

    @abstractmethod
    def train(self, language: Language, items: Sequence[Item], jobs: int = 1) -> Params:
        """New parameters, carrying on from the present ones."""

    @abstractmethod
    def describe(self, network: Network, heard: Heard, path: Path) -> Description:
        """A path through a freshly built network, in this kind's own terms."""

    # What follows is optional.

    def recognizer(self, network: Network, language: Callable[[], Language]) -> Recognizer | None:
        """For a graph that is several machines side by side: how to search them. Else None."""
        return None

    def observe_each(self, items: Sequence[Item], jobs: int = 1) -> Iterator[Heard | Error]:
        """As `observe`, but an item that cannot be read gives its error and stops nothing."""
        for item in items:
            try:
                yield next(self.observe([item]))
            except Error as error:
                yield error

    def build_sentence(self, language: Language, words: Sequence[str], where: str = "") -> Network:
        """The graph to align these words with. A kind may accept words that the lexicon lacks."""
        return self.build(language.saying(words, where))

    def force(
        self, language: Language, words: Sequence[str], heard: Heard, where: str = ""
    ) -> Forced | None:
        """Aligns an observation with these words. None if they cannot be said like this."""
        network = self.build_sentence(language, words, where)
        scores = self.scorer(network.labels)(heard)
        lattice = BeamSearch(network.graph).lattice(scores, forced_beam(network.graph, scores))
        if lattice is None:
            return None
        path = lattice.best_path()
        return Forced(path.cost, partial(self.describe, network, heard, path))

    def facts(self) -> dict[str, Any]:
        """What `info` tells of this kind besides."""
        return {}

    def read_lexicon(self, path: str) -> Dictionary | None:
        """The words of a ``--lexicon`` in a form that only this kind reads; else None."""
        return None

    def tally(
        self, network: Network, item: Item, heard: Heard, best_path: Callable[[], Path | None]
    ) -> Tallies:
        """One item's share of this kind's own measures. `best_path` searches when called."""
        return {}

    def diagram(self, language: Language) -> Diagram:
        """The graph of a language of one sentence, for `draw`."""
        return Diagram(self.build(language).graph)

    def synthesize(
        self, language: Language, tokens: int, seed: int, folder: pathlib.Path
    ) -> list[Item]:
        """Makes `tokens` items of each word, and writes their data in an empty folder."""
        kind = self.grammar.string("kind")
        raise Error(f"a {kind} model has no synthesiser; use a gestural one", "MODEL")

    def export(self, format: str, language: Language, folder: pathlib.Path) -> bool:
        """Fills an empty folder in a format of this kind's own. False if it has no such format."""
        return False


def create_kind(grammar: Grammar, params: Params) -> Kind[Any]:
    name = grammar.string("kind")
    # Only our own modules: a model from a stranger must not choose what is imported.
    modules = [module.name for module in pkgutil.iter_modules(gestfsm.models.__path__)]
    module = importlib.import_module(f"gestfsm.models.{name}") if name in modules else None
    if module is None or not hasattr(module, "KIND"):
        raise grammar.error("kind", f"{name!r} is unknown{suggestion(name, modules)}")
    return module.KIND(grammar, params)
