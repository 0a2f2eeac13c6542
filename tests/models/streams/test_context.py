"""The context variant against its definition, finite differences and its own enumeration."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import gestfsm
from gestfsm.api.model import build_model
from gestfsm.grammar.settings import load_grammar
from gestfsm.language.preparation import prepare_language
from gestfsm.language.transducer import PositionalPhone
from gestfsm.models.registry import create_kind
from gestfsm.models.streams.context import training
from gestfsm.models.streams.context.choices import Choice
from gestfsm.models.streams.context.objective import Objective
from gestfsm.search.beam import BeamSearch

CONTEXT = {"variant": "context"}
LEXICON = {"bids": "b ih1 d z", "bins": "b ih1 n z", "bin": "b ih1 n", "bit": "b ih1 t", "a": "ah0"}


def items(*pairs):
    return [
        gestfsm.Item(str(k), f"row {k}", text, phones=tuple(phones.split()))
        for k, (text, phones) in enumerate(pairs)
    ]


@pytest.fixture(scope="module")
def shipped():
    return gestfsm.compile("english/streams", lexicon=LEXICON, settings=CONTEXT)


def enumerated(kind, words, observed):
    """Every way to delete, realise, overlap and insert: the probability of each."""
    weighting, properties = kind.weighting, kind.properties
    baseforms = [LEXICON[word].split() for word in words]
    units = [
        PositionalPhone(p, k == 0, k == len(b) - 1) for b in baseforms for k, p in enumerate(b)
    ]
    targets = [0, *map(properties.target, units), 0]
    outcomes = list(weighting.outcomes)

    def distribution(make, context):
        choice = make(np.array([context]), properties, weighting.design)
        odds = np.exp(
            sum(t[0].astype(float) for t in choice.logits(weighting.weights, weighting.observed))
        )
        return odds / odds.sum()

    gaps = {
        k: distribution(Choice.of_gaps, (0, *targets[k - 1 : k + 1], 0))
        for k in range(1, len(targets))
    }
    fates = {
        (k, deleted): distribution(Choice.of_targets, (deleted, *targets[k - 1 : k + 2]))
        for k in range(1, len(targets) - 1)
        for deleted in (0, 1)
    }

    def ways(k, row, deleted, silent):
        phone = 1 + outcomes.index(observed[row]) if row < len(observed) else None
        closing = 1 if deleted else gaps[k][0]
        if phone and not deleted:
            yield from (gaps[k][phone] * p for p in ways(k, row + 1, 0, 0))
        if k == len(targets) - 1:
            yield from [closing] * (row == len(observed))
            return
        fate, unit = closing * fates[k, deleted], units[k - 1]
        run = 1 if unit.begins else silent and silent + 1
        if not (run and (unit.ends or run > 3)):
            yield from (fate[0] * p for p in ways(k + 1, row, 1, run))
        if phone:
            yield from (fate[phone] * p for p in ways(k + 1, row + 1, 0, 0))
        if phone and k + 2 < len(targets):
            yield from (fate[phone + len(outcomes)] * p for p in ways(k + 2, row + 1, 0, 0))

    return list(ways(1, 0, 0, 0))


@pytest.mark.parametrize(
    ("text", "observed"),
    [
        ("bids", "b ih z_vl"),
        ("bins", "z"),
        ("bin", "b ih_n n ax"),
        ("a", "q ax"),
        ("bit a", "b ih dx ax"),
        ("a bin a", "b en"),
    ],
)
def test_the_graph_has_every_alignment_once(shipped, text, observed):
    kind, words = shipped._kind, text.split()
    network = kind.build(shipped._language.restricted_to(words))
    scores = kind.scorer(network.labels)(next(kind.observe(items((text, observed)))))
    lattice = BeamSearch(network.graph).lattice(scores, width=math.inf)
    expected = enumerated(kind, words, observed.split())
    assert lattice.best_path().cost == pytest.approx(-math.log(max(expected)), abs=1e-3)
    assert lattice.posteriors()[0] == pytest.approx(-math.log(sum(expected)), abs=1e-3)


def test_a_loop_costs_each_sentence_as_it_costs_alone(shipped):
    loop = gestfsm.compile(shipped, syntax="loop")
    found = loop.recognize("b ih dx ax b ih_n", 4, beam=math.inf)
    assert found[0].text == "bit a bin"
    for hypothesis in found:
        alone = loop.explain(hypothesis.text, "b ih dx ax b ih_n")
        assert alone.cost == pytest.approx(hypothesis.cost, abs=1e-3)


def test_the_gradient_equals_finite_differences():
    grammar = load_grammar("english/streams").updated(CONTEXT)
    kind, language = create_kind(grammar, {}), prepare_language(grammar, LEXICON)
    pairs = ("bids", "b ih z"), ("bin", "b ih n ax"), ("bit", "b ih dx")
    tokens = [training.Token((w,), tuple(p.split()), None, "") for w, p in pairs]
    weighting, settings = kind.weighting, kind.settings
    aligned = training._alignments(
        weighting, settings, [(t, language.restricted_to(t.words)) for t in tokens]
    )
    competitors = training._competitors(weighting, settings, language, tokens)
    assert any(competitors)
    objective = Objective(weighting, [edges for _, edges in aligned], competitors, 2.0)
    _, gradient = objective(weighting.weights)
    for name, slope in gradient.items():
        rows = slice(None) if "agreements" in name else objective.active_rows()[name.split("/")[0]]
        length, values = np.linalg.norm(slope), []
        for step in (0.01, -0.01):
            moved = weighting.weights[name].copy()
            moved[rows] += step * slope / length
            values.append(objective({**weighting.weights, name: moved})[0])
        assert (values[0] - values[1]) / 0.02 == pytest.approx(length, rel=0.02), name


@pytest.mark.parametrize("variant", ["context", "async-context"])
def test_training_carries_a_change_in_its_context_to_other_words(variant):
    corpus = items(*[("city", "s ih dx iy"), ("tip", "t ih p"), ("better", "b eh dx er")] * 10)
    model = gestfsm.compile(
        gestfsm.train("english/streams", corpus, settings={"variant": variant}),
        words=["petty", "ten"],
    )
    best = {each.word: " ".join(each.phones) for each in model.variants(nbest=1)}
    assert best == {"petty": "p eh dx iy", "ten": "t eh n"}


@pytest.mark.parametrize("variant", ["context", "async-context"])
def test_durations_tell_stress_apart(variant):
    lexicon = {"first": "m ih1 m ih0", "second": "m ih0 m ih1"}
    lengths = {"first": (70, 160, 70, 40), "second": (70, 40, 70, 160)}
    corpus = [replace(items((w, "m ih m ih"))[0], durations_ms=lengths[w]) for w in lexicon] * 10
    model = gestfsm.train("english/streams", corpus, lexicon=lexicon, settings={"variant": variant})
    assert model.evaluate(corpus).word_error == 0
    assert (
        gestfsm.compile(model, settings={"context.duration_weight": 0}).evaluate(corpus).word_error
        == 50
    )


@pytest.mark.parametrize("variant", ["context", "async-context"])
def test_a_word_prior_brings_attested_variants(variant):
    corpus = items(*[("bids", "m uw")] * 6, ("bin", "b ih n"))
    model = gestfsm.train(
        "english/streams", corpus, lexicon=LEXICON, word_prior=True, settings={"variant": variant}
    )
    exact = gestfsm.compile(model, settings={"context.attested_strength": 1})
    (best,) = exact.variants("bids", 1)
    assert best.phones == ("m", "uw")
    assert math.exp(-best.cost) > 5 / 6
    prior = -math.log(6.5 / 9.5)
    assert exact.recognize("m uw_cr")[0] == (
        ("bids",),
        pytest.approx(prior - math.log(5 / 6), abs=1e-4),
    )


@pytest.mark.parametrize("variant", ["context", "async-context"])
def test_variants_are_the_likeliest_strings_with_their_summed_probabilities(variant):
    model = gestfsm.compile(
        "english/streams", lexicon={"it": "ih1 t"}, settings={"variant": variant}
    )
    kind, network = model._kind, model._network
    by_phone = {}
    for symbol, row in zip(
        kind.weighting.outcomes, kind.weighting.label_costs(network.labels)(None), strict=True
    ):
        base = symbol.split("_")[0]
        by_phone[base] = -np.logaddexp(-by_phone.get(base, np.inf), -row)
    search = BeamSearch(network.graph)
    strings = [s for n in (1, 2) for s in itertools.product(by_phone, repeat=n)]
    costs = {
        string: search.lattice(
            np.array([by_phone[p] for p in string]), width=math.inf
        ).posteriors()[0]
        for string in strings
    }
    variants = [each for each in model.variants("it", 8) if len(each.phones) <= 2]
    assert len(variants) >= 5
    assert [each.phones for each in variants] == sorted(costs, key=costs.get)[: len(variants)]
    # They are scaled to sum to one over all strings, which shifts every cost alike.
    shifts = [costs[each.phones] - each.cost for each in variants]
    assert shifts == pytest.approx([shifts[0]] * len(shifts), abs=1e-3)
    assert 0.5 < sum(math.exp(-each.cost) for each in model.variants("it", 100)) <= 1


def test_a_grammar_that_adds_a_phone_keeps_the_shipped_weights(shipped, tmp_path):
    phones = "x " + " ".join(shipped._kind.inventory.phones)
    (tmp_path / "scots.toml").write_text(
        f'extends = "english/streams"\nvariant = "context"\ninventory.phones = "{phones}"\n'
        'phones.x = "WI P-A WI VEL CR CL WI"\n'
    )
    model = gestfsm.compile(tmp_path / "scots.toml", lexicon=LEXICON | {"loch": "l aa1 x"})
    assert model.recognize("l aa k")[0].text == "loch"
    assert model.recognize("b ih dx")[0].cost == pytest.approx(
        shipped.recognize("b ih dx")[0].cost, abs=0.1
    )


@pytest.fixture(scope="module")
def cant():
    return gestfsm.compile(
        "english/streams", lexicon={"can't": "k ae1 n t", "cat": "k ae1 t"}, settings=CONTEXT
    )


def lead(model, observed="k ae_n t"):
    """By how many nats "can't" beats "cat"."""
    costs = {each.text: each.cost for each in model.recognize(observed, 2, beam=math.inf)}
    return costs["cat"] - costs["can't"]


def without_neighbours(model, weights):
    """The model with the neighbours' rows of its "agreements" or "phones" weights at zero."""
    params = dict(model._kind.params)
    for side in ("left", "right", "gap"):
        key = f"context/{side}/{weights}"
        params[key] = params[key].copy()
        params[key][np.char.startswith(params[f"{key}/axis0"], b"other")] = 0
    return build_model(create_kind(model._kind.grammar, params), model._language)


