"""Making models: from a grammar or another model, with or without training."""

import logging
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any, NamedTuple

from gestfsm.api import learned, storage
from gestfsm.api.inputs import Corpus, corpus_items
from gestfsm.api.model import Model, build_model, load
from gestfsm.formats.text import read_bytes
from gestfsm.grammar.settings import Grammar, key_paths, load_grammar, shipped_names
from gestfsm.kind.base import Kind, Params
from gestfsm.kind.protocols import Detector, LexiconReader
from gestfsm.language.language import File, Language
from gestfsm.language.preparation import (
    LexiconSource,
    WordSource,
    open_dictionary,
    prepare_language,
)
from gestfsm.models.registry import create_kind
from gestfsm.runtime import arguments
from gestfsm.runtime.arrays import arrays_from_bytes, arrays_to_bytes
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

Source = File | Model

_SOURCE = "a shipped grammar's name, a TOML file, a model folder or a Model"
_PATH_KEYS = ("weights", "phone_model", "borrow")  # besides those that end in _file


class _Opened(NamedTuple):
    """A grammar or a model, with settings applied."""

    kind: Kind[Any]
    language: Language | None  # None for a grammar
    unused: Params  # learned arrays that these settings do not use
    before: Kind[Any] | None  # a model's kind without the settings, if any were given


