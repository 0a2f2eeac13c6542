"""variant_coverage.py TEST MODEL...: how many tokens are among their word's first variants.

Phones are compared without stress or diacritics.
"""

import sys
from pathlib import Path

import gestfsm
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import load_grammar

COUNTS = (1, 5, 20)


def main(test: str, *models: str) -> None:
    inventory, items = Inventory(load_grammar("english/language")), gestfsm.read_corpus(test)
    print("| tokens covered (%) | " + " | ".join(f"{count} a word" for count in COUNTS) + " |")
    print("|---" * (len(COUNTS) + 1) + "|")
    for model in models:
        listed: dict[str, list[tuple[str, ...]]] = {item.text: [] for item in items}
        for word, phones, _ in gestfsm.load(model).variants(sorted(listed), max(COUNTS)):
            listed[word].append(tuple(map(inventory.base, phones)))
        cells = []
        for count in COUNTS:
            covered = sum(
                tuple(map(inventory.base, i.phones)) in listed[i.text][:count] for i in items
            )
            cells.append(f"{100 * covered / len(items):.1f}")
        print(f"| {Path(model).name} | {' | '.join(cells)} |")
    print()


if __name__ == "__main__":
    main(*sys.argv[1:])
