"""Compares the output of `gestfsm variants` with WikiPron's transcriptions.

score.py words BROAD NARROW
score.py table BROAD SPELLING_VARIANTS NARROW RULE_VARIANTS
"""

import sys
import unicodedata
from pathlib import Path


def plain(phones):
    """Without combining diacritics. Modifier letters, as in nʲ, stay."""
    return "".join(c for c in unicodedata.normalize("NFD", phones) if not unicodedata.combining(c))


def read(path, header=False):
    pronunciations = {}
    for line in Path(path).read_text(encoding="utf-8").splitlines()[header:]:
        word, phones = line.split("\t")[:2]
        pronunciations.setdefault(word, []).append(plain(phones))
    return pronunciations


def words(*lists):
    """The words in lower case that all the lists have."""
    shared = set.intersection(*(set(read(path)) for path in lists))
    print(*sorted(word for word in shared if word.isalpha() and word.islower()), sep="\n")


def row(name, reference_path, variants_path):
    reference, variants = read(reference_path), read(variants_path, header=True)
    mean = sum(map(len, variants.values())) / len(variants)
    cells = [name, f"{len(variants):,}", f"{mean:.2f}"]
    for count in (1, 3, None):
        right = sum(
            not set(reference[w]).isdisjoint(found[:count]) for w, found in variants.items()
        )
        cells.append(f"{100 * right / len(variants):.2f}")
    print("|", " | ".join(cells), "|")


def table(broad, spelling, narrow, rules):
    print("| | words | variants a word | the best (%) | in the best 3 (%) | in all (%) |")
    print("|---|--:|--:|--:|--:|--:|")
    row("broad, from spelling alone", broad, spelling)
    row("narrow, with the rules", narrow, rules)


if __name__ == "__main__":
    {"words": words, "table": table}[sys.argv[1]](*sys.argv[2:])
