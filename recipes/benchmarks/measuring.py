"""What the benchmarks share: clocks, vocabularies, and the rows that they print."""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple, TypeVar

from gestfsm.formats.lexicon import Entry
from gestfsm.grammar.settings import load_grammar
from gestfsm.language.defaults import default_dictionary

T = TypeVar("T")


class Usage(NamedTuple):
    wall: float
    cpu: float
    megabytes: float
    output: str


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The least CPU time of some runs, in seconds, and the result."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = work()
        times.append(time.process_time() - began)
    return min(times), result


def command(*arguments: object) -> Usage:
    """Runs a gestfsm command in a process of its own."""
    return program(sys.executable, "-m", "gestfsm", "-q", *arguments)


def program(*arguments: object) -> Usage:
    """Runs any program. The memory is the peak of the largest of its processes."""
    # A child inherits its parent's peak memory, so it is started from a small go-between.
    launcher = (
        "import os, sys, time; began = time.perf_counter();"
        "_, status, used = os.wait4(os.spawnvp(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0);"
        "print(time.perf_counter() - began, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024);"
        "sys.exit(status > 0)"
    )
    call = list(map(str, arguments))
    done = subprocess.run(
        [sys.executable, "-c", launcher, *call], stdout=subprocess.PIPE, text=True
    )
    if done.returncode:
        sys.exit(f"{' '.join(call)} failed")
    *lines, usage = done.stdout.splitlines()
    return Usage(*map(float, usage.split()), "\n".join(lines))


@cache
def cmudict() -> Mapping[str, Sequence[Entry]]:
    return default_dictionary(load_grammar("english/language")).entries


def vocabulary(size: int, including: Iterable[str] = ()) -> list[str]:
    """Those of the given words that CMUdict has, filled up with a seeded sample of it."""
    others = [word for word in sorted(cmudict()) if word.isalpha()]
    random.Random(0).shuffle(others)
    return list(dict.fromkeys([*filter(cmudict().__contains__, including), *others]))[:size]


def spread(items: Sequence[T], count: int) -> list[T]:
    """At most `count` items, evenly spaced."""
    count = min(count, len(items))
    return [items[place * len(items) // count] for place in range(count)]


def forget_spectra(folder: str | os.PathLike[str]) -> None:
    """Points the cache at an empty folder, so that features are part of what is timed."""
    os.environ["GESTFSM_CACHE"] = tempfile.mkdtemp(dir=folder)


def row(work: str, ours: str, against: str, result: str, goal: str, holds: bool) -> None:
    print(f"| {work} | {ours} | {against} | {result} | {goal}{'' if holds else ', MISSED'} |")
    sys.stdout.flush()


def faster(
    work: str, ours: str, against: str, ratio: float, goal: float, fair: bool = True
) -> None:
    """`fair` says that our answers were as good as those that we are compared against."""
    result = f"{ratio:,.{2 if ratio < 1 else 1 if ratio < 100 else 0}f}× as fast"
    row(work, ours, against, result, f"{goal:g}×", fair and ratio >= goal)


def at_most(work: str, ours: str, against: str, ratio: float, of: str, goal: float) -> None:
    row(work, ours, against, f"{ratio:.2f}× {of}", f"{goal:g}× at most", ratio <= goal)


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"
