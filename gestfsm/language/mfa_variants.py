"""MFA's rules, applied as MFA does: to each entry of the lexicon, until they give nothing new.

Such a closure is no cascade of transducers, so the variants are added to the lexicon instead.
"""

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from gestfsm.formats import mfa_rules
from gestfsm.formats.lexicon import MAX_PHONES
from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import Grammar
from gestfsm.language.cascade import Step, Symbols, best_paths
from gestfsm.language.lexicon import Pronunciation
from gestfsm.language.mfa_patterns import RulePattern
from gestfsm.language.phone_sets import WORD
from gestfsm.language.rule_file import UNSPECIFIED, Rule
from gestfsm.language.transducer import lexicon_with_syntax
from gestfsm.runtime.errors import Error
from gestfsm.runtime.reporting import collecting, skippable

log = logging.getLogger(__name__)

Lexicon = Mapping[str, Sequence[Pronunciation]]

MAX_VARIANTS = 10_000  # of one pronunciation
_LEAST = 0.01  # MFA's rules are all optional, so their probabilities stay this far from 0 and 1


class _Derivation(NamedTuple):
    forms: tuple[Symbols, ...]  # the baseform, and then what each rule made of the last form
    applied: tuple[int, ...]  # the indices of those rules
    passed: frozenset[int] = frozenset()  # the other rules that could have changed a form


