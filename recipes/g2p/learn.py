"""learn.py LEXICON|cmudict MODEL learns a G2P model, and prints the time and memory it took."""

import resource
import sys
import time
from pathlib import Path

from gestfsm.formats.lexicon import read_cmudict, read_lexicon
from gestfsm.language.g2p import g2p_for

source, entries = sys.argv[1], {}
for entry in read_cmudict() if source == "cmudict" else read_lexicon(source):
    entries.setdefault(entry.word, []).append(entry.phones)
size = Path(sys.argv[2]).write_bytes(g2p_for(entries, source).to_bytes())
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
print(f"{source}: {time.process_time():.0f} s, {peak:.0f} MB of memory, {size / 1e6:.1f} MB stored")
