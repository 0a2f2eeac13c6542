"""The async-context variant against its definition and finite differences, and what it explains."""

import math

import numpy as np
import pytest

import gestfsm
from gestfsm.formats.lexicon import read_cmudict
from gestfsm.grammar.settings import SHIPPED, load_grammar
from gestfsm.language.preparation import prepare_language
from gestfsm.language.transducer import PositionalPhone
from gestfsm.models.registry import create_kind
from gestfsm.models.streams.context.training import Token
from gestfsm.models.streams.drift import training
from gestfsm.models.streams.drift.objective import Objective
from gestfsm.models.streams.drift.softmax import Softmax
from gestfsm.models.streams.drift.steps import AHEAD, IN_STEP, LOSE, SILENT, TRANSITION
from gestfsm.models.streams.settings import DELETE, INSERT, OVERLAP, PASS, REALISE
from gestfsm.search.beam import BeamSearch

LEXICON = {
    "can't": "k ae1 n t",
    "cat": "k ae1 t",
    "don't": "d ow1 n t",
    "want": "w aa1 n t",
    "think": "th ih1 ng k",
    "warmth": "w ao1 r m th",
    "bin": "b ih1 n",
    "a": "ah0",
    "condemn": "k ah0 n d eh1 m",
    "probably": "p r aa1 b ah0 b l iy2",
    "because": "b ih0 k ah1 z",
    "open": "ow1 p ah0 n",
}
# Where a weak syllable begins, and how many targets it has.
WEAK = {"condemn": (0, 3), "probably": (3, 2), "open": (1, 3)}
LOCKED = {"asynchrony.lips.limit": 0, "asynchrony.glottis.limit": 0}


def compiled(**settings):
    return gestfsm.compile("english/streams", lexicon=LEXICON, settings=settings)


@pytest.fixture(scope="module")
def shipped():
    return compiled()


@pytest.fixture(scope="module")
def locked():
    return compiled(**LOCKED)


@pytest.fixture(scope="module")
def unpruned():
    return compiled(**{"reduction.threshold": 0, "reduction.by_word": False})


def step_costs(weighting, steps, phones):
    """-ln of the product of each step's choices, with each softmax taken in full."""
    costs, choices = np.zeros(len(steps)), weighting.choices
    reads = np.flatnonzero(phones >= 0)
    used = list(choices.of_steps(steps))
    for each in choices.of_labels(choices.labels(steps[reads])):
        tables, rows = choices.phone_tables(each, weighting.observed), reads[each.rows]
        used.append((tables, rows, each.context, phones[rows]))
    for tables, rows, context, outcome in used:
        logits = Softmax(tables, weighting.weights).logits(context, slice(None)).astype(float)
        chosen = logits[np.arange(len(rows)), outcome]
        costs[rows] += np.logaddexp.reduce(logits, axis=1) - chosen
    return costs


def enumerated(kind, words, observed):
    """The cost of every way to say the words so, walked through the definition."""
    units, weak = [], {}
    for word in words:
        phones = LEXICON[word].split()
        if word in WEAK:
            weak[len(units) + 1 + WEAK[word][0]] = WEAK[word][1]
        units += [PositionalPhone(p, k == 0, k == len(phones) - 1) for k, p in enumerate(phones)]
    targets = [0, *map(kind.properties.target, units), 0]
    heard = [kind.weighting.outcomes.index(phone) for phone in observed]
    lips, glottis = 1, 3  # the early drifts; each is followed by its late one

    def ways(k, row, manner, arrival, unheard):
        previous, own = targets[k - 1 : k + 1]
        phone = heard[row] if row < len(heard) else -1

        def then(step, *state):
            return ([step, *rest] for rest in ways(*state))

        if phone >= 0 and arrival != SILENT:
            step = (INSERT, manner, previous, own, 0, 0, arrival, phone)
            yield from then(step, k, row + 1, manner, arrival, 0)
            for n, drift in enumerate((lips, glottis) if arrival == IN_STEP else ()):
                step = (TRANSITION, manner, previous, own, 0, drift, arrival, phone)
                yield from then(step, k, row + 1, manner, AHEAD + n, 0)
        if k == len(targets) - 1:
            yield from [[(PASS, 0, previous, 0, 0, 0, arrival, -1)]] * (phone < 0)
            return
        unit = units[k - 1]
        for said in (1, 2) if unit.begins else (manner,):
            context = said, previous, own, targets[k + 1]
            for operation, size in ((DELETE, 1), *([(LOSE, weak[k])] if k in weak else [])):
                run = size if unit.begins else unheard and unheard + size
                ends = units[k + size - 2].ends
                if not (run and (ends or run > 3)):
                    step = (operation, *context, 0, arrival, -1)
                    yield from then(step, k + size, row, 0 if ends else said, SILENT, run)
            after = {0: IN_STEP, lips: AHEAD, glottis: AHEAD + 1, 2: IN_STEP, 4: IN_STEP}
            for drift, leaves in after.items() if phone >= 0 else ():
                step = (OVERLAP if drift else REALISE, *context, drift, arrival, phone)
                yield from then(step, k + 1, row + 1, 0 if unit.ends else said, leaves, 0)

    paths = list(ways(1, 0, 0, IN_STEP, 0))
    distinct = sorted({step for path in paths for step in path})
    table = np.array(distinct)
    with np.errstate(all="ignore"):  # a drift that nothing shows has no phone at all
        costs = step_costs(kind.weighting, table[:, :-1], table[:, -1])
    cost_of = dict(zip(distinct, np.nan_to_num(costs, nan=np.inf, posinf=np.inf), strict=True))
    return np.array([sum(map(cost_of.get, path)) for path in paths])


