"""N-best by the shortcut of Bonafonte et al. (1993, section IV): look only at the last word.

Paths that meet go on together if their last words differ, or if they arrived together. Those with
one last word that came by different ways might be one sentence, so only the arrival with the best
of them goes on. The strings found are all different, but some of the N best may be lost.
"""

import math

from gestfsm.search.beam import Trellis
from gestfsm.search.lattice import Lattice
from gestfsm.search.nbest import Hypothesis, ranked

_Candidate = tuple[float, tuple[int, ...]]  # a cost, and the words so far
_Arrivals = dict[tuple[int, ...], list[_Candidate]]  # by last word


def last_word_best(trellis: Trellis, count: int) -> list[Hypothesis]:
    """The `count` best word strings that the shortcut finds in a forward pass."""
    if trellis.best_cost == math.inf:
        return []
    width = 4.0
    while True:
        # A path is only ever displaced by a better one, so a narrow lattice changes no answer.
        lattice = trellis.lattice(width)
        found = [each for each in _propagated(lattice, count) if each.cost <= lattice.complete_to]
        if len(found) == count or lattice.complete_to == math.inf:
            return found
        width *= 2


def _propagated(lattice: Lattice, count: int) -> list[Hypothesis]:
    first, targets, costs = lattice.first.tolist(), lattice.target.tolist(), lattice.cost.tolist()
    outputs = lattice.graph.output[lattice.arc].tolist()
    waiting: dict[int, _Arrivals] = {lattice.start: {(): [(0.0, ())]}}
    ended: _Arrivals = {}
    for node, final in enumerate(lattice.final.tolist()):
        candidates = _best(waiting.pop(node, {}), count)
        if final < math.inf:
            _arrive(ended, [(cost + final, words) for cost, words in candidates])
        for edge in range(first[node], first[node + 1]):
            word = (outputs[edge],) if outputs[edge] else ()
            moved = [(cost + costs[edge], words + word) for cost, words in candidates]
            _arrive(waiting.setdefault(targets[edge], {}), moved)
    symbols = lattice.graph.output_symbols
    return ranked(
        Hypothesis(tuple(symbols[word] for word in words), cost)
        for cost, words in _best(ended, count)
    )


def _arrive(arrivals: _Arrivals, candidates: list[_Candidate]) -> None:
    """Keeps, for each last word, the group with the best candidate. `candidates` are sorted."""
    together: _Arrivals = {}
    for candidate in candidates:
        together.setdefault(candidate[1][-1:], []).append(candidate)
    for last, group in together.items():
        if last not in arrivals or group[0] < arrivals[last][0]:
            arrivals[last] = group


def _best(arrivals: _Arrivals, count: int) -> list[_Candidate]:
    return sorted(each for group in arrivals.values() for each in group)[:count]
