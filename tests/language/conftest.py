import itertools
import math
from dataclasses import dataclass

import pytest

from gestfsm.grammar.settings import load_grammar

PHONES = "abc"


@dataclass
class ToyRule:
    """A rule over single letters, which can write itself down and apply itself by brute force."""

    target: str
    replacement: str
    left: list[str]  # each a set of letters, or "#"
    right: list[str]
    probability: float

    def __str__(self):
        left, right = (
            " ".join("{" + " ".join(each) + "}" for each in side)
            for side in (self.left, self.right)
        )
        target, replacement = " ".join(self.target or "0"), " ".join(self.replacement or "0")
        return f"{target} -> {replacement} / {left} _ {right} [{self.probability}]"

    def sites(self, string):
        """Each site's start, and the places of its target's letters."""
        for start in range(1, len(string)):
            places = [k for k in range(start, len(string)) if string[k] != "#"][: len(self.target)]
            if self.target:
                if "".join(string[k] for k in places) != self.target or places[0] != start:
                    continue
                whole_word = string[start - 1 : places[-1] + 2] == f"#{self.target}#"
                if whole_word and not self.replacement:
                    continue
            else:
                after_phone = self.left[-1] != "#" if self.left else self.right[0] == "#"
                if string[start - after_phone] == "#":
                    continue
            end = places[-1] + 1 if places else start
            if holds(self.left[::-1], string[:start][::-1]) and holds(self.right, string[end:]):
                yield start, places

    def results(self, string):
        sites = list(self.sites(string))
        for choices in itertools.product((True, False), repeat=len(sites)):
            cells, before, probability, free = list(string), [""] * len(string), 1.0, 0
            for (start, places), applied in zip(sites, choices, strict=True):
                if start < free:
                    continue
                probability *= self.probability if applied else 1 - self.probability
                if applied and places:
                    for order, place in enumerate(places):
                        cells[place] = self.replacement[order : order + 1]
                    cells[places[-1]] += self.replacement[len(places) :]
                    free = places[-1] + 1
                elif applied:
                    before[start] = self.replacement
            if probability:
                yield "".join(map(str.__add__, before, cells)), -math.log(probability)


def holds(terms, string):
    if not terms or not string:
        return not terms
    if string[0] in terms[0] and holds(terms[1:], string[1:]):
        return True
    return string[0] == "#" and holds(terms, string[1:])


class Toys:
    @staticmethod
    def rule(random, boundaries=True):
        def letters(most):
            return "".join(random.choices(PHONES, k=random.randint(0, most)))

        def side():
            kinds = ["a", "b", "c", "ab", "bc", *(["#"] if boundaries else [])]
            return random.choices(kinds, k=random.randint(0, 2))

        while True:
            rule = ToyRule(letters(2), letters(2), side(), side(), random.choice([1, 0.3, 0.6]))
            context = rule.left + rule.right
            if rule.target or (
                rule.replacement and any(not set(each) & set(rule.replacement) for each in context)
            ):
                return rule

    @staticmethod
    def rewrite(rules, string):
        """Each result of the rules in order, and the cost of its best derivation."""
        costs = {string: 0.0}
        for rule in rules:
            earlier, costs = costs, {}
            for old, cost in earlier.items():
                for new, more in rule.results(old):
                    costs[new] = min(costs.get(new, math.inf), cost + more)
        return costs


@pytest.fixture
def toys():
    return Toys


@pytest.fixture
def toy_grammar(tmp_path):
    """Writes a grammar of three phones with the given rules, and returns its path."""

    def write(rules, more=""):
        (tmp_path / "toy.rules").write_text("\n".join(["# toy rules", *map(str, rules)]))
        (tmp_path / "toy.toml").write_text(
            f'kind = "rules"\ninventory.phones = "a b c"\nrules.rules_file = "toy.rules"\n{more}'
        )
        return tmp_path / "toy.toml"

    return write


@pytest.fixture
def english(tmp_path):
    """The English grammar with other rules."""

    def load(text):
        (tmp_path / "my.rules").write_text(text)
        settings = {"rules.rules_file": str(tmp_path / "my.rules"), "rules.keep_stress": True}
        return load_grammar("english/rules").updated(settings)

    return load
