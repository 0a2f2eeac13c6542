"""How often the last-word shortcut changes an N-best list. Usage: measure.py MODEL...

The scores are synthetic: a random path of the model, a row for each unit, with Gaussian noise.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import gestfsm
from gestfsm.fst.binary import from_fst
from gestfsm.fst.graph import Graph
from gestfsm.search.beam import BeamSearch
from gestfsm.search.last_word import last_word_best

SENTENCES = 200
LEAST_UNITS = 12
MISMATCH, NOISE = 6.0, 2.0  # the mean extra cost of a wrong unit, and each cost's deviation
COUNTS = (1, 2, 5, 10)


def noisy_scores(graph: Graph, random: np.random.Generator) -> Iterator[np.ndarray]:
    leaving = graph.arcs_by_state()
    # Labels that differ only in their place in the word sound the same.
    names = [symbol.rpartition("_")[0] for symbol in graph.input_symbols[1:]]
    units, unit_of = np.unique(names, return_inverse=True)
    for _ in range(SENTENCES):
        state, said = graph.start, []
        while len(said) < LEAST_UNITS or np.isinf(graph.final[state]):
            if not leaving[state]:
                break
            arc = random.choice(leaving[state])
            said += [unit_of[graph.input[arc] - 1]] if graph.input[arc] else []
            state = graph.target[arc]
        costs = random.normal(MISMATCH, NOISE, (len(said), len(units)))
        costs[np.arange(len(said)), said] -= MISMATCH
        yield costs[:, unit_of]


def main(folders: list[str]) -> None:
    print("| model | N | lists that differ (%) | strings lost (%) |\n|---|---|---|---|")
    for folder in folders:
        graph = from_fst(gestfsm.load(folder).fst)
        search = BeamSearch(graph)
        trellises = [search.trellis(s) for s in noisy_scores(graph, np.random.default_rng(0))]
        for count in COUNTS:
            lost = np.array(
                [
                    len(
                        {h.words for h in each.best(count)}
                        - {h.words for h in last_word_best(each, count)}
                    )
                    for each in trellises
                ]
            )
            differ, share = 100 * np.mean(lost > 0), 100 * lost.mean() / count
            print(f"| {Path(folder).name} | {count} | {differ:.1f} | {share:.1f} |")


if __name__ == "__main__":
    main(sys.argv[1:])
