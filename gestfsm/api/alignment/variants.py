"""The rows of ``variants.tsv`` and of the tables beside it, from an item's alignment."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from gestfsm.formats.corpus import Item
from gestfsm.formats.labels import Interval
from gestfsm.formats.table import data_lines
from gestfsm.formats.variants import CHANCES, RULES, VARIANTS
from gestfsm.language.cascade import Step, Symbols
from gestfsm.language.changes import Changes
from gestfsm.language.language import Language
from gestfsm.results.joining import labelled
from gestfsm.results.tiers import Description, Said


class _Word(NamedTuple):
    span: Interval
    phones: Symbols
    said: Said


class VariantRows:
    def __init__(self, language: Language) -> None:
        self._language = language

    def __reduce__(self) -> tuple[Any, ...]:
        return VariantRows, (self._language,)  # another process fills its own caches

    def lines(self, item: Item, description: Description) -> dict[str, str]:
        """Returns an item's lines of each table. A model without variants has none."""
        rows: dict[str, list[Sequence[str]]] = {VARIANTS: [], CHANCES: [], RULES: []}
        words, offset = list(self._words(description)), item.start_s or 0
        for (span, phones, said), rules in zip(words, self._rules(words), strict=True):
            word, confidence = span.label, said.confidence
            start, end = (f"{offset + time:.3f}" for time in span[:2])
            baseform: Symbols = ()
            changes: list[str] = []
            chances: Counter[str] = Counter()
            if word in self._language.lexicon:
                baseform, changes = self._changes.of(word, phones)
                chances = self._changes.chances(word, baseform, said.alternatives)
            else:
                confidence = 0.0
            cells = *map(" ".join, (baseform, phones, changes)), _rounded(confidence)
            rows[VARIANTS].append((item.id, item.speaker, word, start, end, *cells))
            rows[CHANCES].append((item.id, word, start, " ".join(sorted(chances.elements()))))
            for rule, applied in rules.items():
                rows[RULES].append((item.id, word, start, rule, *map(str, applied)))
        return {name: data_lines(own) for name, own in rows.items() if own}

    @cached_property
    def _changes(self) -> Changes:
        return Changes(self._language)

    def _words(self, description: Description) -> Iterator[_Word]:
        """Yields the words that were said, without remarks and noises."""
        tiers, language = dict(description.tiers), self._language
        name = "words" if "words" in tiers else "word"
        if name not in tiers or not (description.said or "heard" in tiers):
            return
        spans = labelled(description, name)
        phones = labelled(description, "phones" if description.said else "heard")
        middles = [(phone.start + phone.end) / 2 for phone in phones]
        # Feature streams can make any phone of any target. A transcription leaves no doubt.
        is_given = description.fit is None
        saids = description.said or [Said(1.0 if is_given else None, None)] * len(spans)
        for span, said in zip(spans, saids, strict=False):
            own = phones[bisect_left(middles, span.start) : bisect_left(middles, span.end)]
            labels = tuple(phone.label for phone in own)
            heard = any(map(language.inventory.knows, labels))
            is_known = span.label in language.lexicon
            if said and (heard if is_known else not language.is_noise(span.label)):
                yield _Word(span, labels, said)

    def _rules(self, words: Sequence[_Word]) -> list[Mapping[str, tuple[int, int]]]:
        """Returns the chances and the count of each of the user's rules, in each word."""
        found: list[dict[str, tuple[int, int]]] = [{} for _ in words]
        if not self._language.phonology.has_own_rules:
            return list(found)
        for first, phrase in self._phrases(words):
            for step in self._derivation(phrase):
                name = self._rule_names[str(step.rule)]
                for index, applied in step.sites:
                    own = found[first + min(index, len(phrase) - 1)]
                    chances, count = own.get(name, (0, 0))
                    own[name] = chances + 1, count + applied
        return list(found)

    def _phrases(self, words: Sequence[_Word]) -> Iterator[tuple[int, Sequence[_Word]]]:
        """Yields the runs of words that the rules saw together, each with its first index."""
        first = 0
        for index, word in enumerate([*words, None]):
            is_known = word is not None and word.span.label in self._language.lexicon
            if word is None or not is_known or word.said.begins_phrase:
                if index > first:
                    yield first, words[first:index]
                first = index if is_known else index + 1

    def _derivation(self, phrase: Sequence[_Word]) -> list[Step]:
        """Starts from the dictionary forms if it can: a listed variant would hide a rule."""
        sentence = self._language.restricted_to([word.span.label for word in phrase])
        phonology, said = sentence.phonology, [[p for word in phrase for p in word.phones]]
        baseforms = {word: self._changes.baseforms(word) for word in sentence.lexicon}
        for lexicon in baseforms, sentence.lexicon:
            if (
                steps := next(phonology.derivations(sentence.acceptor(), lexicon, said))
            ) is not None:
                return steps
        return []

    @cached_property
    def _rule_names(self) -> dict[str, str]:
        """Each rule's name if that is its alone, or else the whole rule."""
        rules = self._language.phonology.rules
        names = Counter(rule.name for rule in rules)
        return {str(r): r.name if r.name and names[r.name] == 1 else str(r) for r in rules}


def _rounded(confidence: float | None) -> str:
    return "" if confidence is None else f"{confidence:.3f}"
