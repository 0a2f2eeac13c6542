"""One rule as a transducer.

``pynini.cdrewrite`` marks every site: a place where the target stands in its context. A second
transducer then applies the rule at a mark, at a cost of -ln p, or passes it by, at -ln(1 - p).
cdrewrite's own optional mode would not charge for a site passed by, nor tell of one.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product

import pynini

from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.fst.operations import bare_fst, minimize_encoded
from gestfsm.grammar.inventory import Phone
from gestfsm.language.phone_sets import BOUNDARIES, EDGE, SYLLABLE, WORD, PhoneSet, has_phones
from gestfsm.language.rule_file import Context, Rule, Slot, Term
from gestfsm.runtime.errors import Error

# The labels below the phones'. The last two are written by a traced rule, one at each site.
_WORD, _SYLLABLE, _SITE, APPLIED, PASSED = range(1, 6)
_RESERVED = (EPSILON, WORD, SYLLABLE, "<site>", "<applied>", "<passed>")
_START, _END = 0xF8FE, 0xF8FF  # cdrewrite's [BOS] and [EOS]
_MAX_COMBINATIONS = 20_000
MAX_STATES = 3000  # of the machine that finds a rule's sites; the shipped rules need under 100


@dataclass(frozen=True)
class Alphabet:
    phones: tuple[Phone, ...]
    nuclei: frozenset[str]  # the phones that can bear stress

    @cached_property
    def parts(self) -> list[Phone]:
        """What each label stands for."""
        return [*map(Phone, _RESERVED), *self.phones]

    @cached_property
    def symbols(self) -> list[str]:
        return list(map(str, self.parts))

    @cached_property
    def label(self) -> dict[str, int]:
        return {symbol: label for label, symbol in enumerate(self.symbols)}

    @property
    def phone_labels(self) -> range:
        return range(len(_RESERVED), len(self.parts))

    def matching(self, members: PhoneSet) -> list[int]:
        names = {member.phone for member in members}
        return [
            label
            for label, part in enumerate(self.parts)
            if part.base in names and any(member.matches(part) for member in members)
        ]


def replacing(rule: Rule, slot: Slot, old: Phone, nuclei: frozenset[str]) -> Phone:
    """What a slot writes, when its source has read `old`."""
    source = rule.slots[slot.source].target
    if slot.replacement == source:
        return old
    new = slot.replacement[0]
    if len(slot.replacement) > 1:
        new = slot.replacement[next(k for k, member in enumerate(source) if member.matches(old))]
    if len(new.stresses) == 1:
        return Phone(new.phone, min(new.stresses), new.diacritics)
    bears_stress = new.phone in nuclei or new.phone == old.base
    return Phone(new.phone, old.stress if bears_stress else "", new.diacritics)


class RuleFst:
    """A rule over one alphabet. Its transducers are compiled when they are first needed."""

    def __init__(self, rule: Rule, alphabet: Alphabet) -> None:
        self.rule = rule
        self._alphabet = alphabet
        self._targets = [alphabet.matching(slot.target) for slot in rule.slots]
        self.reads = [
            frozenset(labels)
            for slot, labels in zip(rule.slots, self._targets, strict=True)
            if slot.target
        ]

    @cached_property
    def writes(self) -> frozenset[int]:
        return frozenset(new for chain in self._chains for _, new in chain)

    @cached_property
    def traced(self) -> pynini.Fst:
        """The rule, writing APPLIED or PASSED at each site."""
        # Training changes only the probability, on which the sites do not depend.
        sites = _sites(self.rule._replace(probability=1.0), self._alphabet)
        choice = minimize_encoded(self._choice().rmepsilon())
        return minimize_encoded(pynini.compose(sites, choice).rmepsilon()).arcsort()

    @cached_property
    def plain(self) -> pynini.Fst:
        return minimize_encoded(without_trace(self.traced.copy()).rmepsilon()).arcsort()

    @cached_property
    def _chains(self) -> list[list[tuple[Sequence[int], int]]]:
        """Each way to fill the slots: the labels that a slot may read, and the one it writes."""
        rule, alphabet = self.rule, self._alphabet
        # Only the slots whose symbols decide what is written need a chain for each symbol.
        deciding = sorted(
            {s.source for s in rule.slots if s.replacement and self._targets[s.source]}
        )
        if math.prod(len(self._targets[k]) for k in deciding) > _MAX_COMBINATIONS:
            cause = "this rule rewrites too many combinations of phones"
            raise Error(f"{cause}; move what does not change into the context", rule.where)
        chains = []
        for labels in product(*(self._targets[k] for k in deciding)):
            chosen = dict(zip(deciding, labels, strict=True))
            chain: list[tuple[Sequence[int], int]] = []
            for index, slot in enumerate(rule.slots):
                new = 0
                if slot.replacement:
                    old = alphabet.parts[chosen.get(slot.source, 0)]
                    new = alphabet.label[str(replacing(rule, slot, old, alphabet.nuclei))]
                reads = [chosen[index]] if index in chosen else self._targets[index]
                chain.append((reads if slot.target else [0], new))
            chains.append(chain)
        return chains

    def _choice(self) -> pynini.Fst:
        """Returns the transducer that applies the rule, or not, at each marked site."""
        outside, passed, applied, after_site = range(4)
        probability = self.rule.probability
        symbols = [_WORD, _SYLLABLE, *self._alphabet.phone_labels]
        arcs = [(state, k, k, outside, 0.0) for state in (outside, passed) for k in symbols]
        # A site that is in two of the rule's contexts has two marks.
        arcs += [(outside, _SITE, 0, after_site, 0.0), (after_site, _SITE, 0, after_site, 0.0)]
        arcs.append((after_site, 0, APPLIED, applied, -math.log(probability)))
        if probability < 1:
            arcs.append((after_site, 0, PASSED, passed, -math.log1p(-probability)))
        states = after_site + 1
        for chain in self._chains:
            state, begun = applied, False
            for reads, new in chain:
                if begun and reads != [0]:
                    # A site that begins inside this one is used up with it.
                    for k in _between(self.rule, reads):
                        arcs.append((state, k, 0 if k == _SITE else k, state, 0.0))
                arcs += [(state, old, new, states, 0.0) for old in reads]
                state, states, begun = states, states + 1, begun or reads != [0]
            # After an insertion, a further mark is the same site's, and not a new one.
            arcs.append((state, 0, 0, outside if begun else passed, 0.0))
        return bare_fst(Graph.from_arcs(arcs, [(outside, 0), (passed, 0)], [], []))


def without_trace(fst: pynini.Fst) -> pynini.Fst:
    return fst.relabel_pairs(opairs=[(APPLIED, 0), (PASSED, 0)])


def _between(rule: Rule, following: Iterable[int] = ()) -> set[int]:
    """Returns the labels that a rule skips before a symbol with one of these labels."""
    return {_SITE, _SYLLABLE, *([] if rule.within_words else [_WORD])} - set(following)


def _any_of(labels: Iterable[int]) -> pynini.Fst:
    arcs = [(0, label, label, 1, 0.0) for label in sorted(labels)]
    return bare_fst(Graph.from_arcs(arcs, [(1, 0)], [], []))


def _joined(parts: Iterable[pynini.Fst]) -> pynini.Fst:
    fst = pynini.accep("")
    for part in parts:
        fst.concat(part)
    return fst.optimize()


@lru_cache(maxsize=512)
def _sites(rule: Rule, alphabet: Alphabet) -> pynini.Fst:
    """Inserts a mark before each site."""
    sigma = [_WORD, _SYLLABLE, _SITE, *alphabet.phone_labels]
    sigma_star = _any_of(sigma).closure().optimize()
    targets = [alphabet.matching(slot.target) for slot in rule.slots if slot.target]
    fst = _any_of(set(sigma) - {_SITE}).closure().optimize()

    def rewritten(tau: pynini.Fst, left: pynini.Fst, right: pynini.Fst) -> pynini.Fst:
        _check_states(_search_states(left) * _search_states(pynini.reverse(right)), rule)
        marked = pynini.compose(fst, pynini.cdrewrite(tau, left, right, sigma_star))
        marked = minimize_encoded(marked.rmepsilon())
        _check_states(marked.num_states(), rule)
        return marked

    for context in rule.contexts:
        left = _joined(_terms(rule, context.left, alphabet, _START))
        right = _joined(_terms(rule, context.right, alphabet, _END))
        _check_states(max(_search_states(left), _search_states(pynini.reverse(right))), rule)
        # Boundaries make several places of the gap between two phones. An insertion takes one.
        if targets:
            right = _joined([*_target(rule, targets), right])
        elif _inserts_after_phone(context):
            anything = _any_of([*sigma, _START]).closure()
            after_phone = _joined([anything, _any_of(alphabet.phone_labels)])
            left = pynini.intersect(_joined([anything, left]), after_phone).optimize()
        else:
            anything = _any_of([*sigma, _END]).closure()
            before_phone = _joined([_any_of(alphabet.phone_labels), anything])
            right = pynini.intersect(_joined([right, anything]), before_phone).optimize()
        fst = rewritten(pynini.cross("", _any_of([_SITE])), left, right)

    if targets and not any(has_phones(slot.replacement) for slot in rule.slots):
        # A deletion spares a word that consists of its target.
        gap, word = _any_of([_SITE, _SYLLABLE]).closure(), _any_of([_WORD])
        whole = _joined([gap, *_target(rule._replace(within_words=True), targets), gap, word])
        fst = rewritten(pynini.cross(_any_of([_SITE]), ""), _joined([word, gap]), whole)
    return fst


def _search_states(context: pynini.Fst) -> int:
    """The states of Σ* and then a context, once deterministic, counted up to just past the limit.

    They can double with each term, and OpenFst cannot be stopped when it has begun.
    """
    context = pynini.rmepsilon(context)
    moves: dict[int, set[tuple[int, int]]] = {}
    for state in context.states():
        for arc in context.arcs(state):
            moves.setdefault(arc.ilabel, set()).add((state, arc.nextstate))
    distinct = set(map(frozenset, moves.values()))
    start = frozenset({context.start()})
    seen, pending = {start}, [start]
    while pending and len(seen) <= MAX_STATES:
        here = pending.pop()
        reached = {start.union(new for old, new in move if old in here) for move in distinct}
        pending += reached - seen
        seen |= reached
    return len(seen)


def _check_states(count: int, rule: Rule) -> None:
    if count > MAX_STATES:
        cause = f"this rule needs more than {MAX_STATES:,} states, the limit"
        raise Error(f"{cause}; shorten its contexts, or split it", rule.where)


def _target(rule: Rule, targets: Sequence[Sequence[int]]) -> Iterator[pynini.Fst]:
    for index, labels in enumerate(targets):
        if index:
            yield _any_of(_between(rule, labels)).closure()
        yield _any_of(labels)


def _terms(
    rule: Rule, terms: Sequence[Term], alphabet: Alphabet, edge: int
) -> Iterator[pynini.Fst]:
    """Each term of a context, with the skipped symbols on the side of it that faces the target."""
    for term in terms:
        labels = set(alphabet.matching(term.members))
        if rule.within_words and _SYLLABLE in labels:
            labels.add(_WORD)
        parts = [_any_of(labels), _any_of(_between(rule)).closure()]
        step = _joined(parts if edge == _START else parts[::-1])
        if any(member.phone == EDGE for member in term.members):
            parts = [_any_of([edge]), _any_of([_SITE, _SYLLABLE, _WORD]).closure()]
            step.union(_joined(parts if edge == _START else parts[::-1]))
        if term.repeats:
            step = step.plus
        yield step.ques if term.optional else step


def _inserts_after_phone(context: Context) -> bool:
    """Whether an insertion joins the phone before it, and not the phone after it."""
    term = context.left[-1] if context.left else context.right[0]
    is_boundary = any(member.phone in BOUNDARIES for member in term.members)
    return not is_boundary if context.left else is_boundary
