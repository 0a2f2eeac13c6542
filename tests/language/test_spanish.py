import random
import re
import runpy
from itertools import product
from pathlib import Path

import pytest

import gestfsm
from gestfsm.grammar.settings import load_grammar
from gestfsm.language.demisyllables import demisyllables
from gestfsm.language.preparation import prepare_language

RECIPES = Path(__file__).resolve().parents[2] / "recipes"
# Syllables between dots, with a mark before the stressed ones.
SPELLINGS = {
    "casa": "ˈka.sa",
    "cantan": "ˈkan.tan",
    "reloj": "re.ˈlox",
    "cantabais": "kan.ˈta.bais",
    "estoy": "es.ˈtoi",
    "muy": "ˈmwi",
    "y": "i",
    "aire": "ˈai.ɾe",
    "país": "pa.ˈis",
    "ciudad": "θju.ˈdad",
    "guerra": "ˈɡe.ra",
    "pingüino": "pin.ˈɡwi.no",
    "gente": "ˈxen.te",
    "honra": "ˈon.ra",
    "hielo": "ˈʝe.lo",
    "chillar": "t͡ʃi.ˈʝaɾ",
    "enviar": "em.ˈbjaɾ",
    "extraño": "eɡs.ˈtɾa.ɲo",
    "psicología": "si.ko.lo.ˈxi.a",
    "rápidamente": "ˈra.pi.da.ˈmen.te",
    "¡MÉXICO!": "ˈme.xi.ko",
    "São": "ˈsa.o",
    "whisky": "ˈwis.ki",
    "DVD": "ˈde.ˈu.be.ˈde",
    "físico-químico": "ˈfi.si.ko.ˈki.mi.ko",
}
UNITS = """cero uno dos tres cuatro cinco seis siete ocho nueve diez once doce trece catorce quince
dieciséis diecisiete dieciocho diecinueve veinte veintiuno veintidós veintitrés veinticuatro
veinticinco veintiséis veintisiete veintiocho veintinueve"""
TENS = "treinta cuarenta cincuenta sesenta setenta ochenta noventa"
HUNDREDS = """ciento doscientos trescientos cuatrocientos quinientos seiscientos setecientos
ochocientos novecientos mil"""


