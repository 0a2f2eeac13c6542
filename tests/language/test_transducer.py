import itertools
import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest

import gestfsm
from gestfsm.fst.graph import Graph
from gestfsm.grammar.settings import load_grammar
from gestfsm.language.preparation import prepare_language
from gestfsm.language.transducer import with_word_edges
from gestfsm.search.beam import BeamSearch
from gestfsm.search.last_word import last_word_best

# A homophone, a prefix of another word, a word of one phone, and one said in two ways.
LEXICON = {"ab": "a b", "abe": "a b", "abc": "a b c", "c": "c", "ca": ["c a", "b a"]}


def relation(lexical, most):
    """The best cost of each (words, phones with boundaries) of up to `most` words."""
    graph, units = lexical
    leaving, found = graph.arcs_by_state(), {}
    paths = [(graph.start, (), "#", 0.0)]
    while paths:
        state, words, phones, cost = paths.pop()
        if len(words) > most:
            continue
        if graph.final[state] < math.inf:
            key = words, phones
            found[key] = min(found.get(key, math.inf), cost + graph.final[state])
        for arc in leaving[state]:
            word, more = graph.output[arc], ""
            if graph.input[arc]:
                unit = units[graph.input[arc] - 1]
                assert unit.begins == phones.endswith("#")
                more = unit.phone + "#" * unit.ends
            longer = (*words, graph.output_symbols[word]) if word else words
            paths.append((graph.target[arc], longer, phones + more, cost + graph.cost[arc]))
    return found


def brute_force(toys, rules, most):
    found = {}
    for size in range(1, most + 1):
        for words in itertools.product(LEXICON, repeat=size):
            for forms in itertools.product(*(np.atleast_1d(LEXICON[word]) for word in words)):
                string = f"#{'#'.join(forms)}#".replace(" ", "")
                for phones, cost in toys.rewrite(rules, string).items():
                    total = cost + size * math.log(len(LEXICON))
                    if "##" not in phones:
                        found[words, phones] = min(found.get((words, phones), math.inf), total)
    return found


@pytest.mark.parametrize("labels", ["early", "first"])
@pytest.mark.parametrize("seed", range(12))
def test_words_and_boundaries_survive_rules_and_minimisation(seed, labels, toys, toy_grammar):
    random = Random(seed)
    rules = [toys.rule(random) for _ in range(seed % 4)]
    grammar = load_grammar(toy_grammar(rules, f'language.word_labels = "{labels}"'))
    language = prepare_language(grammar, LEXICON, syntax="loop")
    expected = pytest.approx(brute_force(toys, rules, 2), abs=1e-4)
    small, large = language.transducer(), with_word_edges(language.marked())
    assert relation(large, 2) == expected
    assert relation(small, 2) == expected
    if labels == "first":
        begins = np.array([False, *(unit.begins for unit in small.units)])
        assert np.array_equal(small.graph.output > 0, begins[small.graph.input])


@pytest.mark.parametrize("seed", range(6))
def test_nbest_equals_brute_force(seed, toys, toy_grammar):
    random = Random(seed)
    # Without deletions, three phones are at most three words.
    drawn = (toys.rule(random) for _ in itertools.count())
    rules = list(itertools.islice((r for r in drawn if len(r.replacement) >= len(r.target)), 2))
    model = gestfsm.compile(toy_grammar(rules), lexicon=LEXICON, syntax="loop")
    expected = {}
    for (words, phones), cost in brute_force(toys, rules, 3).items():
        costs = expected.setdefault(" ".join(phones.replace("#", "")), {})
        costs[words] = min(costs.get(words, math.inf), cost)
    for heard, engine in itertools.product(itertools.product("abc", repeat=3), ("beam", "openfst")):
        found = model.recognize(" ".join(heard), 50, engine=engine)
        assert len(found) == len(dict(found))
        assert dict(found) == pytest.approx(expected.get(" ".join(heard), {}), abs=1e-4)


def test_costs_are_paid_as_early_as_they_are_certain(toy_grammar):
    language = prepare_language(load_grammar(toy_grammar([])), {"x": "a b a", "y": "a c a"})
    graph, _ = language.with_prior(["x"] * 4).transducer()
    (first,) = graph.cost[graph.source == graph.start]
    assert first == pytest.approx(-math.log(4.5 / 5))
    assert graph.num_arcs == 4  # a shared head, the two middles, a shared tail


@pytest.mark.parametrize("rules", [[], ["a -> b / c _ [0.5]"]])
def test_back_off_arcs_are_not_expanded(rules, toy_grammar):
    lexicon = {"".join(p): " ".join(p) for p in itertools.product("abc", repeat=4)}
    language = prepare_language(load_grammar(toy_grammar(rules)), lexicon)
    symbols, arcs = ["<eps>", *lexicon], []
    for word in range(1, len(symbols)):
        following = word % len(lexicon) + 1
        arcs += [(0, word, word, word, 4.0), (word, 0, 0, 0, word / 9)]
        arcs.append((word, following, following, following, 1.0))
    bigram = Graph.from_arcs(arcs, [(0, 0.0)], symbols, symbols)
    graph, _ = replace(language, syntax=bigram).transducer()
    assert graph.num_arcs < 5 * bigram.num_arcs
    assert (graph.input == 0).sum() >= len(lexicon)


def test_the_last_word_shortcut_loses_a_string_that_arrives_apart():
    # "x z" and "y z" meet after z, by different arcs. "x w" has another last word.
    arcs = [(0, 1, 1, 1, 0.0), (0, 1, 2, 2, 1.0), (1, 1, 3, 3, 0.0), (2, 1, 3, 3, 0.0)]
    arcs.append((1, 1, 4, 3, 2.0))
    symbols = ["<eps>", "a"], ["<eps>", "x", "y", "z", "w"]

    def texts(arcs):
        trellis = BeamSearch(Graph.from_arcs(arcs, [(3, 0)], *symbols)).trellis(np.zeros((2, 1)))
        return [[h.text for h in found] for found in (trellis.best(3), last_word_best(trellis, 3))]

    assert texts(arcs) == [["x z", "y z", "x w"], ["x z", "x w"]]
    arcs[1] = (0, 1, 2, 1, 1.0)  # now they meet before z, and go through it together
    assert texts(arcs) == [["x z", "y z", "x w"]] * 2
