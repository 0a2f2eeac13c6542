"""table.py SPLIT...: Tables 1 and 2 of Hu et al. (2010), ours beside theirs, and jitter."""

import json
import sys
from pathlib import Path
from statistics import mean

ACCURACY = {
    "bigram": ("GPV bigram", 84.89),
    "paper-canonical": ("canonical sequence", 87.77),
    "fsm-1": ("FSM-I", 89.93),
    "fsm-2": ("FSM-II", 90.65),
    "canonical": ("canonical, learned", ""),
    "fsm": ("FSM, learned", ""),
}
# The bigram's F-score and FSM-II's. The paper calls LP "PRO".
RECOVERY = {
    "all": (81.35, 84.74),
    "targets all": (79.23, 82.99),
    "stiffness all": (84.56, 87.37),
    "targets LP": (85.26, 84.38),
    "targets LA": (77.48, 80.11),
    "targets TBCL": (82.98, 87.73),
    "targets TBCD": (86.07, 88.51),
    "targets VEL": (75.50, 78.94),
    "targets GLO": (72.72, 76.03),
    "targets TTCL": (69.32, 73.93),
    "targets TTCD": (68.62, 75.56),
    "stiffness LP": (85.66, 84.43),
    "stiffness LA": (77.41, 80.70),
    "stiffness TBCL": (85.93, 89.06),
    "stiffness TBCD": (85.94, 89.02),
}


def figure(path: Path, keys: str) -> float:
    value = json.loads(path.read_text())
    for key in keys.split():
        value = value[key]
    return value


def accuracy(path: Path) -> float:
    return 100 - figure(path, "word_error")


def print_table(header: list[str], rows: list[list[str | float]]) -> None:
    cells = [[each if isinstance(each, str) else f"{each:.2f}" for each in row] for row in rows]
    cells = [header, ["---"] * len(header), *cells]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("| " + " | ".join(map(str.ljust, row, widths)) + " |")
    print()


def main(splits: list[Path]) -> None:
    print("Our data is synthetic tract variables, and not the paper's; see README.md.\n")
    rows = []
    for model, (name, published) in ACCURACY.items():
        ours = [accuracy(split / f"{model}.test.json") for split in splits]
        rows.append([name, published, mean(ours), *ours])
    print_table(["accuracy (%)", "paper", "ours", *(f"split {s.name}" for s in splits)], rows)

    rows = []
    for keys, published in RECOVERY.items():
        ours = [
            mean(figure(split / f"{model}.test.json", f"recovery {keys}") for split in splits)
            for model in ("bigram", "fsm-2", "fsm")
        ]
        rows.append([keys, *published, *ours])
    header = ["recovery F (%)", "paper, bigram", "paper, FSM-II", "bigram", "FSM-II", "learned"]
    print_table(header, rows)

    rows = []
    names = (path.name.split(".", 1)[1] for path in splits[0].glob("fsm.jitter-*.json"))
    for ms in sorted((name[len("jitter-") : -len(".json")] for name in names), key=float):
        files = [
            [split / f"{m}.jitter-{ms}.json" for split in splits] for m in ("canonical", "fsm")
        ]
        recovery = [mean(figure(path, "recovery all") for path in paths) for paths in files]
        rows.append([ms, *(mean(map(accuracy, paths)) for paths in files), *recovery])
    header = ["median jitter (ms)", "canonical", "FSM", "canonical, F", "FSM, F"]
    print_table(header, rows)


if __name__ == "__main__":
    main([Path(folder) for folder in sys.argv[1:]])