def in_words(number):
    if number < 30:
        return UNITS.split()[number]
    if number < 100:
        return TENS.split()[number // 10 - 3] + f" y {in_words(number % 10)}" * (number % 10 > 0)
    rest = f" {in_words(number % 100)}" * (number % 100 > 0)
    return "cien" if number == 100 else HUNDREDS.split()[number // 100 - 1] + rest


def pronunciations(language, text):
    """Every phone string of a sentence, from the paths of its own small transducer."""
    graph, units = language.restricted_to(text.split()).transducer()
    leaving = graph.arcs_by_state()

    def walk(state):
        if graph.final[state] < float("inf"):
            yield ()
        for arc in leaving[state]:
            head = (units[graph.input[arc] - 1].phone,) if graph.input[arc] else ()
            yield from (head + tail for tail in walk(graph.target[arc]))

    return {" ".join(phones) for phones in walk(graph.start)}


@pytest.fixture(scope="module")
def spelt():
    return prepare_language(load_grammar("spanish/rules"), words=list(SPELLINGS))


@pytest.fixture(scope="module")
def numbers():
    return prepare_language(load_grammar("spanish/numbers"))


@pytest.mark.parametrize(("token", "expected"), SPELLINGS.items())
def test_spelling_gives_phonemes_syllables_and_stress(spelt, token, expected):
    [(phones, *_)] = spelt.lexicon[spelt.find(token)]
    syllables = spelt.phonology.syllabifier.split(phones)
    shown = (
        "ˈ" * ("1" in peak) + "".join([*onset, peak, *coda]) for onset, peak, coda in syllables
    )
    assert re.sub("[01]", "", ".".join(shown)) == expected


def test_seseo_is_a_setting():
    settings = {"spelling.seseo": True}
    model = gestfsm.compile("spanish/rules", words=["caza", "piscina"], settings=settings)
    assert [" ".join(v.phones) for v in model.variants()] == ["k a s a", "p i s i n a"]


def test_other_scripts_are_refused_by_name():
    with pytest.raises(gestfsm.Error, match="'жук' is not in the spelling rules"):
        gestfsm.compile("spanish/rules", words=["жук"])


def test_finer_diacritics_are_accepted():
    model = gestfsm.compile("spanish/rules", words=["cantado", "cantando"])
    assert model.recognize("k ã n̪ t̪ a ð̞ o")[0].text == "cantado"


@pytest.mark.parametrize(
    ("text", "said", "never"),
    [
        ("dos siete", "d o s j e t e", "d o j e t e"),
        ("ciento ocho", "θ j e n t o t͡ʃ o", "θ j e n t t͡ʃ o"),
        ("dos mil", "d o z m i l", "ð o z m i l"),
        ("treinta y uno", "t ɾ e i n t a j u n o", "t ɾ e i n t a u n o"),
        ("uno veinte", "u n o β e i n t e", "u n o e i n t e"),
        ("cien veinte", "θ j e m b e i n t e", "θ j e m β e i n t e"),
        ("cien cuatro", "θ j e ŋ k w a t ɾ o", "θ j e m k w a t ɾ o"),
    ],
)
def test_rules_cross_words(numbers, text, said, never):
    found = pronunciations(numbers, text)
    assert said in found
    assert never not in found


def test_demisyllables_follow_resyllabification(numbers):
    phones = ["d", "o", "s", "o", "t͡ʃ", "o", "t", "ɾ", "e", "i", "n", "t", "a"]
    units = ["d.o-", "-o", "s.o-", "-o", "t͡ʃ.o-", "-o", "t.ɾ.e-", "-e.i.n", "t.a-", "-a"]
    assert demisyllables(phones, numbers.phonology.syllabifier) == units
    model = gestfsm.compile("spanish/numbers", settings={"units": "demisyllables"})
    assert len(model.scores(" ".join(phones))) == len(units)
    assert model.recognize(" ".join(phones))[0].text == "dos ocho treinta"


def test_the_syntax_is_the_numbers_and_no_more():
    model = gestfsm.compile("spanish/numbers", settings={"language.closure": False})
    words = model.fst.project("output").rmepsilon().optimize()
    found = set(words.paths(output_token_type=model.fst.output_symbols()).ostrings())
    assert found == set(map(in_words, range(1001)))


def test_each_number_is_recognised_from_each_of_its_pronunciations(numbers):
    phones = gestfsm.compile("spanish/numbers")
    halves = gestfsm.compile("spanish/numbers", settings={"units": "demisyllables"})
    for number in range(1001):
        for said in pronunciations(numbers, in_words(number)):
            assert phones.recognize(said)[0].text == in_words(number), said
            assert halves.recognize(said)[0].text == in_words(number), said


@pytest.mark.parametrize("labels", ["early", "first"])
def test_demisyllables_keep_the_words_of_random_sentences(spelt, labels):
    settings = {"units": "demisyllables", "language.word_labels": labels}
    model = gestfsm.compile("spanish/rules", words=spelt.lexicon, syntax="loop", settings=settings)
    rng = random.Random(0)
    for _ in range(25):
        text = " ".join(rng.choices(list(spelt.lexicon), k=3))
        said = rng.choice(sorted(pronunciations(spelt, text)))
        assert text in [each.text for each in model.recognize(said, 3)], said


def test_the_table_of_the_numbers_recipe_is_what_it_prints(tmp_path, capsys):
    for units, labels in product(["phones", "demisyllables"], ["early", "first"]):
        settings = {"units": units, "language.word_labels": labels}
        model = gestfsm.compile("spanish/numbers", settings=settings)
        model.export("far", tmp_path / f"{units}-{labels}.far")
    runpy.run_path(RECIPES / "spanish-numbers" / "table.py")["main"](tmp_path)
    table = capsys.readouterr().out
    assert "S early" in table
    assert table in (RECIPES / "spanish-numbers" / "README.md").read_text()


@pytest.mark.parametrize(
    ("name", "settings", "least"),
    [("broad", {"rules.rules_file": ""}, 0.985), ("narrow", {}, 0.97)],
)
def test_wikipron(shared, name, settings, least):
    score = runpy.run_path(RECIPES / "wikipron" / "score.py")
    reference = score["read"](shared / "wikipron" / f"spanish-{name}.tsv")
    words = list(reference)[::4]
    variants = list(gestfsm.compile("spanish/rules", words=words, settings=settings).variants())
    right = {w for w, phones, _ in variants if score["plain"](" ".join(phones)) in reference[w]}
    assert len(right) >= least * len(words)
    assert len(variants) <= 3 * len(words)
