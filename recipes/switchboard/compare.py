"""compare.py TRAIN TEST REFERENCE.tsv OTHER.tsv...: word error of `gestfsm recognize` outputs.

Each system's difference from the first has a 95% interval from a paired bootstrap over tokens.
A token is unseen if TRAIN lacks its word, and no system's column `seen` says that it saw the word.
"""

import csv
import sys
from pathlib import Path

import numpy as np

import gestfsm

RESAMPLES = 10_000


def answers(path: str) -> dict[str, dict[str, str]]:
    with open(path, encoding="utf-8") as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        return {row["id"]: row for row in rows if row["rank"] == "1"}


def errors(path: str, items: list[gestfsm.Item]) -> np.ndarray:
    texts = {id_: row["text"] for id_, row in answers(path).items()}
    return np.array([100.0 * (texts.get(item.id) != item.text) for item in items])


def with_interval(ours: np.ndarray, reference: np.ndarray) -> str:
    draws = np.random.default_rng(0).integers(len(ours), size=(RESAMPLES, len(ours)))
    low, high = np.percentile((ours - reference)[draws].mean(axis=1), [2.5, 97.5])
    return f"{ours.mean():.1f} | {ours.mean() - reference.mean():+.1f} [{low:+.1f}, {high:+.1f}]"


def main(train: str, test: str, *systems: str) -> None:
    items, seen = gestfsm.read_corpus(test), {item.text for item in gestfsm.read_corpus(train)}
    rows = (row for system in systems for row in answers(system).values())
    known = {row["id"] for row in rows if row.get("seen") == "1"}
    unseen = np.array([item.text not in seen and item.id not in known for item in items])
    reference = errors(systems[0], items)
    print(f"| word error (%) | all {len(items):,} | change | {unseen.sum():,} unseen | change |")
    print("|---|---|---|---|---|")
    print(
        f"| {Path(systems[0]).stem} | {reference.mean():.1f} | | {reference[unseen].mean():.1f} | |"
    )
    for system in systems[1:]:
        ours = errors(system, items)
        cells = with_interval(ours, reference), with_interval(ours[unseen], reference[unseen])
        print(f"| {Path(system).stem} | {' | '.join(cells)} |")
    print()


if __name__ == "__main__":
    main(*sys.argv[1:])
