import gzip
import math
import shutil
import subprocess
from itertools import product

import pynini
import pytest
import pywrapfst

import gestfsm
from gestfsm.language.syntax import read_syntax
from gestfsm.runtime.errors import Error

LEXICON = {"go": "g ow", "home": "hh ow m", "now": "n aw", "[noise]": "s s"}
# A trigram model that lacks the suffix "home now" of one of its trigrams, as pruned ones do.
ARPA = """made for this test

\\data\\
ngram 1=6
ngram 2=2
ngram 3=2

\\1-grams:
-99\t<s>\t-0.5
-0.6\tGO\t-0.25
-0.7\tHOME\t-0.125
-0.8\tNOW
-0.9\t</s>
-2\t<unk>

\\2-grams:
-0.1\t<s> GO\t-0.3
-0.2\tGO HOME\t-0.4

\\3-grams:
-0.05\t<s> GO HOME
-0.15\tGO HOME NOW

\\end\\
"""
WORDS = "<eps> 0\ngo 1\nhome 2\nnow 3\n#0 4\n"


def language(path, words=("go", "home", "now", "[noise]")):
    """The cost of each string of up to three words that a model with this syntax recognises."""
    model = gestfsm.compile(
        "english/rules", lexicon=LEXICON, syntax=path, settings={"rules.rules_file": ""}
    )
    strings = (each for length in (1, 2, 3) for each in product(words, repeat=length))
    found = (model.recognize(" ".join(map(LEXICON.get, string))) for string in strings)
    return {best[0].text: best[0].cost for best in found if best}


def written(folder, text, name="syntax.txt"):
    (folder / name).write_text(text)
    return folder / name


def test_a_list_of_sentences(tmp_path):
    path = written(tmp_path, "# orders\nGo home!\n<s> go home now </s>\n\n[noise] – now\ngo home\n")
    assert language(path) == {"go home": 0, "go home now": 0, "[noise] now": 0}


def test_sentences_of_digits_are_no_machine(tmp_path):
    graph = read_syntax(written(tmp_path, "1 2 3\n4 5 6 7\n"))
    assert sorted(graph.output_symbols[1:]) == list("1234567")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_an_arpa_model_backs_off(tmp_path, pack):
    (tmp_path / "lm").write_bytes(pack(ARPA.encode()))
    costs = {text: cost / math.log(10) for text, cost in language(tmp_path / "lm").items()}
    assert len(costs) == 3 + 9 + 27
    assert costs["go home now"] == pytest.approx(0.1 + 0.05 + 0.15 + 0.9)
    assert costs["go home"] == pytest.approx(0.1 + 0.05 + 0.4 + 0.125 + 0.9)
    assert costs["now go"] == pytest.approx(0.5 + 0.8 + 0.6 + 0.25 + 0.9)


@pytest.mark.parametrize(
    "text",
    [
        "7 1 go 0.5\n1 2 home\n1 2 <eps> 2\n2 1\n",
        "7\t1\tgo\tgo\t0.5\n1 2 home home\n1 2 #0 <eps> 2\n2 1\n",
        "7 1 1 1 0.5\n1 2 2 2\n1 2 4 0 2\n2 1\n",
        "7 1 go 0.5\n1 2 home 0\n1 2 <eps> 2\n2 3 <eps> 1\n3 2 <eps> 0\n2 1\n",
    ],
)
def test_att_text(tmp_path, text):
    written(tmp_path, WORDS, "words.txt")
    assert language(written(tmp_path, text)) == pytest.approx({"go home": 1.5, "go": 3.5})


