"""Words as people write them: numbers, parts, clitics, markup, pooled lexicons and guesses."""

import itertools
import logging
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from praatio.textgrid import openTextgrid

import gestfsm
from gestfsm.formats.lexicon import read_lexicon
from gestfsm.grammar.settings import load_grammar
from gestfsm.language import guessing
from gestfsm.language.defaults import default_dictionary
from gestfsm.language.g2p import g2p_for
from gestfsm.language.language import Language
from gestfsm.language.preparation import for_transcripts, prepare_language
from gestfsm.language.readings import Readings, words_table

ENGLISH = load_grammar("english/rules")
RELEASED = Path(__file__).parents[1] / "released" / "format-1"
# A language whose spelling is regular, in IPA, so that the right guess is known.
SOUNDS = {"p": "p", "t": "t", "k": "k", "x": "ʃ", "a": "æ", "i": "ɪ", "u": "ʊ"}
REGULAR = {
    "".join(word): " ".join(SOUNDS[letter] for letter in word)
    for word in itertools.product("ptkx", "aiu", "ptkx")
}
ARPA = "\\data\\\nngram 1={}\n\n\\1-grams:\n-1 </s>\n-99 <s>\n{}\n\\end\\\n"


def said(word, source="english/rules", **options):
    return [" ".join(each.phones) for each in gestfsm.pronounce(source, word, nbest=200, **options)]


def unigrams(path, *words):
    path.write_text(ARPA.format(len(words) + 2, "".join(f"-0.5 {word}\n" for word in words)))
    return path


@pytest.fixture(scope="module")
def read():
    """Returns the readings of a number in a language."""
    grammars = {name: load_grammar(f"{name}/rules") for name in ("english", "spanish")}
    rules = {name: Readings(words_table(g, default_dictionary(g))) for name, g in grammars.items()}
    return lambda name, form: [" ".join(each.words) for each in rules[name].read("numbers", form)]


@pytest.mark.parametrize(
    ("language", "form", "readings"),
    [
        ("english", "1905", "nineteen oh five|one thousand nine hundred and five|one nine oh five"),
        ("english", "2005", "two thousand five|twenty oh five"),
        ("english", "1,200", "one thousand two hundred|twelve hundred"),
        ("english", "0.05", "zero point zero five|point oh five"),
        ("english", "-5", "minus five"),
        ("english", "101st", "one hundred and first"),
        ("english", "1990s", "nineteen nineties"),
        ("english", "$1.05", "one dollar and five cents|a dollar five"),
        ("english", "$5 million", "five million dollars"),
        ("english", "2.5%", "two point five percent|two and a half percent"),
        ("english", "1km", "one kilometer"),
        ("english", "9:05", "nine oh five"),
        ("english", "5-10", "five to ten|five ten"),
        ("spanish", "21", "veintiuno|veintiún|veintiuna"),
        ("spanish", "1905", "mil novecientos cinco|mil novecientas cinco"),
        ("spanish", "1.234,5", "mil doscientos treinta y cuatro coma cinco"),
        ("spanish", "21.ª", "vigésima primera"),
        ("spanish", "3er", "tercer"),
        ("spanish", "2,50€", "dos euros con cincuenta"),
        ("spanish", "$1000000", "un millón de dólares|un millón de pesos"),
        ("spanish", "100%", "cien por ciento|cien por cien"),
    ],
)
def test_a_number_has_these_readings_the_usual_one_first(read, language, form, readings):
    found, readings = read(language, form), readings.split("|")
    assert found[0] == readings[0] and set(readings) <= set(found)


def test_a_rare_reading_costs_more():
    rows = gestfsm.pronounce("english/rules", "222", nbest=99)
    assert rows[0].cost == 0 and " ".join(rows[-1].phones) == "T UW1 T UW1 T UW1"
    assert rows[-1].cost == pytest.approx(4)


def value_of(words, names):
    """Adds up number words, with no use of the rules."""
    total = group = 0
    for value in (names[word] for word in words if word not in ("and", "y")):
        if value == "hundred":
            group *= 100
        elif value < 1000:
            group += value
        else:
            smaller = total % value + group
            total, group = total - total % value + max(smaller, 1) * value, 0
    return total + group


