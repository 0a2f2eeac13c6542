"""variants.tsv and `variation`, on transcriptions, where every count can be made by hand."""

import csv
import shutil
import subprocess
from contextlib import suppress
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binomtest

import gestfsm
from gestfsm.formats import variants
from gestfsm.formats.table import data_lines, parse_table
from gestfsm.results.rates import wilson_interval

RULES = """
flapping: t -> dx / VOWEL _ UNSTRESSED [0.5]
across: t -> dx / VOWEL _ # VOWEL [0.5]
deletion: t -> 0 / s _ # [0.5]
coalescence: d # y -> jh [0.5]
0 -> t / n _ s [0.5]
"""
CORPUS = """id\tspeaker\tAge group\ttext\tphones
001\tNA\t9\twater top water\tw ao dx er t aa p w ao t er
002\tNA\t9\tget out get me\tg eh dx aw t g eh t m iy
003\tO'Neil #2\t10\tlast water\tl ae s w ao dx er
004\t=Bo\t\tdid you prince last\td ih jh uw p r ih n t s l ae s t
"""


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def counts(folder, by=None, **options):
    return {r[:2]: (r.count, r.chances) for r in gestfsm.variation(folder, by, **options)}


@pytest.fixture(scope="module")
def aligned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("variation")
    (folder / "my.rules").write_text(RULES)
    (folder / "corpus.tsv").write_text(CORPUS)
    rules = {"rules.rules_file": str(folder / "my.rules")}
    model = gestfsm.compile("english/rules", words=["water"], settings=rules)
    assert not model.align(folder / "corpus.tsv", folder / "out").failures
    return folder / "out"


@pytest.fixture
def copy(aligned, tmp_path):
    return shutil.copytree(aligned, tmp_path / "out")


def test_each_word_has_a_row_with_its_changes(aligned):
    rows = rows_of(aligned / "variants.tsv")
    assert " ".join(rows[0]) == "id speaker word start_s end_s dictionary said changes confidence"
    changes = ["t>dx", "", "", "t>dx", "", "", "", "t>-", "t>dx", "d>jh", "y>-", "0>t", ""]
    assert [row["changes"] for row in rows] == changes
    # CMUdict also lists "last" without its t.
    assert [rows[7][name] for name in ("dictionary", "said")] == ["l ae1 s t", "l ae s"]
    assert "age_group" not in rows_of(aligned / "corpus.tsv")[0]


def test_chances_are_the_places_where_the_model_could_have_made_the_change(aligned):
    found = {change: pair for (change, _), pair in counts(aligned).items()}
    assert found == {
        **{"flapping": (2, 3), "across": (1, 1), "deletion": (1, 2), "coalescence": (1, 1)},
        **{"0 -> t / n _ s [0.5]": (1, 1), "0>t": (1, 1), "d>jh": (1, 1), "y>-": (1, 1)},
        **{"t>dx": (3, 4), "t>-": (1, 2)},  # no chance in "top", "out" or "get me"
    }


@pytest.mark.parametrize(
    ("by", "expected"),
    [
        ("speaker", {"NA": (2, 3), "O'Neil #2": (1, 1)}),
        ("word", {"get": (1, 1), "water": (2, 3)}),
        ("Age group", {"9": (2, 3), "10": (1, 1)}),
    ],
)
def test_groups(aligned, by, expected):
    found = counts(aligned, by, changes="t>dx")
    assert [(group, pair) for (_, group), pair in found.items()] == [*expected.items()]


def test_a_rule_is_counted_in_the_word_where_its_site_begins(aligned):
    found = counts(aligned, "word", changes=["coalescence", "across", "deletion"])
    assert [*found] == [("coalescence", "did"), ("across", "get"), ("deletion", "last")]


def test_a_grammars_rules_are_not_called_idle_for_want_of_words(aligned, run):
    with open("mine.toml", "w") as file:
        print(
            f'extends = "english/rules"\nrules.rules_file = "{aligned.parent}/my.rules"', file=file
        )
    assert "never" not in run("align", "mine.toml", aligned.parent / "corpus.tsv", "-o", "o").output
    assert counts("o") == counts(aligned)


def test_streams_can_change_any_phone(tmp_path):
    items = [gestfsm.Item("a", text="top water", phones="t aa p w ao dx er")]
    items += [gestfsm.Item("b", text="about", phones="ax b aw_n")]
    gestfsm.compile("english/streams", words=["top"]).align(items, tmp_path / "out")
    assert counts(tmp_path / "out") == {("t>-", "all"): (1, 3), ("t>dx", "all"): (1, 3)}


@pytest.mark.parametrize(("count", "chances"), [(0, 1), (3, 3), (5, 17), (900, 1000)])
def test_the_interval_is_scipys(count, chances):
    expected = binomtest(count, chances).proportion_ci(method="wilson")
    assert wilson_interval(count, chances) == pytest.approx(tuple(expected), abs=1e-6)


