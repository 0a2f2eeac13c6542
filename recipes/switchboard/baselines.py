"""baselines.py levenshtein|edits|edits-prior LEXICON TRAIN TEST: look-up by phone edit distance.

The edit transducer E (phones heard to baseform phones) and the lexicon L are built and composed
in pynini. Learned costs are relative frequencies in the best alignments of the training tokens.
Prints what `gestfsm recognize` does.
"""

import math
import sys
from collections import Counter

import numpy as np
import pynini

import gestfsm
from gestfsm.formats.lexicon import read_lexicon
from gestfsm.fst.binary import from_fst
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import load_grammar
from gestfsm.search.beam import BeamSearch

ITERATIONS = 4
INVENTORY = Inventory(load_grammar("english/language"))
# A baseform's vowel is either unstressed or not; what was heard loses its diacritics.
HEARD = ["<eps>", *INVENTORY.phones]
BASE = [*HEARD, *(f"{phone}0" for phone in INVENTORY.phones)]
# The reduced phones that count as a match for a dictionary's.
ALIKE = {"ax": "ah", "ix": "ih", "ux": "uw", "lg": "l", "nx": "n"}


def chain(labels: list[int], word: int | None = None) -> pynini.Fst:
    """Reads `labels`; writes them too, or else only `word`, at the end."""
    fst = pynini.Fst()
    fst.add_states(len(labels) + 1)
    for state, label in enumerate(labels):
        output = label if word is None else word * (state == len(labels) - 1)
        fst.add_arc(state, pynini.Arc(label, output, 0, state + 1))
    return fst.set_start(0).set_final(len(labels))


def edit_transducer(costs: np.ndarray) -> pynini.Fst:
    fst = pynini.accep("")
    for (base, heard), cost in np.ndenumerate(costs):
        if base or heard:
            fst.add_arc(0, pynini.Arc(heard, base, cost, 0))
    return fst.arcsort()


def heard_labels(item: gestfsm.Item) -> list[int]:
    return [HEARD.index(INVENTORY.parse(phone, item.where).base) for phone in item.phones]


def learned(costs: np.ndarray, tokens: list[tuple[pynini.Fst, pynini.Fst]]) -> np.ndarray:
    matches = costs == 0
    for _ in range(ITERATIONS):
        edits, counts = edit_transducer(costs), 0.05 + matches
        for heard, baseforms in tokens:
            best = pynini.shortestpath(heard @ edits @ baseforms)
            for state in best.states():
                for arc in best.arcs(state):
                    counts[arc.olabel, arc.ilabel] += 1
        costs = -np.log(counts / counts.sum(axis=1, keepdims=True))
        costs[0] = -np.log(counts[0] / counts.sum())
    return costs


def main(system: str, lexicon: str, train: str, test: str) -> None:
    baseforms: dict[str, list[list[int]]] = {}
    for entry in read_lexicon(lexicon):
        phones = (INVENTORY.parse(phone, entry.where) for phone in entry.phones)
        labels = [BASE.index(phone.base + "0" * (phone.stress == "0")) for phone in phones]
        baseforms.setdefault(entry.word, []).append(labels)
    plain = [ALIKE.get(phone, phone.rstrip("0")) for phone in BASE]
    costs = np.array([[float(base != heard) for heard in plain[: len(HEARD)]] for base in plain])
    items = gestfsm.read_corpus(train)
    if system != "levenshtein":
        said = [pynini.union(*map(chain, baseforms[item.text])).optimize() for item in items]
        costs = learned(costs, list(zip(map(chain, map(heard_labels, items)), said, strict=True)))

    words, seen = ["<eps>", *sorted(baseforms)], Counter(item.text for item in items)
    entries = []
    for label, word in enumerate(words[1:], start=1):
        prior = -math.log(seen[word] + 0.5) if system == "edits-prior" else 0
        entries += [chain(each, label) + pynini.accep("", weight=prior) for each in baseforms[word]]
    search = BeamSearch(from_fst(edit_transducer(costs) @ pynini.union(*entries).optimize(True)))
    search.graph.output_symbols.extend(words)

    print("id\trank\ttext\tcost")
    for item in gestfsm.read_corpus(test):
        scores = np.where(np.eye(len(HEARD))[heard_labels(item), 1:], 0, np.inf)
        (best,) = search.best(scores, beam=4 if system == "levenshtein" else 14)
        print(f"{item.id}\t1\t{best.text}\t{best.cost:.3f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
