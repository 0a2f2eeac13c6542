"""split_utterances.py FOLDER: from cut_tokens.py's utterances, two corpora and a bigram.

The test utterances are those of the conversations that dev.tsv and test.tsv come from. An
utterance with a word that CMUdict lacks is left out. The bigram sees only the training text, and
allows every word of utterances.dict.
"""

import csv
import sys
from pathlib import Path

from cut_tokens import HELD_OUT

import gestfsm
from gestfsm.formats.corpus import corpus_table
from gestfsm.formats.lexicon import read_lexicon


def main(folder: Path) -> None:
    words = {entry.word for entry in read_lexicon(folder / "utterances.dict")}
    with open(folder / "utterances.tsv", encoding="utf-8") as file:
        conversation = {
            row["id"]: row["conversation"] for row in csv.DictReader(file, delimiter="\t")
        }
    parts: dict[str, list[gestfsm.Item]] = {"train": [], "test": []}
    for item in gestfsm.read_corpus(folder / "utterances.tsv"):
        if words.issuperset(item.text.split()):
            parts["test" if conversation[item.id][:2] in HELD_OUT else "train"].append(item)
    for name, items in parts.items():
        (folder / f"utterances-{name}.tsv").write_text(corpus_table(items, folder), "utf-8")
    sentences = (item.text.split() for item in parts["train"])
    gestfsm.KTSS.infer(sentences, 2, alphabet=sorted(words)).write_arpa(folder / "bigram.arpa")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
