import math
import random
import re
from pathlib import Path

import pynini
import pytest
import pywrapfst

import gestfsm
from gestfsm.formats.lexicon import read_lexicon
from gestfsm.runtime.errors import Error

GRAMMAR = """kind = "rules"
[inventory]
phones = "a i t d r s sil 1"
stress = "0 2"
[rules]
rules_file = "own.rules"
"""
# With homophones, a prefix, a word of silence, and words that are syntax to other tools.
LEXICON = {
    "at": "a2 t",
    "att": "a2 t",
    "a": ["a0", "a2"],
    "ata": "a2 t a0",
    "ada": "a2 d a0",
    "[noise]": "sil",
    "a\\b": "s i0",
    "#1": "i2 t i0 t a0",
    "ñu": "d i2",
}


@pytest.fixture
def build(tmp_path):
    (tmp_path / "own.toml").write_text(GRAMMAR)
    (tmp_path / "own.rules").write_text("{t d} -> r / {a i} _ {a i} [0.75]\n")
    return lambda lexicon=LEXICON, **options: gestfsm.compile(
        tmp_path / "own.toml", lexicon=lexicon, **options
    )


@pytest.fixture
def lang(build, tmp_path):
    sentences = [["at", "a"], ["att", "a"], ["ata", "[noise]", "ada"], ["a", "a\\b"]]
    gestfsm.KTSS.infer(sentences, 2, alphabet=LEXICON).write_arpa(tmp_path / "bigram")
    build(syntax=tmp_path / "bigram").export("kaldi", tmp_path / "kaldi")
    return tmp_path / "kaldi" / "lang"


def rows(path):
    text = path.read_text()
    assert re.fullmatch(r"(\S+( \S+)*\n)+", text), path
    return [line.split() for line in text.splitlines()]


def cells(path):
    return [cell for row in rows(path) for cell in row]


def relative(variants):
    best = {}
    return {
        (word, phones): math.exp(best.setdefault(word, cost) - cost)
        for word, phones, cost in variants
    }


@pytest.mark.parametrize(("format", "inside"), [("mfa", ""), ("kaldi", "dict")])
def test_a_dictionary_reads_back_the_same(build, tmp_path, format, inside):
    model = build()
    model.export(format, tmp_path / "out")
    entries = read_lexicon(tmp_path / "out" / inside)
    found = {(e.word, e.phones): e.probability for e in entries if e.word != "<unk>"}
    assert found == pytest.approx(relative(model.variants()), abs=1e-5)
    assert found["ata", ("a2", "t", "a0")] == pytest.approx(1 / 3, abs=1e-5)


def test_the_dict_folder_keeps_kaldis_rules(lang):
    folder = lang.parent / "dict"
    silence, speech = cells(folder / "silence_phones.txt"), cells(folder / "nonsilence_phones.txt")
    assert len({*silence, *speech}) == len(silence + speech)
    assert cells(folder / "optional_silence.txt") == ["sil"] and "sil" in silence
    plain, weighted = rows(folder / "lexicon.txt"), rows(folder / "lexiconp.txt")
    assert plain == [[word, *phones] for word, _, *phones in weighted]
    assert len(set(map(tuple, plain))) == len(plain) > 0
    assert all(0 < float(row[1]) <= 1 and {*row[2:]} <= {*silence, *speech} for row in weighted)
    questions = rows(folder / "extra_questions.txt")
    assert ["a0", "a2"] in rows(folder / "nonsilence_phones.txt")
    for root in rows(folder / "nonsilence_phones.txt"):
        assert len({tuple(phone in each for each in questions) for phone in root}) == len(root)


def test_the_lang_folder_keeps_kaldis_rules(lang):
    phones, words = dict(rows(lang / "phones.txt")), dict(rows(lang / "words.txt"))
    for table in phones, words:
        assert list(table.values()) == list(map(str, range(len(table)))) and table["<eps>"] == "0"
    listed = {path.stem: cells(path) for path in (lang / "phones").glob("*.txt")}
    real = listed["silence"] + listed["nonsilence"]
    assert ["<eps>", *real, *listed["disambig"]] == list(phones)
    assert listed["disambig"][:2] == ["#0", "#1"]
    for name in listed.keys() - {"wdisambig", "align_lexicon"}:
        assert cells(lang / f"phones/{name}.int") == [phones.get(c, c) for c in listed[name]]
    for name in "silence", "nonsilence", "context_indep", "optional_silence", "disambig":
        assert cells(lang / f"phones/{name}.csl") == [":".join(map(phones.get, listed[name]))]
    assert sorted(listed["sets"]) == sorted(real) == sorted(listed["word_boundary"][::2])
    assert [row[2:] for row in rows(lang / "phones/roots.txt")] == rows(lang / "phones/sets.txt")
    covered = [cell for row in rows(lang / "topo") if row[0][0] != "<" for cell in row]
    assert sorted(covered) == sorted(map(phones.get, real))
    assert cells(lang / "oov.int") == [words[cells(lang / "oov.txt")[0]]]
    assert cells(lang / "phones/wdisambig_words.int") == [words["#0"]]
    assert cells(lang / "phones/wdisambig_phones.int") == [phones["#0"]]
    assert pynini.Fst.read(lang / "G.fst").properties(pynini.I_LABEL_SORTED, True)


