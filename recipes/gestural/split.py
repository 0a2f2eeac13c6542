"""split.py WORDS SEED FOLDER: a third of the words to test on, and the rest to train on."""

import hashlib
import sys
from pathlib import Path


def main(words: list[str], seed: str, folder: Path) -> None:
    # A hash shuffles alike in every version of Python.
    words = sorted(words, key=lambda word: hashlib.sha256(f"{seed} {word}".encode()).digest())
    size = round(len(words) / 3)
    folder.mkdir(parents=True, exist_ok=True)
    for name, part in (("test", words[:size]), ("train", words[size:])):
        (folder / f"{name}.txt").write_text("".join(f"{word}\n" for word in sorted(part)))


if __name__ == "__main__":
    main(Path(sys.argv[1]).read_text().split(), sys.argv[2], Path(sys.argv[3]))
