"""phone_error.py CORPUS ALIGNED...: how far the phones that `align` wrote are from people's.

CORPUS is a folder with corpus.tsv and reference.tsv. Prints a Markdown row for each ALIGNED.
"""

import csv
import re
import sys
from pathlib import Path

import numpy as np

from gestfsm.results.evaluation import word_errors

# The 39 classes of Lee and Hon (1989), each under its first member, with ICSI's symbols added.
CLASSES = """aa ao, ah ax ax-h pv, er axr, hh hv, ih ix, l el lg, m em pn, n en nx, ng eng,
sh zh, uw ux"""
CLASS_OF = {phone: each.split()[0] for each in CLASSES.split(",") for phone in each.split()}
SILENT = re.compile(r"h#|pau|epi|sil|sp|q|[bdgptk]cl|")
ASIDE = 3  # one speaker in so many, in sorted order


def rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return {r["id"]: r for r in csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)}


def classes(row):
    bare = (phone.lower().split("_")[0].rstrip("012") for phone in row.get("phones", "").split())
    return [CLASS_OF.get(phone, phone) for phone in bare if not SILENT.fullmatch(phone)]


def main(corpus, *folders):
    items, reference = rows(corpus / "corpus.tsv"), rows(corpus / "reference.tsv")
    speakers = sorted({row["speaker"] for row in items.values()})
    aside = np.array([items[id]["speaker"] in speakers[ASIDE - 1 :: ASIDE] for id in reference])
    said = {id: classes(row) for id, row in reference.items()}
    sizes = np.array([len(phones) for phones in said.values()])
    print(f"| | All {sizes.sum():,} phones | The {sizes[aside].sum():,} set aside |\n|---|---|---|")
    for folder in folders:
        found = rows(folder / "corpus.tsv")
        errors = np.array([word_errors(said[id], classes(found.get(id, {}))) for id in said])
        rates = (100 * errors[part].sum() / sizes[part].sum() for part in (slice(None), aside))
        print("| {} | {:.1f} | {:.1f} |".format(folder.name, *rates))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
