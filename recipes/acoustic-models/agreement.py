"""agreement.py CORPUS ALIGNED: how near our word boundaries lie to those of another aligner."""

import sys
from pathlib import Path

import numpy as np

import gestfsm
from gestfsm.formats.lexicon import read_cmudict
from gestfsm.formats.text import read_text
from gestfsm.formats.textgrid import phone_and_word_tiers


def lengths(words, phones, lexicon):
    """How many of the phones each word has, as the table does not say; None if none fit."""
    if not words:
        return None if phones else []
    for entry in lexicon.get(words[0], ()):
        if phones[: len(entry)] == entry:
            rest = lengths(words[1:], phones[len(entry) :], lexicon)
            if rest is not None:
                return [len(entry), *rest]
    return None


def main(corpus, aligned):
    lexicon = {}
    for entry in read_cmudict():
        phones = [phone.upper().rstrip("012") for phone in entry.phones]
        lexicon.setdefault(entry.word, []).append(phones)
    given = [item for item in gestfsm.read_corpus(corpus) if item.durations_ms]
    distances, used = [], 0
    for item in given:
        spoken = np.array(item.phones) != "SIL"
        ends = np.cumsum(item.durations_ms)
        starts, ends = (ends - item.durations_ms)[spoken], ends[spoken]
        counts = lengths(item.text.split(), np.array(item.phones)[spoken].tolist(), lexicon)
        if counts is None:
            continue
        last = np.cumsum(counts) - 1
        theirs = np.stack([starts[last + 1 - counts], ends[last]], axis=1)
        grid = Path(aligned, f"{item.id}.TextGrid")
        _, words = phone_and_word_tiers(read_text(grid), grid)
        ours = 1000 * np.array([(start, end) for start, end, word in words if word])
        distances += np.abs(ours - theirs).round().ravel().tolist()
        used += 1
    print(f"{len(distances)} word starts and ends, in {used} of {len(given)} aligned utterances")
    for limit in (20, 40, 100):
        print(f"within {limit} ms: {100 * np.mean(np.array(distances) <= limit):.1f}%")


if __name__ == "__main__":
    main(*sys.argv[1:])
