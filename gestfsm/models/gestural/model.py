"""The gestural model: its settings, its words' machines, and the scores of their patterns."""

import math
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import cache, partial

import numpy as np

from gestfsm.audio.encoder.windows import with_encoder
from gestfsm.audio.speech import Speech, extract_features
from gestfsm.formats import tada
from gestfsm.formats.corpus import Item
from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.grammar.settings import Grammar
from gestfsm.hmm.recognizer import KEY, PhoneRecognizer
from gestfsm.kind.base import Kind, Network, Params
from gestfsm.language.language import Language
from gestfsm.models.gestural import schemes, tables, tract_model
from gestfsm.models.gestural.acoustics import PREFIX, ROWS, Acoustics, is_recording
from gestfsm.models.gestural.canonical import Planner
from gestfsm.models.gestural.dynamics import Synthesiser
from gestfsm.models.gestural.labels import complete
from gestfsm.models.gestural.lexicon import holds_gestures, stored_score
from gestfsm.models.gestural.likely import Pruning, likely_schemes
from gestfsm.models.gestural.network import Form, bigram_machine, gestural_network
from gestfsm.models.gestural.phrases import phrase_score
from gestfsm.models.gestural.score import Pattern, Score, gestures_of, pattern_key
from gestfsm.models.gestural.timing import TIMING, Timing, event_times
from gestfsm.models.gestural.tract import read_variables
from gestfsm.runtime.errors import Error, attempt_each
from gestfsm.runtime.parallel import progress

MOST_ARCS = 20_000_000  # of a whole graph: about 2 GB to search
PAPER_SCHEMES = 10_000_000  # the budget of the paper's timing, where `schemes` sets none
_SAMPLE = 30  # words from which the size of the whole is estimated

Observed = np.ndarray | Speech  # tract variables, or a recording


