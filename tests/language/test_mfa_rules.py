"""MFA's rule files mean here what they mean to MFA."""

import json
import math
import os
import random
import subprocess
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gestfsm
from gestfsm.formats.lexicon import Entry, read_cmudict, read_lexicon
from gestfsm.grammar.settings import load_grammar
from gestfsm.language import mfa_patterns
from gestfsm.language.any_language import with_inventory
from gestfsm.language.lexicon import Dictionary
from gestfsm.language.phonology import Phonology
from gestfsm.runtime.errors import Error

ANY = load_grammar("any/rules")

# MFA's own loading and applying, on a database in memory.
PEER = """
import json, pathlib, sys, types
import sqlalchemy, sqlalchemy.orm
from montreal_forced_aligner import config, db
from montreal_forced_aligner.dictionary.multispeaker import MultispeakerDictionaryMixin as Mfa

config.QUIET, results = True, []
for rules, dialect, entries in json.load(sys.stdin):
    engine = sqlalchemy.create_engine("sqlite://")
    db.MfaSqlBase.metadata.create_all(engine)
    sessions = sqlalchemy.orm.sessionmaker(engine)
    with sessions() as session:
        dictionary = db.Dictionary(name="words", dialect=db.Dialect(name=dialect))
        for k, (word, pronunciations) in enumerate(entries.items()):
            own = db.Word(
                word=word, mapping_id=k, word_type=db.WordType.speech, dictionary=dictionary
            )
            session.add_all(db.Pronunciation(pronunciation=p, word=own) for p in pronunciations)
        session.commit()
    phones = {phone for each in entries.values() for p in each for phone in p.split()}
    mfa = types.SimpleNamespace(
        rules_path=pathlib.Path(rules), session=sessions, non_silence_phones=phones
    )
    Mfa.load_phonological_rules(mfa)
    Mfa.apply_phonological_rules(mfa)
    with sessions() as session:
        words = session.query(db.Word)
        results.append({w.word: [p.pronunciation for p in w.pronunciations] for w in words})
print(json.dumps(results))
"""


def rule(segment, replacement, left="", right="", **more):
    fields = {"segment": segment, "replacement": replacement, **more}
    return json.dumps({**fields, "preceding_context": left, "following_context": right})


def listed(*rules):
    return "rules:\n" + "".join(f"- {each}\n" for each in rules)


def variants(text, phones):
    table = {**ANY.table, "rules": {"rules_file": "r.yaml"}}
    grammar = replace(ANY, table=table, files={**ANY.files, "rules.rules_file": text})
    return all_variants(grammar, Dictionary([Entry("w", tuple(phones.split()))], "words"))["w"]


def all_variants(grammar, dictionary):
    phonology = Phonology(with_inventory(grammar, dictionary))
    lexicon, found = dictionary.lookup(dictionary.entries, phonology.inventory), {}
    for word, phones, cost in phonology.variants(lexicon, list(lexicon), None):
        found.setdefault(word, {})[" ".join(phones)] = math.exp(-cost)
    return found


def test_the_variants_are_those_that_mfa_makes(shared, tmp_path):
    python = os.environ.get("MFA_PYTHON")
    if not python:
        pytest.skip("needs MFA_PYTHON, the Python of an environment that has MFA")
    folder = shared / "mfa"
    spanish = read_lexicon(folder / "spanish_latin_america_mfa.dict")
    english = read_lexicon(folder / "english_us_mfa.dict")
    arpabet = [e._replace(phones=tuple(map(str.upper, e.phones))) for e in read_cmudict()]
    cases = [("english_arpa", "", arpabet)]
    cases += [("spanish_mfa", dialect, spanish) for dialect in ("latin_america", "spain")]
    cases += [("english_mfa", d, english) for d in ("us", "uk", "india", "nigeria", "nonnative")]
    asked, ours = [], []
    for seed, (name, dialect, entries) in enumerate(cases):
        path = str(folder / f"{name}.rules.yaml")
        spoken = [
            entry for entry in entries if entry.phones != ("spn",) and entry.phones[0] != "sil"
        ]
        words = Dictionary(random.Random(seed).sample(spoken, 500), name)
        grammar = ANY.updated({"rules": {"rules_file": path, "dialect": dialect}})
        ours.append({word: set(each) for word, each in all_variants(grammar, words).items()})
        written = {w: sorted({" ".join(e.phones) for e in es}) for w, es in words.entries.items()}
        asked.append((path, dialect, written))
    environment = {**os.environ, "MFA_ROOT_DIR": str(tmp_path)}
    done = subprocess.run(
        [python, "-c", PEER],
        input=json.dumps(asked),
        capture_output=True,
        text=True,
        env=environment,
    )
    assert done.returncode == 0, done.stderr
    for found, theirs in zip(ours, json.loads(done.stdout), strict=True):
        assert found == {word: {" ".join(p.split()) for p in each} for word, each in theirs.items()}
        assert sum(map(len, found.values())) > 550


