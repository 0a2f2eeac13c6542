"""The search without numba, against the kernels, and the stored index that it needs."""

import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gestfsm
from gestfsm.fst import binary
from gestfsm.fst.graph import Graph
from gestfsm.runtime import kernels
from gestfsm.search.beam import BeamSearch
from gestfsm.search.index import Index
from gestfsm.search.numpy_beam import NumpySearch, TooLarge
from tests.search.test_engines import problems

WORDS = ["several", "civil", "survey", "seven", "sever", "to", "two", "too"]


def tokens(trellis):
    rows = np.repeat(np.arange(len(trellis.scores) + 1), np.diff(trellis.bounds))
    return sorted(zip(rows.tolist(), trellis.state.tolist(), trellis.cost.tolist(), strict=True))


@settings(max_examples=400)
@given(
    problems(rows=20), st.sampled_from([0, 1, 3, math.inf]), st.integers(1, 4), st.integers(0, 2)
)
def test_it_keeps_the_tokens_and_gives_the_answers_of_the_kernels(problem, beam, count, max_active):
    graph, scores = binary.from_bytes(binary.to_bytes(problem[0]), ""), problem[1]
    compiled = BeamSearch(graph, max_active)
    expected = compiled.best(scores, count, beam)
    kept = tokens(compiled.trellis(scores, beam, count == 1))
    search = NumpySearch(graph, max_active, Index.from_bytes(compiled.index.to_bytes(), graph))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kernels.allowance, "left", math.inf)  # so the small kernels are interpreted
        assert search.best(scores, count, beam) == expected
        assert tokens(search.trellis(scores, beam, count == 1)) == kept


def chain():
    arcs = [(0, 0, 0, 1, 0), (1, 1, 1, 2, 0)]
    return Graph.from_arcs(arcs, [(2, 0)], ["<eps>", "x"], ["<eps>", "w"])


def test_it_gives_up_past_the_allowance(monkeypatch):
    search = NumpySearch(chain(), 0, BeamSearch(chain()).index)
    monkeypatch.setattr(kernels.allowance, "left", 100)
    with pytest.raises(TooLarge):
        search.best(np.zeros((1, 1)))


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("order", lambda order: order[::-1]),
        ("order", lambda order: order + 1),
        ("order", lambda order: order - 1),
        ("order", lambda order: np.array([0, 1, 1], np.int32)),
        ("rows_needed", lambda rows: rows[1:]),
        ("ahead", lambda ahead: ahead[:, 1:]),
        ("first", lambda first: first[::-1]),
        ("first", lambda first: np.array([0, 0, 1, 1, 2, 2, 2], np.int32)),
        ("first", lambda first: np.array([0, 1, 1, 2, 2, 2, 2], np.int32)),
        ("cheapest", lambda cheapest: cheapest - np.inf),
        ("ahead", lambda ahead: np.full_like(ahead, np.nan)),
    ],
)
def test_an_index_that_would_mislead_the_kernels_is_refused(name, change):
    index = BeamSearch(chain()).index
    Index.from_bytes(index.to_bytes(), chain())
    changed = index._replace(**{name: change(getattr(index, name))})
    with pytest.raises(ValueError, match="the index"):
        Index.from_bytes(changed.to_bytes(), chain())


@pytest.mark.parametrize("nbest", [1, 4])
def test_a_look_up_from_the_shell_starts_no_large_library(run, nbest):
    gestfsm.compile("english/streams", words=WORDS).save("model")
    command = ["recognize", "model", "--phones", "s eh r v ax l", "--nbest", str(nbest)]
    listing = [sys.executable, "-X", "importtime", "-m", "gestfsm", *command]
    done = subprocess.run(listing, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"numba", "scipy", "sklearn", "matplotlib", "joblib"}
    assert kernels.allowance.left <= 0  # so this process searches with the kernels
    assert done.stdout == run(*command).stdout
