"""Prints a row of the table: score.py NAME FOLDER, with what the Makefile left in FOLDER."""

import re
import sys
from pathlib import Path

from gestfsm.formats.lexicon import read_lexicon


def pronunciations(path, dropped):
    found = {}
    for entry in read_lexicon(path):
        found.setdefault(entry.word, set()).add(re.sub(dropped, "", " ".join(entry.phones)))
    return found


name, folder = sys.argv[1], Path(sys.argv[2])
stressed = re.search(r"\d$", (folder / "test.dict").read_text("utf-8"), re.MULTILINE)
for title, dropped in [(name, ""), *[(f"{name}, stress ignored", r"\d")] * bool(stressed)]:
    right = pronunciations(folder / "test.dict", dropped)
    peer, ours = (
        {word for word in right if not right[word] & guesses.get(word, set())}
        for guesses in (
            pronunciations(folder / f"{each}.dict", dropped)
            for each in ("phonetisaurus", "gestfsm")
        )
    )
    print(
        f"| {title} | {len(right):,} | {100 * len(peer) / len(right):.1f} "
        f"| {100 * len(ours) / len(right):.1f} | {100 - 100 * len(ours) / len(peer):.0f} "
        f"| {len(peer - ours)} / {len(ours - peer)} |"
    )
