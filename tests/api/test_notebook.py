"""What the REPL and Jupyter show."""

import shutil
import sys

import numpy as np
import pytest

import gestfsm


@pytest.fixture(scope="module")
def model():
    return gestfsm.compile("english/streams", lexicon={"cat": "k ae1 t", "a<b": "ey1 b iy1"})


def test_scores_name_the_best_label_of_each_row(model):
    scores = model.scores("k ae t")
    assert np.asarray(scores).shape == (3, len(scores.labels))
    assert model.fst.input_symbols().find(1) == scores.labels[0]
    assert "careful:k_B-ae1_I+t_E" in repr(scores).splitlines()[2]


def test_scores_and_explanations_draw_themselves(model):
    for shown in (model.scores("k ae t"), model.explain("cat", "k ae t")):
        assert shown._repr_mimebundle_()["image/png"].startswith(b"\x89PNG")


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_a_model_draws_itself(model):
    assert "streams: 2 words" in model._repr_mimebundle_()["image/svg+xml"]


def test_without_the_plot_extra_there_is_still_text(model, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setitem(sys.modules, "graphviz", None)
    for shown in (model, model.scores("k ae t"), model.explain("cat", "k ae t")):
        assert shown._repr_mimebundle_() == {"text/plain": repr(shown)}
