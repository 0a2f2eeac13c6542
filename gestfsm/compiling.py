"""Making models: from a grammar or another model, with or without training."""

import logging
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gestfsm import storage
from gestfsm.errors import Error
from gestfsm.formats.arrays import arrays_from_bytes, arrays_to_bytes
from gestfsm.formats.text import read_bytes
from gestfsm.grammar import Grammar, load_grammar, shipped_names
from gestfsm.inputs import Corpus, corpus_items
from gestfsm.language.choosing import LexiconSource, WordSource, choose_language
from gestfsm.language.language import File, Language
from gestfsm.model import Model, build_model, load
from gestfsm.models.detector import Detector
from gestfsm.models.kind import Kind, Params, create_kind

log = logging.getLogger(__name__)

Source = File | Model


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
        settings: keys of the grammar to change, dotted as for ``--set``.
    """
    kind, base = _open(source, settings, shipped_weights=True)
    if isinstance(kind, Detector):
        return build_model(kind, _no_words(kind, lexicon=lexicon, words=words, syntax=syntax))
    lexicon = _own_lexicon(kind, lexicon)
    return build_model(kind, choose_language(kind.grammar, lexicon, words, syntax, base))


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
    """Trains a grammar from the start, or a model from where it is. Arguments as for `compile`.

    With no lexicon, word list or model to say otherwise, the vocabulary is that of the corpora.
    """
    kind, base = _open(source, settings, shipped_weights=False)
    lexicon = _own_lexicon(kind, lexicon)
    items = [item for corpus in corpora for item in corpus_items(corpus)]
    if not items:
        raise Error("no items to train on", "corpus")
    texts = [item.text for item in items]
    if isinstance(kind, Detector):
        language = _no_words(kind, words=words, syntax=syntax, word_prior=word_prior)
        taught = choose_language(kind.grammar, lexicon, texts=[])
        return build_model(create_kind(kind.grammar, kind.train(taught, items, jobs)), language)
    language = choose_language(kind.grammar, lexicon, words, syntax, base, texts)
    if word_prior:
        language = language.with_prior(texts)
    # Training may need words that the model will not recognise.
    known = language
    if words is not None or not isinstance(language.syntax, str):
        known = choose_language(kind.grammar, lexicon, None, "word", base, [])
    taught = language.adding(known.lexicon).covering(texts).with_rules_learned(items)
    language = replace(language, rule_probabilities=taught.rule_probabilities)
    return build_model(create_kind(kind.grammar, kind.train(taught, items, jobs)), language)


def info(source: Source) -> dict[str, Any]:
    """What a model or a grammar is. A grammar has no words, states or arcs until compiled."""
    if isinstance(source, Model):
        return source.info()
    if is_folder(source):
        return load(source).info()
    kind, _ = _open(source, None, shipped_weights=True)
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
    """The shipped grammars' names and descriptions."""
    loaded = {name: load_grammar(name) for name in shipped_names()}
    return {name: each.string("description", "") for name, each in loaded.items() if "kind" in each}


def _no_words(kind: Kind[Any], **options: object) -> Language:
    for name in filter(options.get, options):
        log.warning(f"--{name.replace('_', '-')}: has no effect, as this model finds no words")
    return Language(kind.grammar, {})


def _own_lexicon(kind: Kind[Any], lexicon: LexiconSource | None) -> LexiconSource | None:
    if isinstance(lexicon, str | os.PathLike):
        return kind.read_lexicon(os.fspath(lexicon)) or lexicon
    return lexicon


def is_folder(source: File) -> bool:
    return os.path.isdir(source) and (
        os.fspath(source) not in shipped_names() or Path(source, storage.HEADER).exists()
    )


def _open(
    source: Source, settings: Mapping[str, Any] | None, shipped_weights: bool
) -> tuple[Kind[Any], Language | None]:
    params: Params = {}
    language = None
    if isinstance(source, Model) or is_folder(source):
        model = source if isinstance(source, Model) else load(source)
        grammar, params, language = model._kind.grammar, model._kind.params, model._language
    else:
        grammar = load_grammar(os.fspath(source))
    # Before the settings, which may lead into it; and after, as they may name another.
    grammar = _with_phone_model(grammar).updated(settings or {})
    return kind_of(grammar, params, shipped_weights), language


def kind_of(grammar: Grammar, params: Params, shipped_weights: bool = True) -> Kind[Any]:
    """A grammar at work, with the phone model and the weights that it names."""
    grammar = _with_phone_model(grammar)
    weights = grammar.string("weights", "")
    if weights and shipped_weights:
        params = arrays_from_bytes(read_bytes(weights), weights)
    return create_kind(_without_weights(grammar), params)


def _with_phone_model(grammar: Grammar) -> Grammar:
    """Takes in the grammar or model named by `phone_model`, through which recordings are heard."""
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
    kind, _ = _open(source, None, shipped_weights=True)
    return grammar.holding(("phone_model",), kind.grammar, arrays_to_bytes(kind.params))


def _without_weights(grammar: Grammar) -> Grammar:
    """A model holds its weights itself, and their path would tie it to one machine."""
    return replace(grammar, table={k: v for k, v in grammar.table.items() if k != "weights"})
