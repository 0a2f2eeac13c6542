"""The gestural kind: its training and alignment, and TADA's scores in and out."""

import math
import pathlib
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gestfsm.audio.speech import Speech
from gestfsm.formats import tada
from gestfsm.formats.corpus import Item
from gestfsm.kind.base import Network, Params
from gestfsm.kind.forced import described
from gestfsm.kind.protocols import Forced
from gestfsm.language.language import Language
from gestfsm.language.lexicon import Dictionary
from gestfsm.language.phonology import Variant
from gestfsm.models.gestural import tract_model
from gestfsm.models.gestural.acoustics import PREFIX, is_recording
from gestfsm.models.gestural.aligner import WordAligner, aligned_words
from gestfsm.models.gestural.canonical import SCORE_FRAME_MS
from gestfsm.models.gestural.figure import recovered_words, scheme_diagram, score_figure
from gestfsm.models.gestural.lexicon import ScoreFolder, holds_gestures
from gestfsm.models.gestural.model import GesturalModel, Observed
from gestfsm.models.gestural.network import path_labels
from gestfsm.models.gestural.recordings import train_on_recordings
from gestfsm.models.gestural.score import gestures_of
from gestfsm.models.gestural.training import train_on_tracts
from gestfsm.results.evaluation import Tallies
from gestfsm.results.plot.diagram import Diagram
from gestfsm.results.tiers import Description
from gestfsm.runtime.errors import Error
from gestfsm.runtime.parallel import progress
from gestfsm.search.lattice import Path


class Gestural(GesturalModel):
    def unused_fields(self, item: Item) -> Collection[str]:
        return ("phones", "durations_ms")

    def variants(
        self, language: Language, words: Sequence[str], count: int | None
    ) -> Iterator[Variant]:
        for word in words:
            if holds_gestures(language.lexicon[word]):
                cause = f"{word!r} came from a TADA score and has no phones"
                raise Error(f"{cause}; use draw, or export --format tada", "MODEL")
        return language.variants(words, count)

    def align(
        self, language: Language, words: Sequence[str], observed: Observed, where: str = ""
    ) -> Forced | None:
        """A recorded sentence is aligned word by word, at the times that the phone model finds.

        That needs little memory however long it is, and passes over words that the lexicon lacks.
        """
        if _any_scored(language, words) or len(words) < 2 or not isinstance(observed, Speech):
            found, cost = aligned_words(self, language.restricted_to(words, where), observed)
            figure = partial(score_figure, found, observed, self.variables)
            return Forced(cost, figure) if cost < math.inf else None
        timed = self.phone_recognizer(where).align(language, words, observed, where)
        if timed is None:
            return None
        found, cost = WordAligner(self, language).search(timed, observed)
        return Forced(cost, partial(score_figure, found, observed, self.variables))

    def align_transcript(
        self, language: Language, words: Sequence[str], observed: Observed, where: str = ""
    ) -> Description | None:
        """The phone model gives the fit and the doubts, so words without phones have neither."""
        if _any_scored(language, words) or not isinstance(observed, Speech):
            return described(self, language, words, observed, where)
        recognizer = self.phone_recognizer(where)
        guide = recognizer.kind.align_transcript(language, words, observed, where)
        if guide is None:
            return None
        found, _ = WordAligner(self, language).search(recognizer.words_with_phones(guide), observed)
        figure = score_figure(found, observed, self.variables, recognizer.kind.units.unknown)
        return replace(figure, fit=guide.fit, doubts=guide.doubts)

    def align_phones(
        self, phones: Sequence[str], observed: Observed, where: str = ""
    ) -> Description | None:
        if not isinstance(observed, Speech):
            raise Error("no words here; fill in the text", where)
        return self.phone_recognizer(where).kind.align_phones(phones, observed, where)

    def train(self, language: Language, items: Sequence[Item], jobs: int = 1) -> Params:
        """Recordings and tract variables each train their own parameters, and leave the others."""
        params = self.params
        if tracts := [item for item in items if not is_recording(item)]:
            audio = {name: value for name, value in params.items() if name.startswith(PREFIX)}
            params = {**train_on_tracts(self, language, tracts, jobs), **audio}
        if recordings := [*filter(is_recording, items)]:
            if any(map(holds_gestures, language.lexicon.values())):
                cause = "training on recordings starts from phones, which TADA scores lack"
                advice = "train with a dictionary, then compile with them"
                raise Error(f"{cause}; {advice}", "--lexicon")
            params = train_on_recordings(Gestural(self.grammar, params), language, recordings, jobs)
        return params

    def describe(self, network: Network, observed: Observed, path: Path) -> Description:
        return score_figure(recovered_words(network, path), observed, self.variables)

    def read_lexicon(self, path: str) -> Dictionary | None:
        files = tada.score_files(path) if pathlib.Path(path).is_dir() else {}
        if pathlib.Path(path).suffix == ".G":
            raise Error("this is one score; give the folder that holds the TV<word>.G files", path)
        return ScoreFolder(files, path, self.variables) if files else None

    def tally(
        self, network: Network, item: Item, observed: Observed, best_path: Callable[[], Path | None]
    ) -> Tallies:
        """Compares the best path's patterns with the true ones, if those are known."""
        if isinstance(observed, Speech):
            return {}
        true = self.tract_model.true_patterns(item, len(observed))
        if true is None:
            return {}
        path = best_path()
        recovered = path_labels(network, path)[:, : true.shape[1]] if path else np.zeros_like(true)
        return tract_model.recovery_tallies(recovered, true, self.variables)

    def diagram(self, language: Language) -> Diagram:
        return scheme_diagram(self.build(language))

    def synthesize(
        self, language: Language, tokens: int, seed: int, folder: pathlib.Path
    ) -> list[Item]:
        items: list[Item] = []
        for word in progress(language.lexicon, "synthesising"):
            scores, costs = zip(*self.scores(language, word), strict=True)
            probabilities = np.exp(min(costs) - np.array(costs))
            for token in range(tokens):
                # A word's tokens do not depend on what other words there are.
                random = np.random.default_rng([seed, token, *word.encode()])
                score = scores[random.choice(len(scores), p=probabilities / probabilities.sum())]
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


def _any_scored(language: Language, words: Sequence[str]) -> bool:
    """Whether any of the words came from a TADA score."""
    return any(holds_gestures(language.lexicon[w]) for w in words if w in language.lexicon)
