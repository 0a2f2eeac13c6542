"""The compiled graph against the paper's definition, written out frame by frame."""

import itertools
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gestfsm
from gestfsm.grammar.settings import load_grammar
from gestfsm.language.preparation import prepare_language
from gestfsm.models.registry import create_kind
from gestfsm.search.beam import BeamSearch

VARIANTS = ["async-frame", "async-segment", "sync-frame", "sync-segment"]
TABLE = load_grammar("english/streams").table
FEATURES = list(TABLE["features"])
STREAM_OF = [0, 1, 1, 1, 1, 2, 2]  # lips, tongue, glottis
# One frame for each part keeps the enumeration small.
COARSE = {"timing.frame_ms": 1000}


def rows_of(phones):
    entries = [TABLE["phones"][phone] for phone in phones]
    rows = [row for entry in entries for row in ([entry] if isinstance(entry, str) else entry)]
    return [row.split()[:7] for row in rows]


def distribution(feature, cell):
    options = TABLE["features"][feature].split() if cell == "*" else cell.split("/")
    weights = {o.split(":")[0]: float(o.partition(":")[2] or 1) for o in options}
    return {value: weight / sum(weights.values()) for value, weight in weights.items()}


def surface_probability(feature, cell, surface):
    rows = TABLE["substitutions"][feature]
    return sum(
        share * rows[value].get(surface, 0) / sum(rows[value].values())
        for value, share in distribution(feature, cell).items()
    )


def sync_probability(indices, variant):
    lips, tongue, glottis = indices
    if variant.startswith("sync"):
        return float(lips == tongue == glottis)
    probability = 1.0
    for name, degree, degrees in (
        ("lips", abs(lips - tongue), [0, 1]),
        ("glottis", abs(glottis - (lips + tongue) / 2), [0, 0.5, 1, 1.5, 2]),
    ):
        decay = TABLE["asynchrony"][name]["decay"]
        probability *= (degree in degrees) * decay**degree / sum(decay**d for d in degrees)
    return probability


def alignments(baseform, observed, variant):
    """The probability of every way for three streams to step through the targets."""
    targets = rows_of(baseform)
    frames = [
        [next(iter(distribution(name, cell))) for name, cell in zip(FEATURES, row, strict=True)]
        for row in rows_of(observed)
    ]
    advance = TABLE["timing"]["advance"]
    schedules = itertools.combinations(range(1, len(frames)), len(targets) - 1)
    for schedule in itertools.product(list(schedules), repeat=3):
        probability = 1.0
        for t, frame in enumerate(frames):
            indices = [sum(moment <= t for moment in stats) for stats in schedule]
            probability *= sync_probability(indices, variant)
            for stats in schedule:
                probability *= 1 if t == 0 else advance if t in stats else 1 - advance
            for j, (feature, stream) in enumerate(zip(FEATURES, STREAM_OF, strict=True)):
                if variant.endswith("segment") and t > 0 and t not in schedule[stream]:
                    probability *= frame[j] == frames[t - 1][j]
                else:
                    cell = targets[indices[stream]][j]
                    probability *= surface_probability(feature, cell, frame[j])
        if probability:
            yield probability


def compiled(variant, lexicon, syntax=None, params=None, **settings):
    grammar = load_grammar("english/streams").updated({"variant": variant} | settings)
    return create_kind(grammar, params or {}), prepare_language(grammar, lexicon, syntax=syntax)


def lattice_of(kind, language, observed):
    network = kind.build(language)
    frames = next(kind.observe([gestfsm.Item("1", "", phones=tuple(observed))]))
    return BeamSearch(network.graph).lattice(kind.scorer(network.labels)(frames), width=math.inf)


@st.composite
def words_and_tokens(draw):
    """A short word, and the word with its phones repeated or changed."""
    phones = st.sampled_from(["n", "ih", "v", "ao", "m", "r", "s", "eh", "l"])
    baseform = draw(st.lists(phones, min_size=1, max_size=3))
    baseform += draw(st.sampled_from([[], ["d"], ["ey"]])) if len(baseform) < 3 else []
    observed = list(baseform)
    for _ in range(draw(st.integers(0, 5 - len(rows_of(baseform))))):
        place = draw(st.integers(0, len(observed) - 1))
        near = st.sampled_from([p for p in observed if len(rows_of([p])) == 1])
        observed.insert(place, draw(st.one_of(near, phones)))
    return baseform, observed


@pytest.mark.parametrize("variant", VARIANTS)
@settings(max_examples=40)
@given(words_and_tokens())
def test_the_graph_has_the_papers_paths_and_weights(variant, pair):
    baseform, observed = pair
    expected = list(alignments(baseform, observed, variant))
    lattice = lattice_of(*compiled(variant, {"w": " ".join(baseform)}, **COARSE), observed)
    if not expected:
        assert lattice is None
        return
    assert lattice.best_path().cost == pytest.approx(-math.log(max(expected)), abs=1e-3)
    assert lattice.posteriors()[0] == pytest.approx(-math.log(sum(expected)), abs=1e-3)