class MfaRules:
    """The rules of a grammar's ``[rules]`` table, whose file is MFA's.

    Attributes:
        rules: with the file's probabilities. They have no slots or contexts.
    """

    def __init__(
        self, section: Grammar, inventory: Inventory, learned: Mapping[str, float]
    ) -> None:
        name, text = section.file("rules_file")
        dialect = section.string("dialect", ""), section.where("dialect")
        self._inventory = inventory
        self._patterns: list[RulePattern] = []
        self._unwritable: list[mfa_rules.MfaRule] = []
        self.rules: list[Rule] = []
        ignore_case = any(inventory.base(p.upper()) == p != p.upper() for p in inventory.phones)
        file = mfa_rules.parse(text, name)
        for rule in chain(*file.dialects.values()):
            with skippable:
                RulePattern(rule, ignore_case)  # so that a fault shows whatever the dialect
        chosen = file.of_dialect(*dialect)
        for rule in chosen:
            with skippable:
                pattern = RulePattern(rule, ignore_case)
                if self._phones(tuple(rule.replacement.split())) is None:
                    self._unwritable.append(rule)
                else:
                    self._patterns.append(pattern)
                    self.rules.append(_described(rule))
        self._learned = [
            rule._replace(probability=learned.get(rule.text, rule.probability))
            for rule in self.rules
        ]
        # Stress that the model drops would only hide vowels from rules that know nothing of it.
        texts = "".join(rule.segment + rule.preceding + rule.following for rule in chosen)
        self._hides_stress = not section.flag("keep_stress", True) and not any(
            mark in texts for mark in inventory.stress
        )
        self._starting: dict[str, list[int]] = {}  # the rules whose segment may begin at a phone
        self._variants: dict[tuple[Pronunciation, ...], dict[Symbols, tuple[float, _Derivation]]]
        self._variants = {}

    def expanded(self, lexicon: Lexicon) -> Lexicon:
        """Returns the lexicon with each word's variants among its pronunciations."""
        return {
            word: [Pronunciation(phones, p) for phones, (p, _) in self._of(entries).items()]
            for word, entries in lexicon.items()
        }

    def derivations(
        self,
        syntax: Graph,
        lexicon: Lexicon,
        observed: Iterable[Sequence[str]],
        sound: Callable[[str], str],
    ) -> Iterator[list[Step] | None]:
        """As `Cascade.derivations`, with a step for each rule in each word."""
        graph, symbols = lexicon_with_syntax(
            syntax, self.expanded(lexicon), lambda phones: (*phones, WORD), True
        )
        graph = replace(graph, input_symbols=[EPSILON, *symbols])
        for path in best_paths(graph, observed, sound):
            if path is None:
                yield None
                continue
            said = [tuple(part.split()) for part in " ".join(["", *path[0], ""]).split(f" {WORD} ")]
            pairs = zip(path[1], said, strict=False)
            yield list(self._steps([self._of(lexicon[word])[phones][1] for word, phones in pairs]))

    def check(self, lexicon: Lexicon) -> None:
        """Warns of the rules that cannot be used, and counts those that never apply."""
        for rule in self._unwritable:
            cause = f"the grammar has no phone for {rule.replacement!r}, so this rule is left out"
            log.warning(f"{rule.where}: {cause}")
        found = (each for entries in lexicon.values() for _, each in self._of(entries).values())
        active = {index for each in found for index in (*each.applied, *each.passed)}
        if idle := [rule for index, rule in enumerate(self.rules) if index not in active]:
            more = f" (nor do {len(idle) - 1} more, of {len(self.rules)})" if idle[1:] else ""
            cause = f"this rule never applies to these words{more}"
            log.warning(f"{idle[0].where}: {cause}: {idle[0].text}")

    def _steps(self, words: Sequence[_Derivation]) -> Iterator[Step]:
        forms = [each.forms[0] for each in words]

        def sentence() -> Symbols:
            return (WORD, *(symbol for form in forms for symbol in (*form, WORD)))

        for position, each in enumerate(words):
            for index, form in zip(each.applied, each.forms[1:], strict=True):
                before, forms[position] = sentence(), form
                yield Step(self._learned[index], 1, 0, before, sentence(), ((position, True),))
            for index in sorted(each.passed):
                yield Step(self._learned[index], 0, 1, sentence(), sentence(), ((position, False),))

    def _of(self, entries: Sequence[Pronunciation]) -> dict[Symbols, tuple[float, _Derivation]]:
        """Returns a word's variants in the grammar's phones, with probabilities and derivations."""
        if (key := tuple(entries)) in self._variants:
            return self._variants[key]
        found: dict[Symbols, tuple[float, _Derivation]] = {}
        for entry in entries:
            baseform = entry.symbols
            if self._hides_stress:
                baseform = tuple(map(self._unstressed, baseform))
            for each in self._closure(baseform):
                phones = self._phones(each.forms[-1]) if each.applied else entry.phones
                factors = [self._learned[index].probability for index in each.applied]
                factors += [1 - self._learned[index].probability for index in each.passed]
                probability = max(entry.probability * math.prod(factors), math.ulp(0))
                if phones and probability > found.get(phones, (0,))[0]:
                    found[phones] = probability, each
        self._variants[key] = found
        return found

    def _closure(self, baseform: Symbols) -> list[_Derivation]:
        """Returns a shortest derivation of each form, in the order in which MFA finds them."""
        found, seen = [_Derivation((baseform,), ())], {baseform}
        for position, (forms, applied, passed) in enumerate(found):  # which grows meanwhile
            candidates = sorted({index for phone in forms[-1] for index in self._rules_at(phone)})
            results = {index: self._patterns[index].rewrite(forms[-1]) for index in candidates}
            results = {index: new for index, new in results.items() if new and new != forms[-1]}
            passed = passed.union(results).difference(applied)
            found[position] = _Derivation(forms, applied, passed)
            for index, new in results.items():
                if new in seen:
                    continue
                if len(new) > MAX_PHONES or len(found) == MAX_VARIANTS:
                    limits = f"{MAX_VARIANTS:,} variants or {MAX_PHONES} phones"
                    cause = f"the rules take {' '.join(baseform)[:60]!r} past the limit of {limits}"
                    raise Error(f"{cause}; does this one feed itself?", self.rules[index].where)
                seen.add(new)
                found.append(_Derivation((*forms, new), (*applied, index), passed))
        return found

    def _rules_at(self, phone: str) -> list[int]:
        if phone not in self._starting:
            patterns = enumerate(self._patterns)
            self._starting[phone] = [k for k, pattern in patterns if pattern.may_begin_at(phone)]
        return self._starting[phone]

    def _unstressed(self, symbol: str) -> str:
        if not self._inventory.knows(symbol):
            return symbol
        return symbol.removesuffix(self._inventory.parse(symbol).stress)

    def _phones(self, symbols: Symbols) -> Symbols | None:
        """Returns symbols of the lexicon's alphabet as the grammar's; None if it lacks one."""
        with collecting() as errors:
            phones = self._inventory.baseform(symbols)
        return None if errors else phones


def _described(rule: mfa_rules.MfaRule) -> Rule:
    text = f"{rule.segment or 0} -> {rule.replacement or 0}"
    if rule.preceding or rule.following:
        text += f" / {rule.preceding} _ {rule.following}"
    probability = UNSPECIFIED if rule.probability is None else rule.probability
    probability = min(max(probability, _LEAST), 1 - _LEAST)
    return Rule("", " ".join(text.split()), rule.where, (), (), probability, True)
