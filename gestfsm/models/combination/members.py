"""The models inside a combination, and how one grammar and one set of arrays hold them all.

A member's grammar is the table ``members.NAME``, and its arrays are called ``NAME/...``.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gestfsm.grammar.settings import Grammar, under
from gestfsm.kind.base import Kind, Params
from gestfsm.language.language import Language
from gestfsm.language.lexicon import Pronunciation
from gestfsm.models.registry import create_kind
from gestfsm.runtime.errors import reporting_damage

Lexicon = Mapping[str, Sequence[Pronunciation]]

# The tables for pronouncing new words, taken from the first member that has words.
_DICTIONARY_KEYS = ("inventory", "language", "spelling", "syllables", "words")


def _said(pronunciations: Sequence[Pronunciation]) -> list[tuple[tuple[str, ...], float]]:
    return [(each.phones, each.probability) for each in pronunciations]


@dataclass(frozen=True)
class LexiconOverrides:
    """Where a member's language differs from the combination's."""

    rule_probabilities: Mapping[str, float] = field(default_factory=dict)
    counts: Mapping[str, int] = field(default_factory=dict)
    own: Lexicon = field(default_factory=dict)
    instead_of: Lexicon = field(default_factory=dict)  # so that a new lexicon overrules `own`

    @classmethod
    def between(cls, own: Language, common: Language) -> "LexiconOverrides":
        words = [w for w in own.lexicon if _said(own.lexicon[w]) != _said(common.lexicon[w])]
        return cls(
            own.rule_probabilities,
            {} if common.counts else own.counts,
            {word: own.lexicon[word] for word in words},
            {word: common.lexicon[word] for word in words},
        )

    @classmethod
    def from_array(cls, array: np.ndarray) -> "LexiconOverrides":
        stored = json.loads(array.tobytes())
        own, instead_of = (
            {w: [Pronunciation(tuple(s), float(p)) for s, p, *_ in table[w]] for w in table}
            for table in (stored["own"], stored["instead_of"])
        )
        return cls(dict(stored["rule_probabilities"]), dict(stored["counts"]), own, instead_of)

    def to_array(self) -> np.ndarray:
        return np.frombuffer(json.dumps(vars(self)).encode(), np.uint8)


@dataclass(frozen=True, eq=False)
class Member:
    kind: Kind[Any]
    weight: float
    proposes: bool  # or else it only gives its costs for what the others propose
    overrides: LexiconOverrides

    def language(self, common: Language) -> Language:
        """The combination's words and syntax, with this member's pronunciations and rules."""
        overrides = self.overrides
        own = {
            word: entries
            for word, entries in overrides.own.items()
            if _said(common.lexicon.get(word, ())) == _said(overrides.instead_of[word])
        }
        return replace(
            common,
            grammar=self.kind.grammar,
            lexicon={**common.lexicon, **own} if own else common.lexicon,
            counts=common.counts or overrides.counts,
            rule_probabilities=overrides.rule_probabilities,
        )


def read_members(grammar: Grammar, params: Params) -> dict[str, Member]:
    section, rescorers = grammar.section("members"), grammar.strings("rescorers", "")
    if unknown := set(rescorers).difference(section):
        raise grammar.error("rescorers", f"names {min(unknown)!r}, which is not a member")
    members = {}
    for name in section:
        inner = grammar.inner("members", name)
        if inner.string("kind") == grammar.string("kind"):
            raise section.error(name, "is a combination itself; join them with gestfsm combine")
        kind = create_kind(inner, under(f"{name}/", params))
        overrides = LexiconOverrides()
        if name in params:
            with reporting_damage(section.where(name)):
                overrides = LexiconOverrides.from_array(params[name])
        members[name] = Member(kind, kind.combine_weight, name not in rescorers, overrides)
    if not any(member.proposes and member.weight for member in members.values()):
        raise grammar.error("members", "must include one with words and a weight above 0")
    return members


def named(members: Sequence[Member]) -> dict[str, Member]:
    """Names each member after its kind: phones, hamm, phones-2."""
    kinds = [member.kind.grammar.string("kind") for member in members]
    repeats = (kinds[:k].count(kind) for k, kind in enumerate(kinds))
    names = (f"{kind}-{n + 1}" if n else kind for kind, n in zip(kinds, repeats, strict=True))
    return dict(zip(names, members, strict=True))


def joint_grammar(members: Mapping[str, Member]) -> Grammar:
    first = next(member.kind.grammar for member in members.values() if member.proposes)
    table = {
        "kind": "combination",
        "rescorers": [name for name, member in members.items() if not member.proposes],
        **{key: first.table[key] for key in _DICTIONARY_KEYS if key in first},
    }
    files = {key: text for key, text in first.files.items() if key.split(".")[0] in table}
    grammar = Grammar(table, {(): "the combination"}, files)
    for name, member in members.items():
        own = member.kind.grammar
        weighted = replace(own, table={**own.table, "combine_weight": member.weight})
        grammar = grammar.holding(("members", name), weighted)
    return grammar


def joint_params(members: Mapping[str, Member]) -> Params:
    params: dict[str, np.ndarray] = {}
    for name, member in members.items():
        params |= {f"{name}/{key}": array for key, array in member.kind.params.items()}
        if member.overrides != LexiconOverrides():
            params[name] = member.overrides.to_array()
    return params


def joint_labels(labels: Mapping[str, np.ndarray]) -> np.ndarray:
    """One record for each label of each graph: its member's number, and that member's own row."""
    fields = [(f"{name}/", rows.dtype, rows.shape[1:]) for name, rows in labels.items()]
    owners = np.repeat(np.arange(len(labels)), [len(rows) for rows in labels.values()])
    records = np.zeros(len(owners), [("member", np.int32), *fields])
    records["member"] = owners
    for number, (name, rows) in enumerate(labels.items()):
        records[f"{name}/"][owners == number] = rows
    return records
