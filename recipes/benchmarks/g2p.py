"""Learning a G2P model and guessing with it, against the program that PHONETISAURUS names."""

import os
import tempfile
from pathlib import Path

from measuring import cmudict, command, duration, faster, forget_spectra, program, vocabulary

LEARNED, GUESSED = 10_000, 2000


def wrong(lines: list[list[str]], words: list[str]) -> str:
    guesses = {word: tuple(phones) for word, *phones in reversed(lines)}
    right = sum(any(e.phones == guesses.get(w) for e in cmudict()[w]) for w in words)
    return f"{1 - right / len(words):.0%} wrong"


def main(folder: Path) -> None:
    words, peer = vocabulary(LEARNED + GUESSED), os.environ["PHONETISAURUS"]
    lexicon, listed, new = folder / "train.dict", folder / "words.txt", words[LEARNED:]
    entries = (entry for word in words[:LEARNED] for entry in cmudict()[word])
    lexicon.write_text("".join(f"{e.word}\t{' '.join(e.phones)}\n" for e in entries))
    listed.write_text("\n".join(new) + "\n")
    # By the clock, as the peer does not wait for its child, whose CPU time is then not counted.
    pronounce = "pronounce", "english/rules", "--lexicon", lexicon

    ours = command(*pronounce, new[0])  # it learns on first need
    theirs = program(peer, "train", "--model", folder / "g2p.fst", lexicon)
    against = f"Phonetisaurus {duration(theirs.wall)}"
    faster(
        f"G2P, learning {LEARNED:,} words", duration(ours.wall), against, theirs.wall / ours.wall, 1
    )

    ours = command(*pronounce, "--words", listed)
    theirs = program(peer, "predict", "--model", folder / "g2p.fst", *new)
    our_lines = [" ".join(line.split("\t")[:2]).split() for line in ours.output.splitlines()[1:]]
    their_lines = [line.split() for line in theirs.output.splitlines()]
    faster(
        f"G2P, guessing {GUESSED:,} words",
        f"{duration(ours.wall)} ({wrong(our_lines, new)})",
        f"Phonetisaurus {duration(theirs.wall)} ({wrong(their_lines, new)})",
        theirs.wall / ours.wall,
        1,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        forget_spectra(scratch)
        main(Path(scratch))