def counted(text, step=1):
    return {word: step * k for k, words in enumerate(text.split()) for word in words.split("/")}


NAMES = {
    "english": counted(
        "- one/a two three four five six seven eight nine ten eleven twelve thirteen fourteen "
        "fifteen sixteen seventeen eighteen nineteen"
    )
    | counted("- - twenty thirty forty fifty sixty seventy eighty ninety", 10)
    | {"hundred": "hundred", "thousand": 10**3, "million": 10**6, "billion": 10**9},
    "spanish": counted(
        "- uno/un dos tres cuatro cinco seis siete ocho nueve diez once doce trece catorce quince "
        "dieciséis diecisiete dieciocho diecinueve veinte veintiuno/veintiún veintidós veintitrés "
        "veinticuatro veinticinco veintiséis veintisiete veintiocho veintinueve"
    )
    | counted("- - - treinta cuarenta cincuenta sesenta setenta ochenta noventa", 10)
    | counted(
        "- cien/ciento doscientos trescientos cuatrocientos quinientos seiscientos setecientos "
        "ochocientos novecientos",
        100,
    )
    | {"mil": 10**3, "millón": 10**6, "millones": 10**6},
}


@given(st.sampled_from(list(NAMES)), st.lists(st.sampled_from("0011123456789"), max_size=11))
def test_a_cardinal_adds_up_to_its_number(read, language, digits):
    number = int("".join(digits) or 0) + 1
    assert value_of(read(language, f"{number:,}")[0].split(), NAMES[language]) == number


@pytest.mark.parametrize(
    ("word", "parts", "source"),
    [
        ("thirty-three", "thirty three", "parts"),
        ("three--roman", "three roman", "parts"),
        ("cat/dog", "cat or dog", "parts"),
        ("COVE-19", "cove nineteen", "parts"),
        ("foot-note", "footnote", "parts"),
        ("two words", "two words", "parts"),
        ("33", "thirty three", "number"),
        ("(33),", "thirty three", "number"),
    ],
)
def test_a_word_is_said_as_its_parts(word, parts, source):
    wanted = {" ".join(each) for each in itertools.product(*map(said, parts.split()))}
    assert wanted <= set(said(word))
    assert gestfsm.pronounce("english/rules", word)[0].source == source


@pytest.mark.parametrize(
    ("lexicon", "word", "phones"),
    [
        ("cmudict", "bandit's", "B AE1 N D AH0 T S"),
        ("cmudict", "Sponge’s", "S P AH1 N JH IH0 Z"),
        ("cmudict", "spoon'll", "S P UW1 N AH0 L"),
        ({"dog": "d ao g"}, "dog's", "d ao g z"),
        ({"bus": "B AH S"}, "bus's", "B AH S IH Z"),
        ({"fish": "f ɪ ʃ"}, "fish's", "f ɪ ʃ ɪ z"),
        ({"cat": "kʰ æ t", "fish": "f ɪ ʃ"}, "fish-cat's", "f ɪ ʃ kʰ æ t s"),
        ({"thirty": "θ ɝ ɾ i", "two": "t ʉː"}, "32", "θ ɝ ɾ i t ʉː"),
    ],
)
def test_parts_are_spelt_as_the_lexicon_spells(lexicon, word, phones):
    assert said(word, lexicon=lexicon)[0] == phones


def test_spanish_numbers_and_clitics():
    assert said("21", "spanish/rules")[0] == said("veintiuno", "spanish/rules")[0]
    lexicon = {"dar": "d a ɾ", "me": "m e", "lo": "l o"}
    assert said("dármelo", "spanish/rules", lexicon=lexicon) == ["d a ɾ m e l o"]
    language = Language(load_grammar("spanish/rules"), {}).covering(["Tengo 2 gatos."])
    assert list(language.lexicon) == ["2", "gatos", "tengo"]


