"""Back-off n-gram models in the ARPA format."""

import logging
import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from gestfsm.formats.notices import Notices
from gestfsm.formats.text import split_lines
from gestfsm.runtime.errors import Error
from gestfsm.runtime.reporting import skippable

log = logging.getLogger(__name__)

START, END = "<s>", "</s>"
_NEVER = -99  # the format's logarithm of zero
_DATA = re.compile(r"^[ \t]*\\data\\[ \t]*$", re.MULTILINE)
_COUNT = re.compile(r"ngram\s+([0-9]{1,4})\s*=\s*([0-9]{1,18})")
_SECTION = re.compile(r"\\([0-9]{1,4})-grams:")
# IRSTLM names these on their first line. They look like ARPA, but their numbers mean other things.
_IRSTLM = {
    "iARPA": "intermediate format; convert it with compile-lm --text=yes",
    "qARPA": "quantised format; give the ARPA model that it was made from",
}

_Entries = dict[tuple[str, ...], tuple[float, float]]  # the cost and back-off of each n-gram


class Section(NamedTuple):
    """The n-grams of one order. Costs are negative natural logarithms."""

    grams: np.ndarray  # (count, order) of labels
    cost: np.ndarray
    backoff: np.ndarray


class Arpa(NamedTuple):
    """Label 0 is the start of a sentence, k is ``words[k - 1]``, and the last is its end."""

    words: Sequence[str]
    sections: Sequence[Section]


def is_arpa(text: str) -> bool:
    return _DATA.search(text) is not None or "\\1-grams:" in text


def parse_arpa(text: str, name: str) -> Arpa:
    """Reads and checks a model. As in Kaldi, an unreachable n-gram is left out."""
    with Notices() as notices:
        return _numbered(_orders(_lines_from_data(text, name), name, notices))


def _orders(lines: Iterator[tuple[str, str]], name: str, notices: Notices) -> list[_Entries]:
    declared: dict[int, int] = {}
    orders: list[_Entries] = []
    skipped: list[str] = []
    for where, line in lines:
        if line == "\\end\\":
            break
        if section := _SECTION.fullmatch(line):
            if int(section[1]) != len(orders) + 1 or len(orders) + 1 not in declared:
                raise Error(f"{line} is out of order, or has no 'ngram N=count' line", where)
            orders.append({})
        elif not orders:
            if not (count := _COUNT.fullmatch(line)):
                raise Error(f"expected 'ngram N=count' or \\1-grams:, not {line[:60]!r}", where)
            declared[int(count[1])] = int(count[2])
        else:
            with skippable:
                gram, costs = _entry(line, len(orders), where)
                if costs[1] and len(orders) + 1 not in declared:
                    cause = "has a back-off weight at the highest order, which is not used"
                    notices.add(where, " ".join(gram), cause)
                    costs = costs[0], 0.0
                if gram in orders[-1]:
                    raise Error(f"{' '.join(gram)!r} is listed twice; remove one", where)
                if len(gram) == 1 or _is_reached(gram, orders):
                    orders[-1][gram] = costs
                else:
                    skipped.append(where)
                    declared[len(orders)] -= 1
            if len(orders[-1]) > declared[len(orders)]:
                raise Error(f"more {len(orders)}-grams than the header declares", where)
    else:
        raise Error("the model is cut short: it has no \\end\\ line", name)

    for mark in (START, END):
        if not orders or (mark,) not in orders[0]:
            raise Error(f"the model has no 1-gram {mark}; add it", name)
    if skipped:
        log.warning(
            f"{skipped[0]}: left out {len(skipped):,} n-grams whose history or last word has no "
            f"entry, or with {START} or {END} inside"
        )
    for order, count_declared in declared.items():
        if (found := len(orders[order - 1]) if 0 < order <= len(orders) else 0) < count_declared:
            log.warning(f"{name}: has {found:,} {order}-grams, but declares {count_declared:,}")
    for where, line in islice(lines, 1):
        notices.add(where, line, "follows \\end\\, and is left out with all after it")
    return orders


def format_arpa(model: Arpa, where: object) -> bytes:
    for word in model.words:
        if word in (START, END) or word.split() != [word]:
            raise Error(f"an ARPA file cannot hold the symbol {word!r}; rename it", where)
    names = [START, *model.words, END]
    lines = ["\\data\\"]
    lines += [f"ngram {n}={len(each.cost)}" for n, each in enumerate(model.sections, start=1)]
    for order, section in enumerate(model.sections, start=1):
        lines += ["", f"\\{order}-grams:"]
        for gram, cost, backoff in zip(*(column.tolist() for column in section), strict=True):
            line = f"{_log10(cost)}\t{' '.join(names[label] for label in gram)}"
            is_history = order < len(model.sections) and gram[-1] != len(names) - 1
            lines.append(f"{line}\t{_log10(backoff)}" if is_history else line)
    return "\n".join([*lines, "", "\\end\\", ""]).encode()


def _lines_from_data(text: str, name: str) -> Iterator[tuple[str, str]]:
    lines = ((f"{name}:{number}", line.strip()) for number, line in split_lines(text))
    for where, line in lines:
        if line == "\\data\\":
            return lines
        if (header := line.split()[0]) in _IRSTLM:
            raise Error(f"not ARPA but {header}, IRSTLM's {_IRSTLM[header]}", where)
    raise Error("not an ARPA model: it has no \\data\\ line", name)


def _entry(line: str, order: int, where: str) -> tuple[tuple[str, ...], tuple[float, float]]:
    fields = line.split()
    if len(fields) - order not in (1, 2):
        cause = f"a {order}-gram is a log probability, {order} word(s), and perhaps a back-off"
        raise Error(f"{cause} weight, not {line[:60]!r}", where)
    cost = _cost(fields[0], where)
    if cost < -1e-3:  # some toolkits round log 1 to just above zero
        raise Error(f"{fields[0]} is not the log10 of a probability, which is at most 0", where)
    backoff = _cost(fields[-1], where) if len(fields) - order == 2 else 0.0
    return tuple(fields[1 : order + 1]), (cost, backoff)


def _is_reached(gram: tuple[str, ...], orders: Sequence[_Entries]) -> bool:
    known = gram[:-1] in orders[-2] and gram[-1:] in orders[0]
    return known and gram[-1] != START and gram[-2] != END


def _cost(field: str, where: str) -> float:
    try:
        value = float(field)
    except ValueError:
        value = math.nan
    if not value < -_NEVER:
        raise Error(f"expected a base-10 logarithm, not {field[:60]!r}", where)
    return math.inf if value <= _NEVER else -value * math.log(10)


def _log10(cost: float) -> str:
    return str(_NEVER) if cost == math.inf else f"{0 - cost / math.log(10):.7f}"


def _numbered(orders: Sequence[_Entries]) -> Arpa:
    words = [word for (word,) in orders[0] if word not in (START, END)]
    labels = {word: label for label, word in enumerate([START, *words, END])}
    sections = []
    for order, entries in enumerate(orders, start=1):
        grams = np.array([labels[word] for gram in entries for word in gram], np.int64)
        cost, backoff = np.array(list(entries.values())).reshape(-1, 2).T
        sections.append(Section(grams.reshape(-1, order), cost, backoff))
    return Arpa(words, sections)
