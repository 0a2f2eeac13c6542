"""agreement.py OURS THEIRS [OURS THEIRS]...: how near the word edges of two alignments lie."""

import sys
from pathlib import Path

import numpy as np

from gestfsm.formats.text import read_text
from gestfsm.formats.textgrid import phone_and_word_tiers

LIMITS_MS = (20, 50, 100)


def read_edges(grid):
    """Returns the start and end of each word in ms, and whether the lexicon had every word."""
    phones, words = phone_and_word_tiers(read_text(grid), grid)
    edges = 1000 * np.array([(start, end) for start, end, word in words if word])
    return edges.ravel(), all(phone != "spn" for _, _, phone in phones)


def main(*folders):
    print("folder", "utterances", "count", "mean_ms", *(f"{ms}_ms" for ms in LIMITS_MS), sep="\t")
    for ours, theirs in zip(folders[::2], folders[1::2], strict=True):
        distances = {"all": [], "known words": []}
        for grid in sorted(Path(ours).glob("*.TextGrid")):
            edges, known = read_edges(grid)
            apart = np.abs(edges - read_edges(Path(theirs, grid.name))[0]).round()
            distances["all"].append(apart)
            if known:
                distances["known words"].append(apart)
        for name, utterances in distances.items():
            apart = np.concatenate(utterances)
            shares = (f"{100 * np.mean(apart <= ms):.1f}" for ms in LIMITS_MS)
            print(ours, name, len(utterances), f"{apart.mean():.0f}", *shares, sep="\t")


if __name__ == "__main__":
    main(*sys.argv[1:])
