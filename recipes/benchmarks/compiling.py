"""compiling.py GRAMMAR[,KEY=VALUE]...: how the time and memory of compiling grow with the words.

Each size has a new process. The memory is its peak. The time leaves out its start and a first
model of ten words, which would flatter the ratio.
"""

import multiprocessing
import sys
from pathlib import Path

from measuring import duration, row, timed, vocabulary

import gestfsm

# The smaller vocabulary. It is smaller still where a word takes long, to keep the run short.
SIZE, SIZES = 2000, {"english/gestural": 100, "english/hamm": 500}


def peak_megabytes() -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM"))


def measure(name: str, words: list[str]) -> tuple[float, float]:
    """Seconds, and the process's peak in megabytes."""
    grammar, *pairs = name.split(",")
    settings = dict(pair.split("=") for pair in pairs)
    gestfsm.compile(grammar, words=words[:10], settings=settings)
    seconds, _ = timed(lambda: gestfsm.compile(grammar, words=words, settings=settings))
    return seconds, peak_megabytes()


def main(*names: str) -> None:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name in names:
            size = SIZES.get(name, SIZE)
            few, many = (pool.apply(measure, (name, vocabulary(n))) for n in (size, 10 * size))
            time, space = many[0] / few[0], many[1] / few[1]
            row(
                f"compiling {10 * size:,} words, {name.replace(',', ' ')}",
                f"{duration(many[0])}, {many[1]:.0f} MB",
                f"{size:,} words: {duration(few[0])}, {few[1]:.0f} MB",
                f"{time:.1f}× the time, {space:.1f}× the memory",
                "12× at most",
                max(time, space) <= 12,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
