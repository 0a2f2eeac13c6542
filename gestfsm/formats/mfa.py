"""Pronunciation dictionaries for the Montreal Forced Aligner (MFA)."""

import logging
import re
from collections.abc import Sequence

from gestfsm.formats.lexicon import Entry
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

# MFA ignores the entries of its reserved words, and gives unknown words the phone spn.
_RESERVED = {"<eps>", "<unk>", "<s>", "</s>", "<cutoff>", "[bracketed]", "[laughter]"}
_UNKNOWN_SPEECH = ("spn",)
_READ_AS_NUMBER = re.compile(r"[0-9]+\.[0-9]|1\b")
_LEAST = 0.01  # of the probabilities that MFA documents


def format_dictionary(entries: Sequence[Entry], where: object) -> bytes:
    """Word, probability and phones, between tabs. A word's best entry has probability 1."""
    lines = []
    for word, phones, probability, _ in entries:
        if word.split() != [word]:
            raise Error(f"MFA cannot read the word {word!r}, which has a space; rename it", where)
        if word.lower() in _RESERVED and phones != _UNKNOWN_SPEECH:
            raise Error(f"MFA reserves the word {word!r}; rename it or leave it out", where)
        if _READ_AS_NUMBER.match(phones[0]):
            cause = f"MFA would take the phone {phones[0]!r} of {word!r} for a number"
            raise Error(f"{cause}; rename that phone", where)
        lines.append(f"{word}\t{max(probability, _LEAST):.6f}\t{' '.join(phones)}\n")
    if raised := sum(entry.probability < _LEAST for entry in entries):
        log.info(f"{where}: raised {raised:,} probabilities to {_LEAST}, the least that MFA takes")
    return "".join(lines).encode()