def test_a_copy_that_a_spreadsheet_sorted_and_saved_reads_alike(copy):
    rows = sorted(rows_of(copy / "variants.tsv"), key=lambda row: row["word"])
    with open(copy / "saved.csv", "w", encoding="utf-8-sig", newline="") as file:
        writer = csv.DictWriter(file, [*rows[0], "coder"], delimiter=";")
        writer.writeheader()
        writer.writerows(row | {"id": int(row["id"]), "coder": "x"} for row in rows)
    assert counts(copy / "saved.csv", "age_group") == counts(copy, "age_group")
    assert counts(copy / "saved.csv", "coder")["t>dx", "x"] == (3, 4)


def test_corrected_and_deleted_rows_count(copy):
    lines = (copy / "variants.tsv").read_text().splitlines(keepends=True)
    lines[2] = lines[2].replace("\t\t1.000", "\tt>dx\t1.000")  # in "top"
    del lines[4]
    (copy / "variants.tsv").write_text("".join(lines))
    assert counts(copy)["t>dx", "all"] == (3, 4)
    assert ("across", "all") not in counts(copy)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("t>-", "t-", r"variants.tsv:9: 't-' is not a change"),
        ("003", "Jan-03", r"variants.tsv:9: chances.tsv has no 'last'"),
        ("changes", "edits", r"variants.tsv:1: has no column 'changes'"),
        ("\ttop\t4.000", "\twater\t0", r"variants.tsv:3: 'water' .* twice"),
    ],
)
def test_a_bad_line_is_named(copy, old, new, message):
    (copy / "variants.tsv").write_text((copy / "variants.tsv").read_text().replace(old, new))
    with pytest.raises(gestfsm.Error, match=message):
        gestfsm.variation(copy)


def test_bad_arguments_and_the_limit(aligned, monkeypatch):
    with pytest.raises(gestfsm.Error, match="did you mean 'age_group'"):
        gestfsm.variation(aligned, "agegroup")
    with pytest.raises(gestfsm.Error, match="no word had a chance of 't>d'"):
        gestfsm.variation(aligned, changes="t>d")
    with pytest.raises(gestfsm.Error, match=r"has no variants\.tsv"):
        gestfsm.variation(aligned.parent)
    monkeypatch.setattr(variants, "MAX_ROWS", 12)
    with pytest.raises(gestfsm.Error, match="more than 12 rows"):
        gestfsm.variation(aligned)


@pytest.mark.parametrize("name", ["variants.tsv", "chances.tsv", "rules.tsv", "metadata.tsv"])
@settings(max_examples=25)
@given(
    start=st.integers(0, 999), length=st.integers(0, 9), patch=st.text('\t\n ">*-01e.a', max_size=4)
)
def test_a_damaged_table(copy, aligned, name, start, length, patch):
    text = (aligned / name).read_text()
    start %= len(text)
    (copy / name).write_text(text[:start] + patch + text[start + length :])
    with suppress(gestfsm.Error):
        assert all(r.low <= r.rate <= r.high <= 1 for r in gestfsm.variation(copy, "age_group"))


AWKWARD = [
    "NA",
    "'NA",
    "don't",
    '"a',
    'a "b"',
    "#1",
    "# a",
    "=1+1",
    "-a",
    "'-a",
    "@a",
    "-1",
    ";;; a",
]


def test_awkward_cells_read_back():
    text = data_lines([("a", "b"), *((cell, cell) for cell in AWKWARD)])
    assert [cells["a"] for _, cells in parse_table(text, ("a", "b"), "f")] == AWKWARD


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
@pytest.mark.parametrize("call", ["read.delim('t')", "read.table('t', header=TRUE, sep='\\t')"])
def test_r_reads_awkward_cells(tmp_path, call):
    (tmp_path / "t").write_text(data_lines([("a", "b"), *((cell, "1") for cell in AWKWARD)]))
    script = f"t <- {call}; stopifnot(!anyNA(t)); writeLines(t$a)"
    done = subprocess.run(["Rscript", "-e", script], cwd=tmp_path, capture_output=True, text=True)
    assert [c.lstrip("'") for c in done.stdout.splitlines()] == [c.lstrip("'") for c in AWKWARD]


def test_the_command_prints_and_draws(aligned, run):
    options = "--by", "speaker", "--change", "t>-", "--plot", "a.svg"
    assert run("variation", aligned, *options).stdout.splitlines() == [
        "change\tgroup\tchances\tcount\trate\tlow\thigh",
        't>-\t"\'=Bo"\t1\t0\t0.000\t0.000\t0.793',
        't>-\t"O\'Neil #2"\t1\t1\t1.000\t0.207\t1.000',
    ]
    assert {"t → ∅", "=Bo", "0 / 1", "1 / 1"} <= set(
        ElementTree.parse("a.svg").getroot().itertext()
    )