@pytest.mark.parametrize(
    ("rules", "baseform", "others"),
    [
        ([rule("t", "d")], "t a t tʰ", ["d a d tʰ"]),  # every site at once, and whole phones
        ([rule("t", "d", "a", "a")], "a t a t a", ["a d a t a", "a d a d a"]),
        ([rule("d", "ð"), rule("t", "d")], "a t", ["a d", "a ð"]),  # in any order
        ([rule("s", "", right="$")], "s a s", ["s a"]),
        ([rule("s", "e s", "^", "[^a]")], "s t s t", ["e s t s t"]),
        ([rule("s", "h", right="[^a]")], "s tʃ", []),  # a class of characters, not of phones
        ([rule("ə", "", "^", ".*i")], "ə b l i", ["b l i"]),
        ([rule("", "p", "m", "s")], "a m s", ["a m p s"]),
        ([rule("a", "")], "a", []),
        ([rule(r"r\\", "\\1")], "a r\\", ["a \\1"]),
    ],
)
def test_a_rule_is_optional_and_applies_until_nothing_is_new(rules, baseform, others):
    assert set(variants(listed(*rules), baseform)) == {baseform, *others}


@pytest.mark.parametrize("phone", ["n", "no", "on", "y", "1", "01", "1e3", "0.5", "true"])
def test_a_phone_stays_text(phone):
    text = f"rules:\n- segment: {phone}\n  replacement: a {phone}x\n  following_context: ~\n"
    assert set(variants(text, phone)) == {phone, f"a {phone}x"}


def test_probabilities_count_for_rules_applied_and_passed():
    text = listed(rule("t", "d", probability=0.8), rule("s", "h", probability=None))
    assert variants(text, "t a s") == pytest.approx(
        {"t a s": 0.1, "d a s": 0.4, "t a h": 0.1, "d a h": 0.4}, rel=1e-4
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "r.yaml: the file is empty"),
        ("rules:\n- segment: a\n\treplacement: b\n", "r.yaml:3: not valid YAML"),
        ("rules:\n- segment: [td]\n  replacement: b\n", "r.yaml:2: YAML reads this segment as a"),
        ("rules:\n- segment: a\n  replacment: b\n", "r.yaml:3: .* mean 'replacement'"),
        ("rules:\n- segment: a\n  replacement: b\n  segment: c\n", "r.yaml:4: segment is given tw"),
        ("rules:\n- segment: a\n", "r.yaml:2: this rule has no replacement"),
        ("rules: " + "[" * 5000, "r.yaml:1: nested more than"),
        ("rules: &a [*a]", "r.yaml:1: not as in MFA's"),
        ("rules: !!python/object/apply:print [x]", "r.yaml:1: not as in MFA's"),
        ("#" * 500_001, "the limit"),
        (listed(rule("a", "b"), rule("(a", "b", right="b)")), "r.yaml:3: .* not a regular expr"),
        (listed(rule("a", "b", probability="often")), "r.yaml:2: the probability is"),
        (listed(rule("(a{999}){999}", "b")), "r.yaml:2: counts of more than"),
        (listed(rule("a", "a a")), "r.yaml:2: .* feed itself"),
        (listed(rule("a", "b", right="(.|..|. .)*[xy]{2}")), "r.yaml:2: this pattern takes more"),
    ],
    ids=lambda value: value[:30],
)
def test_a_faulty_file_is_refused_by_line(text, message, monkeypatch):
    if "takes more" in message:
        monkeypatch.setattr(mfa_patterns, "MAX_SECONDS", 0.02)
    with pytest.raises(Error, match=message):
        variants(text, "a " * 60)


