"""Gestures that cross from one word into the next, in tract variables made from known scores."""

import numpy as np
import pytest

import gestfsm
from gestfsm.models.gestural.dynamics import trajectories
from gestfsm.models.gestural.phrases import MOST_WORDS, phrase_spans
from gestfsm.models.gestural.score import gestures_of

LEXICON = {"perfect": "p er1 f ih0 k t", "memory": "m eh1 m r iy0"}


def compiled(**settings):
    return gestfsm.compile(
        "english/gestural", lexicon=LEXICON, settings={"weights": "", **settings}
    )


def said(model, path, lag_ms):
    """Saves the two words, the second `lag_ms` after the first, and returns when it starts."""
    kind = model._kind
    first, second = (kind.planner.score(phones.split()) for phones in LEXICON.values())
    start = max(each.end for each in first) + lag_ms
    score = [*first, *(each.during(each.start + start, each.end + start) for each in second)]
    frames = int(max(each.end for each in score) / 5) + 5
    np.save(path, trajectories(gestures_of(score, kind.variables), kind.variables, frames))
    return start / 1000


def closures(explanation, near):
    """The closures of the t and the m."""
    tip, lips = ([i for i in explanation.tiers[v] if "CLO" in i.label] for v in ("TTCD", "LA"))
    return tip[-1], min(lips, key=lambda each: abs(each.start - near))


def test_the_lips_close_for_memory_before_the_t_of_perfect_is_released(tmp_path):
    model, path = compiled(), tmp_path / "x.npy"
    start = said(model, path, -80)
    found = model.explain("perfect memory", path)
    t, m = closures(found, start)
    assert m.start == pytest.approx(start, abs=0.02) and m.start < t.end - 0.02
    perfect, memory = (each for each in found.tiers["words"] if each.label)
    assert m.start < perfect.end == memory.start < m.end
    t, m = closures(compiled(timing="paper", schemes=1000).explain("perfect memory", path), start)
    assert m.start >= t.end


def test_words_that_are_apart_stay_apart(tmp_path):
    model, path = compiled(), tmp_path / "x.npy"
    start = said(model, path, 30)
    t, m = closures(model.explain("perfect memory", path), start)
    assert m.start == pytest.approx(start, abs=0.02) and m.start > t.end + 0.04


def test_a_phrase_ends_at_a_pause_or_at_its_greatest_length():
    joins = [True, True, False, *[True] * MOST_WORDS]
    starts = [0, 2, 2 + MOST_WORDS]
    assert phrase_spans(joins) == [*map(slice, starts, [*starts[1:], len(joins)])]
