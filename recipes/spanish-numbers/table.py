"""Prints Table I from the archives in a folder. README.md says how everything is counted."""

import sys
from pathlib import Path

import pynini

import gestfsm

PUBLISHED = {"P": "135 (4.3)", "L": "239 (8.3)", "S first": "161 (5.0)", "S early": ""}


def arcs_of(fst):
    return [(state, arc) for state in fst.states() for arc in fst.arcs(state)]


def minimal(fst):
    """Without costs or epsilons, and minimal as an automaton of (input, output) pairs."""
    plain = pynini.arcmap(fst, map_type="rmweight").rmepsilon()
    pairs = pynini.EncodeMapper(plain.arc_type(), encode_labels=True)
    return pynini.determinize(plain.encode(pairs)).minimize().decode(pairs)


def phonetic(transducer):
    """P_ph: the unit strings, without words or the suffix that holds Inic and End."""
    numbers = {}
    pairs = [
        (label, numbers.setdefault(name[:-2], len(numbers) + 1))
        for label, name in transducer.input_symbols()
        if label
    ]
    acceptor = transducer.copy().set_input_symbols(None).relabel_pairs(ipairs=pairs)
    return minimal(acceptor.project("input"))


def predecessors(fst):
    """For each branch, the branches that may come before it.

    Arcs with the same labels and the same target are one branch, as one HMM serves them all.
    """
    branches = [(state, (arc.ilabel, arc.olabel, arc.nextstate)) for state, arc in arcs_of(fst)]
    before = {branch: set() for _, branch in branches}
    for state, branch in branches:
        before[branch] |= {other for other in before if other[2] == state}
    return before


def size(fst):
    """The arcs, the branches, and the predecessors of all the branches."""
    before = predecessors(fst)
    return len(arcs_of(fst)), len(before), sum(map(len, before.values()))


def lexical_size(syntax, units):
    """The size of L_ph, in which each word is a chain of its own, without coarticulation."""
    words = minimal(syntax)
    settings = {"units": units, "rules.rules_file": ""}
    lengths = {}
    for label, word in list(syntax.output_symbols())[1:]:
        alone = gestfsm.compile("spanish/rules", words=[word], settings=settings)
        lengths[label] = len(arcs_of(minimal(alone.fst)))
    arcs, branches, links = size(words)
    inner = sum(lengths[word] - 1 for word, _, _ in predecessors(words))
    return arcs + inner, branches + inner, links + inner


def sizes(folder, units):
    early, first = (pynini.Far(str(folder / f"{units}-{each}.far")) for each in ("early", "first"))
    return {
        "P": size(phonetic(early["graph"])),
        "L": lexical_size(early["syntax"], units),
        "S first": size(minimal(first["graph"])),
        "S early": size(minimal(early["graph"])),
    }


def main(folder):
    print("| units | automaton | arcs | to P | branches (predecessors) | to P | published |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for units in ("demisyllables", "phones"):
        table = sizes(folder, units)
        for name, (arcs, branches, links) in table.items():
            print(
                f"| {units} | {name} | {arcs} | {arcs / table['P'][0]:.2f} "
                f"| {branches} ({links / branches:.1f}) | {branches / table['P'][1]:.2f} "
                f"| {PUBLISHED[name] if units == 'demisyllables' else ''} |"
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
