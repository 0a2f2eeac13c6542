"""What every kind of model supplies: its graph, its scores, and a way to re-estimate them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from gestfsm.formats.corpus import Item
from gestfsm.fst.graph import Graph
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.legend import Legend, legend_of, read_entries
from gestfsm.grammar.settings import Grammar
from gestfsm.language import language
from gestfsm.language.language import Language
from gestfsm.results.tiers import Description
from gestfsm.runtime.errors import Error
from gestfsm.search.lattice import Path

Params = Mapping[str, np.ndarray]
Observed = TypeVar("Observed")

_SHARED_KEYS = {"kind", "description", "weights", "adapt_weights", "search", "combine_weight"}
_SHARED_KEYS |= {"legend", *language.KEYS}


@dataclass(frozen=True, eq=False)
class Network:
    """A compiled graph G, and what its kind needs to score and to read its paths.

    Only the graph and the labels are stored in a model.

    Attributes:
        labels: row k says what label k + 1 stands for, in terms that only the kind knows.
        parts: returns the machines that the graph is composed of, in order. Neighbours meet by
            the names of their symbols.
        details: whatever else the kind needs to describe a path, such as arrays by arc.
        is_union: whether the parts are joined by union instead.
    """

    graph: Graph
    labels: np.ndarray
    parts: Callable[[], dict[str, Graph]] = dict
    details: Mapping[str, Any] = field(default_factory=dict)
    is_union: bool = False


class Kind(ABC, Generic[Observed]):
    """A grammar and its learned parameters. `Observed` is the kind's form of one observation.

    The constructor checks the whole grammar, so that errors are raised early.
    What only some kinds do is in `protocols`.
    """

    keys: ClassVar[frozenset[str]]  # the top-level keys of a grammar that are this kind's own
    beam: ClassVar[float] = math.inf  # where the grammar sets none

    def __init__(self, grammar: Grammar, params: Params) -> None:
        grammar.only(_SHARED_KEYS | self.keys)
        self.grammar = grammar
        self.params = params  # empty before any training
        self.inventory = Inventory(grammar)
        self.combine_weight = grammar.number("combine_weight", 1, high=1e6)
        read_entries(grammar.section("legend"))

    @property
    def legend(self) -> Legend:
        """What the rows of its pictures stand for."""
        return legend_of(self.grammar)

    @abstractmethod
    def build(self, language: Language) -> Network:
        """Compiles a language to a graph from this kind's labels to its words."""

    @abstractmethod
    def observe(self, items: Sequence[Item], jobs: int = 1) -> Iterator[Observed | Error]:
        """Yields each item's observation, or the error that says why it has none."""

    @abstractmethod
    def scorer(self, labels: np.ndarray) -> Callable[[Observed], np.ndarray]:
        """Returns the function from an observation to its score matrix, (rows, len(labels))."""

    @abstractmethod
    def train(self, language: Language, items: Sequence[Item], jobs: int = 1) -> Params:
        """Returns new parameters, starting from the present ones."""

    @abstractmethod
    def describe(self, network: Network, observed: Observed, path: Path) -> Description:
        """Returns a path through a freshly built network as tiers, in this kind's own terms."""

    def _parameter(self, name: str, initial: np.ndarray) -> np.ndarray:
        """Returns a trained array, or else `initial`, whose shape it must have."""
        value = self.params.get(name, initial)
        if value.shape != initial.shape or value.dtype.kind not in "fiu":
            cause = f"the trained {name} does not fit these settings; train from the grammar again"
            raise Error(cause, self.grammar.where())
        return value
