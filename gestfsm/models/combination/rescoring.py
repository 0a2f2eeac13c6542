"""Each member proposes its best word strings, and then gives its exact cost for all of them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gestfsm.fst.graph import Graph
from gestfsm.fst.operations import union_members
from gestfsm.fst.sentences import Sentences
from gestfsm.kind.base import Network
from gestfsm.kind.forced import forced_beam
from gestfsm.models.combination.members import Member
from gestfsm.search.decoder import Decoder
from gestfsm.search.nbest import Hypothesis, ranked

Words = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class NBestList:
    candidates: Sequence[Words]
    costs: np.ndarray  # (candidates, members); infinite where a member has no path

    @property
    def scoring_members(self) -> np.ndarray:
        """Marks the members with a finite cost. Any other would rule out every candidate."""
        return np.isfinite(self.costs).any(axis=0)

    def ranked(self, weights: np.ndarray) -> list[Hypothesis]:
        counted = self.scoring_members & (weights > 0)
        if not counted.any():
            return []
        totals = (self.costs[:, counted] @ weights[counted]).tolist()
        found = map(Hypothesis, self.candidates, totals)
        return ranked(each for each in found if each.cost < math.inf)


class Branch:
    """One member's graph, with its scorer and decoder."""

    def __init__(self, member: Member, graph: Graph, labels: np.ndarray) -> None:
        self.score: Callable[[Any], np.ndarray] = member.kind.scorer(labels)
        self.decoder = Decoder(graph, member.kind.grammar, member.kind.beam)
        self._grammar = member.kind.grammar
        self._sentences = Sentences(graph)

    def proposals(
        self, scores: np.ndarray, least: int, most: int, engine: str, beam: float | None
    ) -> list[Words]:
        """Returns up to `most` best strings, widening the beam only to find `least`."""
        found = []
        if engine == "beam" and least < most and (beam is None or beam >= 0):
            width = self.decoder.beam if beam is None else beam
            found = self.decoder.beam_search.trellis(scores, width).best(most)
            most = least
        if len(found) < least:
            found = self.decoder.best(scores, max(least, most), engine, beam)
        return [each.words for each in found]

    def costs(self, scores: np.ndarray, candidates: Sequence[Words], engine: str) -> list[float]:
        """Returns the cost of each string by forced alignment."""
        known = self._sentences.labels.keys() & {word for words in candidates for word in words}
        sentences = self._sentences.within(known)
        costs = []
        for words in candidates:
            found = []
            if known.issuperset(words):
                graph = sentences.restricted_to(words)
                decoder = Decoder(graph, self._grammar)
                found = decoder.best(scores, 1, engine, forced_beam(graph, scores))
            costs.append(found[0].cost if found else math.inf)
        return costs


def branches(network: Network, members: Mapping[str, Member]) -> dict[str, Branch]:
    """Splits a combination's graph into its members' graphs."""
    names = [name for name, member in members.items() if member.proposes]
    found, before = {}, 0
    for number, (name, graph) in enumerate(zip(names, union_members(network.graph), strict=True)):
        labels = network.labels[f"{name}/"][network.labels["member"] == number]
        symbols = graph.input_symbols
        graph = replace(
            graph,
            input=np.where(graph.input > 0, graph.input - before, 0),
            input_symbols=[symbols[0], *symbols[1 + before : 1 + before + len(labels)]],
        )
        found[name] = Branch(members[name], graph, labels)
        before += len(labels)
    return found
