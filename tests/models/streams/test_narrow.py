"""The narrow variant, over a phone model of synthetic speech in which each phone is a tone."""

import math
from pathlib import Path

import numpy as np
import pynini
import pytest
import soundfile

import gestfsm
from gestfsm.formats.text import read_text
from gestfsm.formats.textgrid import phone_and_word_tiers
from gestfsm.fst.operations import bare_fst
from gestfsm.models.streams.narrow import acoustics

RELEASED = Path(__file__).parents[2] / "released" / "format-1"
HERTZ = {"b": 300, "iy": 700, "ah": 1200, "m": 1800, "t": 2500, "s": 3200, "q": 2300}
LEXICON = {"bee": "b iy1", "sum": "s ah1 m", "seat": "s iy1 t", "must": "m ah1 s t"}
PHONES = """
extends = "english/language"
kind = "phones"
units = { names = "b iy ah m t s", shared = { q = "t" }, unknown = "spn" }
observation = { model = "gmm", gaussians = 1 }
training.passes = 2
"""


def say(path, text, seed=0, **said):
    """Returns an item whose words are said as in the lexicon, but for those of `said`."""
    random = np.random.default_rng(seed)
    words = [(LEXICON | said)[word].replace("1", "").split() for word in text.split()]
    phones = [phone for word in words for phone in ["", *word]] + [""]
    lengths = random.integers(700, 1100, len(phones)) + [1200 * (not p) for p in phones]
    hertz = np.repeat([HERTZ.get(phone, 0) for phone in phones], lengths)
    tone = np.sin(2 * np.pi * np.cumsum(hertz) / 8000) * (hertz > 0)
    soundfile.write(path, 0.3 * tone + random.normal(0, 0.003, len(tone)), 8000)
    return gestfsm.Item(path.stem, str(path), text, path=path)


def corpus(folder, count, **said):
    texts = (" ".join(np.random.default_rng(k).permutation([*LEXICON])) for k in range(count))
    return [say(folder / f"{k}.wav", text, k, **said) for k, text in enumerate(texts)]


def phones_said(model, item, folder):
    """Returns each word with the phones that `align` writes within it."""
    model.align([item], folder, guess=False)
    grid = folder / f"{item.id}.TextGrid"
    phones, words = phone_and_word_tiers(read_text(grid), grid)
    return [
        (word, " ".join(phone for time, _, phone in phones if start <= time < end and phone))
        for start, end, word in words
        if word
    ]


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tones")
    (folder / "phones.toml").write_text(PHONES)
    gestfsm.train(folder / "phones.toml", corpus(folder, 12), lexicon=LEXICON).save(folder / "m")
    return {"phone_model": str(folder / "m")}


@pytest.fixture(scope="module")
def model(settings):
    return gestfsm.compile("english/narrow", lexicon=LEXICON, syntax="loop", settings=settings)


@pytest.fixture(scope="module")
def shipped():
    exact = {"weight": 1, "deletion_cost": 0, "threshold": 1e-6}
    exact |= {f"bonus.{phone}": 0 for phone in ("el", "em", "en", "ix", "nx", "q")}
    settings = {f"narrow.{key}": value for key, value in exact.items()}
    return gestfsm.compile("english/narrow", words=["a"], settings=settings)


def surface(model, text):
    """Returns the function from phones with their positions to their summed probability."""
    language = model._language.covering([text]).restricted_to(text.split())
    graph, _ = model._kind.surface_language(language).transducer()
    fst = pynini.arcmap(bare_fst(graph), map_type="to_log")

    def probability(phones):
        labels = "".join(f"[{graph.input_symbols.index(phone)}]" for phone in phones.split())
        paths = pynini.accep(labels, arc_type="log") @ fst
        if paths.start() < 0:
            return 0.0
        return math.exp(-float(pynini.shortestdistance(paths, reverse=True)[paths.start()]))

    return probability


def test_the_surface_transducer_has_the_probabilities_of_the_model_run_forwards(shipped):
    language = shipped._language.covering(["blast"])
    probability, ratios = surface(shipped, "blast"), []
    for _, (first, *inner, last), cost in shipped._kind.variants(language, ["blast"], 8):
        phones = [f"{first}_B", *(f"{phone}_I" for phone in inner), f"{last}_E"]
        ratios.append(probability(" ".join(phones)) / math.exp(-cost))
    assert ratios == pytest.approx([ratios[0]] * 8, rel=0.03)
    assert 0.8 < ratios[0] <= 1


