"""One graph, both engines, and the ``[search]`` settings of a grammar."""

import math
from functools import cached_property

import numpy as np

from gestfsm.errors import Error
from gestfsm.fst.graph import Graph
from gestfsm.grammar import Grammar
from gestfsm.search.beam import BeamSearch
from gestfsm.search.last_word import last_word_best
from gestfsm.search.lattice import Path
from gestfsm.search.nbest import Hypothesis
from gestfsm.search.openfst import OpenFstSearch
from gestfsm.search.summed import SummedSearch


class Decoder:
    def __init__(self, graph: Graph, grammar: Grammar, beam: float = math.inf) -> None:
        section = grammar.section("search")
        section.only({"last_word", "sum_within", "beam"})
        self.graph = graph
        self.beam = section.number("beam", beam)
        width = section.number("sum_within", 0, high=1000)
        self._summed = SummedSearch(graph, width) if width else None
        self._last_word = section.flag("last_word", False)
        if self._last_word and width:
            raise section.error("last_word", "cannot go with sum_within; set that to 0")

    @cached_property
    def beam_search(self) -> BeamSearch:
        return BeamSearch(self.graph)

    @cached_property
    def openfst_search(self) -> OpenFstSearch:
        return OpenFstSearch(self.graph)

    def best(
        self, scores: np.ndarray, count: int = 1, engine: str = "beam", beam: float | None = None
    ) -> list[Hypothesis]:
        if count < 1:
            raise Error(f"must be at least 1, not {count}", "nbest")
        if beam is not None and not beam >= 0:
            raise Error(f"must be at least 0, not {beam}", "beam")
        if engine == "beam":
            beam = self.beam if beam is None else beam
            if self._summed:
                return self._summed.by_beam(self.beam_search, scores, count, beam)
            if self._last_word:
                return last_word_best(self.beam_search.trellis(scores, beam), count)
            return self.beam_search.best(scores, count, beam)
        if engine == "openfst":
            if self._summed:
                return self._summed.by_openfst(self.openfst_search, scores, count)
            return self.openfst_search.best(scores, count)
        raise Error(f"unknown engine {engine!r}; choose beam or openfst", "engine")

    def best_path(self, scores: np.ndarray, beam: float | None = None) -> Path | None:
        lattice = self.beam_search.lattice(scores, self.beam if beam is None else beam)
        return lattice.best_path() if lattice else None
