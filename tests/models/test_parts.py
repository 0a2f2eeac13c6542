"""`model.parts`, joined by pynini alone, against `model.fst`."""

from functools import reduce
from pathlib import Path

import numpy as np
import pynini
import pytest

import gestfsm
from gestfsm.search.openfst import acceptor

RELEASED = Path(__file__).parents[1] / "released" / "format-1"
WORDS = ["did", "you", "eat", "it"]  # the rules reach across their edges
BIGRAM = """\\data\\
ngram 1=6
ngram 2=2

\\1-grams:
-99 <s> -0.3
-0.7 </s>
-0.6 did -0.4
-0.8 you -0.2
-0.9 eat
-0.5 it

\\2-grams:
-0.1 <s> did
-0.2 did you

\\end\\
"""


def best_strings(scores, graph, count=4):
    lattice = (acceptor(scores, [name for _, name in graph.input_symbols()]) @ graph).project(
        "output"
    )
    best = pynini.shortestpath(lattice.rmepsilon(), nshortest=count, unique=True)
    words = graph.output_symbols()
    return {text: float(cost) for _, text, cost in best.paths(words, words).items()}


def assert_same_costs(model, rows):
    """Under random scores, any path may be the best one."""
    whole, composed = model.fst, reduce(pynini.compose, model.parts.values())
    assert list(composed.input_symbols()) == list(whole.input_symbols())
    for seed in range(2):
        scores = np.random.default_rng(seed).uniform(0, 4, (rows, model.info()["labels"]))
        expected = best_strings(scores, whole)
        assert expected
        assert best_strings(scores, composed) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("syntax", ["word", "loop", "bigram"])
@pytest.mark.parametrize(
    ("grammar", "settings", "rows", "names"),
    [
        ("english/streams", {}, 4, "emission context targets"),
        ("english/streams", {"variant": "async-frame"}, 7, "emission context targets"),
        ("english/streams", {"variant": "sync-segment"}, 7, "emission context targets"),
        ("english/rules", {}, 2, ""),
        ("english/rules", {"units": "demisyllables"}, 2, ""),
        ("english/phones", {}, 14, "emission context units"),
        (
            "english/narrow",
            {"narrow.threshold": 0.1},
            14,
            "emission context units word_edges variants target_context targets",
        ),
        ("english/hamm", {}, 14, "emission context units"),
    ],
)
def test_the_parts_compose_to_the_costs_of_the_graph(
    grammar, settings, rows, names, syntax, tmp_path
):
    if syntax == "bigram":
        (syntax := tmp_path / "bigram.arpa").write_text(BIGRAM)
    model = gestfsm.compile(grammar, words=WORDS, syntax=syntax, settings=settings)
    assert list(model.parts) == [*names.split(), "lexicon", "syntax"]
    assert_same_costs(model, rows)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("streams-context", 3),
        ("streams-published", 6),
        ("phones", 12),
        ("hamm", 12),
        ("gestural", 16),
    ],
)
def test_the_parts_fit_a_graph_that_the_release_stored(name, rows):
    assert_same_costs(gestfsm.load(RELEASED / name), rows)


@pytest.mark.parametrize("name", ["ktss", "combination"])
def test_a_union_has_the_arcs_of_its_parts(name):
    def arcs(fst):
        return sum(map(fst.num_arcs, fst.states()))

    model = gestfsm.compile(RELEASED / name)
    parts = model.parts.values()
    assert len(parts) > 1
    assert arcs(model.fst) == sum(map(arcs, parts)) + len(parts)


def test_a_graph_that_will_not_fit_in_memory_is_refused(monkeypatch):
    monkeypatch.setattr("gestfsm.runtime.memory.available_bytes", lambda: 10_000)
    monkeypatch.setattr("gestfsm.fst.operations._FEW_ARCS", 0)
    with pytest.raises(gestfsm.Error, match="of memory is left; choose fewer words"):
        gestfsm.compile(RELEASED / "phones")
