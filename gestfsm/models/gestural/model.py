"""The gestural kind: its settings, and its words' machines."""

import math
import pathlib
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial

import numpy as np

from gestfsm.errors import Error
from gestfsm.evaluation import Tallies
from gestfsm.formats import tada
from gestfsm.formats.corpus import Item
from gestfsm.grammar import Grammar
from gestfsm.language.language import Language
from gestfsm.language.lexicon import Dictionary
from gestfsm.language.phonology import Variant
from gestfsm.models.gestural import hearing, schemes, tables
from gestfsm.models.gestural.acoustics import PREFIX, ROWS, Acoustics, is_recording
from gestfsm.models.gestural.canonical import SCORE_FRAME_MS, Planner
from gestfsm.models.gestural.dynamics import Synthesiser
from gestfsm.models.gestural.figure import recovered_words, scheme_diagram, score_figure
from gestfsm.models.gestural.lexicon import ScoreFolder, holds_gestures, stored_score
from gestfsm.models.gestural.network import Form, bigram_machine, gestural_network, path_patterns
from gestfsm.models.gestural.recordings import WordAligner, train_on_recordings
from gestfsm.models.gestural.score import Pattern, Score, gestures_of
from gestfsm.models.gestural.tract import read_variables
from gestfsm.models.gestural.training import pattern_key, train_on_tracts
from gestfsm.models.kind import Forced, Kind, Network, Params
from gestfsm.models.phones.listener import Listener
from gestfsm.observe.speech import Speech, hear_each
from gestfsm.parallel import progress
from gestfsm.plot.diagram import Diagram
from gestfsm.search.lattice import Path
from gestfsm.tiers import Description

MOST_ARCS = 20_000_000  # of a whole graph: about 2 GB to search
_SAMPLE = 30  # words from which the size of the whole is foreseen

Heard = np.ndarray | Speech  # tract variables, or a recording


