"""A compiled model, and what can be asked of one, whatever its kind."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import chain
from typing import Any

import numpy as np
import pynini

from gestfsm import storage
from gestfsm.alignment import Aligned, align_corpus
from gestfsm.errors import Error
from gestfsm.evaluation import Evaluation, Outcome, word_errors
from gestfsm.exporting import export
from gestfsm.formats.arrays import arrays_from_bytes, arrays_to_bytes
from gestfsm.formats.corpus import Item, corpus_table
from gestfsm.formats.output import replacing_folder
from gestfsm.fst import binary
from gestfsm.inputs import Corpus, Input, corpus_items, input_items
from gestfsm.language.language import Language
from gestfsm.language.phonology import Variant
from gestfsm.models.detector import Detector
from gestfsm.models.kind import Kind, Network, Recognizer, create_kind
from gestfsm.parallel import map_batches, progress
from gestfsm.plot import notebook_bundle
from gestfsm.plot.diagram import Diagram, diagram_picture, draw
from gestfsm.scores import Scores
from gestfsm.search import openfst
from gestfsm.search.decoder import Decoder
from gestfsm.search.lattice import Path
from gestfsm.search.nbest import Hypothesis
from gestfsm.tiers import Explanation

log = logging.getLogger(__name__)

_STATES_IN_NOTEBOOK = 12
_BATCH = 64
_LABELS = "labels"  # the one array of params.npz that is not learned


class Model:
    """A graph G and the scores that go with it. Get one from `compile`, `train` or `load`."""

    def __init__(
        self,
        kind: Kind[Any],
        network: Network,
        language: Callable[[], Language],
        words: int,
        trained: bool,
        folder: str = "",
    ) -> None:
        self._kind = kind
        self._network = network
        self._decoder = Decoder(network.graph, kind.grammar, kind.beam)
        self._read_language = language  # plain recognition does without it
        self._num_words = words
        self._trained = trained
        self._folder = folder  # if it was loaded

    def __repr__(self) -> str:
        facts = "{kind}: {words:,} words, {states:,} states, {arcs:,} arcs".format(**self.info())
        return f"<gestfsm.Model {facts}>"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        def picture() -> str:
            diagram = Diagram(self._network.graph, caption=[repr(self)[1:-1]])
            return diagram_picture(diagram, "svg", _STATES_IN_NOTEBOOK, "").decode()

        return notebook_bundle(self, "image/svg+xml", picture)

    def __getstate__(self) -> dict[str, Any]:
        # What is cached holds closures, and a worker can make it again.
        return {
            name: value
            for name, value in vars(self).items()
            if name not in ("_score", "_recognizer")
        }

    @cached_property
    def _language(self) -> Language:
        return self._read_language()

    @cached_property
    def _score(self) -> Callable[[Any], np.ndarray]:
        return self._distrusting(self._distrusting(self._kind.scorer)(self._network.labels))

    @cached_property
    def _recognizer(self) -> Recognizer | None:
        recognizer = self._kind.recognizer(self._network, lambda: self._language)
        return recognizer and self._distrusting(recognizer)

    def _distrusting(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Checksums do not prove that stored labels make sense; only using them does."""
        return storage.reporting_damage(self._folder)(function) if self._folder else function

    @property
    def words(self) -> list[str]:
        """The vocabulary."""
        return list(self._language.lexicon)

    @property
    def fst(self) -> pynini.Fst:
        """G, from the model's labels to words. Changing it does not change the model."""
        return self._decoder.openfst_search.fst.copy()

    def info(self) -> dict[str, Any]:
        graph = self._network.graph
        return {
            "kind": self._kind.grammar.string("kind"),
            "format": storage.FORMAT,
            "words": self._num_words,
            "states": graph.num_states,
            "arcs": graph.num_arcs,
            "labels": len(self._network.labels),
            "trained": self._trained,
            **self._kind.facts(),
        }

    def scores(self, heard: Input) -> Scores:
        """The score matrix of one input: column k holds the costs of label k + 1 of `fst`."""
        costs = self._score(self._observe(_one_item(heard)))
        return Scores(costs, self._network.graph.input_symbols[1:])

    def acceptor(self, heard: Input) -> pynini.Fst:
        """O, the score matrix of one input as an acceptor: ``model.acceptor(x) @ model.fst``."""
        return openfst.acceptor(self.scores(heard).costs, self._network.graph.input_symbols)

    def lattice(self, heard: Input, *, width: float = 10.0) -> pynini.Fst:
        """The paths of O ∘ G within `width` of the best that the beam engine finds."""
        lattice = self._decoder.beam_search.lattice(
            self.scores(heard).costs, self._decoder.beam, width
        )
        return binary.to_fst(lattice.to_graph()) if lattice else pynini.Fst()

    def recognize(
        self, heard: Input, nbest: int = 1, *, engine: str = "beam", beam: float | None = None
    ) -> list[Hypothesis]:
        """The `nbest` best word strings for one input, best first; none if no word fits.

        Args:
            heard: a transcription such as ``"k ae_n t"``, or the path of a file.
            beam: how far behind the best a path may fall; the grammar's setting by default.
        """
        return self._search(self._observe(_one_item(heard)), nbest, engine, beam)[0]

    def recognize_all(
        self,
        corpus: Corpus,
        nbest: int = 1,
        *,
        engine: str = "beam",
        beam: float | None = None,
        jobs: int = 1,
    ) -> Iterator[tuple[str, list[Hypothesis]]]:
        """Each item's id and its best word strings, in the corpus's order."""
        items = corpus_items(corpus)
        work = partial(self._recognize_batch, nbest, engine, beam)
        return self._over_corpus(work, items, jobs)

    def evaluate(
        self, corpus: Corpus, *, engine: str = "beam", beam: float | None = None, jobs: int = 1
    ) -> Evaluation:
        """Word error, and the failure rate of Livescu and Glass (2004)."""
        items = corpus_items(corpus)
        if not items:
            raise Error("no items to evaluate", "corpus")
        if isinstance(self._kind, Detector):
            items = self._kind.with_references(self._language, items, jobs)
            work = partial(_grade_batch, self._kind, engine, beam)
            return Evaluation.of(list(self._over_corpus(work, items, jobs)))
        unknown: dict[str, str] = {}
        for item in items:
            words = self._language.words_of(item.text)
            if not words:
                raise Error("no text to compare the answer with; fill in the text", item.where)
            for word in words:
                if word not in self._language.lexicon:
                    unknown.setdefault(word, item.where)
        if unknown:
            word, where = next(iter(unknown.items()))
            more = f" (nor are {len(unknown) - 1} more words)" if len(unknown) > 1 else ""
            log.warning(f"{where}: {word!r} is not in the model's lexicon{more}; counted as wrong")
        work = partial(self._evaluate_batch, engine, beam)
        return Evaluation.of(list(self._over_corpus(work, items, jobs)))

    def align(self, corpus: Corpus, folder: str | os.PathLike[str], *, jobs: int = 1) -> Aligned:
        """Writes a TextGrid for each item, and ``corpus.tsv``. One that fails stops no other."""
        items = corpus_items(corpus)
        return align_corpus(self._kind, self._language, items, os.fspath(folder), jobs)

    def explain(self, text: str, heard: Input) -> Explanation:
        """The best alignment of one input with the given word or words."""
        item = _one_item(heard)
        observation = self._observe(item)
        language = self._language.covering([text])
        words = language.words_of(text)
        if isinstance(self._kind, Detector):
            return self._kind.explain(language, words, observation)
        language.saying(words, "WORD")  # refuses a word that only `align` may take for garbage
        forced = self._kind.force(language, words, observation, "WORD")
        if forced is None:
            raise Error(f"the model has no way to say {text!r} like this", item.where)
        return Explanation(" ".join(words), forced.cost, forced.describe())

    def draw(
        self, path: str | os.PathLike[str], word: str | None = None, *, states: int = 60
    ) -> None:
        """Draws the graph of a word, or of the whole model, to an SVG, PDF, PNG or DOT file.

        Of a graph with more than `states` states, the best paths are shown.
        """
        diagram = Diagram(self._network.graph)
        if word is not None:
            language = self._language.covering([word])
            diagram = self._kind.diagram(language.saying(language.words_of(word), "WORD"))
        draw(diagram, os.fspath(path), states)

    def synthesize(
        self,
        folder: str | os.PathLike[str],
        tokens: int = 1,
        seed: int = 0,
        *,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        """Writes a synthetic corpus with `tokens` items of each word. `settings` as for compile."""
        kind = create_kind(self._kind.grammar.updated(settings or {}), self._kind.params)
        with replacing_folder(os.fspath(folder)) as draft:
            items = kind.synthesize(self._language, tokens, seed, draft)
            (draft / "corpus.tsv").write_bytes(corpus_table(items, draft).encode())

    def variants(
        self, words: str | Iterable[str] | None = None, nbest: int | None = None
    ) -> Iterator[Variant]:
        """The `nbest` best ways to say a word, several words or every word, each on its own."""
        if nbest is not None and nbest < 1:
            raise Error(f"must be at least 1, not {nbest}", "nbest")
        if words is None:
            return self._kind.variants(self._language, self.words, nbest)
        tokens = [words] if isinstance(words, str) else list(words)
        language = self._language.covering(tokens)
        found = [language.find(token) or token for token in tokens]
        return self._kind.variants(language.saying(found, "WORD"), found, nbest)

    def export(
        self,
        format: str,
        path: str | os.PathLike[str],
        *,
        nbest: int | None = None,
        homophones: str | os.PathLike[str] | None = None,
    ) -> None:
        """Writes the model as ``kaldi``, ``mfa``, ``att``, ``far``, or a format of its kind's own.

        Args:
            nbest: the most variants of a word, in a Kaldi or MFA dictionary.
            homophones: a file for the pairs of words that only its variants make alike.
        """
        graph = self._network.graph
        export(self._kind, self._language, graph, format, os.fspath(path), nbest, homophones)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes a model folder, or replaces one atomically."""
        files = {
            "graph.fst": binary.to_bytes(self._network.graph),
            "params.npz": arrays_to_bytes({**self._kind.params, _LABELS: self._network.labels}),
            **self._language.to_files(),
        }
        storage.write_model(os.fspath(folder), self._kind.grammar, self.info(), files)

    def _observe(self, item: Item) -> Any:
        return next(self._kind.observe([item]))

    def _over_corpus(
        self, work: Callable[[list[tuple[Item, Any]]], list[Any]], items: Sequence[Item], jobs: int
    ) -> Iterator[Any]:
        heard = zip(items, self._kind.observe(items, jobs), strict=True)
        results = chain.from_iterable(map_batches(work, heard, _BATCH, jobs))
        return iter(progress(results, "recognising", len(items)))

    def _recognize_batch(
        self, nbest: int, engine: str, beam: float | None, batch: list[tuple[Item, Any]]
    ) -> list[tuple[str, list[Hypothesis]]]:
        return [
            (item.id, self._search(observation, nbest, engine, beam)[0])
            for item, observation in batch
        ]

    def _evaluate_batch(
        self, engine: str, beam: float | None, batch: list[tuple[Item, Any]]
    ) -> list[Outcome]:
        outcomes = []
        for item, observation in batch:
            best, best_path = self._search(observation, 1, engine, beam)
            answer = best[0].words if best else ()
            reference = tuple(self._language.words_of(item.text))
            errors = word_errors(reference, answer)
            failed = errors > 0 and not self._can_say(reference, observation)
            tallies = self._kind.tally(self._network, item, observation, best_path)
            outcomes.append(Outcome(item.id, reference, answer, errors, failed, tallies))
        return outcomes

    def _search(
        self, heard: Any, count: int, engine: str, beam: float | None
    ) -> tuple[list[Hypothesis], Callable[[], Path | None]]:
        """The best word strings, and a function that gives the best path where there is one."""
        if self._recognizer:
            return self._recognizer(heard, count, engine, beam), lambda: None
        return self._decoder.search(self._score(heard), count, engine, beam)

    def _can_say(self, words: Sequence[str], observation: Any) -> bool:
        if any(word not in self._language.lexicon for word in words):
            return False
        return self._kind.force(self._language, words, observation) is not None


def build_model(kind: Kind[Any], language: Language) -> Model:
    language.check_rules()
    network = kind.build(language)
    # The details can be as large as the graph, and only serve graphs of one sentence.
    bare = Network(network.graph, network.labels)
    trained = bool(kind.params or language.rule_probabilities)
    return Model(kind, bare, partial(_given, language), len(language.lexicon), trained)


def load(folder: str | os.PathLike[str]) -> Model:
    """Opens a model folder, checking every file in it."""
    stored = storage.read_model(os.fspath(folder))
    with storage.reporting_damage(stored.folder):
        graph = binary.from_bytes(stored.files.pop("graph.fst"), stored.folder / "graph.fst")
        params = arrays_from_bytes(stored.files.pop("params.npz"), stored.folder / "params.npz")
        network = Network(graph, params.pop(_LABELS))
        if len(graph.input_symbols) != len(network.labels) + 1 or not graph.output_symbols:
            raise ValueError("the graph's symbols do not match its labels")
        if graph.start < 0:
            raise ValueError("the graph is empty")
        kind = create_kind(stored.grammar, params)
        words, trained = int(stored.summary["words"]), bool(stored.summary["trained"])
        language = partial(_stored_language, stored)
        return Model(kind, network, language, words, trained, str(stored.folder))


def _grade_batch(
    kind: Detector[Any], engine: str, beam: float | None, batch: list[tuple[Item, Any]]
) -> list[Outcome]:
    return [
        Outcome(item.id, tallies=kind.grade(item, heard, kind.detect(heard, engine, beam)))
        for item, heard in batch
    ]


def _given(language: Language) -> Language:
    return language


def _stored_language(stored: storage.Stored) -> Language:
    with storage.reporting_damage(stored.folder):
        return Language.from_files(stored.grammar, stored.files)


def _one_item(heard: Input) -> Item:
    items = input_items(heard)
    if len(items) != 1:
        raise Error(f"holds {len(items)} items, and one is needed here", heard)
    return items[0]
