"""One two-level machine for each class of features, joined by union."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from gestfsm.audio.mfcc import STEP
from gestfsm.audio.speech import Speech, extract_features
from gestfsm.formats.corpus import Item
from gestfsm.fst.graph import Graph
from gestfsm.fst.operations import compose, union, union_members
from gestfsm.grammar.settings import Grammar
from gestfsm.hmm import pauses
from gestfsm.hmm.frame_scores import excerpt
from gestfsm.kind.base import Kind, Network, Params
from gestfsm.kind.forced import best_alignment
from gestfsm.kind.protocols import Forced, Search
from gestfsm.language.language import Language
from gestfsm.models.ktss import references, settings
from gestfsm.models.ktss.classes import PAUSE, UNLABELLED, Sounds, read_classes
from gestfsm.models.ktss.learned import Learned
from gestfsm.models.ktss.levels import TwoLevels, grams_of, segment_transducer
from gestfsm.models.ktss.training import DetectorTrainer
from gestfsm.models.ktss.voicing import VoicedValue
from gestfsm.results.evaluation import Tallies, Tally
from gestfsm.results.explanation import Explanation
from gestfsm.results.plot.diagram import Diagram
from gestfsm.results.tiers import Description, Tier
from gestfsm.runtime.errors import Error
from gestfsm.search.decoder import Decoder
from gestfsm.search.lattice import Path
from gestfsm.search.nbest import Hypothesis

log = logging.getLogger(__name__)

_PAUSE_COST = 0.7  # between given words


class Detection(Hypothesis):
    """A class's name with a colon, and then its values in order."""

    __slots__ = ()

    @property
    def tier(self) -> str:
        return self.words[0].removesuffix(":")


@dataclass
class Observed:
    speech: Speech
    costs: list[np.ndarray] | None = None  # by class; kept, as rescoring asks for each word string


