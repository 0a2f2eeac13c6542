"""word_error_table.py ROW.COLUMN.json...: a Markdown table of what `evaluate --json` printed."""

import json
import sys
from pathlib import Path

rows: dict[str, dict[str, float]] = {}
for path in map(Path, sys.argv[1:]):
    row, column = path.stem.split(".")
    rows.setdefault(row, {})[column] = json.loads(path.read_text())["word_error"]
columns = list(next(iter(rows.values())))
print("| word error (%) |", " | ".join(columns), "|")
print("|---" * (len(columns) + 1) + "|")
for row, errors in rows.items():
    print(f"| {row} |", " | ".join(f"{errors[column]:.1f}" for column in columns), "|")
