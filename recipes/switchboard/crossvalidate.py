"""crossvalidate.py LEXICON TRAIN [KEY=VALUE]...: word error over folds of whole conversations.

This is how the settings of english/streams were chosen, without any test set.
"""

import csv
import sys
from collections import Counter

import gestfsm
from gestfsm.grammar.settings import parse_setting

FOLDS = 3


def main(lexicon: str, train: str, *texts: str) -> None:
    settings, items = dict(map(parse_setting, texts)), gestfsm.read_corpus(train)
    with open(train, encoding="utf-8") as file:
        conversations = [row["conversation"] for row in csv.DictReader(file, delimiter="\t")]
    by_size = [conversation for conversation, _ in Counter(conversations).most_common()]
    folds = [by_size.index(conversation) % FOLDS for conversation in conversations]
    for word_prior in (False, True):
        errors = 0
        for held_out in range(FOLDS):
            rest = [item for item, fold in zip(items, folds, strict=True) if fold != held_out]
            test = [item for item, fold in zip(items, folds, strict=True) if fold == held_out]
            model = gestfsm.train(
                "english/streams", rest, lexicon=lexicon, word_prior=word_prior, settings=settings
            )
            errors += sum(outcome.errors for outcome in model.evaluate(test).outcomes)
        print(
            f"{'word prior' if word_prior else 'equally likely'}: {100 * errors / len(items):.2f}%"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
