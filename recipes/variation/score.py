"""Holds variants.tsv against the transcribers: three variables, and the confidence.

usage: score.py variables|calibration NAME FOLDER REFERENCE [NAME FOLDER REFERENCE]...
"""

import sys

import numpy as np
from reference import LANGUAGE, is_held_out, is_right, outcomes, words

VOWELS = set(LANGUAGE.phonology.syllabifier.nuclei)


def final_stops(word):
    if word["dictionary"][-1:] in (["t"], ["d"]):
        yield len(word["dictionary"]) - 1


def stops_between_vowels(word):
    padded = ["", *word["dictionary"], *word["following"], ""]
    for k, phone in enumerate(word["dictionary"]):
        if phone in ("t", "d") and padded[k] in {*VOWELS, "r"} and padded[k + 2] in VOWELS:
            yield k


def endings(word):
    phones = word["dictionary"]
    if word["word"].endswith("ing") and phones[-1:] == ["ng"] and VOWELS.intersection(phones[:-2]):
        yield len(phones) - 1


# The places are found in the dictionary forms, so a model that has no such variant misses them.
VARIABLES = {
    "final t or d deleted": (final_stops, "-"),
    "t or d flapped": (stops_between_vowels, "dx"),
    "-ing as -in": (endings, "n"),
}


def percent(values):
    return f"{100 * np.mean(values):.0f}" if len(values) else "–"


def scores(ours, theirs):
    """Precision, recall and accuracy."""
    return " / ".join(map(percent, (theirs[ours], ours[theirs], ours == theirs)))


def variables(name, rows):
    for variable, (places, form) in VARIABLES.items():
        pairs = [
            (outcomes(word["dictionary"], word["said"])[k] == form, word["became"][k] == form)
            for word in rows
            for k in places(word)
        ]
        ours, theirs = np.array(pairs, bool).reshape(-1, 2).T
        commoner = np.full(len(theirs), theirs.mean() > 0.5)
        rates = f"{percent(ours)} / {percent(theirs)}"
        yield variable, name, len(ours), rates, scores(ours, theirs), scores(commoner, theirs)


def fifths(confidences, right):
    """Returns the mean confidence and the share that is right, from the least sure fifth up."""
    parts = np.array_split(np.argsort(confidences, kind="stable"), 5)
    return np.array([(confidences[part].mean(), right[part].mean()) for part in parts])


def calibration(name, rows):
    held_out = [word for word in rows if is_held_out(word["speaker"])]
    for speakers, own in ("all", rows), ("held out", held_out):
        confidences = np.array([float(word["confidence"]) for word in own])
        found = 100 * fifths(confidences, np.array([*map(is_right, own)]))
        cells = (f"{stated:.0f} / {right:.0f}" for stated, right in found)
        yield name, speakers, len(own), *cells, f"{np.ptp(found, axis=1).max():.1f}"


if __name__ == "__main__":
    table = {"variables": variables, "calibration": calibration}[sys.argv[1]]
    runs = zip(*(sys.argv[k::3] for k in (2, 3, 4)), strict=True)
    lines = [line for name, *paths in runs for line in table(name, list(words(*paths)))]
    for line in sorted(lines, key=lambda line: line[0]) if table is variables else lines:
        print("|", " | ".join(map(str, line)), "|")
