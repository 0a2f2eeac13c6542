"""The Montreal Forced Aligner's rule files, in YAML."""

import math
import re
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from gestfsm.runtime.errors import Error, suggestion
from gestfsm.runtime.reporting import skippable

MAX_CHARACTERS = 500_000  # MFA's largest file has 11,000
MAX_RULES = 2000  # in a file
MAX_FIELD = 1000  # characters
MAX_DEPTH = 8

_TEXTS = ("segment", "replacement", "preceding_context", "following_context")
# MFA writes these into the rules of a trained model. They concern pauses, and are not used.
_UNUSED = (
    "silence_after_probability",
    "silence_before_correction",
    "non_silence_before_correction",
)
_NULLS = ("", "~", "null", "Null", "NULL")


class MfaRule(NamedTuple):
    """The segment and its contexts are regular expressions over phones between spaces."""

    segment: str
    replacement: str
    preceding: str
    following: str
    probability: float | None
    where: str


class RuleFile(NamedTuple):
    rules: tuple[MfaRule, ...]  # of every dialect
    dialects: dict[str, tuple[MfaRule, ...]]

    def of_dialect(self, dialect: str, where: str) -> tuple[MfaRule, ...]:
        """Returns the rules in MFA's order. The dialect "" has only those of every dialect."""
        if dialect and dialect not in self.dialects:
            known = ", ".join(self.dialects) or "none"
            raise Error(f"the rules have no dialect {dialect!r} (they have: {known})", where)
        return self.rules + self.dialects.get(dialect, ())


def is_mfa_rules(text: str, name: str) -> bool:
    first_key = re.search(r"^(rules|dialects):[ \t]*(#.*)?$", text, re.MULTILINE)
    return Path(name).suffix.lower() in (".yaml", ".yml") or first_key is not None


def dialect_of(lexicon: str) -> str:
    """The dialect that MFA takes from a dictionary's name, as in ``english_uk_mfa.dict``."""
    named = re.search(r"[^\W_]+_(\w+)_mfa[^\s/\\]*(?=\s|$)", lexicon)
    return named[1] if named else "us"


def parse(text: str, name: str) -> RuleFile:
    """Reads a file's text. `name` is the file's, for messages."""
    if len(text) > MAX_CHARACTERS:
        raise Error(f"more than {MAX_CHARACTERS:,} characters, the limit for MFA's rules", name)
    reader = _Reader(name)
    top = reader.mapping(_composed(text, name), ("rules", "dialects"), "rules: and a list of rules")
    rules = reader.rules(top["rules"]) if "rules" in top else ()
    dialects = {}
    if "dialects" in top and not _is_null(top["dialects"]):
        listed = reader.mapping(top["dialects"], None, "a list of rules under each dialect's name")
        dialects = {dialect: reader.rules(node) for dialect, node in listed.items()}
    return RuleFile(rules, dialects)


@lru_cache(maxsize=4)
def _composed(text: str, name: str) -> Any:
    """Returns the YAML's tree of nodes. No object is built from it, so ``no`` stays text."""
    import yaml

    try:
        depth = 0
        for event in yaml.parse(text, yaml.BaseLoader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_DEPTH:
                cause = f"nested more than {MAX_DEPTH} deep, the limit"
                raise Error(cause, f"{name}:{event.start_mark.line + 1}")
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        cause = f"not valid YAML: {error.problem}; indent with spaces, and put patterns in 'quotes'"
        raise Error(cause, f"{name}:{line}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise Error(f"not valid YAML: {error.reason}", f"{name}:{line}") from None
    except (ValueError, OverflowError) as error:  # an escape such as \U99999999
        raise Error(f"not valid YAML: {error}", name) from None
    if root is None:
        raise Error("the file is empty; write rules: and a list of rules", name)
    return root


def _is_null(node: Any) -> bool:
    return node.id == "scalar" and not node.style and node.value in _NULLS


class _Reader:
    def __init__(self, name: str) -> None:
        self._name = name
        self._count = 0

    def where(self, node: Any) -> str:
        return f"{self._name}:{node.start_mark.line + 1}"

    def mapping(self, node: Any, keys: tuple[str, ...] | None, wanted: str) -> dict[str, Any]:
        if node.id != "mapping" or any(key.id != "scalar" for key, _ in node.value):
            raise Error(f"not as in MFA's rule files; write {wanted}", self.where(node))
        found = {}
        for key, value in node.value:
            if keys and key.value not in keys:
                hint = suggestion(key.value[:60], keys) or f" (known: {', '.join(keys)})"
                raise Error(f"unknown key {key.value[:60]!r}{hint}", self.where(key))
            if key.value in found:
                raise Error(f"{key.value[:60]} is given twice; is a - missing?", self.where(key))
            found[key.value] = value
        return found

    def rules(self, node: Any) -> tuple[MfaRule, ...]:
        if _is_null(node):
            return ()
        if node.id != "sequence":
            raise Error("not a list of rules; begin each rule with -", self.where(node))
        self._count += len(node.value)  # an alias counts each time that it is used
        if self._count > MAX_RULES:
            raise Error(f"more than {MAX_RULES:,} rules, the limit", self.where(node))
        rules = []
        for each in node.value:
            with skippable:
                rules.append(self._rule(each))
        return tuple(rules)

    def _rule(self, node: Any) -> MfaRule:
        keys = (*_TEXTS, "probability", *_UNUSED)
        fields = self.mapping(node, keys, f"a rule with {', '.join(_TEXTS)}")
        for key in _TEXTS[:2]:
            if key not in fields:
                raise Error(f"this rule has no {key}; write {key}: '' for none", self.where(node))
        segment, replacement, preceding, following, written = (
            self._text(key, fields[key]) if key in fields else "" for key in keys[:5]
        )
        if not segment and not replacement:
            raise Error("this rule turns nothing into nothing; remove it", self.where(node))
        try:
            probability = float(written) if written else None
        except ValueError:
            probability = math.nan
        if probability is not None and not 0 <= probability <= 1:
            cause = f"the probability is {written[:60]!r}; give a number from 0 to 1"
            raise Error(cause, self.where(fields["probability"]))
        return MfaRule(segment, replacement, preceding, following, probability, self.where(node))

    def _text(self, key: str, node: Any) -> str:
        if node.id != "scalar":
            raise Error(f"YAML reads this {key} as a list; put it in 'quotes'", self.where(node))
        if len(node.value) > MAX_FIELD:
            cause = f"this {key} has more than {MAX_FIELD:,} characters, the limit"
            raise Error(cause, self.where(node))
        return "" if _is_null(node) else " ".join(node.value.split())
