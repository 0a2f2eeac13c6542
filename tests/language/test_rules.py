import itertools
import math
import shutil
import subprocess
from random import Random

import pytest

from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import load_grammar
from gestfsm.language.cascade import Cascade
from gestfsm.language.lexicon import Pronunciation
from gestfsm.language.preparation import prepare_language
from gestfsm.language.rule_file import read_rules
from gestfsm.language.syllables import Syllabifier, Syllable
from gestfsm.runtime.errors import Error


def rewritten(grammar_file, strings):
    grammar = load_grammar(grammar_file)
    name, text = grammar.section("rules").file("rules_file")
    inventory = Inventory(grammar)
    results = Cascade(read_rules(text, name, inventory), inventory).rewrite(strings)
    return [{"".join(symbols): cost for symbols, cost in found} for found in results]


@pytest.mark.parametrize("seed", range(60))
def test_random_rules_agree_with_a_naive_rewriter(seed, toys, toy_grammar):
    random = Random(seed)
    rules = [toys.rule(random) for _ in range(random.randint(1, 3))]
    words = ["".join(random.choices("abc", k=random.randint(1, 3))) for _ in range(12)]
    strings = [f"#{'#'.join(random.choices(words, k=random.randint(1, 2)))}#" for _ in range(30)]
    for string, found in zip(strings, rewritten(toy_grammar(rules), strings), strict=True):
        assert found == pytest.approx(toys.rewrite(rules, string), abs=1e-4), string
        assert all(a <= b + 2e-4 for a, b in itertools.pairwise(found.values()))


@pytest.mark.skipif(not shutil.which("foma"), reason="needs foma")
@pytest.mark.parametrize("seed", range(40))
def test_random_rules_agree_with_foma(seed, toys, toy_grammar):
    random = Random(seed)
    rules = [toys.rule(random, boundaries=False) for _ in range(random.randint(1, 3))]
    # Of mandatory matches that overlap, we take the leftmost and foma takes each in turn.
    for rule in rules:
        if rule.target in ("aa", "bb", "cc"):
            rule.probability = 0.5
    expressions = []
    for rule in rules:
        left, right = (
            " ".join(f"[{'|'.join(s)}]" for s in side) for side in (rule.left, rule.right)
        )
        old, new = " ".join(rule.target) or "[..]", " ".join(rule.replacement) or "0"
        change = f"{old} {'->' if rule.probability == 1 else '(->)'} {new}"
        if rule.probability < 1 and old[0] == new[0]:
            change = f"{old} -> [{new} | {old}]"  # foma 0.10.0 never applies `c a (->) c`
        expressions.append(f"[{change} || {left} _ {right}]" if left or right else f"[{change}]")
    strings = ["".join(s) for size in range(1, 5) for s in itertools.product("abc", repeat=size)]
    # The x at each end keeps the results apart from foma's blank lines.
    framed = [f"x{string}x" for string in strings]
    grammar = toy_grammar(rules)
    script = [f"regex {' .o. '.join(expressions)};", f"save stack {grammar}.bin"]
    options = [each for line in script for each in ("-e", line)]
    subprocess.run(["foma", *options, "-s"], check=True, capture_output=True)
    lookup = ["flookup", "-i", "-x", f"{grammar}.bin"]
    printed = subprocess.check_output(lookup, input="\n".join(framed) + "\n", text=True)
    expected = [set(block.split()) for block in printed.strip().split("\n\n")]
    assert [set(found) for found in rewritten(grammar, framed)] == expected


def said(grammar, *words):
    """Every way to say these pronunciations in a row, with # between the words."""
    language = prepare_language(grammar, {f"w{k}": word for k, word in enumerate(words)})
    graph, units = language.restricted_to(list(language.lexicon)).transducer()
    leaving = graph.arcs_by_state()

    def onward(state):
        if graph.final[state] < math.inf:
            yield ""
        for arc in leaving[state]:
            unit = units[graph.input[arc] - 1]
            head = f"{unit.phone} {'# ' * unit.ends}" if graph.input[arc] else ""
            yield from (head + rest for rest in onward(graph.target[arc]))

    return {string.removesuffix(" # ") for string in onward(graph.start)}