def test_a_model_that_the_release_stored_reads_numbers():
    assert said("33", RELEASED / "rules", lexicon="cmudict") == said("33")


def test_a_grammar_adds_readings_of_its_own(tmp_path):
    path = tmp_path / "own.toml"
    path.write_text("extends = 'english/rules'\n[words.numbers]\n12 = 'a dozen'\n'4x' = '{no 4}'")
    assert {"T W EH1 L V", "AH0 D AH1 Z AH0 N"} <= set(said("12", path))
    with pytest.raises(gestfsm.Error, match=r"own\.toml:4: there is no table words\.tables\.no"):
        said("4x", path)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("looked (laughs) away as s- soon sil", "looked (laughs) away as s- soon sil"),
        ("Mary: Well--I think… (pause) so", "well i think so"),
        ("Note: it (as he said to me) is", "note it as he said to me is"),
        ("{LG} ((maybe so)) ((coughs)) +yes", "{lg} maybe so ((coughs)) yes"),
        ("*CHI: <I want> [/] I &-uh &+fr", "i want i uh &+fr"),
        ("(be)cause xxx (.) dog@c +...", "cause xxx dog"),
        ("B.12: {F Uh, } [ I + I ] -/", "uh i i"),
        ("th[e]- [laughter-yes] [silence] and_1", "th[e]- yes and"),
        ("⌈yes⌉ #okay# ba:by", "yes okay baby"),
        ("Come in. Call the rep.", "come in call the rep"),
        ("Rep. Lee is in at 5 a.m.", "rep. lee is in at 5 a.m."),
    ],
)
def test_markup_is_not_read_as_words(text, words):
    language = for_transcripts(Language(ENGLISH, {}), [text])
    assert language.words_of(text) == words.split()
    noises = [word for word in words.split() if re.search(r"[(&{\[-]|xxx|sil", word)]
    assert [word for word in words.split() if word not in language.lexicon] == noises
    assert not language.unknown(words.split()) and not language.guessed()


@given(st.text("aB1 \n()[]{}<>&+-*:.,'$/#@…", max_size=25))
def test_any_text_gives_words_that_are_not_blank(english, text):
    assert all(written.strip() and word.strip() for written, word in english.tokens_of(text))


@pytest.fixture(scope="module")
def english():
    return Language(ENGLISH, {})


def test_sil_is_a_word_only_where_it_is_asked_for(english):
    language = english.covering(["sil"])
    assert "sil" in language.lexicon and "sil" not in english.covering(["yes sil"]).lexicon
    assert for_transcripts(language, ["yes sil", "sil"]).is_noise("sil")


def test_tokens_keep_the_users_spelling(english):
    text = '"Hello," [door slams] McCoy’s -5!'
    tokens = english.covering([text]).tokens_of(text)
    assert [token.written for token in tokens] == ["Hello", "[door slams]", "McCoy’s", "-5"]


def test_an_abbreviation_may_be_the_plain_word(english, tmp_path):
    language = for_transcripts(english, ["Rep. Lee"])
    assert ("r", "eh1", "p") in [each.phones for each in language.lexicon["rep."]]
    (tmp_path / "sentences.txt").write_text("Call the rep.\n")
    assert "rep" in prepare_language(ENGLISH, syntax=tmp_path / "sentences.txt").lexicon


def test_a_lexicons_pauses_and_noises_are_no_words(tmp_path):
    lexicon = {"yes": "Y EH1 S", "sil": "S IH1 L", "um": "sil", "<unk>": "spn", "hmm": "NSN"}
    gestfsm.compile("english/rules", lexicon=lexicon).save(tmp_path / "model")
    language = for_transcripts(gestfsm.load(tmp_path / "model")._language, ["yes um hmm sil"])
    assert list(language.lexicon) == ["sil", "yes"]
    assert language.words_of("yes um hmm sil") == ["yes", "hmm", "sil"]
    assert not language.unknown(["hmm"])
    arpa = unigrams(tmp_path / "lm.arpa", "yes", "<unk>", "hmm")
    assert gestfsm.compile("english/rules", lexicon=lexicon, syntax=arpa).words == ["yes"]
    (tmp_path / "sentences.txt").write_text("yes um yes\n")
    model = gestfsm.compile("english/rules", lexicon=lexicon, syntax=tmp_path / "sentences.txt")
    assert model.recognize("y eh s y eh s")[0].text == "yes yes"


