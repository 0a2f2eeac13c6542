"""The gestural model: its settings, its words' machines, and the scores of their patterns."""

import math
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import numpy as np

from gestfsm.audio.encoder.windows import with_encoder
from gestfsm.audio.speech import Speech, extract_features
from gestfsm.formats import tada
from gestfsm.formats.corpus import Item
from gestfsm.grammar.settings import Grammar
from gestfsm.hmm.recognizer import KEY, PhoneRecognizer
from gestfsm.kind.base import Kind, Network, Params
from gestfsm.language.language import Language
from gestfsm.models.gestural import schemes, tables, tract_model
from gestfsm.models.gestural.acoustics import ROWS, Acoustics, is_recording
from gestfsm.models.gestural.canonical import Planner
from gestfsm.models.gestural.dynamics import Synthesiser
from gestfsm.models.gestural.lexicon import holds_gestures, stored_score
from gestfsm.models.gestural.network import Form, bigram_machine, gestural_network
from gestfsm.models.gestural.score import Pattern, Score, gestures_of, pattern_key
from gestfsm.models.gestural.tract import read_variables
from gestfsm.runtime.errors import Error, attempt_each
from gestfsm.runtime.parallel import progress

MOST_ARCS = 20_000_000  # of a whole graph: about 2 GB to search
_SAMPLE = 30  # words from which the size of the whole is estimated

Observed = np.ndarray | Speech  # tract variables, or a recording


class GesturalModel(Kind[Observed]):
    keys = (
        frozenset({"model", "schemes", "threshold", "self_loops", "self_loop", "bigram_smoothing"})
        | {"variants", "variables", "synthesis", "training", "phone_model", "recordings"}
        | tables.KEYS
        | tract_model.KEYS
    )

    def __init__(self, grammar: Grammar, params: Params) -> None:
        super().__init__(grammar, params)
        self.model = grammar.choice("model", ("fsm", "canonical", "bigram"))
        self.budget = grammar.integer("schemes", low=1)
        self.threshold = grammar.number("threshold", high=1)
        self.most_variants = grammar.integer("variants", low=1)
        self.smoothing = grammar.number("bigram_smoothing", low=1e-6, high=1)
        self.trained_loops = grammar.choice("self_loops", ("fixed", "trained")) == "trained"
        highest = 1 - 1e-6 if self.trained_loops else 1.0
        self.self_loop = grammar.number("self_loop", low=1e-6, high=highest)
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
                Form(word, cost, score, self._machine(word, score))
                for score, cost in self.scores(language, word)
            ]
            arcs += sum(len(form.machine.source) + len(form.machine.active) for form in forms[word])
            estimate = arcs * copies.total() // max(len(forms), min(_SAMPLE, len(words)))
            if estimate > MOST_ARCS:
                largest = max(forms, key=lambda w: sum(len(f.machine.source) for f in forms[w]))
                cause = f"{copies.total():,} words such as {largest!r} would pass the limit"
                advice = "choose fewer with --words, or "
                raise self._too_large(f"{cause} of {MOST_ARCS:,} arcs", advice)
        return gestural_network(syntax, forms, self.variables, self._loop_costs)

    def _machine(self, word: str, score: Score) -> schemes.Machine:
        if self.model == "bigram":
            return bigram_machine(score, self.variables, self.smoothing)
        order = schemes.order_numbers(score)
        try:
            if self.model == "canonical" or self.threshold:
                return schemes.above_threshold(order, self.threshold if self.model == "fsm" else 1)
            return schemes.within_budget(order, self.budget)
        except schemes.TooLarge:
            raise self._too_large(f"{word!r} would have too many timing schemes") from None

    def _too_large(self, cause: str, other_way: str = "") -> Error:
        key, advice = "schemes", f"lower `schemes` from {self.budget:,}"
        if self.model != "fsm":
            key, advice = "model", "a simpler syntax"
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
        of_tract = cache(partial(self.tract_model.scorer, labels))
        of_audio = cache(partial(self.acoustics.scorer, labels))

        def score(observed: Observed) -> np.ndarray:
            if not isinstance(observed, Speech):
                return of_tract()(observed)
            tract_model.check_length(ROWS * len(observed.frames), observed.where)
            likelihoods = self.acoustics.likelihoods(observed)
            return of_audio()(likelihoods)

        return score