@pytest.mark.parametrize("name", ["L.fst", "L_disambig.fst"])
def test_l_says_the_dictionary_with_optional_silence(lang, name):
    fst = pynini.Fst.read(lang / name)
    assert fst.verify() and fst.properties(pynini.O_LABEL_SORTED, False)
    phones, words = (pynini.SymbolTable.read_text(lang / f"{t}.txt") for t in ("phones", "words"))
    said = {}
    for word, probability, *symbols in rows(lang.parent / "dict" / "lexiconp.txt"):
        marks = "S" if len(symbols) == 1 else "B" + "I" * (len(symbols) - 2) + "E"
        placed = " ".join(f"{phone}_{mark}" for phone, mark in zip(symbols, marks, strict=True))
        said.setdefault(word, []).append((placed, float(probability)))
    rng = random.Random(0)
    for _ in range(30):
        first, second = rng.choices(list(said), k=2)
        expected = {
            f"{before}{a} {between}{b}{after}": -math.log(p * q / 8)
            for a, p in said[first]
            for b, q in said[second]
            for before in ("", "sil ")
            for between in ("", "sil ")
            for after in ("", " sil")
        }
        sentence = pynini.accep(f"{first} {second}", token_type=words)
        paths = (fst @ sentence).paths(input_token_type=phones).items()
        found = {re.sub(r" #\d+", "", read): float(cost) for read, _, cost in paths}
        assert found == pytest.approx(expected, abs=1e-4)


def test_l_disambig_and_a_bigram_determinise(lang):
    both = pynini.Fst.read(lang / "L_disambig.fst") @ pynini.Fst.read(lang / "G.fst")
    small = pynini.determinize(both.rmepsilon())
    assert small.num_states() > 0 and small.properties(pynini.I_DETERMINISTIC, True)


def test_att_text_compiles_to_the_models_graph(build, tmp_path):
    model = build(syntax="loop")
    model.export("att", tmp_path / "g")
    inputs, outputs = (pywrapfst.SymbolTable.read_text(tmp_path / f"g.{s}syms") for s in "io")
    compiler = pywrapfst.Compiler(isymbols=inputs, osymbols=outputs)
    compiler.write((tmp_path / "g").read_text())
    assert pynini.isomorphic(pynini.Fst.from_pywrapfst(compiler.compile()), model.fst, delta=1e-7)


def test_an_archive_holds_the_three_machines(build, tmp_path):
    model = build(syntax="loop")
    model.export("far", tmp_path / "g.far")
    machines = dict(pynini.Far(str(tmp_path / "g.far")))
    assert list(machines) == ["graph", "lexical", "syntax"]
    assert pynini.equal(machines["graph"], model.fst)
    assert {word for _, word in machines["syntax"].output_symbols()} == {"<eps>", *LEXICON}


def test_the_command_caps_variants_and_reports_new_homophones(build, run):
    build().save("model")
    options = "--format", "mfa", "--nbest", 1, "--homophones", "pairs.tsv"
    assert "ada = ata (a2 r a0)" in run("export", "model", *options, "-o", "out").stderr
    assert sorted(entry.word for entry in read_lexicon("out")) == sorted(LEXICON)
    assert Path("pairs.tsv").read_text() == "word\tother\tphones\nada\tata\ta2 r a0\n"


@pytest.mark.parametrize(
    ("format", "word", "phones", "message"),
    [
        ("kaldi", "#0", "a", "the word '#0'"),
        ("kaldi", "</s>", "a", "the word '</s>'"),
        ("kaldi", "a a", "a", "the word 'a a'"),
        ("mfa", "<unk>", "a", "reserves the word '<unk>'"),
        ("mfa", "a a", "a", "the word 'a a'"),
        ("mfa", "one", "1 a", "the phone '1' of 'one'"),
        ("att", "<eps>", "a", "the symbol '<eps>'"),
        ("att", "a a", "a", "the symbol 'a a'"),
        ("tada", "a", "a", "a rules model cannot be written as 'tada'"),
    ],
)
def test_what_a_format_reserves_is_refused_by_name(build, tmp_path, format, word, phones, message):
    with pytest.raises(Error, match=message):
        build({**LEXICON, word: phones}).export(format, tmp_path / "out")
    assert not list(tmp_path.glob("*out*"))
