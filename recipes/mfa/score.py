"""Scores MFA's TextGrids against people's transcriptions.

usage: score.py SPEECH BUILD/CORPUS/DICTIONARY...
"""

import csv
import re
import sys
from pathlib import Path

import numpy as np

from gestfsm.results.evaluation import word_errors

# Lee and Hon's (1989) 39 classes, with the vowel and the nasal of ICSI's filled pauses.
CLASSES = {
    "aa": "ao", "ah": "ax ax-h pv", "er": "axr", "hh": "hv", "ih": "ix", "l": "el lg",
    "m": "em pn", "n": "en nx", "ng": "eng", "sh": "zh", "uw": "ux",
    "": "h# pau epi sil sp q bcl dcl gcl pcl tcl kcl",
}  # fmt: skip
CLASS_OF = {phone: name for name, phones in CLASSES.items() for phone in phones.split()}


def classes(phones: list[str]) -> list[str]:
    plain = (phone.lower().split("_")[0].rstrip("012") for phone in phones)
    return list(filter(None, (CLASS_OF.get(phone, phone) for phone in plain)))


def intervals(grid: Path) -> list[list[tuple[str, str, str]]]:
    """Returns the labelled intervals of the word tier, and those of the phone tier."""
    pattern = r'xmin = (\S+)\s+xmax = (\S+)\s+text = "(.+)"'
    return [re.findall(pattern, tier) for tier in grid.read_text().split("IntervalTier")[1:]]


def row(reference: Path, folder: Path) -> str:
    grids = {path.stem: path for path in folder.glob("*/*.TextGrid")}
    offsets, errors, total, unaligned = [], 0, 0, 0
    with open(reference) as file:
        for item in csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE):
            words, phones = intervals(grids[item["id"]]) if item["id"] in grids else ([], [])
            said = classes(item["phones"].split())
            errors += word_errors(said, classes([label for *_, label in phones]))
            total += len(said)
            edges = np.array(re.split("[ -]", item["word_times"]), float)
            found = np.array([word[:2] for word in words], float).ravel()
            offsets += list(abs(found - edges) if len(found) == len(edges) else edges * 0 + 1)
            unaligned += not words
    ms = np.round(1000 * np.array(offsets), 6)
    lines = [line.split()[0] for line in Path(f"{folder}.dict").read_text().splitlines()]
    figures = [len(lines) / len(set(lines)), 100 * errors / total, ms.mean()]
    figures += [100 * np.mean(ms <= limit) for limit in (20, 50)]
    cells = [folder.parent.name, folder.name, *(f"{x:.1f}" for x in figures), str(unaligned)]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    print(
        "| corpus | dictionary | entries a word | phone error (%) | word edges: mean error (ms) "
        "| within 20 ms (%) | within 50 ms (%) | not aligned |\n" + "|---" * 8 + "|"
    )
    for folder in map(Path, sys.argv[2:]):
        print(row(Path(sys.argv[1], folder.parent.name, "reference.tsv"), folder))
