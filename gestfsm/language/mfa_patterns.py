"""One of MFA's rules, as the regular expression that MFA makes of it."""

import math
import re
from collections.abc import Sequence
from typing import Any

from gestfsm.formats.mfa_rules import MfaRule
from gestfsm.runtime.errors import Error

MAX_SECONDS = 2  # for one rule on one pronunciation, which takes microseconds
MAX_REPEATS = 1000  # the product of a rule's counts such as {2}, which are compiled as copies


class RulePattern:
    """Follows ``PhonologicalRule`` in MFA 3.3's db.py."""

    def __init__(self, rule: MfaRule, ignore_case: bool) -> None:
        self._rule = rule
        self._ignore_case = ignore_case
        initial, final = rule.preceding.startswith("^"), rule.following.endswith("$")
        # MFA takes out every ^ or $, and not only the one at the edge.
        parts = {
            "preceding": rule.preceding.replace("^", "").strip() if initial else rule.preceding,
            "segment": rule.segment,
            "following": rule.following.replace("$", "").strip() if final else rule.following,
        }
        counts = re.findall(r"\{0*([0-9]+)", " ".join(parts.values()))
        if math.prod(int(count) or 1 for count in counts) > MAX_REPEATS:
            raise Error(
                f"counts of more than {MAX_REPEATS:,} repeats in all, the limit", rule.where
            )
        for part in parts.values():
            self._compiled(part)  # alone, as a stray bracket could pair with another part's
        body = " ".join(f"(?P<{name}>{part})" for name, part in parts.items() if part)
        start, end = "^" if initial else "(?<![^ ])", "$" if final else "(?![^ ])"
        self._whole = self._compiled(start + body + end)
        self._segment = self._compiled(f"(?:{rule.segment}) ")

    def may_begin_at(self, phone: str) -> bool:
        """False only if no match of the segment begins with this phone."""
        if not self._rule.segment or re.search(r"\(\?[<=!]|\$|\\[0-9Z]", self._rule.segment):
            return True  # the segment cannot be tried apart from its surroundings
        return self._timed(self._segment.match, phone + " ", partial=True) is not None

    def rewrite(self, phones: Sequence[str]) -> tuple[str, ...]:
        """Replaces every match, from the left. A match uses up its contexts."""
        return tuple(self._timed(self._whole.sub, self._replaced, " ".join(phones)).split())

    def _replaced(self, match: Any) -> str:
        found = match.groupdict()
        return f"{found.get('preceding', '')} {self._rule.replacement} {found.get('following', '')}"

    def _compiled(self, pattern: str) -> Any:
        import regex  # unlike re, it can be stopped

        try:
            return regex.compile(pattern, regex.IGNORECASE if self._ignore_case else 0)
        except (regex.error, RecursionError, ValueError, KeyError) as error:
            cause = f"{pattern[:60]!r} is not a regular expression: {error}"
            raise Error(cause, self._rule.where) from None

    def _timed(self, method: Any, *arguments: object, **options: object) -> Any:
        try:
            return method(*arguments, timeout=MAX_SECONDS, **options)
        except (TimeoutError, MemoryError):
            cause = f"this pattern takes more than {MAX_SECONDS} s on one word, the limit"
            raise Error(f"{cause}; simplify it", self._rule.where) from None
