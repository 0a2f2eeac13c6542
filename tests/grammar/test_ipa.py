"""English in IPA, and in the symbols of TIMIT and Buckeye, against the ARPAbet that it means."""

from pathlib import Path

import pytest

import gestfsm
from gestfsm.formats.lexicon import read_cmudict, read_lexicon
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import load_grammar

ENGLISH = Inventory(load_grammar("english/language"))


@pytest.mark.parametrize(
    ("ipa", "arpabet"),
    [
        ("t͡ʃ ɔ ɪ s", "ch oy s"),  # WikiPron, broad
        ("tʰ a ɪ̯ ʔ n̩", "t ay q en"),  # and narrow
        ("b æ̃ ɾ̃ ɚ", "b ae_n nx er0"),
        ("d̠͡ɹ̠ ˔ʷ ɑ ˞ p", "d r aa r p"),
        ("cʰ ej dʒ", "k ey jh"),  # MFA
        ("ɲ ʉː", "n uw"),
        ("/əˈbaʊt/", "ah0 b aw1 t"),
        ("ˌθɝˈtin", "th er2 t iy1 n"),
        ("ˈs ɪ t i", "s ih1 t iy0"),
        ("n ʌ t ʃ ɛ l", "n ah t sh eh l"),
        ("d ɹ ɔ ɪ ŋ", "d r ao ih ng"),
        ("b i t", "b iy t"),
        (r"\sh \ic p", "sh ih p"),  # Praat's trigraphs
        (r"\'1k\ae\~^t", "k ae1_n t"),
    ],
)
def test_a_lexicon_in_ipa(ipa, arpabet):
    assert " ".join(ENGLISH.baseform(ipa.split())) == arpabet


@pytest.mark.parametrize(
    ("phones", "message"),
    [
        ("k ae t a", "unknown phone 'a'"),
        ("kat", "unknown phone 'kat'"),
        (r"k \ae \O.", "Praat's trigraphs for 'ʘ'"),
        (r"k ae \qq", "not one of Praat's backslash trigraphs"),
        (r"k \ae n ay", "is IPA, and 'ay' is not"),
        ("k æ ʘ", "unknown phone 'ʘ'"),
        ("k æ n ay", "'æ' is IPA, and 'ay' is not"),
    ],
)
def test_a_mistake_is_not_taken_for_ipa(phones, message):
    with pytest.raises(gestfsm.Error, match=message):
        ENGLISH.baseform(phones.split())


@pytest.mark.parametrize(
    ("written", "phones", "durations"),
    [
        ("sil b a ɪ t͡s", "sil b ay t s", (10, 20, 70, 25, 25)),
        ("ə sp ɜ ˞", "ax sp er", (10, 20, 70)),
        ("h# tcl t aen kcl", "h# t aen kcl", (10, 50, 40, 50)),
    ],
)
def test_phones_keep_the_time_of_their_symbols(written, phones, durations):
    symbols = tuple(written.split())
    lengths = (10, 20, 30, 40, 50)[: len(symbols)]
    item = ENGLISH.respelt(gestfsm.Item("1", "", phones=symbols, durations_ms=lengths))
    assert (" ".join(item.phones), item.durations_ms) == (phones, durations)


@pytest.mark.parametrize(
    ("written", "phones", "warned"),
    [
        ("sil breath dh i s w @ z ii z iy", "sil breath dh ih s w ax z iy z iy", True),
        ("n ow uh i@", "n aw ah ih ax", True),
        ("n ow uh", "n ow uh", False),  # ARPAbet
        ("b i t a", "b iy t aa", False),  # IPA
        ("k ae t @", "k ae t @", False),  # a mistake
    ],
)
def test_mochas_names_are_tried_last(written, phones, warned, caplog):
    inventory = Inventory(load_grammar("english/language"))
    for _ in range(2):
        item = inventory.respelt(gestfsm.Item("1", "f:1", phones=tuple(written.split())))
    assert " ".join(item.phones) == phones
    assert caplog.text.count("f:1: read as MOCHA's phones") == warned


def test_trigraphs_where_the_phones_are_ipa():
    spanish = Inventory(load_grammar("spanish/language"))
    assert spanish.baseform([r"a1", r"\nj", r"o\~^", r"\tf"]) == ("a1", "ɲ", "o", "θ")


def test_ipa_gives_the_same_model_and_answers(run):
    Path("a").write_text("city S IH1 T IY0\nabout AH0 B AW1 T\ncan't K AE1 N T\n")
    Path("b").write_text("city\tˈsɪti\nabout\tə ˈb a ʊ t\ncan’t\tˈk æ n t\n<unk>\tspn\n", "utf-8")
    answers = []
    for name, heard in ("a", "ax b aw q"), ("b", "ə b a ʊ̯ ʔ"):
        run("compile", "english/streams", "--set=phone_model=", "--lexicon", name, "-o", name * 2)
        answers.append(run("recognize", name * 2, "--phones", heard, "--nbest", 3).stdout)
    assert Path("aa/graph.fst").read_bytes() == Path("bb/graph.fst").read_bytes()
    assert answers[0] == answers[1] and "1\tabout" in answers[0]


def test_wiktionarys_narrow_transcriptions_are_recognised(shared):
    entries = read_lexicon(shared / "wikipron" / "english-narrow.tsv")
    assert all(ENGLISH.baseform(entry.phones) for entry in entries)
    known = {entry.word for entry in read_cmudict()}
    sample = [entry for entry in entries if entry.word in known][::5]
    items = [gestfsm.Item(e.where, e.where, e.word, phones=e.phones) for e in sample]
    model = gestfsm.compile("english/streams", words=[entry.word for entry in sample])
    assert model.evaluate(items).summary()["word_error"] < 15
