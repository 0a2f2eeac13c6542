"""A compiled model, and what can be asked of one, whatever its kind."""

import os
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import pynini

from gestfsm import storage
from gestfsm.alignment import Aligned, align_corpus
from gestfsm.errors import Error
from gestfsm.evaluation import Evaluation
from gestfsm.exporting import export
from gestfsm.formats.arrays import arrays_from_bytes, arrays_to_bytes
from gestfsm.formats.corpus import Item, corpus_table
from gestfsm.formats.output import replacing_folder
from gestfsm.fst import binary
from gestfsm.inputs import Corpus, Input, corpus_items, input_items
from gestfsm.language.language import Language
from gestfsm.language.phonology import Variant
from gestfsm.models.detector import Detector
from gestfsm.models.kind import Kind, Network, create_kind
from gestfsm.plot import notebook_bundle
from gestfsm.plot.diagram import Diagram, diagram_picture, draw
from gestfsm.recognition import Recognition
from gestfsm.scores import Scores
from gestfsm.search import openfst
from gestfsm.search.nbest import Hypothesis
from gestfsm.tiers import Explanation

_STATES_IN_NOTEBOOK = 12
_LABELS = "labels"  # the one array of params.npz that is not learned


class Model:
    """A graph G and the scores that go with it. Get one from `compile`, `train` or `load`."""

    def __init__(self, recognition: Recognition, words: int, trained: bool) -> None:
        self._recognition = recognition
        self._kind, self._network = recognition.kind, recognition.network
        self._num_words = words
        self._trained = trained

    def __repr__(self) -> str:
        facts = "{kind}: {words:,} words, {states:,} states, {arcs:,} arcs".format(**self.info())
        return f"<gestfsm.Model {facts}>"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        def picture() -> str:
            diagram = Diagram(self._network.graph, caption=[repr(self)[1:-1]])
            return diagram_picture(diagram, "svg", _STATES_IN_NOTEBOOK, "").decode()

        return notebook_bundle(self, "image/svg+xml", picture)

    @property
    def _language(self) -> Language:
        return self._recognition.language

    @property
    def words(self) -> list[str]:
        """The vocabulary."""
        return list(self._language.lexicon)

    @property
    def fst(self) -> pynini.Fst:
        """G, from the model's labels to words. Changing it does not change the model."""
        return self._recognition.decoder.openfst_search.fst.copy()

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
        costs = self._recognition.score(self._recognition.observe(_one_item(heard)))
        return Scores(costs, self._network.graph.input_symbols[1:])

    def acceptor(self, heard: Input) -> pynini.Fst:
        """O, the score matrix of one input as an acceptor: ``model.acceptor(x) @ model.fst``."""
        return openfst.acceptor(self.scores(heard).costs, self._network.graph.input_symbols)

    def lattice(self, heard: Input, *, width: float = 10.0) -> pynini.Fst:
        """The paths of O ∘ G within `width` of the best that the beam engine finds."""
        decoder = self._recognition.decoder
        lattice = decoder.beam_search.lattice(self.scores(heard).costs, decoder.beam, width)
        return binary.to_fst(lattice.to_graph()) if lattice else pynini.Fst()

    def recognize(
        self, heard: Input, nbest: int = 1, *, engine: str = "beam", beam: float | None = None
    ) -> list[Hypothesis]:
        """The `nbest` best word strings for one input, best first; none if no word fits.

        Args:
            heard: a transcription such as ``"k ae_n t"``, or the path of a file.
            beam: how far behind the best a path may fall; the grammar's setting by default.
        """
        observation = self._recognition.observe(_one_item(heard))
        return self._recognition.search(observation, nbest, engine, beam)[0]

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
        return self._recognition.recognize_all(corpus_items(corpus), nbest, engine, beam, jobs)

    def evaluate(
        self, corpus: Corpus, *, engine: str = "beam", beam: float | None = None, jobs: int = 1
    ) -> Evaluation:
        """Word error, and the failure rate of Livescu and Glass (2004)."""
        return self._recognition.evaluate(corpus_items(corpus), engine, beam, jobs)

    def align(self, corpus: Corpus, folder: str | os.PathLike[str], *, jobs: int = 1) -> Aligned:
        """Writes a TextGrid for each item, and ``corpus.tsv``. One that fails stops no other."""
        items = corpus_items(corpus)
        return align_corpus(self._kind, self._language, items, os.fspath(folder), jobs)

    def explain(self, text: str, heard: Input) -> Explanation:
        """The best alignment of one input with the given word or words."""
        item = _one_item(heard)
        observation = self._recognition.observe(item)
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


def build_model(kind: Kind[Any], language: Language) -> Model:
    language.check_rules()
    network = kind.build(language)
    # The details can be as large as the graph, and only serve graphs of one sentence.
    bare = Network(network.graph, network.labels)
    trained = bool(kind.params or language.rule_probabilities)
    return Model(Recognition(kind, bare, partial(_given, language)), len(language.lexicon), trained)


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
        return Model(Recognition(kind, network, language, str(stored.folder)), words, trained)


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
