"""Dictionaries as other tools and people write them, and the tables that gestfsm prints."""

import math

import pytest

import gestfsm
from gestfsm.formats.lexicon import read_lexicon


def read(folder, text):
    (folder / "my.dict").write_text(text)
    return [(entry.word, " ".join(entry.phones)) for entry in read_lexicon(folder / "my.dict")]


def baseforms(lexicon, language="english"):
    model = gestfsm.compile(f"{language}/rules", lexicon=lexicon, settings={"rules.rules_file": ""})
    return {word: " ".join(phones) for word, phones, _ in model.variants()}


@pytest.mark.parametrize(
    "written",
    [
        *(f"W AO1 {mark} T ER0" for mark in ".-·|/"),
        *("W AO1.T ER0", "W AO1|T ER0", "W-AO1 T-ER0", "W AO1 . T ER0 ."),
        *("/ˈwɔ.tɚ/", "w ɔ - t ɚ", "wɔ|tɚ"),
    ],
)
def test_syllable_marks_are_not_phones(tmp_path, written):
    (tmp_path / "my.dict").write_text(f"water\t{written}\n")
    assert baseforms(tmp_path / "my.dict") == {"water": "w ao t er"}


def test_a_bar_means_what_it_does_in_most_lines(tmp_path):
    syllables = "water W AO1 | T ER0\nbanana B AH0 | N AE1 | N AH0\nok OW1 | K EY1\n"
    assert read(tmp_path, syllables)[2:] == [("ok", "OW1 K EY1")]
    others = "the DH AH0 | DH IY0\neither IY1 DH ER0 | AY1 DH ER0\nare AA1 R | ER0\n"
    assert read(tmp_path, others)[4:] == [("are", "AA1 R"), ("are", "ER0")]


def test_tabs_between_syllables_are_named(tmp_path):
    with pytest.raises(gestfsm.Error, match="if the columns are syllables"):
        read(tmp_path, "water\tW AO1\tT ER0\n")


@pytest.mark.parametrize("separator", " \t")
@pytest.mark.parametrize("space", "\u3000\xa0\u2009")
def test_an_unusual_space_in_a_word_is_named(tmp_path, caplog, space, separator):
    read(tmp_path, f"go{separator}G OW1\nplan{space}b{separator}P L AE1 N B IY1\n")
    assert f"my.dict:2: 'plan' is followed by U+{ord(space):04X}" in caplog.text


def test_unusual_spaces_throughout_are_only_spaces(tmp_path, caplog):
    assert read(tmp_path, "go\xa0G\xa0OW1\nno\tN\xa0OW1\n") == [("go", "G OW1"), ("no", "N OW1")]
    assert not caplog.text


@pytest.mark.parametrize(("column", "cell"), [("", ""), ("\tsource", "\tguess")])
def test_a_table_of_costs_is_a_lexicon(tmp_path, column, cell):
    rows = [f"word\tphones\tcost{column}", f"a\tey\t3.000{cell}", f"a\tah\t2.000{cell}"]
    assert read(tmp_path, "\n".join(rows)) == [("a", "ey"), ("a", "ah")]
    probabilities = [entry.probability for entry in read_lexicon(tmp_path / "my.dict")]
    assert probabilities == pytest.approx([math.exp(-1), 1])


def test_the_silence_phones_of_a_kaldi_folder_are_no_speech(tmp_path):
    (tmp_path / "silence_phones.txt").write_text("PAUSE\nNSN LAU\n")
    (tmp_path / "optional_silence.txt").write_text("PAUSE\n")
    (tmp_path / "lexicon.txt").write_text("!SIL PAUSE\n<NOISE> NSN\n[ha] LAU\ngo G OW1\n")
    assert [entry.phones[0] for entry in read_lexicon(tmp_path)] == ["sil", "spn", "spn", "G"]
    assert baseforms(tmp_path) == {"go": "g ow"}


@pytest.mark.parametrize(
    "entries",
    [
        {"b ɑ ɹ n": "b aa r n", "b ɒ ɹ n": "b ao r n", "d ɒ ɡ": "d ao g", "cʷ ɪ k": "k w ih k"},
        {"l ɒ t": "l aa t", "θ ɒː t": "th ao t", "cʰ a t": "k ae t", "ɡ əw": "g ow"},
        {"t̪ ɪ n": "th ih n", "ʈʷ ɪ n": "t w ih n", "ʋ a n": "v ae n", "ɖ oː": "d ow"},
        {"a kp a": "aa k p aa", "i ɡb o": "iy g b ow"},
        {"s ɒ ɹ i": "s aa r iy", "θ ɔː t": "th ao t"},
    ],
    ids=["US", "UK", "India", "Nigeria", "Wiktionary"],
)
def test_a_dictionary_shows_its_dialect(entries):
    found = baseforms({f"w{k}": written for k, written in enumerate(entries)})
    assert list(found.values()) == list(entries.values())


ENGLISH = """a aː aj aw e eː ej i iː o oː ow u uː æ ɐ ɑ ɑː ɒ ɒː ɔ ɔj ə əw ɚ ɛ ɛː ɜ ɜː ɝ ɪ ʉ ʉː ʊ
    p pʰ pʲ pʷ t tʰ tʲ tʷ t̪ ʈ ʈʲ ʈʷ c cʰ cʷ k kʰ kʷ kp ʔ b bʲ d dʲ d̪ ɖ ɟ ɟʷ ɡ ɡʷ ɡb tʃ dʒ
    f fʲ v vʲ vʷ ʋ θ ð s z ʃ ʒ ç h m mʲ m̩ ɱ n n̩ ɲ ŋ l ɫ ɫ̩ ʎ ɹ ɾ ɾʲ ɾ̃ j w"""
SPANISH = (
    "a e i o u ã ẽ ĩ õ ũ j w p t̪ c k b d̪ ɟ ɡ β ð ɣ tʃ ɟʝ f v θ s z ʃ ç x h ʝ m ɱ n ɲ ŋ l ʎ ɾ r"
)


@pytest.mark.parametrize(("language", "phones"), [("english", ENGLISH), ("spanish", SPANISH)])
def test_the_phones_of_all_of_mfas_dialects_are_known(language, phones):
    lexicon = {f"w{k}": f"s {phone}" for k, phone in enumerate(phones.split())}
    assert len(baseforms(lexicon, language)) == len(lexicon)


def test_mfas_spanish_palatals_are_velars():
    found = baseforms({"queso": "c e s o", "gente": "ç e n t̪ e", "guiso": "ɟ i s o"}, "spanish")
    assert found == {"queso": "k e s o", "gente": "x e n t e", "guiso": "ɡ i s o"}
