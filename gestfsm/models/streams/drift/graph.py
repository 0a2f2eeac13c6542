"""The transducer from observed phones to windows of targets, without its weights.

It emits for a target one arc late, when the context transducer has shown the next one. A state is
a history (the previous target and the pending one), the word's manner, a phase, and how many of the
word's targets have passed if none has been heard yet.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gestfsm.fst.context import Context
from gestfsm.fst.graph import Graph
from gestfsm.fst.traverse import following_arcs
from gestfsm.models.streams.context.properties import EDGE
from gestfsm.models.streams.drift.steps import (
    AHEAD,
    CODA,
    DRIFT,
    GAP_MOVES,
    IN_STEP,
    LOSE,
    LOST,
    MOVES,
    ONSET,
    OPERATION,
    SILENT,
    TRANSITION,
    Steps,
)
from gestfsm.models.streams.settings import DELETE, INSERT, MATCH, OVERLAP, PASS, REALISE

# No word may vanish whole, which also keeps a loop of words free of epsilon cycles.
MAX_UNHEARD = 3


@dataclass(frozen=True)
class Machine:
    """A graph whose arc k takes the step ``steps[k]``."""

    graph: Graph
    steps: np.ndarray

    def with_arcs(self, kept: np.ndarray) -> "Machine":
        return replace(self, graph=self.graph.with_arcs(kept), steps=self.steps[kept])


class _States(NamedTuple):
    """A phase is an arrival, or one of two more: in a lost syllable's onset, or in its rime."""

    history: np.ndarray
    manner: np.ndarray
    phase: np.ndarray
    unheard: np.ndarray


def step_transducer(context: Context, target_of: np.ndarray, steps: Steps) -> Machine:
    """Returns the machine that writes the windows of `context`. `target_of` is by their symbols."""
    properties, drifts = steps.properties, steps.drifts
    in_onset, in_rime = AHEAD + len(drifts.early), AHEAD + len(drifts.early) + 1
    possible = _possible_states(context, target_of, steps)
    number = (np.cumsum(possible, dtype=np.int32) - 1).reshape(possible.shape)
    states = _States(*(each.astype(np.int32) for each in np.nonzero(possible)))

    # A word's first step chooses its manner.
    state, window = following_arcs(states.history, context.transducer.source)
    own = target_of[context.windows[window, 1]]
    chooses = properties.begins[own] & ~properties.attested[own]
    copies = np.where(chooses, len(steps.manners), 1)
    chosen = 1 + np.arange(copies.sum()) - np.repeat(np.cumsum(copies) - copies, copies)
    state, window, chooses = (np.repeat(each, copies) for each in (state, window, chooses))
    manner = np.where(chooses, chosen, states.manner[state])
    phase, unheard = states.phase[state], states.unheard[state]
    following, own, previous = target_of[context.windows[window]].T
    arrival = np.where(phase < in_onset, phase, SILENT)
    contexts = _rows(0, manner, previous, own, following, 0, arrival)

    ends, history = properties.ends[own], context.transducer.target[window]
    next_manner = np.where(ends, 0, manner)
    silent = np.where(properties.begins[own], 1, unheard + (unheard > 0))
    may_be_silent = (silent == 0) | (~ends & (silent <= MAX_UNHEARD))
    blocks = []

    def add(mask: np.ndarray, operation: int, drift: int, after: np.ndarray | int) -> None:
        reads = operation not in (DELETE, LOSE, LOST)
        k = np.flatnonzero(mask if reads else mask & may_be_silent)
        after = np.broadcast_to(after, mask.shape)[k]
        target = number[history[k], next_manner[k], after, 0 if reads else silent[k]]
        rows = contexts[k]
        rows[:, OPERATION], rows[:, DRIFT] = operation, drift
        blocks.append((state[k], window[k] + 1, target, rows))

    part = steps.syllable_part(own, following)
    lost = np.where(phase == in_onset, (part == ONSET) | steps.weak[own], False)
    lost |= (phase == in_rime) & (part == CODA)
    free = (own != EDGE) & ~properties.attested[own] & (phase != in_onset) & ~lost
    moves = steps.moves(contexts) & free[:, None]
    after_loss = np.where(ends, SILENT, np.where(part == ONSET, in_onset, in_rime))
    add(own == EDGE, PASS, 0, IN_STEP)
    add(properties.attested[own], MATCH, 0, IN_STEP)
    add(free, REALISE, 0, IN_STEP)
    add(moves[:, MOVES.index("delete")], DELETE, 0, SILENT)
    add(moves[:, MOVES.index("lose syllable")], LOSE, 0, after_loss)
    add(lost, LOST, 0, after_loss)
    for k, early in enumerate(drifts.early):
        add(moves[:, len(MOVES) + early - 1], OVERLAP, early, AHEAD + k)
        add(moves[:, len(MOVES) + early], OVERLAP, early + 1, IN_STEP)

    # The phones of a gap write nothing.
    newest, older = target_of[context.histories[states.history]].T
    gaps = _rows(INSERT, states.manner, older, newest, 0, 0, states.phase)
    heard = (states.phase != SILENT) & (states.phase < in_onset)
    loops = np.flatnonzero(heard & steps.has_gap(older, newest))
    blocks.append((loops, 0 * loops, loops, gaps[loops]))
    transitions = steps.gap_moves(gaps[loops])[:, len(GAP_MOVES) :]
    for k, early in enumerate(drifts.early):
        source = loops[transitions[:, k]]
        rows = gaps[source]
        rows[:, OPERATION], rows[:, DRIFT] = TRANSITION, early
        target = number[states.history[source], states.manner[source], AHEAD + k, 0]
        blocks.append((source, 0 * source, target, rows))

    source, output, target, rows = map(np.concatenate, zip(*blocks, strict=True))
    zeros, symbols = np.zeros(len(source)), context.transducer.input_symbols
    final = np.zeros(len(states.history))
    return Machine(Graph(0, final, source, zeros, output, target, zeros, [], symbols), rows)


def _rows(*columns: np.ndarray | int) -> np.ndarray:
    return np.stack(np.broadcast_arrays(*columns), axis=1, dtype=np.int16, casting="unsafe")


def _possible_states(context: Context, target_of: np.ndarray, steps: Steps) -> np.ndarray:
    """(histories, manners, phases, unheard): all the states that can be reached, and a few more."""
    properties, drifts = steps.properties, steps.drifts
    newest, older = target_of[context.histories].T
    inside = (older != EDGE) & ~properties.ends[older] & ~properties.attested[older]
    part = steps.syllable_part(older, newest)
    phases = [np.ones_like(inside), older != EDGE]
    phases += [drifts.visible(early, older, newest) for early in drifts.early]
    phases += [inside & (part == ONSET), inside & (steps.weak[older] | (part == CODA))]
    manners = np.column_stack([~inside, *[inside] * len(steps.manners)])

    unheard = np.zeros((len(older), 1 + MAX_UNHEARD), bool)
    unheard[:, 0], unheard[:, 1] = True, inside & properties.begins[older]
    arcs = context.transducer
    for count in range(2, 1 + MAX_UNHEARD):
        unheard[arcs.target[unheard[arcs.source, count - 1]], count] = True
        unheard[:, count] &= inside
    possible = manners[:, :, None, None] & np.column_stack(phases)[:, None, :, None]
    possible = possible & unheard[:, None, None]
    possible[:, :, [IN_STEP, *range(AHEAD, AHEAD + len(drifts.early))], 1:] = False
    return possible
