"""Applies a grammar's ``[rules]`` to its words, to list variants and find derivations."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gestfsm.formats.mfa_rules import is_mfa_rules
from gestfsm.formats.text import read_text
from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.fst.operations import concatenate
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import SHIPPED, Grammar
from gestfsm.language.cascade import Cascade, Step
from gestfsm.language.mfa_variants import Lexicon, MfaRules
from gestfsm.language.phone_sets import BOUNDARIES, SYLLABLE, WORD
from gestfsm.language.rule_file import read_rules
from gestfsm.language.syllables import Syllabifier
from gestfsm.language.transducer import lexicon_with_syntax, with_word_edges
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)


class Variant(NamedTuple):
    """A pronunciation of a word, and -ln of the probability of its best derivation."""

    word: str
    phones: tuple[str, ...]
    cost: float


class Phonology:
    """A grammar's rules. `learned` has probabilities by rule text, so an edited rule has none."""

    def __init__(self, grammar: Grammar, learned: Mapping[str, float] | None = None) -> None:
        self.inventory = inventory = Inventory(grammar)
        self.syllabifier = Syllabifier(grammar, inventory)
        section = grammar.section("rules")
        section.only({"rules_file", "dialect", "keep_stress", "prior_count", "iterations"})
        self.keep_stress = section.flag("keep_stress", True)
        self.iterations = section.integer("iterations", 2)
        self._prior_count = section.number("prior_count", 2, low=1e-3, high=1e9)
        self._name, self._text = "", ""
        if section.string("rules_file", ""):
            self._name, self._text = section.file("rules_file")
            if clash := BOUNDARIES.intersection(inventory.phones):
                cause = f"rules keep {min(clash)} for a boundary; give that phone another name"
                raise Error(cause, grammar.where("inventory", "phones"))
        self._mfa = None
        if is_mfa_rules(self._text, self._name):
            self._mfa = MfaRules(section, inventory, learned or {})
            self._written = tuple(self._mfa.rules)
        else:
            section.unused("dialect", "unless rules.rules_file is one of MFA's")
            self._written = read_rules(self._text, self._name, inventory) if self._name else ()
        self.rules = [
            rule._replace(probability=(learned or {}).get(rule.text, rule.probability))
            for rule in self._written
        ]
        self._cascade = Cascade(() if self._mfa else self.rules, inventory, self.syllabifier.nuclei)

        matching = grammar.section("matching")
        self._same: dict[str, str] = {}
        for key in matching:
            observed, meant = (
                inventory.parse(symbol, matching.where(key)).base
                for symbol in (key, matching.string(key))
            )
            self._same[observed] = meant
        members = (m for rule in self.rules for slot in rule.slots for m in slot.replacement)
        self._diacritics = {mark for member in members for mark in member.diacritics}

    @cached_property
    def has_own_rules(self) -> bool:
        """Whether there are rules, and they are no shipped ones."""
        return bool(self.rules) and self._text not in map(read_text, SHIPPED.glob("*/*.rules"))

    def sound(self, symbol: str) -> str:
        """A symbol as it is compared: without stress, or any diacritic that no rule writes."""
        base = self.inventory.base(symbol)
        marks = [] if base == symbol else self.inventory.parse(symbol).diacritics
        return "_".join([self._same.get(base, base), *sorted(self._diacritics.intersection(marks))])

    def marked(self, syntax: Graph, lexicon: Lexicon, words_first: bool) -> Graph:
        """Returns a transducer from surface phones, with boundary symbols, to words."""
        graph = self._cascade.apply(self._underlying(syntax, self._expanded(lexicon), words_first))
        names = list(map(self._written_as, graph.input_symbols))
        return replace(graph, input_symbols=names).relabelled(list(dict.fromkeys(names)), None)

    def variants(
        self, lexicon: Lexicon, words: Sequence[str], count: int | None
    ) -> Iterator[Variant]:
        """The `count` best pronunciations of each word in isolation."""
        groups = (
            [((WORD, *self._bounded(phones), SYLLABLE), -math.log(p)) for phones, p, *_ in entries]
            for entries in (self._expanded({word: lexicon[word]})[word] for word in words)
        )
        ranked = self._cascade.ranked(
            groups, count, lambda symbol: "" if symbol in BOUNDARIES else self._written_as(symbol)
        )
        for word, found in zip(words, ranked, strict=True):
            yield from (Variant(word, phones, cost) for phones, cost in found if phones)

    def derivations(
        self, syntax: Graph, lexicon: Lexicon, observed: Iterable[Sequence[str]]
    ) -> Iterator[list[Step] | None]:
        """The best derivation of each transcription; None where the rules cannot give it."""
        sounds = ([self.sound(phone) for phone in phones] for phones in observed)
        if self._mfa:
            return self._mfa.derivations(syntax, lexicon, sounds, self.sound)
        return self._cascade.derivations(self._underlying(syntax, lexicon), sounds, self.sound)

    def estimated(self, steps: Iterable[Step]) -> dict[str, float]:
        """Each optional rule's share of its sites, with the file's probability as a prior."""
        applied: Counter[str] = Counter()
        sites: Counter[str] = Counter()
        for step in steps:
            applied[step.rule.text] += step.applied
            sites[step.rule.text] += step.applied + step.passed
        return {
            rule.text: (applied[rule.text] + self._prior_count * rule.probability)
            / (sites[rule.text] + self._prior_count)
            for rule in self._written
            if rule.probability < 1
        }

    def check(self, syntax: Callable[[], Graph], lexicon: Lexicon) -> None:
        """Warns of unused rules and deleted words, unless the rules are shipped ones."""
        if self._mfa:
            return self._mfa.check(lexicon)
        if not self.has_own_rules:
            return
        underlying = self._underlying(syntax(), lexicon)
        marked, idle = self._cascade.apply_noting_idle(underlying)
        for rule in idle:
            log.warning(f"{rule.where}: this rule never applies to these words: {rule.text}")
        lost = np.setdiff1d(underlying.output, np.append(with_word_edges(marked).graph.output, 0))
        if len(lost):
            word = underlying.output_symbols[lost[0]]
            more = f" (and {len(lost) - 1} more words)" if len(lost) > 1 else ""
            log.warning(f"{self._name}: the rules delete every phone of {word!r}{more}")

    def _expanded(self, lexicon: Lexicon) -> Lexicon:
        return self._mfa.expanded(lexicon) if self._mfa else lexicon

    def _written_as(self, symbol: str) -> str:
        if self.keep_stress or self.inventory.base(symbol) == symbol:
            return symbol
        return str(self.inventory.parse(symbol)._replace(stress=""))

    def _bounded(self, phones: Sequence[str]) -> list[str]:
        spans = pairwise([*self.syllabifier.starts(phones), len(phones)])
        return [*(each for start, end in spans for each in (SYLLABLE, *phones[start:end])), WORD]

    def _underlying(self, syntax: Graph, lexicon: Lexicon, words_first: bool = False) -> Graph:
        """The sentences as the rules read them: ``# . l o s # . o . t r o s # .``"""
        graph, symbols = lexicon_with_syntax(syntax, lexicon, self._bounded, words_first)
        names = list(dict.fromkeys([EPSILON, *symbols, WORD, SYLLABLE]))
        empty = Graph.from_arcs([], [(0, 0)], [], [])
        graph = concatenate([empty, replace(graph, input_symbols=names), empty])
        # The joining epsilons become the boundaries, so that no epsilon arc is added.
        graph.input[graph.source == graph.start] = names.index(WORD)
        graph.input[np.isfinite(graph.final)[graph.target]] = names.index(SYLLABLE)
        return graph
