"""Splits a lexicon by word: split.py LEXICON|cmudict N FOLDER leaves one word in N out.

It writes train.dict and test.dict. Words with capitals are dropped. For a development split,
split train.dict again.
"""

import random
import sys
from pathlib import Path

from gestfsm.formats.lexicon import read_cmudict, read_lexicon

source, one_in, folder = sys.argv[1], int(sys.argv[2]), Path(sys.argv[3])
entries = read_cmudict() if source == "cmudict" else read_lexicon(source)
entries = [entry for entry in entries if entry.word.islower()]
words = sorted({entry.word for entry in entries})
left_out = set(random.Random(0).sample(words, len(words) // one_in))
folder.mkdir(parents=True, exist_ok=True)
for name, wanted in (("train", False), ("test", True)):
    lines = [f"{e.word}\t{' '.join(e.phones)}\n" for e in entries if (e.word in left_out) == wanted]
    (folder / f"{name}.dict").write_text("".join(lines), encoding="utf-8")