def test_the_next_word_decides_between_a_flap_and_a_stop(shipped):
    def odds(word, phones):
        probability = surface(shipped, f"get {word}")
        flap, stop = (probability(f"g_B eh_I {phone}_E {phones}") for phone in ("dx", "t"))
        return flap / stop

    assert odds("up", "ah_B p_E") > 1 > 10 * odds("some", "s_B ah_I m_E")


def test_a_phone_belongs_to_its_own_word_and_no_word_vanishes(shipped):
    probability = surface(shipped, "last a")
    assert probability("l_B ae_I s_E ax_S") > 1e-3
    assert probability("l_B ae_I s_I t_E") == 0
    assert probability("l_B ae_E s_B ax_E") < 1e-3 * probability("l_B ae_I s_E ax_S")


@pytest.mark.parametrize("must", ["m ah s t", "m ah s"])
def test_the_sound_chooses_the_variant(model, tmp_path, must):
    item = say(tmp_path / "a.wav", "must bee", must=must)
    assert phones_said(model, item, tmp_path / "out") == [("must", must), ("bee", "b iy")]
    assert model.recognize(item.path)[0].text == "must bee"


def test_a_threshold_of_one_leaves_the_dictionary(model, tmp_path):
    strict = gestfsm.compile(model, settings={"narrow.threshold": 1})
    item = say(tmp_path / "a.wav", "must bee", must="m ah s")
    assert phones_said(strict, item, tmp_path / "out")[0] == ("must", "m ah s t")


def test_an_unknown_word_is_garbage_between_variants(model, tmp_path):
    item = say(tmp_path / "a.wav", "must xqzv bee", must="m ah s", xqzv="t iy m ah")
    found = phones_said(model, item, tmp_path / "out")
    assert found == [("must", "m ah s"), ("xqzv", "spn"), ("bee", "b iy")]


def test_training_learns_how_the_speakers_say_their_words(model, settings, tmp_path):
    items = corpus(tmp_path, 8, must="m ah s", seat="s iy q")
    # Both phones borrow one unit at first, so only the costs can start to tell them apart.
    settings = settings | {"narrow.new_unit_count": 5, "narrow.bonus.q": 3}
    settings |= {"context.steps": 5, "context.rounds": 1, "context.attested_strength": 2}
    gestfsm.train("english/narrow", items, lexicon=LEXICON, settings=settings).save(tmp_path / "m")
    trained = gestfsm.load(tmp_path / "m")

    def best(each):
        return {variant.word: " ".join(variant.phones) for variant in each.variants(nbest=1)}

    assert best(model)["seat"] == "s iy t"
    assert best(trained) == {"bee": "b iy", "sum": "s ah m", "seat": "s iy q", "must": "m ah s"}
    trained.export("mfa", tmp_path / "learned.dict")
    rows = [row.split("\t") for row in read_text(tmp_path / "learned.dict").splitlines()]
    assert next(row[-1] for row in rows if row[0] == "seat") == "s iy q"
    assert "q" in trained._kind.phone_model.units.names
    assert "q" not in model._kind.phone_model.units.names
    with pytest.raises(gestfsm.Error, match="not the one that this model was trained with"):
        gestfsm.compile(trained, settings={"phone_model": "english/phones"})


def test_a_new_unit_starts_with_the_scores_of_the_one_that_it_borrowed(shipped):
    kind = shipped._kind
    old = kind.phone_model
    new = acoustics.phone_model(kind.grammar, {}, acoustics.with_units(old, ["q", "t", "ix"]))
    assert new.units.names == [*old.units.names, "ix", "q"]
    assert not set(new.classes_anywhere("q")) & set(new.classes_anywhere("t"))
    speech = next(old.observe([gestfsm.Item("sum", "sum", "", path=RELEASED / "sum.wav")]))
    for before, after in [("ih t s", "ix q s"), ("t ih t", "q ih t")]:
        expected = old.scorer(old.tying[old.states_of(*before.split())])(speech)
        found = new.scorer(new.tying[new.states_of(*after.split())])(speech)
        np.testing.assert_allclose(found, expected, atol=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"phone_model": ""}, "must name a trained phone model"),
        ({"phone_model": "any/phones"}, "phone"),
        ({"narrow.wieght": 1}, "weight"),
        ({"narrow.bonus.xx": 1}, "narrow.bonus.xx"),
    ],
)
def test_a_faulty_setting_is_named(change, message):
    with pytest.raises(gestfsm.Error, match=message):
        gestfsm.compile("english/narrow", words=["a"], settings=change)
