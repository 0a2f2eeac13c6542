"""lookup.py baseline|vocabulary|dictionary TABLES [SCRIPT]: from transcriptions to words."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import command, duration, faster, row, spread, timed, vocabulary

import gestfsm


def look_up(model: gestfsm.Model, items: list[gestfsm.Item], beam: float | None = None):
    return [found[0].text if found else "" for _, found in model.recognize_all(items, beam=beam)]


def time_each(model: gestfsm.Model, items: list[gestfsm.Item]) -> float:
    return timed(lambda: look_up(model, items), 4)[0] / len(items)


def baseline(tables: Path, items: list[gestfsm.Item], script: str) -> None:
    """`script` scans the lexicon by edit distance, and prints its "ms a token" for these items."""
    printed = subprocess.check_output([sys.executable, script, tables], text=True)
    their_time = min(map(float, re.findall(r"([\d.]+) ms a token", printed))) / 1000
    model = gestfsm.compile("english/streams", lexicon=tables / "lexicon.dict")
    said = np.array([item.text for item in items])
    pruned, exact = (100 * np.mean(look_up(model, items, beam) != said) for beam in (None, np.inf))
    our_time = time_each(model, items)
    faster(
        f"look-up, {len(model.words):,} words",
        f"{duration(our_time)} ({pruned - exact:.2f} points lost to pruning)",
        f"edit distance {duration(their_time)}",
        their_time / our_time,
        1,
        pruned - exact <= 0.2,
    )


def growth(tables: Path, items: list[gestfsm.Item]) -> None:
    own = gestfsm.compile("english/streams", lexicon=tables / "lexicon.dict").words
    for size in (len(own), 11_000):
        few, many = (
            time_each(gestfsm.compile("english/streams", words=vocabulary(count, own)), items)
            for count in (size, 10 * size)
        )
        row(
            f"look-up, {10 * size:,} words",
            duration(many),
            f"{size:,} words: {duration(few)}",
            f"{many / few:.1f}× the time",
            "4× at most",
            many / few <= 4,
        )


def dictionary(tables: Path, items: list[gestfsm.Item]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model")
        used = command("compile", "english/streams", "-o", path)
        gestfsm.compile("english/streams", words=["word"]).recognize("w er d")  # starts numba
        loading, model = timed(lambda: gestfsm.load(path))
        first = timed(lambda: model.recognize(items[0]))[0]
    result = f"{duration(used.cpu)}, {used.megabytes / 1024:.1f} GB"
    holds = used.cpu <= 60 and used.megabytes <= 2048
    row(
        f"all of CMUdict, {len(model.words):,} words: compiling",
        result,
        "",
        "",
        "60 s, 2 GB",
        holds,
    )
    result = f"{duration(loading)}, and {duration(first)} for the first answer"
    row("the same: loading", result, "", "", "1 s for both", loading + first <= 1)
    each = time_each(model, spread(items, 300))
    row("the same: each later answer", duration(each), "", "", "50 ms", each <= 0.05)


if __name__ == "__main__":
    task, folder, *rest = sys.argv[1:]
    tests = [path for path in sorted(Path(folder).glob("*.tsv")) if path.stem != "train"]
    items = [item for path in tests for item in gestfsm.read_corpus(path)]
    if task == "baseline":
        baseline(Path(folder), items, *rest)
    else:
        {"vocabulary": growth, "dictionary": dictionary}[task](Path(folder), spread(items, 500))
