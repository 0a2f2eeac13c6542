"""random_mapping.py permuted|arbitrary SEED [GRAMMAR]: english/hamm with section 4.1's targets."""

import itertools
import json
import sys
from dataclasses import replace

import numpy as np

from gestfsm.grammar.settings import load_grammar
from gestfsm.models.hamm.paths import joined
from gestfsm.models.hamm.space import Space

NAME = sys.argv[3] if len(sys.argv) > 3 else "english/hamm"
GRAMMAR = load_grammar(NAME)
TARGETS = GRAMMAR.table["targets"]


def permuted(random):
    return dict(zip(TARGETS, map(TARGETS.get, random.permutation(list(TARGETS))), strict=True))


def arbitrary(random):
    """As many targets as each unit has, drawn evenly from the configurations that the constraints
    allow. A unit is drawn again if it would have no path to or from one before it."""
    space = Space(GRAMMAR, list(TARGETS))
    # A constraint that speaks of the nearest target cannot forbid a target.
    near = [name for name, each in GRAMMAR.table["constraints"].items() if "near_target" in each]
    choices = space.positions[: space.size][space.allowed_without(*near)[: space.size]]
    drawn = {}
    for unit, targets in TARGETS.items():
        while unit not in drawn or not connected(drawn, unit):
            drawn[unit] = [
                " ".join(map(str, each)) for each in random.choice(choices, len(targets))
            ]
    return drawn


def connected(drawn, unit):
    space = Space(replace(GRAMMAR, table={**GRAMMAR.table, "targets": drawn}), list(drawn))
    own = space.targets[unit]
    pairs = list(itertools.pairwise(own))
    for other in space.targets.values():
        pairs += [(own[-1], other[0]), (other[-1], own[0])]
    return all(joined(space, *pair, space.allowed) for pair in pairs)


def main(method, seed):
    mapping = {"permuted": permuted, "arbitrary": arbitrary}[method]
    print(f'extends = "{NAME}"\n\n[targets]')
    for unit, targets in mapping(np.random.default_rng(int(seed))).items():
        print(f"{unit} = {json.dumps(targets)}")


if __name__ == "__main__":
    main(*sys.argv[1:3])
