"""Expands a lexical transducer to HMM states that depend on the neighbouring phones.

A phone is cut in three: a head, which may depend on the phone before; a core; and a tail, which
may depend on the next. A tail and the next head form one piece, a diphone. Context crosses word
boundaries, and the two ends of a recording count as silence.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gestfsm.fst.graph import Graph
from gestfsm.language.transducer import Lexical
from gestfsm.models.acoustic.pauses import SILENCE

OUTSIDE = -1


class Piece(NamedTuple):
    """A small acyclic graph of HMM states. Each gets its self-loop later.

    Attributes:
        states: the state at each node.
        steps: (node, next node, cost), where `OUTSIDE` is the way in and the way out.
        heads: in a diphone, the first node that belongs to the second phone.
    """

    states: Sequence[int]
    steps: Sequence[tuple[int, int, float]]
    heads: int

    @classmethod
    def chain(cls, first: Sequence[int], second: Sequence[int] = ()) -> "Piece":
        """Left to right: a core, or one phone's tail and the next one's head. It may be empty."""
        states = [*first, *second]
        nodes = range(len(states))
        steps = [(a, b, 0.0) for a, b in zip([OUTSIDE, *nodes], [*nodes, OUTSIDE], strict=True)]
        return cls(states, steps, len(first))


class Expansion(NamedTuple):
    """A graph whose input label is 1 + an HMM state, without the costs of staying and leaving.

    Attributes:
        unit: for each arc that starts a phone's core, the phone's label in the `Lexical`; or 0.
        head: for each arc, whether it reads a frame of a phone whose core is yet to come.
    """

    graph: Graph
    unit: np.ndarray
    head: np.ndarray


def expand(
    lexical: Lexical,
    units_of: Callable[[str], Sequence[str]],
    core: Callable[[str], Piece],
    diphone: Callable[[str, str], Piece],
) -> Expansion:
    """`core` must take at least one frame on every path; a `diphone` need not."""
    words = lexical.graph
    inputs, outputs, targets = words.input.tolist(), words.output.tolist(), words.target.tolist()
    costs, finals, leaving = words.cost.tolist(), words.final.tolist(), words.arcs_by_state()
    sounds = [(), *(units_of(unit.phone) for unit in lexical.units)]
    build = _Builder()
    start, end = build.node(), build.node()
    after: dict[tuple[int, str | None], int] = {(words.start, None): start}
    waiting = list(after) if words.start >= 0 else []
    before: dict[int, dict[str, int]] = {}

    def node_after(state: int, left: str | None) -> int:
        if (state, left) not in after:
            after[state, left] = build.node()
            waiting.append((state, left))
        return after[state, left]

    def nodes_before(state: int) -> dict[str, int]:
        """Where the cores that leave a state begin. All left contexts share them."""
        if state not in before:
            nodes = before[state] = {}
            for arc in leaving[state]:
                for unit in sounds[inputs[arc]]:
                    if unit not in nodes:
                        nodes[unit] = build.node()
                    ends = nodes[unit], node_after(targets[arc], unit)
                    build.add(core(unit), *ends, costs[arc], outputs[arc], inputs[arc])
        return before[state]

    while waiting:
        state, left = waiting.pop()
        here = after[state, left]
        for arc in leaving[state]:
            if not inputs[arc]:
                build.add(_NOTHING, here, node_after(targets[arc], left), costs[arc], outputs[arc])
        for right, node in nodes_before(state).items():
            piece = diphone(left or SILENCE, right)
            build.add(piece if left else _heads(piece), here, node)
        if left and finals[state] < np.inf:
            build.add(_tails(diphone(left, SILENCE)), here, end, finals[state])
    return build.expansion(end, words.output_symbols)


_NOTHING = Piece.chain([])


def _heads(piece: Piece) -> Piece:
    """A diphone without its first phone's part."""

    def number(node: int) -> int:
        return max(OUTSIDE, node - piece.heads)

    steps = [(a, b, cost) for a, b, cost in piece.steps if b == OUTSIDE or b >= piece.heads]
    renumbered = dict.fromkeys((number(a), number(b), cost) for a, b, cost in steps)
    return Piece(piece.states[piece.heads :], list(renumbered), 0)


def _tails(piece: Piece) -> Piece:
    """A diphone without its second phone's part."""
    heads = piece.heads
    steps = [(a, b if b < heads else OUTSIDE, cost) for a, b, cost in piece.steps if a < heads]
    return Piece(piece.states[:heads], list(dict.fromkeys(steps)), heads)


class _Builder:
    def __init__(self) -> None:
        self.size = 0
        # Flat, as a large vocabulary has millions: source, input, output, target, unit, head.
        self.arcs: list[int] = []
        self.costs: list[float] = []

    def node(self) -> int:
        self.size += 1
        return self.size - 1

    def add(
        self, piece: Piece, source: int, target: int, cost: float = 0, word: int = 0, unit: int = 0
    ) -> None:
        """Puts a piece between two nodes. The arcs that enter it carry the last three values."""
        first, arcs, costs = self.size, self.arcs, self.costs
        self.size += len(piece.states)
        for node, state in enumerate(piece.states):
            arcs += first + node, state + 1, 0, first + node, 0, node >= piece.heads
            costs.append(0.0)
        for node, following, step in piece.steps:
            label, to = 0, target
            if following != OUTSIDE:
                label, to = piece.states[following] + 1, first + following
            if node == OUTSIDE:
                arcs += source, label, word, to, unit, following >= piece.heads
                costs.append(cost + step)
            else:
                arcs += first + node, label, 0, to, 0, following >= piece.heads
                costs.append(step)

    def expansion(self, end: int, words: Sequence[str]) -> Expansion:
        source, label, word, target, unit, head = np.array(self.arcs, np.int32).reshape(-1, 6).T
        final = np.where(np.arange(self.size) == end, 0, np.inf)
        graph = Graph(0, final, source, label, word, target, np.array(self.costs), [], words)
        return Expansion(graph, unit, head > 0)
