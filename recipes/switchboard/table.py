"""table.py RESULTS SET...: Table 2 of Livescu and Glass (2004), ours beside theirs."""

import json
import sys
from pathlib import Path

# Word error and failure rate on the paper's own development and test sets.
PUBLISHED = {
    "baseforms": ("63.6 / 61.2", "69.5 / 66.9"),
    "rules": ("50.3 / 47.9", "59.7 / 55.5"),
    "sync-segment": ("38.2 / 24.8", "43.2 / 35.2"),
    "sync-frame": ("35.2 / 23.0", "46.2 / 31.4"),
    "async-segment": ("32.7 / 19.4", "41.1 / 31.4"),
    "async-frame": ("29.7 / 16.4", "42.7 / 26.3"),
}


def cell(path: Path) -> str:
    return "{word_error:.1f} / {failure_rate:.1f}".format(**json.loads(path.read_text()))


def main(results: Path, sets: list[str]) -> None:
    rows = [["word error / failure rate (%)", "paper, dev", "paper, test", *sets]]
    rows.append(["---"] * len(rows[0]))
    for model, published in PUBLISHED.items():
        ours = [cell(results / f"untrained-{model}.{name}.json") for name in sets]
        rows.append([model, *published, *ours])
    for model in [*list(PUBLISHED)[1:], "context", "async-context"]:
        ours = [cell(results / f"trained-{model}.{name}.json") for name in sets]
        rows.append([f"{model}, trained", "", "", *ours])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("| " + " | ".join(map(str.ljust, row, widths)) + " |")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
