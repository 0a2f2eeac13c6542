import re
import shutil
from pathlib import Path

import pytest

import gestfsm
from gestfsm.grammar.settings import shipped_names

RELEASED = Path(__file__).parents[1] / "released" / "format-1"
LEXICON = "cat K AE1 T\ndog D AO1 GG\nbird\nfish 1.5 F IH1 SH\nmoth M AOO THH\n<unk> spn\n"
CORPUS = """id\ttext\tpath\tphones\tdurations_ms
1\tCat!\tgood.wav\tk ae t\t100 200 100
1\tzzyzx\tgone.wav\tk aee t\t10 20
3\tdog\ttext.wav\td ɔ ɡ
4\tcat\tcut.wav
5\tcat\tgood.wav\tk ae t\t1000 2000 900
6\tcat\tgood.wav\tk\t100\tstray
"""
GRAMMAR = """extends = "english/streams"
variantt = "x"
variant = "asink"
timing.frame_ms = "ten"
rules.rules_file = "my.rules"
search.beem = 3
language.syntax_file = "gone.txt"
[inventory.aliases]
zz = "yy"
[phones]
b = "CL"
"""


def problems(run, *paths):
    return run("validate", *paths, status=1).stdout.splitlines()


def check(lines, *patterns):
    assert len(lines) == len(patterns), lines
    for pattern in patterns:
        assert any(re.match(pattern, line) for line in lines), (pattern, lines)


def test_a_lexicon(run):
    Path("lex").write_text(LEXICON)
    lines = problems(run, "lex")
    assert [line.split(":")[1] for line in lines] == ["2", "3", "4", "5", "5"]
    check(lines, ".*'GG'.*'g'", ".*no phones", ".*probability", ".*'AOO'.*'ao'", ".*'THH'.*'th'")


def test_a_corpus_against_a_lexicon(run):
    Path("lex").write_text("cat K AE1 T\ndog D AO1 G\n")
    Path("c.tsv").write_text(CORPUS, "utf-8")
    shutil.copy(RELEASED / "sum.wav", "good.wav")
    Path("cut.wav").write_bytes(Path("good.wav").read_bytes()[:3000])
    Path("text.wav").write_text("not audio")
    check(
        problems(run, "c.tsv", "lex", "nothing"),
        "nothing: no such file",
        "c.tsv:3: 3 phones but 2 durations",
        "c.tsv:3: the id '1' is also on line 2",
        "c.tsv:3: gone.wav: no such file",
        "c.tsv:3: unknown phone 'aee' .did you mean 'ae'",
        "c.tsv:3: 'zzyzx' is not in lex",
        "c.tsv:4: text.wav: not a recording",
        "c.tsv:5: cut.wav: .* cut short",
        "c.tsv:6: the phones last 3.90 s",
        "c.tsv:7: 6 cells",
    )


def test_a_grammar_and_its_rules(run):
    Path("g.toml").write_text(GRAMMAR)
    Path("my.rules").write_text("X = p t qq\nt -> dx / VOWL _\nX -> 0 / _ #\nd ->\n")
    places = [line.partition(": ")[0] for line in problems(run, "g.toml")]
    expected = [f"g.toml:{n}" for n in (2, 3, 4, 6, 7, 9, 11)] + [f"my.rules:{n}" for n in "124"]
    assert places == expected


def test_a_model(run):
    shutil.copytree(RELEASED / "rules", "model")
    Path("c.tsv").write_text("text\tphones\nsee\ts iy\nsaw\ts ao\n")
    check(problems(run, "model", "c.tsv"), "c.tsv:3: 'saw' is not in the model's lexicon")
    Path("model/graph.fst").write_text("x")
    Path("model/params.npz").unlink()
    check(problems(run, "model"), "model/graph.fst: damaged", "model/params.npz: missing")


@pytest.mark.parametrize(
    ("name", "text", "role"),
    [
        ("a", "word,phones\ncat,k ae t\n", "lexicon"),
        ("a", "text t eh k s t\npath p ae th\n", "lexicon"),
        ("a", "id\tih d\npath\tp ae th\n", "lexicon"),
        ("a", "casa\tk a s a\nllave\tʝ a β e\n", "lexicon"),
        ("a", "path\ntext\nnull\n", "word list"),
        ("a", "My tokens\n\nText;Phones\ncat;k ae t\n", "corpus"),
        ("a.phn", "0 2400 h#\n2400 3000 bcl\n3000 6100 iy\n", "corpus"),
        ("a", "0 1 yes\n0 1 no\n1\n", "syntax"),
        ("a", "t -> ɾ / VOWEL _ VOWEL\n", "rule file"),
    ],
)
def test_a_sound_file_is_told_by_its_content(run, name, text, role):
    Path(name).write_text(text, "utf-8")
    result = run("validate", name)
    assert not result.stdout and f"{name}: a {role}" in result.stderr


def test_the_shipped_grammars_have_no_problems():
    assert gestfsm.validate(*shipped_names()) == []


def test_other_commands_still_stop_at_the_first_fault(run):
    Path("lex").write_text(LEXICON)
    problems(run, "lex")
    result = run("compile", "english/rules", "--lexicon", "lex", "-o", "model", status=1)
    assert result.stderr.count("\n") == 1 and not Path("model").exists()
