"""Recognise each token of TABLE with weights that were trained without its conversation.

The vocabulary is that of the first --lexicon. Prints the answers as `gestfsm recognize` does, and
whether the token's word was seen in training; the word error goes to standard error.
"""

import csv
from collections import Counter

import click

import gestfsm
from gestfsm.formats.lexicon import read_lexicon
from gestfsm.grammar.settings import parse_setting


def with_conversations(path: str) -> list[tuple[gestfsm.Item, str]]:
    with open(path, encoding="utf-8") as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        # An utterance's id is like sw2005A-ws96-i-0041.
        conversations = [row.get("conversation") or row["id"][2:6] for row in rows]
    return list(zip(gestfsm.read_corpus(path), conversations, strict=True))


def balanced(conversations: list[str], folds: int) -> dict[str, int]:
    """Puts each conversation, the longest first, in the fold that has fewest tokens."""
    sizes, fold_of = [0] * folds, {}
    for conversation, size in Counter(conversations).most_common():
        fold_of[conversation] = sizes.index(min(sizes))
        sizes[fold_of[conversation]] += size
    return fold_of


@click.command(help=__doc__)
@click.argument("table")
@click.option("--lexicon", "lexicons", multiple=True, required=True)
@click.option("--also", multiple=True, metavar="CORPUS", help="More to train on.")
@click.option("--folds", default=3)
@click.option("--word-prior", is_flag=True)
@click.option("--set", "texts", multiple=True, metavar="KEY=VALUE")
def main(table, lexicons, also, folds, word_prior, texts) -> None:
    tokens = with_conversations(table)
    everything = [*(each for path in also for each in with_conversations(path)), *tokens]
    fold_of = balanced([conversation for _, conversation in tokens], folds)
    words = sorted({entry.word for entry in read_lexicon(lexicons[0])})
    options = {"word_prior": word_prior, "settings": dict(map(parse_setting, texts))}
    errors = 0
    print("id\trank\ttext\tseen")
    for fold in range(folds):
        rest = [item for item, conversation in everything if fold_of.get(conversation) != fold]
        test = [item for item, conversation in tokens if fold_of[conversation] == fold]
        model = gestfsm.train("english/streams", rest, lexicon=lexicons, words=words, **options)
        seen = {word for item in rest for word in item.text.split()}
        for item, (_, found) in zip(test, model.recognize_all(test), strict=True):
            answer = found[0].text if found else ""
            errors += answer != item.text
            print(item.id, 1, answer, int(item.text in seen), sep="\t")
    click.echo(f"word error: {100 * errors / len(tokens):.2f}%", err=True)


if __name__ == "__main__":
    main()
