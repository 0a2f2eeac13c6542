import itertools
import math
from functools import cache

import numpy as np
import pytest

import gestfsm
from gestfsm.frames.codebook import Codebook
from gestfsm.kind.forced import force
from gestfsm.language.preparation import prepare_language

CLASSES = {
    "voicing": {"a": "voiced", "i": "voiced", "m": "voiced", "s": "unvoiced", "sil": "unvoiced"},
    "manner": {"a": "vowel", "i": "vowel", "m": "consonant", "s": "consonant", "sil": "silence"},
}


def codewords(model, item):
    numbers = model._kind.trained.coder.codebook.quantise(np.load(item.path)).numbers
    return tuple(map(str, numbers[:, 0]))


def inferred(model, items, value_of, k_codewords, k_values):
    """The two levels, straight from the training strings: a cost function for each value, and
    one for strings of values."""
    phrases = {value: [] for value in value_of.values()}
    for item in items:
        heard = iter(codewords(model, item))
        for phone, duration in zip(item.phones, item.durations_ms, strict=True):
            phrases[value_of[phone]].append(list(itertools.islice(heard, round(duration / 10))))
    lower = {
        value: cache(gestfsm.KTSS.infer(strings, k_codewords, alphabet=range(8)).cost)
        for value, strings in phrases.items()
    }
    strings = [[value_of[phone] for phone in item.phones] for item in items]
    return lower, cache(gestfsm.KTSS.infer(strings, k_values).cost)


def cuts(heard):
    for inner in itertools.product([False, True], repeat=len(heard) - 1):
        edges = [0, *itertools.compress(range(1, len(heard)), inner), len(heard)]
        yield [heard[start:end] for start, end in itertools.pairwise(edges)]


@pytest.mark.parametrize(("k_codewords", "k_values"), [(1, 1), (2, 2), (3, 1), (1, 3), (4, 3)])
def test_both_engines_solve_equation_8(points, k_codewords, k_values):
    model = points.train({"ktss.k_codewords": k_codewords, "ktss.k_values": k_values})
    item = points.say("short", "a s", lengths=[4, 2])
    expected = []
    for name, value_of in CLASSES.items():
        lower, upper = inferred(model, points.items, value_of, k_codewords, k_values)
        costs = {}
        for phrases in cuts(codewords(model, item)):
            for values in itertools.product(lower, repeat=len(phrases)):
                cost = upper(values) + sum(map(lambda v, p: lower[v](p), values, phrases))
                text = " ".join([f"{name}:", *(value for value, _ in itertools.groupby(values))])
                costs[text] = min(cost, costs.get(text, math.inf))
        expected += sorted(costs.items(), key=lambda pair: pair[1])[:3]
    for engine in ("beam", "openfst"):
        found = model.recognize(item, 3, engine=engine)
        assert [each.text for each in found] == [text for text, _ in expected]
        assert [each.cost for each in found] == pytest.approx([c for _, c in expected], abs=1e-3)


def test_given_words_cost_their_best_segmentation_shared_by_all_classes(points, model):
    item = points.say("word", "m a", lengths=[3, 4], noise=0.3)
    lower = {n: inferred(model, points.items, table, 2, 2)[0] for n, table in CLASSES.items()}
    heard = codewords(model, item)
    expected = min(
        sum(
            lower[name][value_of["m"]](heard[:edge]) + lower[name][value_of["a"]](heard[edge:])
            for name, value_of in CLASSES.items()
        )
        for edge in range(1, len(heard))
    )
    kind = model._kind
    language = prepare_language(kind.grammar, {"ma": "m a", "si": "s i"})
    observed = next(kind.observe([item]))
    assert force(kind, language, ["ma"], observed).cost == pytest.approx(expected, abs=1e-3)
    assert force(kind, language, ["si"], observed).cost > expected + 5


def test_a_smaller_k_and_other_classes_need_no_training(points, tmp_path):
    longer = points.train({"ktss.k_codewords": 4, "ktss.k_values": 3})
    settings = {"ktss.k_codewords": 2, "ktss.k_values": 2}
    settings |= {"classes.nasality": {"nasal": "m", "oral": "rest"}}
    compiled, trained = gestfsm.compile(longer, settings=settings), points.train(settings)
    assert compiled.recognize(points.items[0]) == trained.recognize(points.items[0])
    assert compiled.recognize(points.say("ama", "a m a", noise=0.2))[2].text == (
        "nasality: oral nasal oral"
    )
    with pytest.raises(gestfsm.Error, match=r"k_codewords is above the 4 that was trained"):
        gestfsm.compile(longer, settings={"ktss.k_codewords": 5})


def test_training_a_model_further_adds_to_its_counts(points):
    model = points.train(items=points.items[10:], source=points.train(items=points.items[:10]))
    lower, upper = inferred(model, points.items, CLASSES["manner"], 2, 2)
    levels = model._kind.levels[1]
    heard, values = codewords(model, points.items[0])[:9], ("silence", "vowel", "vowel")
    assert levels.lower[0].cost(heard) == pytest.approx(lower["vowel"](heard))
    assert levels.upper.cost(values) == pytest.approx(upper(values))


def test_the_prior_is_paid_by_each_frame(points, model):
    item = points.say("vowel", "a", lengths=[5], noise=0.1)
    frames = [
        (CLASSES["voicing"][phone] == "voiced", duration)
        for each in points.items
        for phone, duration in zip(each.phones, each.durations_ms, strict=True)
    ]
    share = np.average([voiced for voiced, _ in frames], weights=[ms for _, ms in frames])
    weighted = gestfsm.compile(model, settings={"ktss.prior_weight": 0.5})
    costs = [
        next(found.cost for found in each.recognize(item, 4) if found.text == "voicing: voiced")
        for each in (model, weighted)
    ]
    assert costs[1] - costs[0] == pytest.approx(-0.5 * 5 * math.log(share), abs=1e-3)


def test_soft_assignment_is_a_mixture_over_the_nearest_codewords(points):
    model = points.train({"codebook.softness": 2, "ktss.k_codewords": 1})
    codebook, item = model._kind.trained.coder.codebook, points.items[0]
    differences = (np.load(item.path) / codebook.scale)[:, None] - codebook.centres
    shares = np.exp(-(differences**2).sum(axis=2) / 2)
    voiced = inferred(model, points.items, CLASSES["voicing"], 1, 2)[0]["voiced"]
    probabilities = np.exp([voiced(()) - voiced((str(k),)) for k in range(8)])
    column = model.fst.input_symbols().find("1/voiced.0") - 1
    expected = -np.log(shares @ probabilities / shares.sum(axis=1))
    assert model.scores(item)[:, column] == pytest.approx(expected, abs=1e-3)


def test_a_large_codebook_gives_the_nearest_codewords():
    frames = np.random.default_rng(0).normal(0, [1, 10, 100], (3000, 3))
    codebook = Codebook.fit(frames, 1500)
    distances = (((frames[:400] / codebook.scale)[:, None] - codebook.centres) ** 2).sum(axis=2)
    found = np.take_along_axis(distances, codebook.quantise(frames[:400], 1).numbers, axis=1)
    assert found == pytest.approx(np.sort(distances)[:, :8], abs=1e-4)
    assert found[:, 0].mean() < 0.05