@pytest.mark.parametrize(
    ("rules", "before", "after"),
    [
        ("t -> dx / VOWEL _ UNSTRESSED", "g eh1 t # ah0 # t ae1 t", "g eh1 dx # ah0 # t ae1 t"),
        ("t -> dx / VOWEL _ VOWEL [within words]", "ae1 t # ae1 t ah0", "ae1 t # ae1 dx ah0"),
        ("t->q / _ .", "ae1 t l ah0 t r ih0 t", "ae1 q l ah0 t r ih0 q"),
        ("t -> q / _ . [within words]", "ae1 t l ah0 t r ih0 t", "ae1 q l ah0 t r ih0 q"),
        ("t → q / _ ##, ## _", "t ae1 t # t ae1 t", "q ae1 t # t ae1 q"),
        ("t -> q / _ {n ##}", "t ae1 t # n ae1 t", "t ae1 q # n ae1 q"),
        ("{t d} # y -> {ch jh}", "d y ih1 d # y uw1", "d y ih1 jh # uw1"),
        ("d y -> 0 jh", "d ih1 d # y uw1", "d ih1 # jh uw1"),
        ("d # y -> d zh # 0", "d ih1 d # y uw1", "d ih1 d zh # uw1"),
        ("r VOWEL -> VOWEL r", "p r ih1 t iy0", "p ih1 r t iy0"),
        ("ih -> iy\niy1 -> ay\niy0 -> y", "ih1 t ih0", "ay1 t y"),
        ("VOWEL2 -> VOWEL0", "ae2 t ae1", "ae0 t ae1"),
        ("ae -> ae_n / _ NASAL\nae -> eh / _ m", "ae1 n ae1 m", "ae1_n n eh1 m"),
        ("ah0 -> 0", "ah0 # ah0 b aw1 t", "ah0 # b aw1 t"),
        ("0 -> q / # _ VOWEL", "ae1 t # ih1 t", "q ae1 t # q ih1 t"),
        ("0 -> t / n _ s, NASAL _ s", "w ah1 n # s ow1", "w ah1 n t # s ow1"),
        ("ih -> iy / STRESSED CONSONANT* _ (t) #", "ae1 s k ih0 t", "ae1 s k iy0 t"),
        ("N = NASAL - m ; not m\n# a comment\nloss: N -> 0", "m ae1 n", "m ae1"),
        ("CONSONANT . -> . CONSONANT / _ VOWEL", "ae1 n # ey1 m", "ae1 # n ey1 m"),
    ],
)
def test_notation(english, rules, before, after):
    assert said(english(rules), *before.split(" # ")) == {after}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("t dx / VOWEL _", "neither a rule nor a class"),
        ("t -> dx / VOWEL", "needs one _"),
        ("t -> / _ #", "write 0 for nothing"),
        ("t -> dx / VOWLE _", "unknown class or phone 'VOWLE' .did you mean 'VOWEL'"),
        ("t -> zz", "unknown class or phone 'zz'"),
        ("X = t zz", "unknown class or phone"),
        ("X = t - t", "empty"),
        ("t = d", "cannot name a class"),
        ("0 -> t", "without end"),
        ("0 -> t / CONSONANT _", "without end"),
        ("t -> t+", "without end"),
        ("0 -> 0 / t _", "nothing into nothing"),
        ("t -> {d dx}", "set of 2"),
        ("t -> d #", "word boundary"),
        ("{#} t -> d", "cannot begin"),
        ("t -> d / _ {s z", "not closed"),
        ("t -> d / _ (s z)", "holds one"),
        ("t -> d [1.5]", "unknown option"),
        ("t -> d [0]", "unknown option"),
        ("t -> d [0,5]", "unknown option"),
        ("t -> d / _ [s z] t", "square brackets"),
        ("VOWEL VOWEL VOWEL -> VOWEL VOWEL VOWEL", "too many"),
    ],
)
def test_a_bad_rule_is_refused_with_its_line(english, line, cause):
    with pytest.raises(Error, match=rf"my\.rules:3: .*{cause}"):
        said(english(f"# first\nd -> t\n{line}"), "ae1 t")


def test_symbols_outside_the_inventory_pass_through(english):
    language = prepare_language(english("t -> q / _ #"), {"at": "ae1 t"})
    noisy = language.adding({"<unk>": [Pronunciation(("<garbage>",))]})
    units = noisy.restricted_to(["<unk>", "at"]).transducer().units
    assert sorted(map(str, units)) == ["<garbage>_S", "ae1_B", "q_E"]


def test_syllables_take_the_longest_legal_onset():
    grammar = load_grammar("english/language")
    syllabifier = Syllabifier(grammar, Inventory(grammar))
    assert syllabifier.split(["eh1", "k", "s", "t", "r", "ih0", "ng", "er0"]) == [
        Syllable((), "eh1", ("k",)),
        Syllable(("s", "t", "r"), "ih0", ("ng",)),
        Syllable((), "er0", ()),
    ]
    assert syllabifier.split(["sh"]) == [Syllable(("sh",), "", ())]