def test_remarks_are_no_errors_of_recognition():
    model = gestfsm.compile("english/rules", words=["cat", "dog"])
    item = gestfsm.Item("1", "", text="(coughs) cat", phones=("k", "ae", "t"))
    assert model.evaluate([item]).summary()["word_error"] == 0


@pytest.mark.parametrize(
    "options",
    [["english/rules"], ["english/streams"], ["english/streams", "--set", "variant=async-frame"]],
    ids=["rules", "context", "published"],
)
def test_a_transcription_has_no_phones_for_a_remark(run, options):
    Path("words.txt").write_text("see\nme\n")
    table = "id\ttext\tphones\tdurations_ms\na\tSee (door slams) ME\ts iy m iy\t90 90 90 90\n"
    Path("corpus.tsv").write_text(table)
    run("compile", *options, "--words", "words.txt", "-o", "model")
    run("align", "model", "corpus.tsv", "--format", "mfa", "-o", "out")
    words, phones = ([e.label for e in t.entries] for t in openTextgrid("out/a.TextGrid", False))
    assert phones == ["S", "IY1", "M", "IY1"]
    assert words == ["See", "ME"]
    model, item = gestfsm.load("model"), gestfsm.read_corpus("corpus.tsv")[0]
    assert model.explain(item.text, item).cost == model.explain("see me", item).cost
    with pytest.raises(gestfsm.Error, match=r"'\(laughs\)' is not in"):
        model.variants(["see", "(laughs)"])


def test_an_ngram_model_loses_unknown_words_but_sentences_may_not(tmp_path, caplog):
    arpa = unigrams(tmp_path / "lm.arpa", "cat", "zorble", "quexil")
    assert gestfsm.compile("english/rules", syntax=arpa).words == ["cat"]
    assert "quexil zorble" in caplog.text
    (tmp_path / "sentences.txt").write_text("cat zorble\nquexil\n")
    for options in {"syntax": tmp_path / "sentences.txt"}, {"words": ["zorble", "cat", "quexil"]}:
        with pytest.raises(gestfsm.Error, match=r"'zorble' is not in CMUdict.*--guess.*quexil"):
            gestfsm.compile("english/rules", **options)


def test_lexicons_are_pooled_whatever_their_case():
    pool = ["cmudict", {"CAT": "K AA1 T", "zorble": "Z AO1 R B"}]
    assert said("cat", lexicon=pool) == ["K AE1 T", "K AA1 T"]
    assert gestfsm.compile("english/rules", lexicon=pool, words=["dog", "zorble"]).words
    assert gestfsm.compile("english/rules", lexicon=pool[1]).words == ["CAT", "zorble"]
    both = gestfsm.compile("english/rules", lexicon=[pool[1], {"cat": "k ae t", "a": "ah"}])
    assert both.words == ["CAT", "a", "zorble"]


def test_a_list_of_phones_is_one_pronunciation():
    lexicon = {"cat": ["K", "AE1", "T"], "are": ["er", "aa"]}
    assert said(["cat", "are"], lexicon=lexicon) == ["K AE1 T", "er", "aa"]


def test_a_model_keeps_spellings_symbols_and_sources(tmp_path):
    words = ["PAT", "Pat", "tixax", "pat-tap"]
    model = gestfsm.compile("english/rules", lexicon=REGULAR, words=words, guess=True)
    model.save(tmp_path / "model")
    assert gestfsm.load(tmp_path / "model")._language.spellings("pat") == ["PAT", "Pat"]
    rows = gestfsm.pronounce(tmp_path / "model", words[1:])
    assert [(" ".join(row.phones), row.source) for row in rows] == [
        ("p æ t", "lexicon"),
        ("t ɪ ʃ æ ʃ", "guess"),
        ("p æ t t æ p", "parts"),
    ]


