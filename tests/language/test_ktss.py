import math
import random
from collections import Counter
from itertools import product

import numpy as np
import pynini
import pytest

from gestfsm.language.ktss import KTSS
from gestfsm.runtime.errors import Error

STRINGS = ["".join(each) for length in range(6) for each in product("abc", repeat=length)]


def sample(seed, count=12):
    rng = random.Random(seed)
    return ["".join(rng.choices("abc", [5, 3, 1], k=rng.randrange(7))) for _ in range(count)]


def best_cost(fst, string):
    labels = pynini.accep(" ".join(string), token_type=fst.input_symbols())
    paths = labels @ fst
    if paths.start() < 0:
        return math.inf
    return float(pynini.shortestdistance(paths, reverse=True)[paths.start()])


def witten_bell(strings, k, alphabet, string):
    """-ln P(string), straight from the recursive definition."""
    texts = [f"^{each}$" for each in strings]

    def probability(history, symbol):
        size = len(history)
        after = Counter(
            text[at]
            for text in texts
            for at in range(max(size, 1), len(text))
            if text[at - size : at] == history
        )
        shorter = probability(history[1:], symbol) if history else 1 / (len(alphabet) + 1)
        if not after:
            return shorter
        return (after[symbol] + len(after) * shorter) / (after.total() + len(after))

    text = f"^{string}$"
    steps = (probability(text[max(0, at - k + 1) : at], text[at]) for at in range(1, len(text)))
    return -sum(map(math.log, steps))


def test_figure_1_of_olaso_et_al():
    fst = KTSS.infer(["ABC", "ABCD", "BCD", "EFG"], 3, smoothed=False).fst()
    names, arcs, pending = {fst.start(): ""}, {}, [fst.start()]
    for state in pending:
        for arc in fst.arcs(state):
            symbol = fst.input_symbols().find(arc.ilabel)
            if arc.nextstate not in names:
                names[arc.nextstate] = (names[state] + symbol)[-2:]
                pending.append(arc.nextstate)
            arcs[names[state], symbol, names[arc.nextstate]] = math.exp(-float(arc.weight))
    assert fst.num_states() == len(set(names.values())) == 9
    assert arcs == pytest.approx(
        {
            ("", "A", "A"): 1 / 2,
            ("", "B", "B"): 1 / 4,
            ("", "E", "E"): 1 / 4,
            ("A", "B", "AB"): 1,
            ("B", "C", "BC"): 1,
            ("AB", "C", "BC"): 1,
            ("BC", "D", "CD"): 2 / 3,
            ("E", "F", "EF"): 1,
            ("EF", "G", "FG"): 1,
        }
    )
    final = {name: math.exp(-float(fst.final(state))) for state, name in names.items()}
    assert {n: p for n, p in final.items() if p} == pytest.approx({"BC": 1 / 3, "CD": 1, "FG": 1})


@pytest.mark.parametrize("k", [1, 2, 3, 4, 12])
def test_unsmoothed_it_accepts_exactly_the_k_testable_language(k):
    def windows(string):
        text = "^" * (k - 1) + string + "$"
        return {text[at : at + k] for at in range(len(string) + 1)}

    for seed in range(3):
        allowed = set().union(*map(windows, sample(seed)))
        model = KTSS.infer(sample(seed), k, smoothed=False, alphabet="abc")
        fst = model.fst()
        for string in STRINGS:
            assert (best_cost(fst, string) < math.inf) == (windows(string) <= allowed)
        assert all((model.cost(s) < math.inf) == (windows(s) <= allowed) for s in STRINGS[:40])


@pytest.mark.parametrize("k", [1, 2, 3, 4, 12])
def test_smoothed_it_is_witten_bell_and_each_state_sums_to_one(k):
    model = KTSS.infer(sample(k), k, alphabet="abcd")
    graph = model.graph(expand=True)
    sums = np.exp(-graph.final) + np.bincount(graph.source, np.exp(-graph.cost))
    assert sums == pytest.approx(1, abs=1e-5)
    expanded, backing_off = model.fst(expand=True), model.fst()
    for string in [*STRINGS[::7], "add"]:
        expected = witten_bell(sample(k), k, "abcd", string)
        assert model.cost(string) == pytest.approx(expected)
        assert best_cost(expanded, string) == pytest.approx(expected, abs=1e-4)
        assert best_cost(backing_off, string) <= expected + 1e-4
        assert k > 2 or best_cost(backing_off, string) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("smoothed", [False, True])
@pytest.mark.parametrize("k", [1, 3, 12])
def test_arpa_round_trip(tmp_path, k, smoothed):
    model = KTSS.infer(sample(0), k, smoothed=smoothed)
    model.write_arpa(tmp_path / "lm")
    again = KTSS.read_arpa(tmp_path / "lm")
    assert again.k == k
    assert list(map(again.cost, STRINGS[:60])) == pytest.approx(list(map(model.cost, STRINGS[:60])))


def test_what_cannot_be_inferred_or_written_is_refused(tmp_path):
    with pytest.raises(Error, match="k: must be at least 1"):
        KTSS.infer(["a"], 0)
    with pytest.raises(Error, match="no strings"):
        KTSS.infer([], 2)
    with pytest.raises(Error, match="cannot hold the symbol ' '"):
        KTSS.infer(["a b"], 2).write_arpa(tmp_path / "lm")