class Gestural(Kind[Heard]):
    keys = (
        frozenset({"model", "schemes", "threshold", "self_loops", "self_loop", "bigram_smoothing"})
        | {"variants", "variables", "synthesis", "training", "phone_model", "recordings"}
        | tables.KEYS
        | hearing.KEYS
    )

    def __init__(self, grammar: Grammar, params: Params) -> None:
        super().__init__(grammar, params)
        self.model = grammar.choice("model", ("fsm", "canonical", "bigram"))
        self.budget = grammar.integer("schemes", low=1)
        self.threshold = grammar.number("threshold", high=1)
        self.most_variants = grammar.integer("variants", low=1)
        self.smoothing = grammar.number("bigram_smoothing", low=1e-6, high=1)
        self.trained_loops = grammar.choice("self_loops", ("fixed", "trained")) == "trained"
        self.self_loop = grammar.number("self_loop", low=1e-6, high=1 - 1e-6 * self.trained_loops)
        training = grammar.section("training")
        training.only({"iterations"})
        self.iterations = training.integer("iterations", low=1)

        self.variables = read_variables(grammar)
        self.planner = Planner(grammar, self.inventory)
        self.synthesiser = Synthesiser(grammar, self.variables)
        self.hearing = hearing.Hearing(grammar, params, self.variables)
        self.acoustics = Acoustics(grammar, params, self.variables)
        self._listener: Listener | None = None
        stays = params.get("loops.stay", np.empty(0))
        patterns = self.learned("loops.patterns", np.empty((len(stays), len(self.variables), 2)))
        self._stays = dict(zip(map(pattern_key, patterns), stays.tolist(), strict=True))

    def scores(self, language: Language, word: str) -> list[tuple[Score, float]]:
        """A word's canonical scores, best first, each with its cost. No two are alike."""
        first = language.lexicon[word][0]
        if holds_gestures(first):
            return [(stored_score(first, self.planner.tables.constrictions), 0.0)]
        found: dict[tuple[tada.Gesture, ...], tuple[Score, float]] = {}
        count = max(self.most_variants, len(language.lexicon[word]))
        for _, phones, cost in language.variants([word], count):
            score = self.planner.score(phones)
            found.setdefault(tuple(gestures_of(score, self.variables)), (score, cost))
        if not found:
            raise Error(f"the rules leave no way to say {word!r}", self.grammar.where("rules"))
        return list(found.values())

    def variants(
        self, language: Language, words: Sequence[str], count: int | None
    ) -> Iterator[Variant]:
        for word in words:
            if holds_gestures(language.lexicon[word][0]):
                cause = f"{word!r} came from a TADA score and has no phones"
                raise Error(f"{cause}; use draw, or export --format tada", "MODEL")
        return super().variants(language, words, count)

    def build(self, language: Language) -> Network:
        syntax = language.acceptor()
        ends = set(zip(syntax.output.tolist(), syntax.target.tolist(), strict=True))
        copies = Counter(syntax.output_symbols[word] for word, _ in ends if word)
        # In a scattered order, so that the first few words foretell the size of the rest.
        words = sorted(copies, key=lambda word: (zlib.crc32(word.encode()), word))
        forms: dict[str, list[Form]] = {}
        arcs = 0
        for word in progress(words, "compiling") if len(words) > _SAMPLE else words:
            forms[word] = [
                Form(word, cost, score, self._machine(word, score))
                for score, cost in self.scores(language, word)
            ]
            arcs += sum(len(form.machine.source) + len(form.machine.active) for form in forms[word])
            foreseen = arcs * copies.total() // max(len(forms), min(_SAMPLE, len(words)))
            if foreseen > MOST_ARCS:
                largest = max(forms, key=lambda w: sum(len(f.machine.source) for f in forms[w]))
                cause = f"{copies.total():,} words such as {largest!r} would pass the limit"
                raise self._too_large(
                    f"{cause} of {MOST_ARCS:,} arcs", "choose fewer with --words, or "
                )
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
        stay = self._stays.get(pattern_key(np.array(pattern)), self.self_loop)
        return -math.log(stay), -math.log1p(-stay)

    def listener(self, where: str) -> Listener:
        self._listener = self._listener or Listener(self.grammar, where)
        return self._listener

    def observe(self, items: Iterable[Item], jobs: int = 1) -> Iterator[Heard]:
        for heard in self.observe_each(list(items), jobs):
            if isinstance(heard, Error):
                raise heard
            yield heard

    def observe_each(self, items: Sequence[Item], jobs: int = 1) -> Iterator[Heard | Error]:
        recordings = hear_each([*filter(is_recording, items)], jobs, self.acoustics.cepstral_mean)
        for item in items:
            try:
                yield next(recordings) if is_recording(item) else self.hearing.frames(item)
            except Error as error:
                yield error

    def scorer(self, labels: np.ndarray) -> Callable[[Heard], np.ndarray]:
        of_tract = cache(partial(self.hearing.scorer, labels))
        of_audio = cache(partial(self.acoustics.scorer, labels))

        def score(heard: Heard) -> np.ndarray:
            if not isinstance(heard, Speech):
                return of_tract()(heard)
            hearing.check_length(ROWS * len(heard.frames), heard.where)
            likelihoods = self.acoustics.likelihoods(heard)
            return of_audio()(likelihoods)

        return score

    def force(
        self, language: Language, words: Sequence[str], heard: Heard, where: str = ""
    ) -> Forced | None:
        """A recorded sentence is aligned word by word, at the times that the phone model finds.

        That needs little memory however long it is, and passes over words that the lexicon lacks.
        """
        pronounced = not any(
            holds_gestures(language.lexicon[w][0]) for w in words if w in language.lexicon
        )
        if not (isinstance(heard, Speech) and len(words) > 1 and pronounced):
            return super().force(language, words, heard, where)
        timed = self.listener(where).align(language, words, heard, where)
        if timed is None:
            return None
        said, cost = WordAligner(self, language).searched(timed, heard)
        return Forced(cost, partial(score_figure, said, heard, self.variables))

    def train(self, language: Language, items: Sequence[Item], jobs: int = 1) -> Params:
        """Recordings and tract variables each train their own parameters, and leave the others."""
        params = self.params
        if tracts := [item for item in items if not is_recording(item)]:
            audio = {name: value for name, value in params.items() if name.startswith(PREFIX)}
            params = {**train_on_tracts(self, language, tracts, jobs), **audio}
        if recordings := [*filter(is_recording, items)]:
            if any(holds_gestures(said[0]) for said in language.lexicon.values()):
                cause = "training on recordings starts from phones, which TADA scores lack"
                raise Error(
                    f"{cause}; train with a dictionary, then compile with them", "--lexicon"
                )
            params = train_on_recordings(Gestural(self.grammar, params), language, recordings, jobs)
        return params

    def describe(self, network: Network, heard: Heard, path: Path) -> Description:
        return score_figure(recovered_words(network, path), heard, self.variables)

    def read_lexicon(self, path: str) -> Dictionary | None:
        files = tada.score_files(path) if pathlib.Path(path).is_dir() else {}
        if pathlib.Path(path).suffix == ".G":
            raise Error("this is one score; give the folder that holds the TV<word>.G files", path)
        return ScoreFolder(files, path, self.variables) if files else None

    def tally(
        self, network: Network, item: Item, heard: Heard, best_path: Callable[[], Path | None]
    ) -> Tallies:
        """Score recovery, from the best path through all the words, where the truth is known."""
        true = None if isinstance(heard, Speech) else self.hearing.true_patterns(item, len(heard))
        if true is None:
            return {}
        path = best_path()
        recovered = path_patterns(network, path) if path else np.zeros_like(true)
        return hearing.recovery_tallies(recovered, true, self.variables)

    def diagram(self, language: Language) -> Diagram:
        return scheme_diagram(self.build(language))

    def synthesize(
        self, language: Language, tokens: int, seed: int, folder: pathlib.Path
    ) -> list[Item]:
        items: list[Item] = []
        for word in progress(language.lexicon, "synthesising"):
            scores, costs = zip(*self.scores(language, word), strict=True)
            chances = np.exp(min(costs) - np.array(costs))
            for token in range(tokens):
                # A word's tokens do not depend on what other words there are.
                random = np.random.default_rng([seed, token, *word.encode()])
                score = scores[random.choice(len(scores), p=chances / chances.sum())]
                timed, frames = self.synthesiser.token(score, random)
                name = f"{len(items) + 1:05d}"
                np.save(folder / f"{name}.npy", frames)
                text = tada.score_text(gestures_of(timed, self.variables), 1)
                (folder / f"{name}.G").write_bytes(text.encode())
                items.append(Item(name, name, word, "synthetic", folder / f"{name}.npy"))
        return items

    def export(self, format: str, language: Language, folder: pathlib.Path) -> bool:
        if format != "tada":
            return False
        for word in language.lexicon:
            gestures = gestures_of(self.scores(language, word)[0][0], self.variables)
            whole = not any(g.start % SCORE_FRAME_MS or g.end % SCORE_FRAME_MS for g in gestures)
            text = tada.score_text(gestures, SCORE_FRAME_MS if whole else 1)
            (folder / tada.score_name(word)).write_bytes(text.encode())
        return True