def test_a_corrected_guess_wins_also_inside_other_words():
    words = [*REGULAR, "tixax", "tixax's"]
    language = prepare_language(ENGLISH, REGULAR, words, guess=True)
    assert [entry.word for entry in language.guessed()] == words[-2:]
    language = for_transcripts(language, ["pat tixax tixax's"], [{"Tixax": "t ɪ k"}])
    assert [each.symbols for each in language.lexicon["tixax's"]] == [("t", "ɪ", "k", "s")]
    assert len(language.lexicon["tixax"]) == 1 and not language.guessed()


def test_the_shipped_model_guesses_for_cmudict_and_for_a_few_more_words():
    rows = gestfsm.pronounce("english/rules", "zorble's", lexicon=["cmudict", {"a": "EY1"}])
    assert [(" ".join(row.phones), row.source) for row in rows] == [("Z AO1 R B AH0 L Z", "guess")]
    assert said("café") == said("cafe")
    with pytest.raises(gestfsm.Error, match="no letters"):
        said("...")


def test_the_default_stands_in_for_a_tiny_lexicon_in_its_alphabet():
    (row,) = gestfsm.pronounce("english/rules", "dog", lexicon={"cat": "k ae t"})
    assert (row.phones, row.source) == (("d", "ao", "g"), "guess")


@pytest.mark.parametrize(
    ("word", "cause"),
    [("жук", "'ж'"), ("pa" * 250, "500 letters"), ("pat-" * 40 + "pat", "parts")],
    ids=["script", "long", "parts"],
)
def test_a_word_that_cannot_be_guessed_is_an_error_but_stops_no_alignment(word, cause, caplog):
    with pytest.raises(gestfsm.Error, match=cause):
        said(word, lexicon=REGULAR)
    with caplog.at_level(logging.WARNING, "gestfsm"):
        language = for_transcripts(prepare_language(ENGLISH, REGULAR), [f"pat {word}"])
    assert language.unknown(language.words_of(f"pat {word}")) == [word]
    assert cause in caplog.text


@pytest.fixture
def learned_from(monkeypatch):
    """The words of each lexicon that a G2P model is asked for; the model is always REGULAR's."""
    asked, regular = [], {word: [phones.split()] for word, phones in REGULAR.items()}

    def recording(entries, name):
        asked.append(set(entries))
        return g2p_for(regular, name)

    monkeypatch.setattr(guessing, "g2p_for", recording)
    return asked


def test_nothing_is_learned_for_a_number_word_or_for_another_script(learned_from):
    lexicon = {"vigésimo": "b i ç e s i m o", "primera": "p ɾ i m e ɾ a", "ajo": "a x o"}
    (row,) = gestfsm.pronounce("spanish/rules", "21.ª", lexicon=lexicon)
    assert (" ".join(row.phones), row.source) == ("b i ç e s i m a p ɾ i m e ɾ a", "guess")
    without_theta = {"dos": "d̪ o s", "misa": "m i s a", "eje": "e x e"}
    assert said("10.ª", "spanish/rules", lexicon=without_theta) == ["d̪ e s i m a"]
    with pytest.raises(gestfsm.Error, match="'ж'"):
        said("жук", lexicon=REGULAR)
    assert not learned_from


def test_corrections_beside_a_large_lexicon_are_not_learned_from(learned_from, monkeypatch):
    monkeypatch.setattr(guessing, "FEW_WORDS", len(REGULAR))
    corrections = {f"{word}a": f"{REGULAR[word]} ɪ" for word in list(REGULAR)[:12]}
    assert said("tixax", lexicon=[REGULAR, corrections]) == said("tixax", lexicon=REGULAR)
    assert learned_from == [set(REGULAR)] * 2


def test_corrections_are_read_in_the_dialect_of_their_lexicon():
    american = {"law": "l ɒ", "lot": "l ɑ t", "zoo": "z ʉː"}
    language = prepare_language(ENGLISH, [american, {"zaw": "z ɒ"}])
    assert language.lexicon["zaw"][0].phones == ("z", "ao")


