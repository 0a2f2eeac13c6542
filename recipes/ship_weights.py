"""ship_weights.py MODEL FILE: what a model has learned, as a grammar's `weights` file."""

import sys
from pathlib import Path

from gestfsm.runtime.arrays import arrays_from_bytes, arrays_to_bytes

stored = Path(sys.argv[1], "params.npz")
arrays = arrays_from_bytes(stored.read_bytes(), stored)
del arrays["labels"]  # they belong to the model's graph
Path(sys.argv[2]).write_bytes(arrays_to_bytes(arrays, compress=True))
