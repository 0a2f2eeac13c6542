"""any/rules and any/phones take their phones, classes and units from the lexicon."""

from pathlib import Path

import pytest

import gestfsm
from gestfsm.grammar.settings import load_grammar
from gestfsm.language.any_language import with_inventory
from gestfsm.language.dictionaries import open_lexicons
from gestfsm.runtime.errors import Error


def resolved(phones, grammar="any/rules", texts=()):
    lexicon = phones if isinstance(phones, dict) else {"word": phones}
    grammar = load_grammar(grammar) if isinstance(grammar, str) else grammar
    return with_inventory(grammar, open_lexicons([lexicon], grammar), texts)


def said(model, word):
    return {" ".join(each.phones) for each in model.variants(word)}


def compiled(tmp_path, lexicon, rules):
    (tmp_path / "my.rules").write_text(rules)
    settings = {"rules.rules_file": str(tmp_path / "my.rules")}
    return gestfsm.compile("any/rules", lexicon=lexicon, settings=settings)


@pytest.mark.parametrize(
    ("alphabet", "phones", "nuclei"),
    [
        ("ipa", "tʰ a˥˩ t͡ɕ ɛ̃ː ŋ̍ aj ˈo ⁿd i̯ ç u35", "a˥˩ ɛ̃ː ŋ̍ aj ˈo u35"),
        ("arpabet", "K AE1 T AH0 AH1 NG", "AE AH"),
        ("arpabet", "k ae t s", "ae"),
        ("x-sampa", 't_h { r\\ @ "a: S 2: n= ? }', '{ @ "a: 2: n= }'),
        ("other", "zh ang1 ang4 y ong3 m a1 x ian4", "ang1 ang4 ong3 a1 ian4"),
        ("other", "0 1 2 17", ""),
        ("other", "м а ㄅ", ""),
    ],
)
def test_any_symbols_are_phones(alphabet, phones, nuclei, tmp_path):
    grammar = resolved(phones).table
    assert grammar["inventory"]["from_lexicon"]["alphabet"] == alphabet
    assert set(grammar["syllables"]["nuclei"]) == set(nuclei.split())
    first, rest = phones.split(" ", 1)
    model = compiled(tmp_path, {"word": phones}, f'"{first}" -> 0 / # _ [0.5]')
    model.save(tmp_path / "model")
    assert said(gestfsm.load(tmp_path / "model"), "word") == {phones, rest}


@pytest.mark.parametrize(
    ("name", "members"),
    [
        ("STOP", "p b t̪ kʰ ʔ"),
        ("AFFRICATE", "tʃ d͡z"),
        ("FRICATIVE", "s ɣ h ɕ"),
        ("SIBILANT", "tʃ d͡z s ɕ"),
        ("NASAL", "m ŋ̊"),
        ("LIQUID", "l ɾ ɹ"),
        ("GLIDE", "j w"),
        ("VOWEL", "i uː ã ɚ"),
        ("HIGH", "i uː"),
        ("VOICELESS", "p t̪ kʰ ʔ tʃ s h ɕ ŋ̊"),
    ],
)
def test_the_natural_classes_are_the_textbooks(name, members):
    grammar = resolved("p b t̪ kʰ ʔ tʃ d͡z s ɣ h ɕ m ŋ̊ l ɾ ɹ j w i uː ã ɚ")
    found = grammar.table["inventory"]["classes"][name]
    assert {phone.strip('"') for phone in found} == set(members.split())


def test_rules_name_classes_syllables_and_phones_that_the_lexicon_lacks(tmp_path):
    rules = "{STOP & VOICED} -> ʔ / _ .\nt -> ɾ / {VOWEL q} _ VOWEL"
    model = compiled(tmp_path, {"word": "b a d t a t a k"}, rules)
    assert said(model, "word") == {"b a ʔ t a ɾ a k"}
    model = compiled(tmp_path, {"word": "B AH1 T ER0 T IY1"}, "T -> DX / VOWEL _ VOWEL0")
    assert said(model, "word") == {"B AH1 DX ER0 T IY1"}


