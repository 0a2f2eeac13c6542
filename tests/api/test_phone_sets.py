"""Exports and labels in the user's own phones, or in those of another tool's model."""

import json
import logging
import zipfile

import pynini
import pytest

import gestfsm
from gestfsm.language.phone_spelling import PhoneSpeller
from gestfsm.language.target_phones import shipped_sets

NO_RULES = {"rules.rules_file": ""}
LADDER = {"ladder": "L AE1 D ER0", "latter": "L AE1 T ER0", "little": "L IH1 T AH0 L"}


def exported(model, folder, phone_set, **options):
    """Each word's pronunciations with their probabilities."""
    model.export("mfa", folder / "out.dict", phone_set=phone_set, **options)
    words = {}
    for line in (folder / "out.dict").read_text().splitlines():
        word, probability, phones = line.split("\t")
        assert phones not in words.setdefault(word, {})
        words[word][phones] = float(probability)
    return words


def plain(lexicon, grammar="english/rules"):
    return gestfsm.compile(grammar, lexicon=lexicon, settings=NO_RULES)


@pytest.fixture(scope="module")
def ladder():
    return gestfsm.compile("english/rules", lexicon=LADDER)


@pytest.mark.parametrize("phone_set", ["lexicon", "english_us_arpa", "librispeech"])
def test_variants_that_map_alike_share_their_probability(ladder, tmp_path, caplog, phone_set):
    with caplog.at_level(logging.INFO):
        words = exported(ladder, tmp_path, phone_set)
    assert words["ladder"] == {"L AE1 D ER0": 1}
    assert words["latter"] == pytest.approx({"L AE1 D ER0": 1, "L AE1 T ER0": 0.3 / 0.7}, abs=1e-5)
    assert "L IH1 T AH0 L" in words["little"]
    assert "mapped 5 " in caplog.text


def test_an_export_without_a_phone_set_warns_only_of_other_symbols(ladder, tmp_path, caplog):
    assert "l ae dx er" in exported(ladder, tmp_path, None)["ladder"]
    assert "--phone-set" in caplog.text
    caplog.clear()
    exported(plain({"cat": "k ae t"}), tmp_path, None)
    assert "--phone-set" not in caplog.text


def test_baseforms_that_differ_in_stress_outlast_nbest(tmp_path):
    model = gestfsm.compile("english/rules", words=["the"])
    words = exported(model, tmp_path, "english_us_arpa", nbest=1)
    assert set(words["the"]) == {"DH AH0", "DH AH1", "DH IY0"}


@pytest.mark.parametrize(
    ("grammar", "first", "second"),
    [("english", "bʲ i", "bʲ iː"), ("spanish", "k e", "c e"), ("spanish", "c e", "k e")],
)
def test_entries_that_read_alike_keep_their_spellings(tmp_path, grammar, first, second):
    lines = [f"word\t0.2\t{first}\n", f"word\t0.8\t{second}\n"]
    for name, text in zip("abc", [*lines, "".join(lines)], strict=True):
        (tmp_path / name).write_text(text)
    for lexicon in tmp_path / "c", [tmp_path / "a", tmp_path / "b"]:
        plain(lexicon, f"{grammar}/rules").save(tmp_path / "model")
        model = gestfsm.load(tmp_path / "model")
        assert exported(model, tmp_path, "lexicon", nbest=1) == {"word": {second: 1, first: 0.25}}
        assert len(exported(model, tmp_path, None)["word"]) == 1
        assert " ".join(gestfsm.pronounce(model, "word")[0].phones) == second


def test_learned_variants_get_stress(tmp_path):
    model = gestfsm.compile("english/streams", words=["probably", "and"])
    words = exported(model, tmp_path, "english_us_arpa")
    used = {phone for each in words.values() for phones in each for phone in phones.split()}
    assert used <= shipped_sets()["english_us_arpa"]["phones"]
    assert {"P R AA1 B AH0 B L IY2", "P R AA1 B L IY0", "P R AA1 B IY0"} <= set(words["probably"])
    assert {"AE1 N D", "AH0 N D", "EH0 N"} <= set(words["and"])
    assert all(len(each) <= 5 and max(each.values()) == 1 for each in words.values())


def test_ipa_keeps_its_own_symbols_beside_a_changed_phone(tmp_path):
    lexicon = {"quit": "cʷ ɪ t", "kitty": "cʰ ɪ tʲ i", "keep": "cʰ iː p"}
    words = exported(gestfsm.compile("english/rules", lexicon=lexicon), tmp_path, "english_us_mfa")
    assert set(words["quit"]) == {"cʷ ɪ t", "cʷ ɪ ʔ"}
    assert set(words["kitty"]) == {"cʰ ɪ tʲ i", "cʰ ɪ ɾʲ i"}
    assert set(words["keep"]) == {"cʰ iː p"}


