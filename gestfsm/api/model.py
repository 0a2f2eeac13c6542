"""The public interface of a compiled model of any kind."""

import os
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pynini

from gestfsm.api import learned, storage
from gestfsm.api.alignment import Aligned, align_corpus, prepare_workers
from gestfsm.api.alignment.options import check_output, layout_of, tier_names
from gestfsm.api.exporting import export_dictionary, export_model
from gestfsm.api.inputs import Corpus, Input, corpus_items, one_item
from gestfsm.api.pictures import captioned, for_pictures
from gestfsm.api.recognition import Recognition
from gestfsm.formats.corpus import corpus_table
from gestfsm.formats.output import check_file, replacing_folder
from gestfsm.formats.records import SYNTHETIC
from gestfsm.fst import binary
from gestfsm.fst.operations import share_symbols
from gestfsm.kind.base import Kind, Network, Params
from gestfsm.kind.forced import force, variants
from gestfsm.kind.protocols import Detector, Drawable, Informative, Synthesizer
from gestfsm.language.dictionaries import Lexicons, listed_lexicons
from gestfsm.language.language import File, Language
from gestfsm.language.phonology import Variant
from gestfsm.language.preparation import for_transcripts
from gestfsm.models.registry import create_kind
from gestfsm.results.evaluation import Evaluation
from gestfsm.results.explanation import Explanation
from gestfsm.results.plot import notebook_bundle
from gestfsm.results.plot.diagram import Diagram, diagram_picture, draw
from gestfsm.results.scores import Scores
from gestfsm.runtime import arguments
from gestfsm.runtime.arrays import arrays_from_bytes, arrays_to_bytes
from gestfsm.runtime.errors import Error, reporting_damage
from gestfsm.search import openfst
from gestfsm.search.index import Index
from gestfsm.search.nbest import Hypothesis

_STATES_IN_NOTEBOOK = 12
_LABELS = "labels"  # the one array of params.npz that is not learned