@pytest.mark.parametrize(
    ("text", "observed"),
    [
        ("can't", "k ae_n t"),
        ("warmth", "m p th"),
        ("a", "q ax"),
        ("condemn", "d em"),
        ("probably", "aa l"),
        ("open a", "ow m ax_n"),
        ("a bin", "m ih_n"),
    ],
)
def test_the_graph_has_every_path_once(unpruned, text, observed):
    kind, words = unpruned._kind, text.split()
    network = kind.build(unpruned._language.restricted_to(words))
    scores = kind.weighting.label_costs(network.labels)(observed.split())
    lattice = BeamSearch(network.graph).lattice(scores, width=math.inf)
    expected = enumerated(kind, words, observed.split())
    assert lattice.best_path().cost == pytest.approx(expected.min(), abs=1e-3)
    assert lattice.posteriors()[0] == pytest.approx(-np.logaddexp.reduce(-expected), abs=1e-3)


def test_the_gradient_equals_finite_differences():
    grammar = load_grammar("english/streams")
    kind, language = create_kind(grammar, {}), prepare_language(grammar, LEXICON)
    pairs = ("can't", "k ae_n t"), ("warmth", "w ao m p th ax"), ("open", "ow m"), ("cat", "ae t")
    tokens = [Token((word,), tuple(phones.split()), None, "") for word, phones in pairs]
    weighting = kind.weighting
    work = [(token, language.restricted_to(token.words).transducer()) for token in tokens]
    right = [edges for _, edges in training._alignments(weighting, work)]
    competitors = training._competitors(weighting, language, tokens, 1.0, 0.0)
    assert any(competitors)
    objective = Objective(weighting, right, competitors, 2.0)
    weights = {name: weighting.weights[name][rows] for name, rows in objective.active.items()}
    assert weights.keys() == weighting.weights.keys()
    for name, slope in objective(weights)[1].items():
        length = np.linalg.norm(slope)
        up, down = (
            objective({**weights, name: weights[name] + step * slope / length})[0]
            for step in (0.01, -0.01)
        )
        assert (up - down) / 0.02 == pytest.approx(length, rel=0.02), name


@pytest.mark.parametrize(
    ("word", "observed"),
    [("can't", "k ae_n t"), ("don't", "dx ow_n"), ("want", "w aa_n t"), ("think", "th ih_n k")],
)
def test_a_nasalised_vowel_without_its_nasal_is_an_early_velum(shipped, locked, word, observed):
    found, in_step = shipped.explain(word, observed), locked.explain(word, observed)
    assert shipped.recognize(observed)[0] == ((word,), pytest.approx(found.cost, abs=1e-4))
    assert in_step.cost > found.cost + 2
    nasal = LEXICON[word].split()[2]
    assert f"2:{nasal}+1" in [each.label for each in found.tiers["glottis"]]
    assert not any(each.label.startswith("2:") for each in found.tiers["tongue"])
    assert "OP" in [each.label for each in found.tiers["  VELUM surface"]]
    assert in_step.tiers["lips"] == in_step.tiers["tongue"] == in_step.tiers["glottis"]
    assert "OP!" in [each.label for each in in_step.tiers["  VELUM surface"]]


def test_cant_beats_cat_only_by_asynchrony(shipped, locked):
    assert shipped.recognize("k ae_n t")[0].text == "can't"
    assert shipped.recognize("k ae t")[0].text == "cat"
    assert locked.recognize("k ae_n t")[0].text == "cat"
    assert compiled(**{"context.overlap": False}).recognize("k ae_n t")[0].text == "cat"


def test_the_soft_limit_adds_to_the_cost(shipped):
    stiff = compiled(**{"asynchrony.glottis.decay": 0.02})
    assert stiff.explain("can't", "k ae_n t").cost > shipped.explain("can't", "k ae_n t").cost + 1


def test_in_step_a_neighbour_cannot_reach_the_velum(shipped):
    network = shipped._network
    names = network.graph.input_symbols[1:]
    labels = network.labels[[names.index(f"casual:k_B-ae1_I+{each}") for each in ("n_I", "t_E")]]
    nasalised, oral = shipped._kind.weighting.label_costs(labels)(["ae_n", "ae"])
    assert oral[0] != pytest.approx(oral[1], abs=0.01)
    assert nasalised[0] - oral[0] == pytest.approx(nasalised[1] - oral[1], abs=1e-4)


