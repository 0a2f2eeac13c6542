"""guess.py MODEL WORDS prints each word's best guess, and the times on standard error."""

import sys
import time
from pathlib import Path

import numpy as np

from gestfsm import Error
from gestfsm.language.g2p import G2P

start = time.process_time()
model, times = G2P.from_file(sys.argv[1]), []
for word in Path(sys.argv[2]).read_text("utf-8").split():
    try:
        print(word, " ".join(model.guess(word)[0][0]), sep="\t")
    except Error as error:
        print(error, file=sys.stderr)
    times.append(time.process_time())
first, *rest = np.diff([start, *times])
print(
    f"loading and the first guess {first:.2f} s; then {1e3 * np.mean(rest):.1f} ms a word, "
    f"and 99% within {1e3 * np.quantile(rest, 0.99):.1f} ms",
    file=sys.stderr,
)
