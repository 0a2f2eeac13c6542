"""A phone recogniser inside another kind of model: a grammar's ``phone_model``."""

import bisect
import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gestfsm.audio.speech import Speech
from gestfsm.formats.labels import Interval
from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.grammar.settings import Grammar
from gestfsm.hmm import KEY
from gestfsm.hmm.frame_scores import BLOCK, FrameScores
from gestfsm.hmm.pauses import GARBAGE, SILENCE, WRITTEN_PAUSE
from gestfsm.hmm.phones import Phones
from gestfsm.language.language import Language
from gestfsm.language.transducer import LG, PositionalPhone
from gestfsm.results.joining import labelled
from gestfsm.results.tiers import Description
from gestfsm.runtime.arrays import arrays_from_bytes
from gestfsm.runtime.errors import Error
from gestfsm.search.beam import BeamSearch

_BEAM = 12.0
_UNSETTLED = 50  # the last frames of a block, where the path depends on its being the end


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
        return None if forced is None else self.words_with_phones(forced.describe())

    def words_with_phones(self, aligned: Description) -> list[tuple[Interval, list[Interval]]]:
        """Returns each word with its phones; none if it is unknown, unsaid or a pause."""
        words = labelled(aligned, "words")
        starts = [word.start for word in words]
        phones: dict[Interval, list[Interval]] = {word: [] for word in words}
        for phone in labelled(aligned, "phones"):
            if phone.label not in (self.kind.units.unknown, WRITTEN_PAUSE):
                phones[words[bisect.bisect_right(starts, phone.start) - 1]].append(phone)
        return [*phones.items()]

    def recognize(self, speech: Speech, penalty: float) -> PhoneString:
        """Any phone may follow any other, at the cost `penalty`.

        A long recording is recognised in blocks, each cut short at its last pause.
        """
        score = self.kind.scorer(np.arange(self.kind.num_classes))
        scores, count = FrameScores(score, speech, self.kind.num_classes), len(speech.frames)
        owners, evidence, first = [], [], 0
        while first < count:
            stop = count if count - first <= 2 * BLOCK else first + BLOCK
            costs = scores.rows(first, stop)
            best = self._best_phones(costs, penalty, speech.where)
            if stop < count and len(pauses := np.flatnonzero(best[BLOCK // 2 : -_UNSETTLED] < 0)):
                stop = first + BLOCK // 2 + int(pauses[-1])
            owners.append(best[: stop - first])
            evidence.append(self._evidence(costs[: stop - first]))
            first = stop
        best = np.concatenate(owners)
        edges = [0, *(np.flatnonzero(np.diff(best)) + 1).tolist(), len(best)]
        spans = [span for span in itertools.pairwise(edges) if best[span[0]] >= 0]
        phones = [self.phones[best[start]] for start, _ in spans]
        return PhoneString(phones, spans, np.concatenate(evidence))

    def _best_phones(self, costs: np.ndarray, penalty: float, where: str) -> np.ndarray:
        """Returns each frame's index in `phones` on the best path; -1 in a pause."""
        if penalty not in self._loops:
            self._loops[penalty] = self._loop(penalty)
        search, classes = self._loops[penalty]
        lattice = search.lattice(costs[:, classes], _BEAM)
        if lattice is None:
            raise Error("too short to hold a phone", where)
        labels = search.graph.input[lattice.best_path().arcs]
        return self._phone_of[classes[labels[labels > 0] - 1]]

    def _evidence(self, costs: np.ndarray) -> np.ndarray:
        """A phone's likelihood is the mean of its classes', each as frequent as in training."""
        priors = np.exp(self.kind.frame_model.log_priors)[:, None]
        priors = priors * (self._phone_of[:, None] == np.arange(len(self.phones)))
        likelihoods = np.exp((costs.min(axis=1, keepdims=True) - costs) / self.kind.scale)
        return self.kind.scale * np.log(likelihoods @ (priors / priors.sum(axis=0)) + 1e-20)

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
            owners[kind.classes_anywhere(phone)] = index
        return owners