@pytest.mark.parametrize("guess", [True, False])
def test_corrections_given_alone_get_a_warning_with_its_remedy(guess, caplog):
    corrections, text = {"zorble": "Z AO1 R B", "quib": "K W IH1 B"}, "the zorble quib"
    for_transcripts(prepare_language(ENGLISH, corrections), [text], guess=guess)
    assert re.search("lacks 1 of .* give --lexicon cmudict too", caplog.text)
    caplog.clear()
    language = for_transcripts(prepare_language(ENGLISH, corrections), [text], ["cmudict"], guess)
    assert not (caplog.text or language.guessed() or language.unknown(text.split()))


def test_an_empty_lexicon_is_an_error():
    with pytest.raises(gestfsm.Error, match="no words to learn from"):
        said("cat", "any/rules", lexicon={})


def test_pronounce_prints_what_it_can_as_a_lexicon(run):
    Path("my.dict").write_text("".join(f"{w}\t{p}\n" for w, p in REGULAR.items()), "utf-8")
    Path("words.txt").write_text("жук\nkuxap\n", "utf-8")
    options = "--lexicon", "my.dict", "--words", "words.txt"
    result = run("pronounce", "english/rules", "Pat", *options, status=1)
    assert "words.txt:1: cannot guess 'жук'" in result.stderr
    rows = [line.split("\t") for line in result.stdout.splitlines()]
    assert rows[:2] == [["word", "phones", "cost", "source"], ["Pat", "p æ t", "0.000", "lexicon"]]
    Path("back.dict").write_text(result.stdout, "utf-8")
    assert read_lexicon("back.dict")[1][:2] == ("kuxap", tuple("kʊʃæp"))


def test_a_grammar_does_wherever_a_model_does(run):
    Path("words.txt").write_text("cat\ndog\n")
    Path("my.dict").write_text("zorb Z AO1 R B\nquib K W IH1 B\n")
    words, phones = ("--words", "words.txt"), ("--phones", "k ae t")
    assert "\tcat\t" in run("recognize", "english/rules", *words, *phones).stdout
    assert "give --words" in run("recognize", "english/rules", *phones, status=1).stderr
    assert "cat" in run("explain", "english/rules", "cat", *phones).stdout
    assert "k w ih b" in run("variants", "english/rules", "quib", "--lexicon", "my.dict").stdout
    run("export", "english/rules", *words, "--format", "mfa", "-o", "out.dict")
    assert {entry.word for entry in read_lexicon("out.dict")} >= {"cat", "dog"}
    run("combine", "english/rules", "english/rules", *words, "-o", "both")
    assert gestfsm.load("both").words == ["cat", "dog"]


def test_training_takes_the_texts_words_from_the_default_and_guesses_if_asked():
    item = gestfsm.Item("1", "", text="Zorb (laughs) 2 cats", phones="z ao r b t uw k ae t s")
    pool = ["cmudict", {"zorb": "Z AO1 R B"}]
    assert gestfsm.train("english/rules", [item], lexicon=pool).words == ["2", "cats", "zorb"]
    assert gestfsm.train("english/rules", [item], lexicon=pool, words=["a"]).words == ["a"]
    item = gestfsm.Item("1", "", text="pat tixax", phones="p ae t t ih sh ae sh")
    with pytest.raises(gestfsm.Error, match="'tixax' is not in"):
        gestfsm.train("english/rules", [item], lexicon=REGULAR)
    assert "tixax" in gestfsm.train("english/rules", [item], lexicon=REGULAR, guess=True).words


def test_a_grammar_without_a_language_takes_the_lexicons():
    lexicon = {"the": "ð ə", "of": "ʌ v", "and": "æ n d", "to": "t u", "was": "w ʌ z"}
    lexicon |= {"one": "w ʌ n", "two": "t u", "three": "θ ɹ i"}
    assert said(["3", "one's"], "any/rules", lexicon=lexicon) == ["θ ɹ i", "w ʌ n z"]