@pytest.mark.parametrize("typed", ["VOWLE", "vowel"])
def test_a_misspelt_class_is_no_phone(tmp_path, typed):
    with pytest.raises(Error, match=f"my.rules:1: unknown class or phone '{typed}'"):
        compiled(tmp_path, {"word": "a t a"}, f"t -> d / {typed} _")


def test_the_users_own_classes_stay_when_a_later_lexicon_adds_phones():
    own = load_grammar("any/rules").updated({"inventory.classes.NASAL": "m"})
    classes = resolved("ŋ o", resolved("m a n", own)).table["inventory"]["classes"]
    assert (classes["NASAL"], classes["VOWEL"]) == ("m", ["a", "o"])


def test_kaldis_silence_phones_are_not_phones(tmp_path):
    (tmp_path / "lexicon.txt").write_text("!SIL SIL\n<unk> spn\n[cough] CGH\nma m a\n")
    (tmp_path / "silence_phones.txt").write_text("SIL\nspn CGH\n")
    grammar = load_grammar("any/phones")
    grammar = with_inventory(grammar, open_lexicons([tmp_path], grammar))
    assert grammar.table["inventory"]["phones"] == ["a", "m"]


def test_words_for_phones_are_refused():
    with pytest.raises(Error, match="1,001 different phones"):
        resolved({f"w{k}": f"p{k}" for k in range(1001)})


def test_rare_phones_share_the_unit_of_a_near_neighbour():
    lexicon = {"often": "t a s i", "seldom": "tʰ aː m", "never": "z e"}
    units = resolved(lexicon, "any/phones", ["often"] * 20 + ["seldom"]).table["units"]
    assert units["shared"] == {"tʰ": "t", "aː": "a", "z": "s", "e": "a"}
    assert units["names"] == ["a", "i", "m", "s", "t"]  # nothing is near enough to m


def test_tones_are_pooled_where_each_is_rare():
    lexicon = {"a": "zh ang1 zh ang1", "b": "zh ang2", "c": "zh ong1"}
    units = resolved(lexicon, "any/phones", ["a b c"] * 8).table["units"]
    assert units["shared"] == {"ang2": "ang1"}


def test_a_phone_that_only_rules_write_starts_from_its_neighbour(tmp_path):
    (tmp_path / "my.rules").write_text("s -> z [0.5]")
    grammar = load_grammar("any/phones").updated({"rules.rules_file": str(tmp_path / "my.rules")})
    units = resolved("s a m", grammar, ["word"] * 20).table["units"]
    assert units["like"] == {"z": "s"} and "z" in units["names"]


def test_a_new_phone_with_no_neighbour_is_refused_with_a_remedy():
    trained = resolved("1 2", "any/phones", ["word"])
    with pytest.raises(Error, match=r"no phone '3'.*units.shared"):
        resolved("1 3", trained)
    grammar = resolved("1 3", trained.updated({'units.shared."3"': "2"}))
    assert grammar.table["inventory"]["phones"] == ["1", "2", "3"]


@pytest.mark.parametrize("name", ["any/rules", "any/phones"])
def test_the_commands_need_no_lexicon_to_describe_them(run, name):
    assert name in run("info").stdout
    assert "Any language" in run("info", name).stdout
    assert "lexicon" in run("compile", name, "-o", "model", status=1).output
    Path("my.toml").write_text(f'extends = "{name}"\nrules.rules_file = "my.rules"\n')
    Path("my.rules").write_text("{STOP & VOICED} -> 0 / VOWEL _\n")
    assert "no problems" in run("validate", name, "my.toml").output
    Path("my.rules").write_text("t -> d / VOWEL\n")
    assert "my.rules:1: each context needs" in run("validate", "my.toml", status=1).output
