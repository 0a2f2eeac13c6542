"""Combinations of transcription models, checked against their members run alone."""

import json
import math

import numpy as np
import pytest

import gestfsm
from gestfsm.models.combination.fitting import fit_weights

WORDS = ["bad", "bat", "can", "can't", "cap", "cat", "mat", "pat"]
HEARD = ["k ae_n t", "b ae dx", "p ae", "m ae n t"]


def streams(variant="context", words=WORDS, settings=(), **choices):
    settings = {"variant": variant, **dict(settings)}
    return gestfsm.compile("english/streams", words=words, settings=settings, **choices)


def corpus(*pairs):
    return [
        gestfsm.Item(str(k), f"item {k}", text, phones=tuple(phones.split()))
        for k, (text, phones) in enumerate(pairs)
    ]


def costs(model, heard, count=None, **choices):
    return {each.text: each.cost for each in model.recognize(heard, count or 8, **choices)}


def summed(models, weights, heard, count=None):
    """The combination by brute force: every member ranks every string."""
    tables = [costs(model, heard, count, beam=math.inf) for model in models]
    texts = set.intersection(*map(set, tables))
    return {t: sum(w * table[t] for w, table in zip(weights, tables, strict=True)) for t in texts}


@pytest.fixture(scope="module")
def pair():
    return streams(), streams("async-segment")


@pytest.fixture(scope="module")
def joined(pair):
    return gestfsm.combine(*pair, weights=[1, 0.25])


@pytest.mark.parametrize("engine", ["beam", "openfst"])
@pytest.mark.parametrize("heard", HEARD)
def test_costs_are_the_weighted_sums_of_the_members(pair, joined, heard, engine):
    expected = summed(pair, [1, 0.25], heard)
    assert costs(joined, heard, engine=engine) == pytest.approx(expected, abs=1e-2)


def test_a_member_rescores_what_only_the_other_proposed(pair, joined):
    narrow = gestfsm.compile(joined, settings={"candidates": 1})
    firsts = [{model.recognize(heard)[0].text for model in pair} for heard in HEARD]
    assert any(len(texts) == 2 for texts in firsts)
    for heard, texts in zip(HEARD, firsts, strict=True):
        totals = summed(pair, [1, 0.25], heard)
        best = min(texts & set(totals), key=totals.get)
        assert costs(narrow, heard, 1) == pytest.approx({best: totals[best]}, abs=1e-2)


def test_strings_of_words_and_explanations_have_the_same_costs():
    members = [streams(v, ["a", "cat", "cap"], syntax="loop") for v in ("context", "sync-segment")]
    model, heard = gestfsm.combine(*members, weights=[2, 1]), "ax k ae t"
    found = costs(model, heard, 3)
    assert next(iter(found)) == "a cat"
    for text, cost in found.items():
        alone = [member.explain(text, heard).cost for member in members]
        assert cost == pytest.approx(2 * alone[0] + alone[1], abs=1e-2)
        assert model.explain(text, heard).cost == pytest.approx(cost, abs=1e-2)


def test_members_keep_their_rules_lexicons_and_priors_on_disk(tmp_path):
    (tmp_path / "own.rules").write_text("flap: t -> dx [0.25]\n")
    ruled = gestfsm.train(
        "english/rules",
        corpus(("bat", "b ae dx"), ("bat", "b ae dx"), ("bad", "b ae d")),
        lexicon={"bat": "b ae t", "bad": ["b ae d", "b ae dx"]},
        word_prior=True,
        settings={"rules.rules_file": str(tmp_path / "own.rules")},
    )
    members = streams(words=["bad", "bat"]), ruled
    gestfsm.combine(*members).save(tmp_path / "model")
    (tmp_path / "own.rules").unlink()
    again = gestfsm.compile(tmp_path / "model")
    assert costs(again, "b ae dx") == pytest.approx(summed(members, [1, 1], "b ae dx"), abs=1e-2)
    # The rules cannot give this at all, so they abstain.
    assert costs(again, "p ae t") == pytest.approx(costs(members[0], "p ae t"), abs=1e-2)


def test_other_words_keep_the_weights(joined):
    words = ["cat", "tack"]
    members = [streams(variant, words) for variant in ("context", "async-segment")]
    found = costs(gestfsm.compile(joined, words=words), "t ae k")
    assert found == pytest.approx(summed(members, [1, 0.25], "t ae k"), abs=1e-2)


def test_a_combination_combines_further_with_the_grammars_weights(pair, joined):
    third = streams("sync-segment", settings={"combine_weight": 0.5})
    model = gestfsm.combine(joined, third)
    assert model.info()["members"] == {"streams": 1, "streams-2": 0.25, "streams-3": 0.5}
    expected = summed([*pair, third], [1, 0.25, 0.5], "k ae t")
    assert costs(model, "k ae t") == pytest.approx(expected, abs=1e-2)