@pytest.mark.parametrize(
    ("grammar", "word", "written", "phone_set", "expected"),
    [
        ("english", "keep", "K IY1 P", "english_us_mfa", "cʰ iː p"),
        ("english", "born", "B AO1 R N", "english_us_mfa", "b ɒ ɹ n"),
        ("english", "metal", "M EH1 T AH0 L", "english_us_mfa", "m ɛ t ə ɫ"),
        ("english", "begin", "bʲ ɪ ɟ ɪ n", "english_us_arpa", "B IH0 G IH1 N"),
        ("english", "zibble", "z ɪ b ɫ̩", "english_us_arpa", "Z IH1 B AH0 L"),
        ("english", "few", "fʲ ʉː", "english_us_arpa", "F Y UW1"),
        ("english", "choice", "/ˈtʃɔɪs/", "lexicon", "tʃ ɔɪ s"),
        ("english", "water", "W AO1.T ER0", "lexicon", "W AO1 T ER0"),
        ("spanish", "queda", "k e1 d a0", "spanish_mfa", "c e ð a"),
        ("spanish", "gente", "ç e n t̪ e", "spanish_mfa", "ç e n t̪ e"),
    ],
)
def test_a_baseform_in_another_set(tmp_path, grammar, word, written, phone_set, expected):
    model = plain({word: written}, f"{grammar}/rules")
    assert exported(model, tmp_path, phone_set) == {word: {expected: 1}}


PHONES = ["L", "AE1", "D", "T", "ER0", "IH1", "AH0"]
POSITIONS = ["_B", "_E", "_I", "_S"]
KALDI = ["<eps>", *(p + s for p in ("SIL", "NSN") for s in ["", *POSITIONS])]
KALDI += [*(phone + suffix for phone in [*PHONES, "ZH"] for suffix in POSITIONS), "#0"]
FILES = {
    "list": "\n".join(PHONES),
    "line": " ".join(PHONES),
    "kaldi": "".join(f"{symbol} {k}\n" for k, symbol in enumerate(KALDI)),
    "dictionary": "".join(f"{word}\t{phones}\n" for word, phones in LADDER.items()),
}


@pytest.mark.parametrize("kind", [*FILES, "phones.txt", "meta.json"])
def test_every_kind_of_file_names_the_same_set(ladder, tmp_path, kind):
    if kind in FILES:
        (tmp_path / "set").write_text(FILES[kind])
    else:
        with zipfile.ZipFile(tmp_path / "set", "w") as archive:
            text = FILES["kaldi"] if kind == "phones.txt" else json.dumps({"phones": PHONES})
            archive.writestr(f"model/{kind}", text)
    assert exported(ladder, tmp_path, tmp_path / "set") == exported(ladder, tmp_path, "lexicon")


def test_a_word_that_the_set_cannot_say_is_reported(ladder, tmp_path, caplog):
    (tmp_path / "set").write_text("L\nAE1\nD\nT\nER0\n")
    assert set(exported(ladder, tmp_path, tmp_path / "set")) == {"ladder", "latter"}
    assert "left out 1 words, such as 'little'" in caplog.text


def test_bad_phone_sets_are_refused(ladder, tmp_path):
    (tmp_path / "set").write_text(FILES["list"])
    zipfile.ZipFile(tmp_path / "empty.zip", "w").close()
    for name, cause in {
        "english_arpa": "english_us_arpa",
        "spanish_mfa": "cannot say most",
        tmp_path / "empty.zip": "no MFA model",
    }.items():
        with pytest.raises(gestfsm.Error, match=cause):
            exported(ladder, tmp_path, name)
    with pytest.raises(gestfsm.Error):
        ladder.export("mfa", tmp_path / "set", phone_set=tmp_path / "set")
    assert (tmp_path / "set").read_text() == FILES["list"]


def test_kaldi_keeps_the_ids_and_silences_of_an_existing_model(ladder, tmp_path):
    (tmp_path / "phones.txt").write_text(FILES["kaldi"])
    ladder.export("kaldi", tmp_path / "data", phone_set=tmp_path / "phones.txt")
    assert (tmp_path / "data/lang/phones.txt").read_text().startswith(FILES["kaldi"])
    assert (tmp_path / "data/dict/optional_silence.txt").read_text() == "SIL\n"
    assert "<unk> NSN\n" in (tmp_path / "data/dict/lexicon.txt").read_text()


def test_kaldi_has_every_spelling_of_a_word_in_l_and_g(tmp_path):
    model = gestfsm.compile("english/rules", words=["GO", "Go", "HOME"], syntax="loop")
    model.export("kaldi", tmp_path / "data", phone_set="librispeech")
    lang = tmp_path / "data/lang"
    words = pynini.SymbolTable.read_text(str(lang / "words.txt"))
    both = pynini.Fst.read(str(lang / "L.fst")) @ pynini.Fst.read(str(lang / "G.fst"))
    said = {words.find(arc.olabel) for state in both.states() for arc in both.arcs(state)}
    assert said == {"<eps>", "GO", "Go", "HOME"}


@pytest.mark.parametrize(
    ("written", "phones", "labels"),
    [
        ("W AO1 T ER0", "w ao dx er", "W AO1 T ER0"),
        ("B AH1 T AH0 N", "b ah q en", "B AH1 T N"),
        ("G OW1 IH0 NG", "g ow ix n", "G OW1 IH0 N"),
        ("kʰ a ɪ t", "k ay", "kʰ aɪ"),
        ("cʷ ɪ k", "k w ih k", "k w ɪ k"),
    ],
)
def test_each_aligned_phone_gets_one_label(written, phones, labels):
    speller = PhoneSpeller(plain({"word": written})._language, "lexicon")
    assert speller.aligned("word", phones.split()) == labels.split()