class GesturalModel(Kind[Observed]):
    keys = (
        frozenset({"model", "schemes", "threshold", "self_loops", "self_loop", "bigram_smoothing"})
        | {"variants", "variables", "synthesis", "training", "phone_model", "recordings"}
        | {"timing", "orders", "least_probability"}
        | tables.KEYS
        | tract_model.KEYS
    )

    def __init__(self, grammar: Grammar, params: Params) -> None:
        super().__init__(grammar, params)
        self.model = grammar.choice("model", ("fsm", "canonical", "bigram"))
        self.budget = grammar.integer("schemes")
        self.threshold = grammar.number("threshold", high=1)
        self.most_variants = grammar.integer("variants", low=1)
        self.smoothing = grammar.number("bigram_smoothing", low=1e-6, high=1)
        self.trained_loops = grammar.choice("self_loops", ("fixed", "trained")) == "trained"
        highest = 1 - 1e-6 if self.trained_loops else 1.0
        self.self_loop = grammar.number("self_loop", low=1e-6, high=highest)
        # A threshold and trained self-loops are settings of the paper's timing, and so choose it.
        learned = grammar.choice("timing", ("paper", "learned"), "paper") == "learned"
        self.learned = learned and not (self.threshold or self.trained_loops)
        self.orders = grammar.integer("orders", 20, low=1, high=1000)
        self.least_probability = grammar.number("least_probability", 1e-3, high=1)
        self.untrained_timing = Timing.untrained(self.self_loop)
        self.tract_timing = Timing.load(params, TIMING, grammar.where())
        self.audio_timing = Timing.load(params, PREFIX + TIMING, grammar.where())
        training = grammar.section("training")
        training.only({"iterations"})
        self.iterations = training.integer("iterations", low=1)

        self.variables = read_variables(grammar)
        self.planner = Planner(grammar, self.inventory)
        self.synthesiser = Synthesiser(grammar, self.variables)
        self.tract_model = tract_model.TractModel(grammar, params, self.variables)
        self.acoustics = Acoustics(grammar, params, self.variables)
        self._phone_recognizer: PhoneRecognizer | None = None
        loops = params.get("loops.stay", np.empty(0))
        patterns = self._parameter("loops.patterns", np.empty((len(loops), len(self.variables), 2)))
        self._self_loops = dict(zip(map(pattern_key, patterns), loops.tolist(), strict=True))

    def scores(self, language: Language, word: str) -> list[tuple[Score, float]]:
        """Returns a word's distinct canonical scores and their costs, best first."""
        entries = language.lexicon[word]
        if holds_gestures(entries):
            return [(stored_score(entries[0], self.planner.tables.constrictions), 0.0)]
        found: dict[tuple[tada.Gesture, ...], tuple[Score, float]] = {}
        count = max(self.most_variants, len(entries))
        for _, phones, cost in language.variants([word], count):
            score = self.planner.score(phones)
            found.setdefault(tuple(gestures_of(score, self.variables)), (score, cost))
        if not found:
            raise Error(f"the rules leave no way to say {word!r}", self.grammar.where("rules"))
        return list(found.values())

    def build(self, language: Language) -> Network:
        syntax = language.acceptor()
        ends = set(zip(syntax.output.tolist(), syntax.target.tolist(), strict=True))
        copies = Counter(syntax.output_symbols[word] for word, _ in ends if word)
        # In a hashed order, so that the first few words predict the size of the rest.
        words = sorted(copies, key=lambda word: (zlib.crc32(word.encode()), word))
        forms: dict[str, list[Form]] = {}
        arcs = 0
        for word in progress(words, "compiling") if len(words) > _SAMPLE else words:
            forms[word] = [
                Form(word, cost, score, machine)
                for score, cost in self.scores(language, word)
                for machine in self._machines(word, score)
            ]
            arcs += sum(len(form.machine.source) + len(form.machine.active) for form in forms[word])
            estimate = arcs * copies.total() // max(len(forms), min(_SAMPLE, len(words)))
            if estimate > MOST_ARCS:
                largest = max(forms, key=lambda w: sum(len(f.machine.source) for f in forms[w]))
                cause = f"{copies.total():,} words such as {largest!r} would pass the limit"
                advice = "choose fewer with --words, or "
                raise self._too_large(f"{cause} of {MOST_ARCS:,} arcs", advice)
        return gestural_network(syntax, forms, self.variables, self._loop_costs)

    @property
    def crosses_words(self) -> bool:
        return self.learned and self.model == "fsm"

    def phrase_network(self, scores: Sequence[Score]) -> Network:
        """Returns the network of words that are said without a pause; needs `crosses_words`."""
        (score, joins), symbols = phrase_score(scores), [EPSILON, "phrase"]
        (machine,) = self._machines("phrase", score, joins)
        syntax = Graph.from_arcs([(0, 1, 1, 1, 0.0)], [(1, 0)], symbols, symbols)
        forms = {"phrase": [Form("phrase", 0.0, score, machine)]}
        return gestural_network(syntax, forms, self.variables, self._loop_costs)

    def hearing(self, recordings: bool) -> "GesturalModel":
        """Returns a copy whose graphs serve only recordings, or only tract variables."""
        kind = copy(self)
        if recordings and self.audio_timing:
            kind.tract_timing = None
        elif not recordings and self.tract_timing:
            kind.audio_timing = None
        return kind

    def _machines(
        self, word: str, score: Score, joins: tuple[float, ...] = ()
    ) -> list[schemes.Machine]:
        """A model with the timing of both tract variables and recordings has a machine for each."""
        if not self.learned or self.model == "bigram":
            return [self._paper_machine(word, score)]
        most = math.prod([float(self.budget or math.inf)] * (1 + len(joins)))
        pruning = Pruning(self.orders if self.model == "fsm" else 0, self.least_probability, most)
        times, machines = event_times(score), []
        if self.audio_timing:
            own = pruning._replace(floor=self.acoustics.settings.least_probability)
            machines.append(likely_schemes(times, self.audio_timing, own, joins))
        if self.tract_timing or not machines:
            timing = self.tract_timing or self.untrained_timing
            machines.append(likely_schemes(times, timing, pruning, joins)._replace(thirds=()))
        return machines

    def _paper_machine(self, word: str, score: Score) -> schemes.Machine:
        if self.model == "bigram":
            return bigram_machine(score, self.variables, self.smoothing)
        order = schemes.order_numbers(score)
        try:
            if self.model == "canonical" or self.threshold:
                return schemes.above_threshold(order, self.threshold if self.model == "fsm" else 1)
            return schemes.within_budget(order, self.budget or PAPER_SCHEMES)
        except schemes.TooLarge:
            raise self._too_large(f"{word!r} would have too many timing schemes") from None

    def _too_large(self, cause: str, other_way: str = "") -> Error:
        key, advice = "schemes", f"lower `schemes` from {self.budget or PAPER_SCHEMES:,}"
        if self.model != "fsm":
            key, advice = "model", "a simpler syntax"
        elif self.learned:
            key, advice = "orders", f"lower `orders` from {self.orders}"
        elif self.threshold:
            key, advice = "threshold", f"raise `threshold` from {self.threshold:g}"
            advice += " (at 0, the budget `schemes` decides)"
        return Error(f"{cause}; {other_way}{advice}", self.grammar.where(key))

    def _loop_costs(self, pattern: Pattern) -> tuple[float, float]:
        if not self.trained_loops:
            return -math.log(self.self_loop), 0.0
        loop = self._self_loops.get(pattern_key(np.array(pattern)), self.self_loop)
        return -math.log(loop), -math.log1p(-loop)

    def phone_recognizer(self, where: str) -> PhoneRecognizer:
        self._phone_recognizer = self._phone_recognizer or PhoneRecognizer(self.grammar, where)
        return self._phone_recognizer

    def observe(self, items: Sequence[Item], jobs: int = 1) -> Iterator[Observed | Error]:
        recorded = [*filter(is_recording, items)]
        recordings = extract_features(recorded, jobs, self.acoustics.cepstral_mean)
        if recorded and KEY in self.grammar.archives and "encoder" in self.grammar.section(KEY):
            encoder = self.phone_recognizer(recorded[0].where).kind.encoder  # to time the words
            recordings = with_encoder(encoder, recorded, recordings, jobs)
        for item in items:
            if is_recording(item):
                yield next(recordings)
            else:
                yield from attempt_each(self.tract_model.frames, [item])

    def scorer(self, labels: np.ndarray) -> Callable[[Observed], np.ndarray]:
        labels = complete(labels, len(self.variables))
        of_tract = cache(partial(self.tract_model.scorer, labels[:, :-1]))
        of_audio = cache(partial(self.acoustics.scorer, labels))
        # Where a word has a machine for each sort of input, the other one is closed.
        thirds = labels[:, -1, 0] > 0
        whole = ~thirds & labels.any(axis=(1, 2))
        both = thirds.any() and whole.any()

        def score(observed: Observed) -> np.ndarray:
            if isinstance(observed, Speech):
                tract_model.check_length(ROWS * len(observed.frames), observed.where)
                likelihoods = self.acoustics.likelihoods(observed)
                scores, closed = of_audio()(likelihoods), whole
            else:
                scores, closed = of_tract()(observed), thirds
            if both:
                scores[:, closed] = np.inf
            return scores

        return score
