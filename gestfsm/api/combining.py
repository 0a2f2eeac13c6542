"""Making one model of several."""

import logging
import math
import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from gestfsm.api.inputs import Corpus, corpus_items
from gestfsm.api.model import Model, build_model, open_model
from gestfsm.formats.corpus import Item
from gestfsm.fst import binary
from gestfsm.kind.protocols import Ensemble
from gestfsm.language.language import File, Language
from gestfsm.models.combination.fitting import fit_weights, training_example
from gestfsm.models.combination.members import (
    LexiconOverrides,
    Member,
    joint_grammar,
    joint_params,
    named,
)
from gestfsm.models.combination.model import Combination
from gestfsm.runtime import arguments
from gestfsm.runtime.errors import Error, raising
from gestfsm.runtime.parallel import map_batches, progress

log = logging.getLogger(__name__)

_BATCH = 64


def combine(
    *models: File | Model,
    weights: Sequence[float] | None = None,
    fit: Corpus | None = None,
    jobs: int = 1,
) -> Model:
    """Makes a model whose cost for a word string is the weighted sum of these models' costs.

    Args:
        models: model folders or `Model` objects, with the same words and syntax.
        weights: one for each model; by default, the ``combine_weight`` of its grammar.
        fit: a development corpus on which to find the weights instead.
        jobs: how many processes to fit in.

    Returns:
        The combination, which holds its members and no longer needs them.

    Raises:
        Error: the models differ in language, words or syntax, or the weights do not fit them.
    """
    models, jobs = tuple(arguments.spread(models)), arguments.whole(jobs, "jobs")
    if len(models) < 2:
        raise Error("give two models or more to combine", "models")
    if weights is not None:
        weights = arguments.floats(weights, "weights")
        _check_weights(weights, len(models), fit)
    opened = [open_model(each, f"model {n}") for n, each in enumerate(models, 1)]
    names = [
        f"model {n}" if isinstance(m, Model) else os.fspath(m) for n, m in enumerate(models, 1)
    ]
    shares = [model._kind.combine_weight for model in opened] if weights is None else weights
    parts = [
        (name, member, own)
        for name, model, share in zip(names, opened, shares, strict=True)
        for member, own in _members(model, float(share))
    ]
    language = _common([(name, own) for name, member, own in parts if member.proposes])
    for name, member, own in parts:
        if not member.proposes:
            _check_rescorer(name, own, language)
    for name, model in zip(names, opened, strict=True):
        if model._unused:
            log.warning(f"{name}: what it learned under other settings is not in the combination")
    members = [replace(m, overrides=LexiconOverrides.between(own, language)) for _, m, own in parts]
    if fit is not None:
        fitted = _fit(_joined(members), language, corpus_items(fit, "fit"), jobs)
        members = [replace(m, weight=w) for m, w in zip(members, fitted.tolist(), strict=True)]
    kind = _joined(members)
    return build_model(kind, replace(language, grammar=kind.grammar))


def _check_weights(weights: Sequence[float], count: int, fit: Corpus | None) -> None:
    if fit is not None:
        raise Error("give either weights or a corpus to fit them on", "weights")
    if len(weights) != count:
        raise Error(f"{len(weights)} for {count} models; give one for each", "weights")
    if not all(0 <= weight < math.inf for weight in weights) or not any(weights):
        raise Error("must be finite numbers of at least 0, and not all 0", "weights")


def _members(model: Model, weight: float) -> list[tuple[Member, Language]]:
    """Returns the members that a model contributes, each with its language."""
    kind, language = model._kind, model._language
    if not isinstance(kind, Ensemble):
        return [(Member(kind, weight, bool(language.lexicon), LexiconOverrides()), language)]
    inner = kind.members.values()
    return [(replace(m, weight=weight * m.weight), m.language(language)) for m in inner]


def _common(languages: Sequence[tuple[str, Language]]) -> Language:
    """Checks that the languages agree, and returns what they share."""
    if not languages:
        raise Error("none of these models has words; add one that recognises them", "models")
    first_name, first = languages[0]
    for name, other in languages[1:]:
        if _dictionary(other) != _dictionary(first):
            cause = f"its language is not that of {first_name} (language.lexicon differs)"
            raise Error(f"{cause}; combine models of one language", name)
        if odd := other.lexicon.keys() ^ first.lexicon.keys():
            word = min(odd)
            has, lacks = (name, first_name) if word in other.lexicon else (first_name, name)
            more = f", and they differ in {len(odd) - 1:,} more words" if len(odd) > 1 else ""
            cause = f"lacks {word!r}, which {has} has{more}"
            raise Error(f"{cause}; compile both with the same --words", lacks)
        if _syntax(other) != _syntax(first):
            cause = f"its syntax is not that of {first_name}"
            raise Error(f"{cause}; compile both with the same --syntax", name)
    return replace(
        first,
        counts=first.counts if all(each.counts == first.counts for _, each in languages) else {},
        own_lexicon=any(each.own_lexicon for _, each in languages),
        rule_probabilities={},
    )


def _check_rescorer(name: str, own: Language, common: Language) -> None:
    """Checks that a model without words knows the phones that it will rescore."""
    advice = "combine models of one language"
    if len({_dictionary(own), _dictionary(common)} - {"", "none"}) > 1:
        raise Error(f"its language is not the others' (language.lexicon differs); {advice}", name)
    phones = {phone for said in common.lexicon.values() for each in said for phone in each.phones}
    if unknown := sorted(phone for phone in phones if not own.inventory.knows(phone)):
        raise Error(f"it lacks the phone {unknown[0]!r} of the others' words; {advice}", name)


def _dictionary(language: Language) -> str:
    return language.grammar.section("language").string("lexicon", "")


def _syntax(language: Language) -> str | bytes:
    return language.syntax if isinstance(language.syntax, str) else binary.to_bytes(language.syntax)


def _joined(members: Sequence[Member]) -> Combination:
    by_name = named(members)
    return Combination(joint_grammar(by_name), joint_params(by_name))


def _fit(kind: Combination, language: Language, items: Sequence[Item], jobs: int) -> np.ndarray:
    if isinstance(language.syntax, str):  # development words need not be those to be recognised
        language = language.covering(item.text for item in items)
    for item in items:
        if not language.spoken_words(item.text):
            raise Error("no text to fit the weights to; fill in the text", item.where)
    with_oov = [
        i for i in items if not language.lexicon.keys() >= set(language.spoken_words(i.text))
    ]
    if with_oov:
        cause = f"a word is not in the models' lexicon (in {len(with_oov)} of {len(items)} items)"
        log.warning(f"{with_oov[0].where}: {cause}")
    rescore = kind.rescorer(kind.build(language), lambda: language)
    batches = map_batches(
        lambda batch: [*map(rescore, batch)], raising(kind.observe(items, jobs)), _BATCH, jobs
    )
    pairs = zip(progress(chain.from_iterable(batches), "fitting", len(items)), items, strict=True)
    candidates = (
        training_example(nbest, language.spoken_words(item.text)) for nbest, item in pairs
    )
    examples = [example for example in candidates if example]
    if not examples:
        cause = "no item has both a better and a worse answer, so there is nothing to fit"
        raise Error(f"{cause}; give a corpus of the models' words", "fit")
    return fit_weights(examples, kind.weights)
