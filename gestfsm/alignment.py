"""Forced alignment: the best path for words that are known."""

from typing import Any

from gestfsm.language.language import Language
from gestfsm.models.kind import Kind, Network
from gestfsm.search.beam import BeamSearch
from gestfsm.search.lattice import Path


def force(kind: Kind[Any], language: Language, heard: Any) -> tuple[Network, Path | None]:
    """The graph of a language of one sentence, and its best path if it has any."""
    network = kind.build(language)
    lattice = BeamSearch(network.graph).lattice(kind.scorer(network.labels)(heard))
    return network, lattice.best_path() if lattice else None