def test_a_rescorer_proposes_nothing_and_has_no_graph(pair, joined):
    model = gestfsm.compile(joined, settings={"rescorers": "streams-2"})
    assert model.info()["arcs"] == pair[0].info()["arcs"] + 1
    assert costs(model, "p ae") == pytest.approx(costs(joined, "p ae"), abs=1e-2)


def test_training_trains_each_member(pair, joined):
    items = corpus(("cat", "k ae"), ("can't", "k ae_n t"), ("bat", "b ae dx"))
    expected = summed([gestfsm.train(member, items) for member in pair], [1, 0.25], "k ae")
    assert costs(gestfsm.train(joined, items), "k ae") == pytest.approx(expected, abs=1e-2)


@pytest.fixture(scope="module")
def competitors():
    """A sound model, and one whose lexicon has two words the wrong way round."""
    right = {"cat": "k ae t", "cap": "k ae p", "mat": "m ae t"}
    wrong = right | {"cat": right["cap"], "cap": right["cat"]}
    return [streams(words=None, lexicon=lexicon) for lexicon in (right, wrong)]


def test_the_table_of_who_errs_where(competitors):
    items = corpus(*[("cat", "k ae t")] * 3, *[("Mat.", "m ae t")] * 2, ("cap", "m ae t"))
    summary = gestfsm.combine(*competitors, weights=[3, 1]).evaluate(items, jobs=1).summary()
    assert summary["wrong"] == {"none": 2, "streams": 0, "streams-2": 3, "streams+streams-2": 1}
    alone = [model.evaluate(items).summary()["word_error"] for model in competitors]
    assert list(summary["member_word_error"].values()) == alone
    assert summary["word_error"] == alone[0]


def test_fitting_trusts_the_sound_member(competitors):
    items = corpus(*[("cat", "k ae t"), ("cap", "k ae p")] * 5)
    model = gestfsm.combine(*reversed(competitors), fit=items)
    wrong, right = model.info()["members"].values()
    assert right > 1.5 * wrong and right + wrong == pytest.approx(1, abs=0.01)
    assert model.evaluate(items).word_error == 0


def test_fitting_finds_the_weights_that_made_the_data():
    random, true = np.random.default_rng(0), np.array([1.2, 0.6, 0.2])
    examples = []
    for table in random.exponential(1.5, (3000, 4, 3)):
        probabilities = np.exp(-table @ true)
        examples.append(
            (table, np.arange(4) == random.choice(4, p=probabilities / probabilities.sum()))
        )
    assert fit_weights(examples, np.ones(3)) == pytest.approx(true / true.sum(), abs=0.03)


def test_members_that_cannot_go_together_are_refused(pair):
    spanish = gestfsm.compile("spanish/rules", words=["pan"])
    for members, cause in [
        ((pair[0], streams(words=WORDS[1:])), "model 2: lacks 'bad'.*--words"),
        ((pair[0], streams(syntax="loop")), "--syntax"),
        ((streams(words=["pan"]), spanish), "one language"),
    ]:
        with pytest.raises(gestfsm.Error, match=cause):
            gestfsm.combine(*members)


@pytest.mark.parametrize("weights", [[1], [0, 0], [1, -1], [1, math.nan], [1, math.inf]])
def test_bad_weights_are_refused(pair, weights):
    with pytest.raises(gestfsm.Error, match="weights"):
        gestfsm.combine(*pair, weights=weights)


def test_the_commands(run, tmp_path, pair):
    for name, model in zip("ab", pair, strict=True):
        model.save(tmp_path / name)
    (tmp_path / "dev.tsv").write_text("text\tphones\ncat\tk ae t\ntack\tt ae k\n")
    for output in ("m", "again"):
        run("combine", "a", "b", "--fit", "dev.tsv", "-o", output)
    for file in (tmp_path / "m").iterdir():
        assert file.read_bytes() == (tmp_path / "again" / file.name).read_bytes()
    facts = json.loads(run("info", "m", "--json").stdout)
    assert (facts["kind"], facts["words"]) == ("combination", len(WORDS))
    assert "\t1\tcat\t" in run("recognize", "m", "--phones", "k ae t").stdout
    assert "streams-2: cost" in run("explain", "m", "cat", "--phones", "k ae t").stdout
    assert run("variants", "m", "cat").stdout == run("variants", "a", "cat").stdout
    run("align", "m", "dev.tsv", "-o", "aligned")
    assert len(list((tmp_path / "aligned").glob("*.TextGrid"))) == 2
    for wrong in (["a"], ["a", "b", "--weights", "1"], ["a", "b", "--weights", "1,x"]):
        run("combine", *wrong, "-o", "n", status=2)
    run("combine", "a", "b", "--weights", "1,1", "--fit", "dev.tsv", "-o", "n", status=2)


def test_a_detector_of_another_language_is_refused():
    english = gestfsm.compile("english/rules", lexicon={"see": "s iy"})
    with pytest.raises(gestfsm.Error, match="model 2: its language is not the others'"):
        gestfsm.combine(english, gestfsm.compile("spanish/features"))