def compile(
    source: Source,
    *,
    lexicon: LexiconSource | None = None,
    words: WordSource | None = None,
    syntax: File | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Model:
    """Compiles a grammar with its shipped weights, or a model with what it has learned.

    Args:
        source: a shipped grammar's name, a TOML file, a model folder or a `Model`.
        lexicon: a file, or a mapping from each word to its pronunciation or a list of them.
        words: the vocabulary, as a file or a list; by default, all of the lexicon.
        syntax: ``"word"``, ``"loop"`` or a file.
        settings: keys of the grammar to change, dotted as for ``--set``. Weights that they leave
            unused stay in the model, and serve again once the settings are changed back.

    Returns:
        A new model; `source` is not changed.

    Raises:
        Error: a file or a setting is faulty, or a word has no pronunciation.
    """
    kind, base, unused, before = _open(source, settings, shipped_weights=True)
    if before:
        consequence = "is not used with these settings; it is kept, for a return to the old ones"
        if settings and settings.get("weights"):
            log.warning("--set weights: they take the place of what the model had learned")
        else:
            learned.warn_of_change(before, kind, consequence)
    if isinstance(kind, Detector):
        language = _no_words(kind, lexicon=lexicon, words=words, syntax=syntax)
    else:
        language = prepare_language(kind.grammar, _own_lexicon(kind, lexicon), words, syntax, base)
    return build_model(kind, language, unused)


def train(
    source: Source,
    *corpora: Corpus,
    lexicon: LexiconSource | None = None,
    words: WordSource | None = None,
    syntax: File | None = None,
    word_prior: bool = False,
    settings: Mapping[str, Any] | None = None,
    jobs: int = 1,
) -> Model:
    """Trains a grammar from the start, or a model from where it is.

    Args:
        source, lexicon, words, syntax, settings: as for `compile`. With no lexicon, word list or
            model to say otherwise, the vocabulary is that of the corpora.
        corpora: each a corpus table or folder, or a list of items or paths.
        word_prior: whether words are made as likely as they are frequent in the corpora.
        jobs: how many processes to work in.

    Returns:
        A new model; `source` is not changed.

    Raises:
        Error: as for `compile`, or the corpora have nothing that this kind can learn from.
    """
    jobs = arguments.whole(jobs, "jobs")
    kind, base, unused, before = _open(source, settings, shipped_weights=False)
    lexicon = _own_lexicon(kind, lexicon)
    lexicon = None if lexicon is None else open_dictionary(lexicon)  # read once, for both uses
    items = [item for corpus in corpora for item in corpus_items(corpus)]
    if not items:
        raise Error("no items to train on", "corpus")
    texts = [item.text for item in items]
    if isinstance(kind, Detector):
        language = _no_words(kind, words=words, syntax=syntax, word_prior=word_prior or None)
        training = prepare_language(kind.grammar, lexicon, texts=[])
    else:
        language = prepare_language(kind.grammar, lexicon, words, syntax, base, texts)
        if word_prior:
            language = language.with_prior(texts)
        # Training may need words that the model will not recognise.
        known = language
        if words is not None or not isinstance(language.syntax, str):
            known = prepare_language(kind.grammar, lexicon, None, "word", base, [])
        training = language.adding(known.lexicon).covering(texts).with_rules_learned(items)
        language = replace(language, rule_probabilities=training.rule_probabilities)
    trained = create_kind(kind.grammar, kind.train(training, items, jobs))
    if before:
        learned.warn_of_change(kind, trained, "is not in the model trained with these settings")
    return build_model(trained, language, learned.unused(trained, unused))


def info(source: Source) -> dict[str, Any]:
    """Describes a model or a grammar.

    Args:
        source: as for `compile`.

    Returns:
        What `Model.info` does. A grammar has a ``description``, and no words, states or arcs.

    Raises:
        Error: there is no such source, or it is faulty.
    """
    if isinstance(source, Model):
        return source.info()
    source = arguments.path(source, "source", _SOURCE)
    if is_folder(source):
        return load(source).info()
    kind = _open(source, None, shipped_weights=True).kind
    return {
        "kind": kind.grammar.string("kind"),
        "format": storage.FORMAT,
        "words": 0,
        "states": 0,
        "arcs": 0,
        "trained": bool(kind.params),
        "description": kind.grammar.string("description", ""),
    }


def grammars() -> dict[str, str]:
    """Returns the description of each shipped grammar, by its name."""
    loaded = {name: load_grammar(name) for name in shipped_names()}
    return {name: each.string("description", "") for name, each in loaded.items() if "kind" in each}


def files_read(source: File, settings: Mapping[str, Any]) -> Iterator[str]:
    """Yields the files that a grammar and its settings name. A model itself names none."""
    grammar = Grammar({}, {(): ""}) if is_folder(source) else load_grammar(os.fspath(source))
    grammar = grammar.updated(settings)
    for keys in key_paths(grammar.table):
        value = reduce(getitem, keys, grammar.table)
        if keys[-1].endswith("_file"):
            yield grammar.places.get((*keys, "name"), "")
        elif keys[-1] in _PATH_KEYS and value and isinstance(value, str):
            yield os.path.join(value, storage.HEADER) if os.path.isdir(value) else value


def _no_words(kind: Kind[Any], **options: object) -> Language:
    for name, value in options.items():
        if value is not None:
            log.warning(f"--{name.replace('_', '-')}: has no effect, as this model finds no words")
    return Language(kind.grammar, {})


def _own_lexicon(kind: Kind[Any], lexicon: LexiconSource | None) -> LexiconSource | None:
    if isinstance(kind, LexiconReader) and isinstance(lexicon, str | os.PathLike):
        return kind.read_lexicon(os.fspath(lexicon)) or lexicon
    return lexicon


def is_folder(source: File) -> bool:
    return os.path.isdir(source) and (
        os.fspath(source) not in shipped_names() or Path(source, storage.HEADER).exists()
    )


def _open(source: Source, settings: Mapping[str, Any] | None, shipped_weights: bool) -> _Opened:
    settings = arguments.settings(settings)
    if not isinstance(source, Model):
        source = arguments.path(source, "source", _SOURCE)
    model = source if isinstance(source, Model) else load(source) if is_folder(source) else None
    grammar = model._kind.grammar if model else load_grammar(str(source))
    # Embedded first, so that settings reach its keys; `kind_of` embeds one that they name.
    grammar = _with_phone_model(grammar).updated(settings)
    if model is None:
        return _Opened(kind_of(grammar, {}, shipped_weights), None, {}, None)
    params = {**model._kind.params, **model._unused}
    kind = kind_of(grammar, params, shipped_weights)
    learned.warn_of_replaced(model._kind, kind)
    replaced = shipped_weights and grammar.string("weights", "")
    unused = {} if replaced else learned.unused(kind, params)
    return _Opened(kind, model._language, unused, model._kind if settings else None)


def kind_of(grammar: Grammar, params: Params, shipped_weights: bool = True) -> Kind[Any]:
    """Creates the kind, loading the phone model and the weights that the grammar names."""
    grammar = _with_phone_model(grammar)
    weights = grammar.string("weights", "")
    if weights and shipped_weights:
        params = arrays_from_bytes(read_bytes(weights), weights)
    # The path of the weights would tie the model to one machine.
    table = {key: value for key, value in grammar.table.items() if key != "weights"}
    return create_kind(replace(grammar, table=table), params)


def _with_phone_model(grammar: Grammar) -> Grammar:
    """Embeds the grammar and weights of the phone recogniser named by `phone_model`."""
    source = grammar.table.get("phone_model")
    if not isinstance(source, str):
        return grammar
    files = {key: text for key, text in grammar.files.items() if not key.startswith("phone_model.")}
    grammar = replace(grammar, files=files, archives={})
    if not source:
        return grammar
    try:
        inner = load(source)._kind.grammar if is_folder(source) else load_grammar(source)
    except Error as error:
        raise Error(str(error), grammar.where("phone_model")) from None
    if inner.string("kind") != "phones" or "phone_model" in inner:
        raise grammar.error("phone_model", "must name a grammar or a model of the kind phones")
    kind = _open(source, None, shipped_weights=True).kind
    return grammar.holding(("phone_model",), kind.grammar, arrays_to_bytes(kind.params))