def test_words_that_share_prefixes_keep_their_own_costs():
    lexicon = {"kin": "k ih n", "kid": "k ih d", "kids": "k ih d z", "key": ["k iy", "k ih"]}
    model = gestfsm.compile("english/streams", lexicon=lexicon, settings={"variant": "async-frame"})
    together = dict(model.recognize("k ih_n dx", 4, beam=math.inf))
    for word in lexicon:
        alone = gestfsm.compile(model, words=[word]).recognize("k ih_n dx")[0]
        assert together[alone.words] == pytest.approx(alone.cost, abs=1e-4)


def test_streams_drift_across_words_as_they_do_inside_one():
    observed = ["ih", "ih_n", "n", "n", "eh"]
    kind, loop = compiled("async-frame", {"a": "ih n", "b": "r eh"}, "loop", **COARSE)
    _, joined = compiled("async-frame", {"ab": "ih n r eh"})
    sentence = loop.restricted_to(["a", "b"])
    total = lattice_of(kind, sentence, observed).posteriors()[0]
    assert total == pytest.approx(
        lattice_of(kind, joined, observed).posteriors()[0] + 2 * math.log(2)
    )

    strings = [s for n in (1, 2) for s in itertools.product("ab", repeat=n)]
    lattices = [lattice_of(kind, loop.restricted_to(string), observed) for string in strings]
    summed = sum(math.exp(-lattice.posteriors()[0]) for lattice in lattices if lattice)
    assert lattice_of(kind, loop, observed).posteriors()[0] == pytest.approx(-math.log(summed))


def test_only_asynchrony_turns_a_nasal_into_a_nasalised_vowel_at_little_cost():
    costs = {}
    for variant in ("async-frame", "sync-frame"):
        model = gestfsm.compile("english/streams", words=["can't"], settings={"variant": variant})
        costs[variant] = model.recognize("k ae_n t")[0].cost - model.recognize("k ae n t")[0].cost
    assert costs["async-frame"] < costs["sync-frame"]


def test_explain_shows_figure_2():
    model = gestfsm.compile(
        "english/streams", words=["everybody"], settings={"variant": "async-segment"}
    )
    explanation = model.explain("everybody", "eh r uw ay")
    assert explanation.cost == pytest.approx(model.recognize("eh r uw ay", beam=math.inf)[0].cost)
    tiers = {name.strip(): [i.label for i in tier] for name, tier in explanation.tiers.items()}
    assert tiers["heard"] == ["eh", "r", "uw", "ay"]
    assert [int(label.split(":")[0]) for label in tiers["tongue"]] == list(range(10))
    # As in the paper, the lips aim at a closure and only narrow.
    assert "CL" in tiers["LIP-OPEN target"]
    assert "NA!" in tiers["LIP-OPEN surface"]
    assert not any(label.startswith("CL") for label in tiers["LIP-OPEN surface"])


def test_explain_marks_a_velum_that_opens_early():
    model = gestfsm.compile("english/streams", words=["can't"], settings={"variant": "async-frame"})
    assert re.search(r"glottis .* 3:n\+1", model.explain("can't", "k ae_n t").table(200))


CORPUS = [
    gestfsm.Item(str(k), f"row {k}", text, phones=tuple(phones.split()))
    for k, (text, phones) in enumerate(
        [
            ("bids", "b ih d z_vl"),
            ("bins", "b ih_n n z_vl"),
            ("bids", "b ih d s"),
            ("bin", "b ih_n"),
        ]
    )
]


@pytest.mark.parametrize("variant", VARIANTS)
def test_em_raises_the_likelihood_and_learns_devoicing(variant):
    lexicon = {"bids": "b ih d z", "bins": "b ih n z", "bin": "b ih n"}
    options = {"training.iterations": 1, "training.prior_frames": 1e-3}
    params, costs = {}, []
    for _ in range(4):
        kind, language = compiled(variant, lexicon, params=params, **options)
        lattices = [lattice_of(kind, language.restricted_to([i.text]), i.phones) for i in CORPUS]
        costs.append(sum(lattice.posteriors()[0] for lattice in lattices))
        params = kind.train(language, CORPUS)
    assert np.all(np.diff(costs) < 1e-3)
    assert costs[-1] < costs[0] - 1
    learned, initial = params["substitutions/GLOTTIS"], kind.initial["substitutions/GLOTTIS"]
    assert learned[0, 1] > 2 * initial[0, 1]
    assert all(table.sum(axis=-1) == pytest.approx(1) for table in params.values())
    assert ("asynchrony/glottis" in params) == variant.startswith("async")


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"phones.iy": "WI ALV"}, "has 2 targets"),
        ({"phones.iy": "WI ALV M-N PAL NAR CL VOI"}, "not a value of TB-OPEN"),
        ({"streams.lips": ""}, "leaves out LIP-OPEN"),
        ({"asynchrony.lips.and": "tonge"}, "did you mean 'tongue'"),
        ({"asynchrony.lips.limit": 400}, "more than 500 configurations"),
        ({"substitutions.VELUM.CL": {"CL": 0, "OP": 0}}, "weight above 0"),
        ({"timing.advance": 2}, "must be from"),
    ],
)
def test_a_faulty_table_is_refused_by_name(setting, message):
    with pytest.raises(gestfsm.Error, match=message):
        compiled("async-frame", {"a": "ah"}, **setting)