PIECES = [*"\n\n -:'\"[]{}()*&!|^$\\?#\t\0", "rules:\n", "dialects:\n  us:\n", "- segment: ", "a"]
PIECES += ["\n  replacement: ", "\n  following_context: ", "\n  probability: ", "b", "1", "(?"]
VALID = "rules:\n- segment: '[ab]'\n  replacement: b\n  following_context: (a|b)$\n"


@given(
    st.integers(0, len(VALID)), st.integers(0, 70), st.lists(st.sampled_from(PIECES), max_size=8)
)
def test_any_text_gives_rules_or_our_own_error(start, length, pieces):
    with suppress(Error):
        assert "a b a" in variants(
            VALID[:start] + "".join(pieces) + VALID[start + length :], "a b a"
        )


DIALECTS = listed(rule("s", "h", right="$")) + f"dialects:\n  coast:\n  - {rule('ʝ', 'ʃ')}\n"


def test_a_model_keeps_the_rules_and_the_dialect_of_the_lexicons_name(run):
    Path("my.rules.yaml").write_text(DIALECTS)
    for name, count in ("spanish_coast_mfa.dict", 4), ("mine.dict", 2):
        Path(name).write_text("ellos\te ʝ o s\n")
        options = "--lexicon", name, "--set", "rules.rules_file=my.rules.yaml"
        run("compile", "any/rules", *options, "-o", f"model{count}")
    assert "no problems" in run("validate", "my.rules.yaml").output
    result = run("compile", "any/rules", *options, "--set", "rules.dialect=x", "-o", "m", status=1)
    assert "no dialect 'x' (they have: coast)" in result.output
    Path("my.rules.yaml").unlink()
    for count in 2, 4:
        assert run("variants", f"model{count}", "ellos").stdout.count("ellos") == count


def test_the_rules_are_explained_and_learned(run):
    Path("r.yaml").write_text(DIALECTS)
    Path("said.tsv").write_text("text\tphones\n" + "los los\tl o h l o h\n" * 3 + "los\tl o s\n")
    Path("my.dict").write_text("los\tl o s\n")
    options = "--lexicon", "my.dict", "--set", "rules.rules_file=r.yaml", "--syntax", "loop"
    run("train", "any/rules", "said.tsv", *options, "-o", "model")
    assert f"l o h\t{-math.log((6 + 1) / (7 + 2)):.3f}" in run("variants", "model", "los").stdout
    explained = run("explain", "model", "los los", "--phones", "l o s l o h").stdout
    assert "l o s # l o h  s -> h / _ $" in explained


@pytest.mark.parametrize(
    ("grammar", "word", "lexicon", "change", "variant"),
    [
        ("english/phones", "caught", "K AO1 T", rule("AO1", "AA1", right="[^R]"), "k aa1 t"),
        ("english/phones", "caught", "k ao1 t", rule("T", "", "[A-Z]{2}[0-2]", "$"), "k ao1"),
        ("english/rules", "this", "ð ɪ s", rule("ð", "d̪"), "d ih s"),
        ("spanish/rules", "cara", None, rule("ɾ", "r", "[aeiou]", "[aeiou]"), "k a r a"),
    ],
)
def test_a_shipped_grammar_applies_them_to_the_lexicons_own_symbols(
    tmp_path, grammar, word, lexicon, change, variant
):
    (tmp_path / "r.yaml").write_text(listed(change))
    settings = {"rules.rules_file": str(tmp_path / "r.yaml")}
    lexicon = lexicon and {word: lexicon}
    model = gestfsm.compile(grammar, lexicon=lexicon, words=[word], settings=settings)
    assert [" ".join(each.phones) for each in model.variants(word)].count(variant) == 1