class FeatureDetector(Kind[Observed]):
    """A label is a row with a column of each class's lower costs, or -1, and scores their sum.

    The detectors' labels name one class each. Those of given words name all, so that the classes
    share one segmentation into phones.
    """

    keys = settings.KEYS | {"classes", "unlabelled", "phone_model", "periodicity"}

    def __init__(self, grammar: Grammar, params: Params) -> None:
        super().__init__(grammar, params)
        self.settings = settings.DetectorSettings.of(grammar)
        self.sounds = Sounds(grammar, self.inventory)
        self.classes = read_classes(grammar, self.sounds)
        self.voiced = VoicedValue.of(grammar.section("periodicity"), self.classes)

    @cached_property
    def trained(self) -> Learned:
        return Learned.of(self.params, self.grammar, self.settings, self.sounds)

    @cached_property
    def levels(self) -> list[TwoLevels]:
        lower, upper = self.trained.lower, self.trained.upper
        return [TwoLevels(each, lower, upper, self.settings.size) for each in self.classes]

    def build(self, language: Language) -> Network:
        for features, levels in zip(self.classes, self.levels, strict=True):
            for value in (each for each in features.values if each not in levels.values):
                where = self.grammar.where("classes", features.name, value)
                cause = f"the value {value!r} of {features.name} has no training frames"
                advice = "train on speech that has it, or move its phones to another value"
                log.warning(f"{where}: {cause}, so it is never detected; {advice}")
        return self._detectors

    def align(
        self, language: Language, words: Sequence[str], observed: Observed, where: str = ""
    ) -> Forced | None:
        lexical = pauses.sentence(language, words, where)
        phones = [*dict.fromkeys([pauses.SILENCE, *(unit.phone for unit in lexical.units)])]
        units = pauses.unit_transducer(lexical, phones, lambda phone: [phone], _PAUSE_COST)
        graph = compose(units, lexical.graph, right_epsilons_first=True).graph
        graph = compose(segment_transducer(phones, self.settings.k_codewords), graph).graph
        values = np.array([self._values_of(phone, where) for phone in phones])
        cells = np.arange(self._cells)[:, None]
        labels = (values[:, None] * self._cells + cells).reshape(-1, len(self.classes))
        # These are the dictionary's values, so periodicity would count against a devoiced z.
        spectral = Observed(observed.speech._replace(voicing=None), self._lower_costs(observed))
        return best_alignment(self, Network(graph, labels), spectral)

    def observe(self, items: Sequence[Item], jobs: int = 1) -> Iterator[Observed | Error]:
        for each in extract_features(items, jobs, self.trained.coder.mean, bool(self.voiced)):
            yield each if isinstance(each, Error) else Observed(each)

    def excerpt(self, observed: Observed, start: float, end: float) -> Observed:
        return Observed(excerpt(observed.speech, round(start / STEP), round(end / STEP)))

    def scorer(self, labels: np.ndarray) -> Callable[[Observed], np.ndarray]:
        widths = [(len(each.values) + 1) * self._cells for each in self.levels]
        shaped = labels.dtype.kind == "i" and labels.shape[1:] == (len(widths),)
        if not shaped or (labels >= widths).any():
            raise Error("the graph's labels are damaged; compile again", self.grammar.where())
        return partial(self._scores, labels)

    def train(self, language: Language, items: Sequence[Item], jobs: int = 1) -> Params:
        start = self.trained if self.params else None
        items = references.labelled(self.grammar, language, items, jobs)
        trainer = DetectorTrainer(self.grammar, self.settings, self.sounds, start)
        return trainer.train(items, jobs).to_params(self.sounds)

    def recognizer(self, network: Network, language: Callable[[], Language]) -> Search:
        score, decoders = self.scorer(network.labels), self._decoders_of(network.graph)

        def best(
            observed: Observed, count: int, engine: str, beam: float | None
        ) -> list[Hypothesis]:
            scores = score(observed)
            found = (each.best(scores, count, engine, beam) for each in decoders)
            return [Detection(*hypothesis) for competitors in found for hypothesis in competitors]

        return best

    def detect(
        self, observed: Observed, engine: str = "beam", beam: float | None = None
    ) -> Explanation:
        labels = self._detectors.labels
        scores = self._scores(labels, observed)
        paths = [each.best_inputs(scores, engine, beam) for each in self._decoders]
        columns = np.array([labels[inputs - 1, k] for k, (inputs, _) in enumerate(paths)])
        return Explanation("", sum(cost for _, cost in paths), self._description(observed, columns))

    def describe(self, network: Network, observed: Observed, path: Path) -> Description:
        inputs = network.graph.input[path.arcs]
        return self._description(observed, network.labels[inputs[inputs > 0] - 1].T)

    def explain(self, language: Language, words: Sequence[str], observed: Observed) -> Explanation:
        found = self.detect(observed)
        if not words:
            return replace(found, text="features")
        forced = self.align(language, words, observed, "WORD")
        if forced is None:
            raise Error("too short for these words; check the text", observed.speech.where)
        canonical, times = forced.describe().tiers, observed.speech.times
        shares = []
        for detected, expected in zip(found.description.tiers, canonical, strict=True):
            values, wanted = _by_frame(detected, times), _by_frame(expected, times)
            if (known := wanted != "").any():
                shares.append(f"{detected.name} {np.mean((values == wanted)[known]):.0%}")
        notes = [f"Frames as these words would have them: {', '.join(shares)}."] if shares else []
        if unknown := [word for word in words if word not in language.lexicon]:
            notes.append(f"Not in the lexicon, so any values fit: {' '.join(unknown)}")
        description = replace(found.description, canonical=canonical, notes=notes)
        return Explanation(" ".join(words), forced.cost, description)

    def with_references(self, language: Language, items: Sequence[Item], jobs: int) -> list[Item]:
        """A corpus's own labels are never mixed with the aligner's in one figure."""
        if timed := list(filter(references.is_timed, items)):
            references.warn_of_untimed([each for each in items if not references.is_timed(each)])
            return timed
        return references.labelled(self.grammar, language, items, jobs)

    def grade(self, item: Item, observed: Observed, found: Explanation) -> Tallies:
        sounds = references.Segments.of(item, len(observed.speech.frames), self.sounds).frame_sounds
        known = sounds != UNLABELLED
        tallies: dict[tuple[str, ...], Tally] = {("frames",): Tally(int(known.sum()))}
        for features, tier in zip(self.classes, found.description.tiers, strict=True):
            truth = np.array(features.values)[features.value_of[sounds[known]]]
            answer = _by_frame(tier, observed.speech.times)[known]
            tallies["frame_accuracy", tier.name] = Tally(int((truth == answer).sum()), len(truth))
            pairs = Counter(zip(truth.tolist(), answer.tolist(), strict=True))
            for said in features.values:
                for taken in features.values:
                    tallies["confusions", tier.name, said, taken] = Tally(pairs[said, taken])
        return tallies

    def diagram(self, language: Language) -> Diagram:
        graph, units = language.transducer()
        names = [graph.input_symbols[0]]
        for unit in units:
            sound = self.sounds.number(unit.phone)
            names.append("/".join(each.values[each.value_of[sound]] for each in self.classes))
        caption = [f"each phone as its {'/'.join(each.name for each in self.classes)}"]
        return Diagram(replace(graph, input_symbols=names), caption=caption)

    def label_caption(self) -> str:
        frames = "VALUE.N is a frame with N earlier codewords of that value in its history"
        return f"A label begins with the number of its class; {frames}; .end is the value's last"

    @property
    def _cells(self) -> int:
        """How many columns a value has."""
        return 2 * self.settings.k_codewords

    @cached_property
    def _detectors(self) -> Network:
        graphs = [each.graph(self.settings.prior_weight) for each in self.levels]
        sizes = [len(graph.input_symbols) - 1 for graph in graphs]
        owner = np.repeat(np.arange(len(graphs)), sizes)
        labels = np.full((len(owner), len(graphs)), -1, np.int32)
        labels[np.arange(len(owner)), owner] = np.concatenate([np.arange(n) for n in sizes])
        parts = {each.name: graph for each, graph in zip(self.levels, graphs, strict=True)}
        return Network(union(graphs), labels, parts.copy, is_union=True)

    @cached_property
    def _decoders(self) -> list[Decoder]:
        return self._decoders_of(self._detectors.graph)

    def _decoders_of(self, graph: Graph) -> list[Decoder]:
        return [Decoder(branch, self.grammar, self.beam) for branch in union_members(graph)]

    def _values_of(self, phone: str, where: str) -> list[int]:
        if phone == pauses.GARBAGE:
            return [len(each.values) for each in self.levels]
        sound = PAUSE if phone == pauses.SILENCE else self.sounds.number(phone, where)
        return [each.value_of[sound] for each in self.levels]

    def _lower_costs(self, observed: Observed) -> list[np.ndarray]:
        frames = observed.speech.frames
        if observed.costs is None:
            coder = self.trained.coder
            codewords = coder.codewords(frames, observed.speech.where, self.settings.softness)
            grams = grams_of(codewords, self.settings.k_codewords)
            costs = (each.costs(grams, codewords.shares) for each in self.levels)
            observed.costs = [each.reshape(len(frames), -1).astype(np.float32) for each in costs]
        return observed.costs

    def _scores(self, labels: np.ndarray, observed: Observed) -> np.ndarray:
        costs, voiced, odds = [*self._lower_costs(observed)], self.voiced, observed.speech.voicing
        if voiced and odds is not None:
            evidence = voiced.costs(odds, self.levels[voiced.place].values)
            costs[voiced.place] = costs[voiced.place] + evidence.repeat(self._cells, axis=1)
        scores = np.zeros((len(observed.speech.frames), len(labels)), np.float32)
        for lower, columns in zip(costs, labels.T, strict=True):
            scores[:, columns >= 0] += lower[:, columns[columns >= 0]]
        return scores

    def _description(self, observed: Observed, columns: np.ndarray) -> Description:
        """`columns` is (classes, frames): the column of costs that each class read."""
        speech, tiers = observed.speech, []
        for levels, values in zip(self.levels, columns // self._cells, strict=True):
            names = np.array([*levels.values, ""])[values].tolist()
            tiers.append(Tier.from_rows(levels.name, names, speech.times.tolist()))
        return Description(tiers)


def _by_frame(tier: Tier, times: np.ndarray) -> np.ndarray:
    starts, _, labels = zip(*tier.intervals, strict=True)
    return np.array(labels)[np.searchsorted(starts, times[:-1], "right") - 1]