class Model:
    """A graph G and the scores that go with it. Get one from `compile`, `train` or `load`."""

    def __init__(
        self,
        recognition: Recognition,
        words: int = 0,
        trained: bool = False,
        unused: Params | None = None,
        files: Iterable[Path] = (),
    ) -> None:
        if not isinstance(recognition, Recognition):
            raise Error("get one from gestfsm.load, gestfsm.compile or gestfsm.train", "Model")
        self._recognition = recognition
        self._kind, self._network = recognition.kind, recognition.network
        self._num_words = words
        self._trained = trained
        self._unused = unused or {}  # arrays learned under other settings
        self._files = list(files)  # its own files, which no output may replace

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
        """The vocabulary, spelt as in the lexicon. It is empty if the model finds no words."""
        return list(self._language.lexicon)

    @property
    def fst(self) -> pynini.Fst:
        """G, from the model's labels to words. Changing it does not change the model."""
        return self._recognition.decoder.openfst_search.fst.copy()

    @property
    def parts(self) -> dict[str, pynini.Fst]:
        """The machines that `fst` is made of, by name, built anew each time.

        They compose, in their order, to a transducer with the paths and costs of `fst`; those of
        a feature detector or a combination are joined by union. All have symbol tables.
        """
        network = self._kind.build(self._language)
        graphs = network.parts()
        if not network.is_union:
            own = self._network.graph
            chain = share_symbols([*graphs.values()], own.input_symbols, own.output_symbols)
            graphs = dict(zip(graphs, chain, strict=True))
        return {name: binary.to_fst(graph) for name, graph in graphs.items()}

    def info(self) -> dict[str, Any]:
        """Describes the model.

        Returns:
            Its ``kind`` and storage ``format``; how many ``words``, ``states``, ``arcs`` and
            input ``labels`` it has; whether it is ``trained``; and any facts of its kind's own.
        """
        graph = self._network.graph
        return {
            "kind": self._kind.grammar.string("kind"),
            "format": storage.FORMAT,
            "words": self._num_words,
            "states": graph.num_states,
            "arcs": graph.num_arcs,
            "labels": len(self._network.labels),
            "trained": self._trained,
            **(self._kind.facts() if isinstance(self._kind, Informative) else {}),
        }

    def scores(self, heard: Input) -> Scores:
        """Computes the score matrix of one input.

        Args:
            heard: as for `recognize`.

        Returns:
            Costs in nats, (frames or segments, labels). Column k is for label k + 1 of `fst`.

        Raises:
            Error: the input cannot be read, or the model has no single score matrix.
        """
        costs = self._recognition.score(self._recognition.observe(one_item(heard)))
        return Scores(costs, self._network.graph.input_symbols[1:])

    def acceptor(self, heard: Input) -> pynini.Fst:
        """Computes O, the score matrix as an acceptor: ``model.acceptor(x) @ model.fst``.

        Args:
            heard: as for `recognize`.

        Returns:
            A chain with a step for each row of `scores`, over the input labels of `fst`.

        Raises:
            Error: as for `scores`.
        """
        return openfst.acceptor(self.scores(heard).costs, self._network.graph.input_symbols)

    def lattice(self, heard: Input, *, width: float = 10.0) -> pynini.Fst:
        """Finds the best paths of O ∘ G with the beam engine.

        Args:
            heard: as for `recognize`.
            width: how much more than the best a path may cost, in nats.

        Returns:
            A transducer from labels to words. It has no states if there is no path.

        Raises:
            Error: as for `scores`, or `width` is negative.
        """
        decoder, width = self._recognition.decoder, arguments.number(width, "width")
        lattice = decoder.beam_search.lattice(self.scores(heard).costs, decoder.beam, width)
        return binary.to_fst(lattice.to_graph()) if lattice else pynini.Fst()

    def recognize(
        self, heard: Input, nbest: int = 1, *, engine: str = "beam", beam: float | None = None
    ) -> list[Hypothesis]:
        """Finds the best word strings for one input.

        Args:
            heard: a transcription, as ``"k ae_n t"`` or a list of phones; the path of a
                recording, a ``.npy`` of frames or a label file; or an `Item`.
            nbest: the most word strings to return.
            engine: ``"beam"``, or ``"openfst"``, which is exact and slower.
            beam: how far behind the best a path may fall, in nats; by default, the grammar's.

        Returns:
            The hypotheses, best first, with costs in nats. There are none if no word fits.

        Raises:
            Error: the input cannot be read, or is not of a form that this model takes.
        """
        nbest = arguments.whole(nbest, "nbest")
        engine, beam = arguments.search(engine, beam)
        observation = self._recognition.observe(one_item(heard))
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
        """Recognises each item of a corpus, as the result is iterated.

        Args:
            corpus: a corpus table or folder, or a list of what `recognize` takes.
            nbest, engine, beam: as for `recognize`.
            jobs: how many processes to work in.

        Returns:
            Each item's id and its hypotheses, in the corpus's order. The id of a file in a list
            is its stem, and that of a transcription its position from 1.

        Raises:
            Error: the corpus or, while iterating, an item cannot be read.
        """
        nbest, jobs = arguments.whole(nbest, "nbest"), arguments.whole(jobs, "jobs")
        engine, beam = arguments.search(engine, beam)
        return self._recognition.recognize_all(corpus_items(corpus), nbest, engine, beam, jobs)

    def evaluate(
        self, corpus: Corpus, *, engine: str = "beam", beam: float | None = None, jobs: int = 1
    ) -> Evaluation:
        """Recognises a corpus, and compares the answers with its texts.

        Args:
            corpus, engine, beam, jobs: as for `recognize_all`.

        Returns:
            Word error and the failure rate of Livescu and Glass (2004), in percent, with the
            kind's own measures and each item's outcome.

        Raises:
            Error: there are no items, or one has no text or cannot be read.
        """
        (engine, beam), jobs = arguments.search(engine, beam), arguments.whole(jobs, "jobs")
        return self._recognition.evaluate(corpus_items(corpus), engine, beam, jobs)

    def align(
        self,
        corpus: Corpus,
        folder: str | os.PathLike[str],
        *,
        jobs: int = 1,
        lexicon: Lexicons | None = None,
        format: str | None = None,
        phone_set: str | os.PathLike[str] | None = None,
        tiers: str | Iterable[str] | None = None,
        add_tiers: str | Iterable[str] = (),
        guess: bool = True,
    ) -> Aligned:
        """Writes TextGrids and ``corpus.tsv``. An item or a file that fails stops no other.

        Args:
            corpus: as for `recognize_all`, or one recording with its transcript beside it.
            folder: a new or empty folder, or one of alignments that nobody has changed.
            jobs: how many processes to work in.
            lexicon: one lexicon or several, as for `compile`, to add to the model's.
            format: ``"mfa"`` for a TextGrid of each recording, as the Montreal Forced Aligner
                writes it; by default, each item has its own.
            phone_set: the symbols of the TextGrids' phones, as for `export`; by default the
                model's, or with ``"mfa"`` the lexicon's.
            tiers: the tiers of the transcripts that hold speech; by default, they are detected.
            add_tiers: more tiers to write: ``"utterances"``, any of the model's, or ``"all"``.
            guess: whether to guess a word that has no pronunciation, or to align it as noise.

        Returns:
            The TextGrids' paths, the failures' causes and the doubtful stretches, by id.

        Raises:
            Error: no item can be aligned, or `folder` holds an input or may not be replaced.
        """
        folder, jobs = arguments.path(folder, "folder"), arguments.whole(jobs, "jobs")
        layout, lexicons = layout_of(format, phone_set, add_tiers), listed_lexicons(lexicon)
        tiers = tier_names(tiers, "tiers")
        if not isinstance(guess, bool):
            raise arguments.wrong(guess, "guess", "True or False")
        # Before the corpus is read, which is slow if it is large.
        check_output(folder, self._language, lexicons, layout, self._files)
        unread: list[Error] = []
        items = corpus_items(corpus, tiers=tiers, errors=unread)
        if not items and not unread:
            raise Error("no items to align", "corpus")
        prepare_workers(items, jobs)
        language = self._language
        if not isinstance(self._kind, Detector):
            language = for_transcripts(language, (item.text for item in items), lexicons, guess)
        return align_corpus(self._kind, language, items, unread, folder, layout, jobs)

    def explain(self, text: str, heard: Input) -> Explanation:
        """Aligns one input with given words.

        Args:
            text: the word or words; it may be empty for a model that finds no words.
            heard: as for `recognize`.

        Returns:
            The best alignment: its cost in nats, and its tiers with times in seconds.

        Raises:
            Error: a word is unknown, or the model has no way to say the words like this.
        """
        text, item = arguments.text(text, "text"), one_item(heard)
        observation = self._recognition.observe(item)
        language = self._language.covering([text])
        words = language.words_of(text)
        if isinstance(self._kind, Detector):
            return for_pictures(self._kind.explain(language, words, observation), self._kind, item)
        language.restricted_to(words, "WORD")  # raises on unknown words, which `align` accepts
        forced = force(self._kind, language, words, observation, "WORD")
        if forced is None:
            raise Error(f"the model has no way to say {text!r} like this", item.where)
        explanation = Explanation(" ".join(words), forced.cost, forced.describe())
        return for_pictures(explanation, self._kind, item)

    def draw(
        self,
        path: str | os.PathLike[str],
        word: str | None = None,
        *,
        states: int = 60,
        ipa: bool = False,
    ) -> None:
        """Draws the graph of a word, or of the whole model.

        Args:
            path: the picture, whose suffix is ``.svg``, ``.pdf``, ``.png`` or ``.dot``.
            word: the word to draw; by default, the whole model.
            states: of a graph with more states than this, only the best paths are shown.
            ipa: whether phones are written in IPA.

        Raises:
            Error: the word is unknown, Graphviz is missing, or `path` may not be replaced.
        """
        path, states = arguments.path(path, "path"), arguments.whole(states, "states")
        check_file(path, self._files)
        diagram = Diagram(self._network.graph)
        if word is not None:
            word = arguments.text(word, "word")
            language = self._language.covering([word])
            language = language.restricted_to(language.words_of(word), "WORD")
            if isinstance(self._kind, Drawable):
                diagram = self._kind.diagram(language)
            else:
                diagram = Diagram(self._kind.build(language).graph)
        draw(captioned(diagram, self._kind, ipa), path, states)

    def synthesize(
        self,
        folder: str | os.PathLike[str],
        tokens: int = 1,
        seed: int = 0,
        *,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        """Writes a synthetic corpus of tract variables, with ``corpus.tsv``.

        Args:
            folder: a new or empty folder, or a synthetic corpus that nobody has changed.
            tokens: how many items to make of each word.
            seed: another seed gives other tokens.
            settings: as for `compile`; they hold for this call alone.

        Raises:
            Error: the model is not gestural, or `folder` may not be replaced.
        """
        folder = arguments.path(folder, "folder")
        tokens, seed = arguments.whole(tokens, "tokens"), arguments.whole(seed, "seed", low=0)
        grammar = self._kind.grammar.updated(arguments.settings(settings))
        kind = create_kind(grammar, self._kind.params)
        if not isinstance(kind, Synthesizer):
            cause = f"a {grammar.string('kind')} model has no synthesiser; use a gestural one"
            raise Error(cause, "MODEL")
        with replacing_folder(folder, SYNTHETIC, self._files) as draft:
            items = kind.synthesize(self._language, tokens, seed, draft)
            (draft / "corpus.tsv").write_bytes(corpus_table(items, draft).encode())

    def variants(
        self, words: str | Iterable[str] | None = None, nbest: int | None = None
    ) -> Iterator[Variant]:
        """Lists the ways to say words, each on its own.

        Args:
            words: one word or several; by default, the vocabulary.
            nbest: the most variants of a word; by default all, or a few where they have no end.

        Returns:
            Each word's variants, best first, with costs in nats.

        Raises:
            Error: a word has no pronunciation.
        """
        nbest = None if nbest is None else arguments.whole(nbest, "nbest")
        if words is None:
            return variants(self._kind, self._language, self.words, nbest)
        wanted = "a word or a list of words"
        tokens = [words] if isinstance(words, str) else arguments.strings(words, "words", wanted)
        language = self._language.covering(tokens)
        found = [language.find(token) or token for token in tokens]
        for word in filter(language.is_noise, found):
            language.restricted_to([word], "WORD")  # raises; among others, it would be left out
        return variants(self._kind, language.restricted_to(found, "WORD"), found, nbest)

    def export(
        self,
        format: str,
        path: str | os.PathLike[str],
        *,
        nbest: int | None = None,
        homophones: str | os.PathLike[str] | None = None,
        phone_set: str | os.PathLike[str] | None = None,
    ) -> None:
        """Writes the model for another tool.

        Args:
            format: ``kaldi``, ``mfa``, ``att``, ``far`` or, for a gestural model, ``tada``.
            path: a folder for ``kaldi`` and ``tada``, and otherwise a file.
            nbest: the most variants of a word, in a Kaldi or MFA dictionary.
            homophones: a file for the pairs of words that only its variants make alike.
            phone_set: the symbols of such a dictionary: ``"lexicon"``, a shipped set or a file.

        Raises:
            Error: the format cannot hold this model, or an output may not be replaced.
        """
        format, path = arguments.string(format, "format"), arguments.path(path, "path")
        nbest = None if nbest is None else arguments.whole(nbest, "nbest")
        homophones = None if homophones is None else arguments.path(homophones, "homophones")
        phone_set = None if phone_set is None else arguments.path(phone_set, "phone_set")
        kind, language = self._kind, self._language
        options = {"nbest": nbest, "homophones": homophones, "phone_set": phone_set}
        if format in ("kaldi", "mfa"):
            files = self._files
            export_dictionary(kind, language, format, path, nbest, homophones, files, phone_set)
        elif given := [name for name, value in options.items() if value is not None]:
            raise Error(f"is for a kaldi or mfa dictionary; leave it out for {format}", given[0])
        else:
            export_model(kind, language, self._network.graph, format, path, self._files)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes a model folder, or replaces one atomically.

        Args:
            folder: a new or empty folder, or a model that nobody has changed, such as this one.

        Raises:
            Error: `folder` cannot be written, or may not be replaced.
        """
        folder = arguments.path(folder, "folder")
        arrays = {**self._kind.params, **self._unused, _LABELS: self._network.labels}
        files = {
            storage.GRAPH: binary.to_bytes(self._network.graph),
            "params.npz": arrays_to_bytes(arrays),
            **self._language.to_files(),
        }
        if index := self._recognition.decoder.index():
            files[storage.INDEX] = index.to_bytes()
        storage.write_model(folder, self._kind.grammar, self.info(), files)


def build_model(
    kind: Kind[Any], language: Language, unused: Params | None = None, is_sample: bool = False
) -> Model:
    """Compiles a language. The model stores the arrays of `unused`, and does nothing with them.

    With `is_sample`, the words are not the user's, so rules are not checked against them.
    """
    if not is_sample:
        language.check_rules()
    network = kind.build(language)
    # The details can be as large as the graph, and only serve graphs of one sentence.
    bare = Network(network.graph, network.labels)
    trained = bool(kind.params or language.rule_probabilities)
    recognition = Recognition(kind, bare, partial(_given, language))
    return Model(recognition, len(language.lexicon), trained, unused)


def load(folder: str | os.PathLike[str]) -> Model:
    """Opens a model folder, checking every file in it.

    Args:
        folder: what `Model.save`, ``gestfsm compile`` or ``gestfsm train`` wrote.

    Returns:
        The model, which no longer needs the folder.

    Raises:
        Error: the folder is not a model, is damaged, or is of a newer format.
    """
    stored = storage.read_model(arguments.path(folder, "folder"))
    files = [stored.folder.absolute() / name for name in (storage.HEADER, *stored.files)]
    with reporting_damage(stored.folder):
        indexed = stored.files.pop(storage.INDEX, None)
        counts = None if indexed is None else Index.arc_counts(indexed)
        where = stored.folder / storage.GRAPH
        graph = binary.from_bytes(stored.files.pop(storage.GRAPH), where, counts)
        params = arrays_from_bytes(stored.files.pop("params.npz"), stored.folder / "params.npz")
        network = Network(graph, params.pop(_LABELS))
        if len(graph.input_symbols) != len(network.labels) + 1 or not graph.output_symbols:
            raise ValueError("the graph's symbols do not match its labels")
        if graph.start < 0:
            raise ValueError("the graph is empty")
        kind = create_kind(stored.grammar, params)
        words, trained = int(stored.summary["words"]), bool(stored.summary["trained"])
        language = partial(_stored_language, stored)
        index = None if indexed is None else Index.from_bytes(indexed, graph)
        recognition = Recognition(kind, network, language, str(stored.folder), index)
        return Model(recognition, words, trained, learned.unused(kind, params), files)


def open_model(model: Model | File, name: str) -> Model:
    """Returns the model that the argument `name` is, or whose folder it names."""
    if isinstance(model, Model):
        return model
    return load(arguments.path(model, name, "a Model or a model folder"))


def _given(language: Language) -> Language:
    return language


def _stored_language(stored: storage.Stored) -> Language:
    with reporting_damage(stored.folder):
        return Language.from_files(stored.grammar, stored.files)
