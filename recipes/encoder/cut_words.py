"""cut_words.py FOLDER LEXICON TABLE: the lexicon's words over 0.25 s, as segments of conversation.

FOLDER has corpus.tsv, and reference.tsv with each utterance's `word_times`, as "0.05-0.31 ...".
"""

import csv
import sys
from dataclasses import replace
from pathlib import Path

import gestfsm
from gestfsm.formats.corpus import corpus_table

SHORTEST = 0.25  # seconds


def tokens(folder, vocabulary):
    with open(Path(folder, "reference.tsv"), encoding="utf-8") as file:
        times = {row["id"]: row["word_times"] for row in csv.DictReader(file, delimiter="\t")}
    for item in gestfsm.read_corpus(Path(folder, "corpus.tsv")):
        pairs = zip(item.text.split(), times[item.id].split(), strict=True)
        for number, (word, span) in enumerate(pairs):
            start, end = map(float, span.split("-"))
            if word in vocabulary and end - start > SHORTEST:
                yield replace(item, id=f"{item.id}-{number}", text=word, start_s=start, end_s=end)


def main(folder, lexicon, table):
    vocabulary = {line.split()[0] for line in Path(lexicon).read_text("utf-8").splitlines()}
    Path(table).write_text(corpus_table(tokens(folder, vocabulary), Path(table).parent), "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