@pytest.mark.parametrize("attached", [False, True])
def test_a_binary_acceptor(tmp_path, attached):
    table = pynini.SymbolTable.read_text(written(tmp_path, WORDS, "words.txt"))
    compiler = pywrapfst.Compiler()
    compiler.write("0 1 1 1 0.5\n1 2 2 2\n1 2 4 0 2\n2 1\n")
    fst = compiler.compile()
    if attached:
        fst.set_input_symbols(table).set_output_symbols(table)
        (tmp_path / "words.txt").unlink()
    fst.write(tmp_path / "G.fst")
    assert language(tmp_path / "G.fst") == pytest.approx({"go home": 1.5, "go": 3.5})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ARPA.replace("\\end\\", ""), "txt: the model is cut short"),
        (ARPA.replace("-0.8", "0.8"), "txt:12: 0.8 is not the log10"),
        (ARPA.replace("-0.8", "nan"), "txt:12: expected a base-10 logarithm"),
        (ARPA.replace("-0.8\tNOW", "-0.8\tGO"), "txt:12: 'GO' is listed twice"),
        (ARPA.replace("2=2", "2=1"), "txt:18: more 2-grams"),
        (ARPA.replace("-0.05\t<s> GO", "-0.05"), "txt:21: a 3-gram is"),
        (ARPA.replace("\\2-", "\\3-"), "txt:16: .* out of order"),
        ("0 1 go home\n1\n", "txt:1: an arc reads 'go' but writes 'home'"),
        ("0 1 go\n1 2 home\n2 x now\n2\n", "txt:3: expected the number of a state"),
        ("0 1 go\n1 2 home -Infinity\n2\n", "txt:2: expected a cost"),
        ("0 1 go\n1 2 home\n", "accepts no sentence"),
        ("0 1 1\n1\n", "put its symbol table beside it"),
        ("0 1 go\n1 2 <eps> -1\n2 1 <eps> 0.5\n2\n", "cycle of epsilons has a negative cost"),
        ("# nothing\n", "accepts no sentence"),
        ("go away\n", "'away' is not in the lexicon"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(Error, match=message):
        language(written(tmp_path, text))


def test_a_misspelt_keyword_is_explained():
    with pytest.raises(Error, match="lop: no such file; the syntax is word, loop or a file"):
        read_syntax("lop")


@pytest.mark.parametrize("weight", ["", " 2"])
@pytest.mark.parametrize("sides", [(), ("isymbols",), ("osymbols",), ("isymbols", "osymbols")])
def test_printed_text_means_what_the_compiled_fst_does(tmp_path, caplog, sides, weight):
    words = written(tmp_path, WORDS.replace("<eps>", "eps"), "words.txt")
    compiler = pywrapfst.Compiler()
    compiler.write(f"0 1 1 1\n1 2 2 2{weight}\n1 2 4 0\n2 3 3 3\n2 3 0 0\n3\n")
    fst = compiler.compile()
    fst.write(tmp_path / "G.fst")
    text = fst.print(**dict.fromkeys(sides, pynini.SymbolTable.read_text(words)))
    cost = float(weight or 0)
    expected = {"go": 0, "go now": 0, "go home": cost, "go home now": cost}
    assert language(written(tmp_path, text)) == language(tmp_path / "G.fst") == expected
    assert not caplog.messages


@pytest.mark.parametrize("epsilon", ["@_EPSILON_SYMBOL_@", "@0@", "ε", "<EPS>", "#2"])
def test_each_toolkits_epsilon(tmp_path, epsilon):
    written(tmp_path, "go\nhome\n", "words.txt")  # a word list, which is no symbol table
    text = f"0\t1\tgo\tgo\t0.000000\n1\t2\t{epsilon}\t{epsilon}\t0.500000\n2\t0.000000\n"
    assert language(written(tmp_path, text)) == {"go": 0.5}


@pytest.mark.parametrize("table", ["syntax.txt.syms", "syntax.syms", "words.txt"])
def test_the_symbol_numbered_zero_is_no_word(tmp_path, caplog, table):
    written(tmp_path, "now 0\ngo 1\nhome 2\n", table)
    assert set(language(written(tmp_path, "0 1 go\n1 2 now\n1 2 home\n2\n"))) == {"go", "go home"}
    assert "txt:2: 'now' has the number 0" in caplog.text


@pytest.mark.skipif(not shutil.which("foma"), reason="needs foma")
def test_what_foma_writes(tmp_path):
    def saved(regex, command="write att"):
        script = ["-e", f"regex {regex};", "-e", f"{command} out", "-s"]
        subprocess.run(["foma", *script], cwd=tmp_path, check=True, capture_output=True)
        return tmp_path / "out"

    assert read_syntax(saved('go ("New York")')).output_symbols[1:] == ["go", "New York"]
    for regex in ("go ?", '"@P.A.B@" go'):
        with pytest.raises(Error, match="a wildcard or a flag diacritic"):
            read_syntax(saved(regex))
    for command in ("save stack", "write prolog"):
        with pytest.raises(Error, match="a foma network"):
            read_syntax(saved("go", command))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("iARPA\n" + ARPA, ":1: not ARPA but iARPA"),
        ("qARPA 3 256 256 256\n" + ARPA, ":1: not ARPA but qARPA"),
        ("mmap lm http://kheafield.com/code format version 5\n\0", "KenLM"),
        ("SRILM_BINARY_NGRAM_002\n", "SRILM"),
        ("blmt 3 6 2 2\n", "IRSTLM"),
        ("Trie Language Model\3", "Sphinx"),
        ("\x11\0\0\0Darpa Trigram LM\0", "Sphinx"),
        ("HFST\0", "HFST"),
        ("#JSGF V1.0;\ngrammar g;\npublic <a> = go home;\n", "JSGF"),
        ('<?xml version="1.0"?>\n<grammar root="a">\n', "SRGS"),
        ("FSG_BEGIN g\nNUM_STATES 2\n", "FSG"),
        ("VERSION=1.0\nN=2 L=1\nI=0 W=go\n", "SLF"),
        ("$place = home | now;\n( go $place )\n", "HTK grammar"),
        ("0 1 go go\n1\n--\n0 1 home home\n1\n", ":3: HFST's -- begins another machine"),
    ],
)
def test_other_formats_are_refused_by_name(tmp_path, text, name):
    with pytest.raises(Error, match=name):
        read_syntax(written(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (ARPA + ARPA, ":25: 'made for this test' follows"),
        (ARPA.replace("HOME NOW", "HOME NOW\t-0.5"), ":22: 'GO HOME NOW' has a back-off"),
        ("go (home)\ngo (now)\n", ":1: 'go (home)' has brackets"),
        ("go\ngo home\ngo\n", ":3: 'go' is repeated"),
        ("0 1 go\n1 2 home\n1\n", ":2: 'home' is on an arc that lies on no path"),
        ("0 1 go\n1\n0 1 home\n1 2\n", ":4: '1' is a final state twice"),
        ("0 1 go 1\n1 2 home 2\n2\n", ":1: '1' is read as a cost"),
    ],
)
def test_what_is_left_out_or_in_doubt_is_named_once(tmp_path, caplog, text, warning):
    read_syntax(written(tmp_path, text))
    (message,) = caplog.messages
    assert warning in message