def test_the_stop_in_warmth_is_an_early_glottis(shipped, locked):
    found = shipped.explain("warmth", "w ao r m p th")
    (stop,) = (each for each in found.tiers["heard"] if each.label == "p")
    at = {
        name: next(each.label for each in found.tiers[name] if each.end > stop.start)
        for name in ("lips", "tongue", "glottis")
    }
    assert at == {"lips": "3:m", "tongue": "3:m", "glottis": "4:th+1"}
    assert locked.explain("warmth", "w ao r m p th").cost > found.cost + 2


def test_a_weak_syllable_is_lost_at_one_cost(shipped):
    found = shipped.explain("because", "k ah z")
    assert "The weak syllable 0:b 1:ih0 is lost." in found.description.notes
    one_by_one = compiled(**{"reduction.weak_stress": ""})
    assert one_by_one.explain("because", "k ah z").cost > found.cost + 2


def test_reductions_come_together(unpruned):
    """With one manner, two deletions far apart would cost the sum of what each costs alone."""
    said = "p r aa b ax b l iy", "p aa b ax b l iy", "p r aa b ax b iy", "p aa b ax b iy"
    full, first, second, both = (unpruned.explain("probably", phones) for phones in said)
    assert "careful manner" in full.table() and "casual manner" in both.table()
    assert both.cost - full.cost < (first.cost - full.cost) + (second.cost - full.cost) - 0.5


def test_an_inserted_phone_has_no_target(shipped):
    found = shipped.explain("cat", "s k ae t")
    assert "[s] is inserted before 0:k." in found.description.notes
    assert found.tiers["tongue"][0].label == ""


def test_training_learns_a_drift_and_carries_it_to_other_words():
    said = [("ten", "t eh_n n"), ("bed", "b eh d"), ("pin", "p ih_n n"), ("tip", "t ih p")]
    corpus = [gestfsm.Item("", "", word, phones=tuple(p.split())) for word, p in said * 5]
    model = gestfsm.compile(gestfsm.train("english/streams", corpus), words=["den", "debt"])
    assert model.explain("den", "d eh_n n").cost < model.explain("den", "d eh n").cost
    assert model.explain("debt", "d eh_n t").cost > model.explain("debt", "d eh t").cost + 2


def test_a_word_learns_its_own_odds_of_the_manners(tmp_path):
    lexicon = {"slurred": "b ih1 n d z", "clear": "b ih1 n d z", "new": "b ih1 n d z"}
    said = [("slurred", "ih n"), ("slurred", "b ih"), ("clear", "b ih n d z")] * 5
    corpus = [gestfsm.Item("", "", word, phones=tuple(p.split())) for word, p in said]
    gestfsm.train("english/streams", corpus, lexicon=lexicon).save(tmp_path / "model")
    model = gestfsm.load(tmp_path / "model")
    assert [each.text for each in model.recognize("ih n", 3)] == ["slurred", "new", "clear"]
    assert [each.text for each in model.recognize("b ih n d z", 3)] == ["clear", "new", "slurred"]
    alike = gestfsm.compile(model, settings={"reduction.by_word": False})
    assert alike.explain("slurred", "ih n").cost == pytest.approx(model.explain("new", "ih n").cost)
    # It is no word prior: each word's manners share the same total.
    totals = []
    for word in lexicon:
        costs = [
            model.explain(word, phones).cost - alike.explain(word, phones).cost
            for phones in ("b ih n d z", "ih n")
        ]
        totals.append(np.exp(model._kind.weighting.log_manners - costs).sum())
    assert totals == pytest.approx([1, 1, 1], abs=1e-3)


def test_a_compiled_model_can_be_set_to_the_context_variant(shipped):
    context = gestfsm.compile(shipped, settings={"variant": "context"})
    assert context.explain("can't", "k ae_n t").cost == pytest.approx(4.391, abs=1e-3)


def test_a_grammar_with_its_own_context_weights_keeps_them(tmp_path):
    arrays = np.load(SHIPPED / "english/streams.npz")
    np.savez(tmp_path / "own.npz", **{k: arrays[k] for k in arrays if k.startswith("context/")})
    (tmp_path / "own.toml").write_text('extends = "english/streams"\nweights = "own.npz"\n')
    gestfsm.compile(tmp_path / "own.toml", lexicon=LEXICON).save(tmp_path / "model")
    cost = gestfsm.load(tmp_path / "model").explain("can't", "k ae_n t").cost
    assert cost == pytest.approx(4.391, abs=1e-3)


def test_a_slurred_everybody_is_among_the_first_ten():
    entries = read_cmudict()
    words = sorted({entry.word for entry in entries if entry.word.isalpha()})[::100]
    near = "everybody every everyone everywhere everything area arrow already otherwise"
    # With nothing that was learned of any one word.
    settings = {"reduction.by_word": False}
    model = gestfsm.compile("english/streams", words=[*words, *near.split()], settings=settings)
    assert "everybody" in [each.text for each in model.recognize("eh r uw ay", 10)]


@pytest.mark.parametrize("manners", ["", "a a", "a b c d e"])
def test_bad_manners_are_refused(manners):
    with pytest.raises(gestfsm.Error, match="manners must list 1 to 4 different names"):
        compiled(**{"reduction.manners": manners})
