"""table.py CORPUS NBEST: word error, and how often the right string is among the first N."""

import csv
import sys
from pathlib import Path

import gestfsm
from gestfsm.results.evaluation import word_errors

said = {item.id: item.text for item in gestfsm.read_corpus(sys.argv[1])}
lists = {name: [] for name in said}
for row in csv.DictReader(Path(sys.argv[2]).read_text("utf-8").splitlines(), delimiter="\t"):
    lists[row["id"]].append(row["text"])

errors = sum(word_errors(said[name].split(), "".join(lists[name][:1]).split()) for name in said)
words = sum(len(text.split()) for text in said.values())
print(f"| strings, words | {len(said)}, {words} |\n|---|---|")
print(f"| word error | {100 * errors / words:.1f}% |")
for count in (1, 2, 5):
    right = sum(said[name] in lists[name][:count] for name in said)
    print(f"| right string in the best {count} | {100 * right / len(said):.1f}% |")
print(f"| lists that repeat a string | {sum(len(set(x)) < len(x) for x in lists.values())} |")
