"""The ways to read a written form aloud, by the rules of a grammar's ``[words]`` table."""

import re
from functools import cache
from itertools import chain, islice, product
from typing import NamedTuple

from gestfsm.grammar.settings import SHIPPED, WORDS_FILE, Grammar, load_grammar
from gestfsm.language.lexicon import Dictionary
from gestfsm.runtime.errors import Error

MAX_READINGS = 100  # of one written form

_Rule = tuple[re.Pattern[str], list[str], str]  # pattern, templates, file:line

_ENTRY_TABLES = ("numbers", "parts", "clitics")
_ANY = "any"
_COMMON_SHARE = 0.7
# A call of a table, as in "{cardinal 20}", or plain text; either may be made optional by "?".
_PIECE = re.compile(r"(?:\{(\w+) ([^{}]*)\}|([^\s{}?]+|\s+))(\?)?")
_COST = re.compile(r"<([0-9]{1,2}(?:\.[0-9]+)?)>")


class Reading(NamedTuple):
    words: tuple[str, ...]
    cost: float  # in nats; above 0 for a rare reading


@cache
def _shipped(language: str, file: str = WORDS_FILE) -> Grammar:
    return load_grammar(SHIPPED / language / file)


def words_table(grammar: Grammar, dictionary: Dictionary | None = None) -> Grammar:
    """Returns the grammar's ``[words]``, laid over those shipped for its language.

    Its language is the shipped one with the same default dictionary, or else the one whose
    common words `dictionary` has. Without a dictionary, only the markup is certain.
    """
    chosen = _ANY
    if dictionary is not None:
        names = sorted({path.parent.name for path in SHIPPED.glob(f"*/{WORDS_FILE}")} - {_ANY})
        by_default = (name for name in names if _has_default_of(grammar, name))
        by_words = (name for name in names if _has_words_of(dictionary, name))
        chosen = next(chain(by_default, by_words), _ANY)
    own = grammar.section("words")
    own.only({"markup", "common", "endings", "tables", *_ENTRY_TABLES})
    return _shipped(chosen).holding(("words",), grammar.inner("words")).section("words")


def _has_default_of(grammar: Grammar, name: str) -> bool:
    def default(each: Grammar) -> tuple[str, list[str]]:
        letters = each.section("spelling").strings("letters", "")
        return each.section("language").string("lexicon", "none"), letters

    return default(grammar) == default(_shipped(name, "language.toml"))


def _has_words_of(dictionary: Dictionary, name: str) -> bool:
    common = _shipped(name).section("words").strings("common")
    # Spelling rules would find any word.
    lists = [each for each in dictionary.members if each.entries or not each.is_default]
    listed = (any(each.find(word) for each in lists) for word in common)
    return sum(listed) >= _COMMON_SHARE * len(common)


def compiled(pattern: str, where: str) -> re.Pattern[str]:
    try:
        return re.compile(pattern)
    except (re.error, OverflowError, RecursionError) as error:
        raise Error(f"not a regular expression: {error}", where) from None


class Readings:
    """Rewrites a written form as words. Every rule whose pattern matches all of it applies."""

    def __init__(self, words: Grammar) -> None:
        tables = {name: words.section(name) for name in _ENTRY_TABLES}
        tables |= {name: words.section("tables").section(name) for name in words.section("tables")}
        self._rules = {name: _rules(table) for name, table in tables.items()}
        self._found: dict[tuple[str, str], list[str]] = {}

    def read(self, table: str, form: str) -> list[Reading]:
        """Returns the different readings in the order of the rules; none if no rule matches."""
        try:
            texts = self._texts(table, form)
        except RecursionError:
            raise Error(f"words.{table}: the rules call one another without end") from None
        costs: dict[tuple[str, ...], float] = {}
        for text in texts:
            words, cost = tuple(_COST.sub(" ", text).split()), sum(map(float, _COST.findall(text)))
            costs[words] = min(cost, costs.get(words, cost))
        return [Reading(words, cost) for words, cost in costs.items() if words]

    def _texts(self, table: str, form: str) -> list[str]:
        if (table, form) not in self._found:
            texts: list[str] = []
            for pattern, templates, where in self._rules[table]:
                if match := pattern.fullmatch(form):
                    for template in templates:
                        texts += self._expanded(match, template, where)
            self._found[table, form] = list(dict.fromkeys(texts))[:MAX_READINGS]
        return self._found[table, form]

    def _expanded(self, match: re.Match[str], template: str, where: str) -> list[str]:
        choices = []
        for table, argument, text, optional in _PIECE.findall(template):
            try:
                filled = match.expand(argument or text)
            except (re.error, IndexError) as error:
                raise Error(f"a faulty reading, {template!r}: {error}", where) from None
            if table and table not in self._rules:
                raise Error(f"there is no table words.tables.{table}", where)
            texts = self._texts(table, filled) if table else [filled]
            choices.append([*texts, ""] if optional else texts)
        return ["".join(each) for each in islice(product(*choices), MAX_READINGS)]


def _rules(table: Grammar) -> list[_Rule]:
    return [
        (
            compiled(key, table.where(key)),
            [table.string(key)] if isinstance(table.table[key], str) else table.strings(key),
            table.where(key),
        )
        for key in table
    ]
