"""training_utterances.py UTTERANCES TOKENS: prints the utterances of the conversations in TOKENS.

The other conversations of the 1996 part are in the test sets, or may be in their 1997 part.
"""

import sys
from pathlib import Path

header, *utterances = Path(sys.argv[1]).read_text("utf-8").splitlines()
conversations = {row.split("\t")[0] for row in Path(sys.argv[2]).read_text("utf-8").splitlines()}
# An id is like sw2005A-ws96-i-0041.
print(header, *(row for row in utterances if row[2:6] in conversations), sep="\n")
