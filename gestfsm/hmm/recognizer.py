"""A phone recogniser inside another kind of model: a grammar's ``phone_model``."""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gestfsm.audio.speech import Speech
from gestfsm.formats.labels import Interval
from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.grammar.settings import Grammar
from gestfsm.hmm.pauses import GARBAGE, SILENCE
from gestfsm.hmm.phones import Phones
from gestfsm.language.language import Language
from gestfsm.language.transducer import LG, PositionalPhone
from gestfsm.runtime.arrays import arrays_from_bytes
from gestfsm.runtime.errors import Error
from gestfsm.search.beam import BeamSearch

KEY = "phone_model"
_BEAM = 12.0


class PhoneString(NamedTuple):
    """The best path through a phone loop, without pauses, and every phone's scores."""

    phones: list[str]
    spans: list[tuple[int, int]]  # each one's first frame, and the frame after its last
    evidence: np.ndarray  # (frames, phones): scaled log likelihoods


class PhoneRecognizer:
    """Made only when a recording is given, so transcriptions never load its weights."""

    def __init__(self, grammar: Grammar, where: str) -> None:
        """`where` names the recording, for errors."""
        if KEY not in grammar.archives:
            cause = f"a recording, and this model has no {KEY} to hear it with"
            raise Error(f"{cause}; compile with --set {KEY}=english/phones, or the like", where)
        params = arrays_from_bytes(grammar.archives[KEY], grammar.where(KEY))
        self.kind = Phones(grammar.inner(KEY), params)
        self.phones = [name for name in self.kind.units.names if name not in (SILENCE, GARBAGE)]
        self._loops: dict[float, tuple[BeamSearch, np.ndarray]] = {}

    def align(
        self, language: Language, words: Sequence[str], speech: Speech, where: str
    ) -> list[tuple[Interval, list[Interval]]] | None:
        """Returns each word with its phones; an out-of-vocabulary word has none."""
        forced = self.kind.align(language, words, speech, where)
        if forced is None:
            return None
        tiers = dict(forced.describe().tiers)
        aligned = []
        for word in (each for each in tiers["words"] if each.label):
            phones = [phone for phone in tiers["phones"] if word.start <= phone.start < word.end]
            aligned.append((word, phones if word.label in language.lexicon else []))
        return aligned

    def recognize(self, speech: Speech, penalty: float) -> PhoneString:
        """Any phone may follow any other, at the cost `penalty`."""
        if penalty not in self._loops:
            self._loops[penalty] = self._loop(penalty)
        search, classes = self._loops[penalty]
        costs = self.kind.scorer(np.arange(self.kind.num_classes))(speech)
        lattice = search.lattice(costs[:, classes], _BEAM)
        if lattice is None:
            raise Error("too short to hold a phone", speech.where)
        labels = search.graph.input[lattice.best_path().arcs]
        best = self._phone_of[classes[labels[labels > 0] - 1]]
        edges = [0, *(np.flatnonzero(np.diff(best)) + 1).tolist(), len(best)]
        spans = [span for span in itertools.pairwise(edges) if best[span[0]] >= 0]

        # A phone's likelihood is the mean of its classes', each as frequent as in training.
        priors = np.exp(self.kind.frame_model.log_priors)[:, None]
        priors = priors * (self._phone_of[:, None] == np.arange(len(self.phones)))
        likelihoods = np.exp((costs.min(axis=1, keepdims=True) - costs) / self.kind.scale)
        evidence = self.kind.scale * np.log(likelihoods @ (priors / priors.sum(axis=0)) + 1e-20)
        return PhoneString([self.phones[best[start]] for start, _ in spans], spans, evidence)

    def _loop(self, penalty: float) -> tuple[BeamSearch, np.ndarray]:
        cost = penalty - self.kind.weights.word  # each phone is a word here, and pays for one
        arcs = [(0, label, 0, 0, cost) for label in range(1, len(self.phones) + 1)]
        graph = Graph.from_arcs(arcs, [(0, 0)], [EPSILON, *self.phones], [EPSILON])
        units = [PositionalPhone(phone, True, True) for phone in self.phones]
        network = self.kind.network(LG(graph, units), self.kind.scale)
        return BeamSearch(network.graph), network.labels

    @cached_property
    def _phone_of(self) -> np.ndarray:
        """Each tied state's index in `phones`; -1 for silence and garbage."""
        kind = self.kind
        owners = np.full(kind.num_classes, -1)
        for index, phone in enumerate(self.phones):
            for other in kind.units.names:
                owners[kind.tying[kind.states_of(other, phone, other)]] = index
        return owners
