"""accuracy.py REFERENCE ALIGNED...: how far word edges lie from those that people marked.

Prints a Markdown row for each folder that `align` wrote.
"""

import csv
import sys
from pathlib import Path

import numpy as np

from gestfsm.formats.text import read_text
from gestfsm.formats.textgrid import phone_and_word_tiers


def errors_ms(row, folder):
    """Returns our time less the reference's, for the start and the end of each word in turn."""
    grid = Path(folder, f"{row['id']}.TextGrid")
    _, words = phone_and_word_tiers(read_text(grid), grid)
    ours = np.array([(start, end) for start, end, word in words if word])
    theirs = np.array([span.split("-") for span in row["word_times"].split()], float)
    if ours.shape != theirs.shape:
        sys.exit(f"{grid}: {len(ours)} words, but the reference has {len(theirs)}")
    return (1000 * (ours - theirs)).ravel().round(3)


def main(reference, *folders):
    with open(reference, encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    print(
        "| | Mean (ms) | Within 20 ms (%) | Within 50 ms (%) | First start (ms) | Last end (ms) |"
    )
    print("|---" * 6 + "|")
    for folder in folders:
        errors = [errors_ms(row, folder) for row in rows]
        sizes = np.abs(np.concatenate(errors))
        figures = [sizes.mean(), *(100 * np.mean(sizes <= limit) for limit in (20, 50))]
        medians = [np.median([each[index] for each in errors]) for index in (0, -1)]
        cells = [*(f"{each:.1f}" for each in figures), *(f"{each:+.0f}" for each in medians)]
        print(f"| {Path(folder).name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
