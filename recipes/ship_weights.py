"""ship_weights.py MODEL... FILE: what models have learned, as a grammar's `weights` file."""

import sys
from pathlib import Path

from gestfsm.runtime.arrays import arrays_from_bytes, arrays_to_bytes

*models, file = sys.argv[1:]
arrays = {}
for model in models:
    stored = Path(model, "params.npz")
    arrays |= arrays_from_bytes(stored.read_bytes(), stored)
del arrays["labels"]  # they belong to a model's graph
Path(file).write_bytes(arrays_to_bytes(arrays, compress=True))
