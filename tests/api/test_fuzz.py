"""A sound file of each format, damaged at random, gives a result or our own error."""

import re
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gestfsm
from gestfsm.fst import binary
from gestfsm.runtime.arrays import arrays_from_bytes

MODEL = Path(__file__).parents[1] / "released" / "format-1" / "rules"
GRAMMAR = """kind = "rules"
[inventory]
phones = "a t d"
stress = "0 1"
diacritics = "n"
aliases = { "t d" = "d", an = "a_n" }
ipa.phones = { a = [ "ɑ ɪ" , "ɑ" ] , t = "t" , d = "d" }
ipa.stress.1 = "ˈ"
classes.V = "a"
[syllables]
nuclei = "a"
"""
SAMPLES = {
    "lexicon": "ta 0.5 t a1\nda(2)\tˈd ɑ ɪ ~ d ɑ\n",
    "c.tsv": "id\ttext\tphones\tdurations_ms\tstart_s\n"
    '1\t"ta"\tt ɑ ɪ\t10 20,5 3\t0\n2\tda\tt d an\n',
    "a.rules": "C = t d\nx: C a1 -> { d t } 0 / # ( V ) _ C* , . _ ## [ 0.5 , within words ]\n",
    "a.arpa": "\\data\\\nngram 1=3\nngram 2=1\n\\1-grams:\n-99 <s> -0.3\n-0.3 ta -0.3\n-0.3 </s>\n"
    "\\2-grams:\n-0.1 <s> ta\n\\end\\\n",
    "a.att": "0 1 ta ta 0.5\n1 0 <eps> <eps>\n1 2 da da\n2 0.1\n",
    "a.mlf": '#!MLF!#\n"*/a.lab"\n0 900000 t -3.5 ta\n900000 2600000 t-a+d -7\n.\n"b.lab"\na\n.\n',
    "a.words": "#\n 0.4 122 <SIL>; S; S; null\n 0.8 122 ta; t a; t an; NN\n"
    " 0.9 122 da; d a; a; NN\n",
    "TVa.G": "10 0\n'LA' 0 1 12 0 -2.5 8 1 JA=8,UH=5 100 0.01\n",
    "a.toml": GRAMMAR,
}
ODD = [
    *"\n\t ;,.\"'#_/{}()[]~ˈ=",
    "",
    "0",
    "-1",
    "1e999",
    "nan",
    "9" * 30,
    "²",
    "<s>",
    "->",
    "\u0303",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    (folder / "grammar.toml").write_text(GRAMMAR, "utf-8")
    (folder / "words.dict").write_text("ta t a\nda d a\n")
    return folder


def problems(folder, name, text):
    (folder / name).write_text(text, "utf-8")
    return gestfsm.validate(folder / name, folder / "grammar.toml", folder / "words.dict")


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples_are_sound(folder, name):
    assert problems(folder, name, SAMPLES[name]) == []


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=30)
@given(data=st.data())
def test_damaged_text(folder, name, data):
    pieces = re.findall(r"[\w.-]+|.|\n", SAMPLES[name])
    edits = st.tuples(st.integers(0, len(pieces) - 1), st.sampled_from(ODD + pieces))
    for place, piece in data.draw(st.lists(edits, min_size=1, max_size=4)):
        pieces[place] = piece
    assert all(problem.where for problem in problems(folder, name, "".join(pieces)))


@pytest.mark.parametrize(
    ("name", "read"), [("graph.fst", binary.from_bytes), ("params.npz", arrays_from_bytes)]
)
@given(place=st.integers(0, 1000), patch=st.binary(min_size=1, max_size=4))
def test_damaged_bytes(name, read, place, patch):
    data = (MODEL / name).read_bytes()
    place %= len(data)
    with suppress(gestfsm.Error):
        read(data[:place] + patch + data[place + len(patch) :], name)
