"""One graph, both engines, and the ``[search]`` settings of a grammar."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property

import numpy as np

from gestfsm.fst.graph import Graph
from gestfsm.grammar.settings import Grammar
from gestfsm.runtime import kernels
from gestfsm.runtime.errors import Error
from gestfsm.search.beam import BeamSearch, Trellis
from gestfsm.search.index import Index
from gestfsm.search.last_word import last_word_best
from gestfsm.search.lattice import Path
from gestfsm.search.nbest import Hypothesis
from gestfsm.search.numpy_beam import NumpySearch, TooLarge
from gestfsm.search.openfst import OpenFstSearch
from gestfsm.search.summed import SummedSearch
from gestfsm.search.sweep import Sweep


class Decoder:
    def __init__(
        self, graph: Graph, grammar: Grammar, beam: float = math.inf, stored: Index | None = None
    ) -> None:
        section = grammar.section("search")
        section.only({"last_word", "sum_within", "beam", "max_active"})
        self.graph = graph
        self._stored = stored
        self.beam = section.number("beam", beam)
        self._max_active = section.integer("max_active", 0)
        width = section.number("sum_within", 0, high=1000)
        self._summed = SummedSearch(graph, width) if width else None
        self._last_word = section.flag("last_word", False)
        if self._last_word and width:
            raise section.error("last_word", "cannot go with sum_within; set that to 0")

    @cached_property
    def beam_search(self) -> BeamSearch:
        return BeamSearch(self.graph, self._max_active, self._stored)

    def index(self) -> Index | None:
        """Returns the index to store with the graph, if a small job's search could use it."""
        if self._summed or self._last_word or self.graph.start < 0:
            return None
        return self.beam_search.index

    @cached_property
    def _numpy_search(self) -> NumpySearch:
        assert self._stored
        return NumpySearch(self.graph, self._max_active, self._stored)

    @cached_property
    def _sweep(self) -> Sweep:
        return Sweep(self.beam_search)

    @cached_property
    def openfst_search(self) -> OpenFstSearch:
        return OpenFstSearch(self.graph)

    def best(
        self, scores: np.ndarray, count: int = 1, engine: str = "beam", beam: float | None = None
    ) -> list[Hypothesis]:
        return self.search(scores, count, engine, beam)[0]

    def best_inputs(
        self, scores: np.ndarray, engine: str = "beam", beam: float | None = None
    ) -> tuple[np.ndarray, float]:
        """The label that the best path reads at each row, and its cost. There must be a path."""
        if engine == "openfst":
            return self.openfst_search.best_inputs(scores)
        path = self.search(scores, 1, engine, beam)[1]()
        assert path is not None
        labels = self.graph.input[path.arcs]
        return labels[labels > 0], path.cost

    def search(
        self, scores: np.ndarray, count: int = 1, engine: str = "beam", beam: float | None = None
    ) -> tuple[list[Hypothesis], Callable[[], Path | None]]:
        """The best word strings, and a function that reads the best path off the same search."""
        if count < 1:
            raise Error(f"must be at least 1, not {count}", "nbest")
        if beam is not None and not beam >= 0:
            raise Error(f"must be at least 0, not {beam}", "beam")
        width = max(self.beam if beam is None else beam, self._summed.width if self._summed else 0)
        best_only = count == 1 and not (self._summed or self._last_word)

        @cache
        def trellis() -> Trellis:
            if self._summed and beam is None:
                return self._sweep.trellis(scores, self._summed.width, width)
            return self.beam_search.trellis(scores, width, best_only)

        def best_path() -> Path | None:
            return trellis().lattice(0).best_path() if trellis().best_cost < math.inf else None

        if engine not in ("beam", "openfst"):
            raise Error(f"unknown engine {engine!r}; choose beam or openfst", "engine")
        if engine == "openfst":
            if self._summed:
                return self._summed.by_openfst(self.openfst_search, scores, count), best_path
            return self.openfst_search.best(scores, count), best_path
        if self._summed:
            return self._summed.by_beam(trellis(), count), best_path
        if self._last_word:
            return last_word_best(trellis(), count), best_path
        if self._stored and kernels.allowance.left > 0:
            with suppress(TooLarge):
                return self._numpy_search.best(scores, count, width), best_path
        if count == 1:
            return trellis().best(1), best_path
        return self.beam_search.best(scores, count, width), best_path
