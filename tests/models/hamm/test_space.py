import itertools

import numpy as np
import pytest

import gestfsm
from gestfsm.fst.traverse import topological_order
from gestfsm.grammar.settings import load_grammar
from gestfsm.models.hamm import Hamm
from gestfsm.models.hamm.paths import connect
from gestfsm.models.hamm.space import Space


@pytest.fixture(scope="module")
def english():
    grammar = load_grammar("english/hamm")
    return Space(grammar, list(grammar.section("targets")))


def test_the_constraints_are_the_papers_seven(english):
    nasals = np.array(
        [(1, 1, 2, 2, 3, 4, 1, 1), (1, 0, 2, 2, 1, 1, 1, 1), (1, 2, 2, 0, 3, 1, 1, 1)]
    )

    def allowed(configuration):
        jaw, lips, width, body, height, tip, velum, voice = configuration
        return not (
            (lips in (0, 3) and width in (0, 3))
            or (jaw == 3 and lips < 2)
            or (tip > 2 and (height < 2 or body < 2))
            or (velum and (not voice or body > 2 or abs(nasals - configuration).max(1).min() > 1))
        )

    expected = [allowed(each) for each in itertools.product(*map(range, (4, 4, 4, 5, 4, 5, 2, 2)))]
    assert english.allowed[: english.size].tolist() == expected
    assert (len(expected), sum(expected)) == (25_600, 6_675)


def test_figure_3b(mouth):
    settings = {"targets.a": ["3 2"], "targets.b": ["1 1", "0 2"]}
    space = Space(load_grammar(mouth.grammar).updated(settings), "abcd")
    graph = connect(space, "a", "b")
    names = [space.name(state) for state in graph.states]
    arcs = [(names[a], names[b]) for a, b in zip(graph.source, graph.target, strict=True) if a != b]
    to_first = "32-22 32-21 32-31 22-12 22-11 22-21 12-11 31-21 21-11"
    to_second = "11-01 11-02 11-12 01-02 12-02"
    assert sorted(map("-".join, arcs)) == sorted(f"{to_first} {to_second}".split())
    assert names.count("12") == 2  # once on each way
    assert graph.probability[graph.source == 0] == pytest.approx([0.9, *[0.1 / 3] * 3])


def test_every_diphone_is_acyclic_and_moves_by_single_steps(english):
    assert len(english.targets) > 30
    for left, right in itertools.product(english.targets, repeat=2):
        graph = connect(english, left, right)
        moves = graph.source != graph.target
        source, target = graph.source[moves], graph.target[moves]
        assert len(topological_order(len(graph.states), source, target)) == len(graph.states)
        assert set(source) == set(graph.source[~moves]) == set(range(graph.first_exit))
        positions = english.positions[graph.states]
        assert abs(positions[source] - positions[target]).max() <= 1
        assert english.allowed[graph.states].all()
        assert not ((source >= graph.heads) & (target < graph.heads)).any()


def test_a_compiled_graph_moves_by_single_steps_from_diphone_to_diphone(mouth):
    graph = gestfsm.compile(mouth.grammar, lexicon=mouth.lexicon, syntax="loop").fst
    graph.project("input").rmepsilon()
    names = graph.input_symbols()
    pairs = {
        (names.find(arc.ilabel), names.find(following.ilabel))
        for state in graph.states()
        for arc in graph.arcs(state)
        for following in graph.arcs(arc.nextstate)
    }
    assert {("30", "20"), ("31", "22")} <= pairs
    for pair in pairs:
        one, other = (np.array([*name.replace("<sil>", "11")], int) for name in pair)
        assert abs(one - other).max() <= 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            '[constraints.shut]\nif.velum = "open"\nthen.lips = "slightly-apart apart"',
            "mine.toml:2: constraints.shut forbids a target of 'm'",
        ),
        (
            '[constraints.stiff]\nif.body = "slightly-back"\nthen.rounding = "rounded"',
            r"mine.toml:2: constraints.stiff leaves the diphone \S+ with no path",
        ),
        ('[targets]\niy = ["0 1 2 5 3 0 0 1"]', "mine.toml:3: targets.iy gives body as '5'"),
        ('[targets]\niy = ["0 1"]', "targets.iy has 2 positions"),
        ('[targets]\niy = "0 1 2 4 3 0 0 1"', "targets.iy must list"),
        ('[constraints.a]\nif.jaw = "lowerd"\nthen.lips = "apart"', "did you mean 'lowered'"),
        ('[constraints.a]\nif.jaw = "lowered"', "constraints.a.then is missing"),
        ('[measured]\njaw = "ui_y * 2"', "must add or subtract"),
        ("[constraints]\nnasals-are-voiced = false", "weights are for other units, targets or"),
    ],
)
def test_a_fault_in_the_grammar_is_named(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(f'extends = "english/hamm"\n{text}\n')
    with pytest.raises(gestfsm.Error, match=message):
        gestfsm.compile(tmp_path / "mine.toml", words=["a"])


def test_a_constraint_can_be_lifted():
    grammar = load_grammar("english/hamm").updated({"constraints.velum-opens-beside-nasals": False})
    # Of jaw and lips 42 positions are left, and of the tongue 72, or 40 where it is not forward.
    assert Hamm(grammar, {}).facts()["configurations"] == 42 * (72 * 2 + 40)