def test_a_nasalised_vowel_finds_cant_through_the_weights_of_its_neighbour(cant):
    assert lead(cant) > 2
    assert lead(cant, "k ae t") < 0
    assert lead(without_neighbours(cant, "agreements")) < lead(cant) - 1
    assert lead(without_neighbours(cant, "phones")) < 0
    assert lead(gestfsm.compile(cant, settings={"context.neighbours": False})) < 0


def test_cant_needs_deletion_and_no_asynchrony(cant):
    assert lead(gestfsm.compile(cant, settings={"context.deletion": False})) < 0
    locked = {"asynchrony.lips.limit": 0, "asynchrony.glottis.limit": 0}
    assert lead(gestfsm.compile(cant, settings=locked)) == pytest.approx(lead(cant))


@pytest.mark.parametrize("observed", ["k ae_n t", "q k ae n ax t s", "k en"])
def test_explain_shows_no_drift(cant, observed):
    explanation = cant.explain("can't", observed)
    tiers = explanation.tiers
    assert tiers["lips"] == tiers["tongue"] == tiers["glottis"]
    assert "computes no drift" in explanation.table()
    assert "asynchrony" not in explanation.table()


def test_explain_shows_no_stream_at_a_deleted_target(cant):
    explanation = cant.explain("can't", "k ae_n t")
    assert "2:n is deleted" in explanation.table()
    assert {each.label[0] for each in explanation.tiers["glottis"]} == {"0", "1", "3"}
