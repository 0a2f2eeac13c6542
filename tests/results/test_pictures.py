"""What an explanation's picture holds, read back from its SVG."""

import json
import shutil
import subprocess
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

import gestfsm
from gestfsm.api.pictures import ipa_of_changes
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.legend import legend_of
from gestfsm.grammar.settings import load_grammar
from gestfsm.results.explanation import Explanation
from gestfsm.results.tiers import Description, Gesture, SignalTrack, Sound, Tier

pytest.importorskip("matplotlib")


@pytest.fixture
def drawn(tmp_path):
    """Plots an explanation, and returns how far down the page each text is."""

    def drawn(explanation, **options):
        explanation.plot(tmp_path / "a.svg", **options)
        texts = ElementTree.parse(tmp_path / "a.svg").iterfind(".//{*}text")
        return {each.text: float(each.get("y", "nan")) for each in texts}

    return drawn


def explained(grammar, tiers, sound=None, **more):
    loaded = load_grammar(grammar)
    tiers = [Tier.from_rows(name, said.split(), range(100)) for name, said in tiers.items()]
    description = Description(tiers, **more)
    return Explanation("title", 0, description, sound, legend_of(loaded), Inventory(loaded))


def test_a_lowered_jaw_and_an_open_velum_go_down(tmp_path, monkeypatch):
    from matplotlib.figure import Figure

    levels = load_grammar("english/hamm").section("articulators").section("positions")
    tiers = {"jaw": "nearly-closed lowered", "velum": "closed open", "height": "high low"}
    signals = []
    for name, said in tiers.items():
        values = [levels.strings(name).index(each) for each in said.split()]
        signals.append(SignalTrack(name, np.array(values), 1, levels=levels.strings(name)))
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    explained("english/hamm", tiers, signals=signals).plot(tmp_path / "a.svg")
    for axes, said in zip(figures[0].axes, tiers.values(), strict=True):
        before, *_, after = axes.lines[0].get_ydata()
        assert after < before and not axes.yaxis_inverted()
        assert [axes.get_yticklabels()[int(y)].get_text() for y in (before, after)] == said.split()


def test_gestures_stand_by_their_targets_and_rows_without_any_are_named(drawn):
    gestures = {"LP": [], "TBCD": [Gesture(0, 2, "V", 17, False), Gesture(1, 2, "CLO", -2, False)]}
    explanation = explained("english/gestural", {"LP": "", "TBCD": "V V+CLO"}, gestures=gestures)
    texts = drawn(explanation)
    assert texts["CLO"] < texts["V"] and "LP" not in texts
    key = " ".join(texts)
    assert "TBCD = tongue body constriction degree" in key and "not shown: LP" in key
    assert "CLO = closed" in key and "CRIT" not in key
    assert "LP" in drawn(explanation, rows="all")


def test_a_missed_target_leaves_only_its_feature(drawn):
    tiers = {"lips": "0:b 1:iy", "  LIP-OPEN target": "CL WI", "  LIP-OPEN surface": "NA! WI"}
    tiers |= {"glottis": "0:b 1:iy", "  VELUM target": "CL OP", "  VELUM surface": "CL OP"}
    texts = drawn(explained("english/streams", tiers, marked={"NA!"}), ipa=True)
    assert texts["CL"] < texts["CR"] < texts["NA"] < texts["WI"]
    assert {"LIP-OPEN", "target missed", "1:i"} <= set(texts) and "VELUM" not in texts
    assert "VELUM" in drawn(explained("english/streams", tiers))


def test_the_legend_knows_every_value_of_the_shipped_grammars():
    for name in gestfsm.grammars():
        grammar = load_grammar(name)
        legend, kind = legend_of(grammar), grammar.string("kind")
        if kind in ("streams", "hamm"):
            rows = (
                grammar.section("features")
                if kind == "streams"
                else grammar.section("articulators").section("positions")
            )
            for row in rows:
                assert set(rows.strings(row)) == set(legend[row].axis), (name, row)
                assert kind == "hamm" or set(legend[row].values) == set(legend[row].axis)
        for row in grammar.section("classes") if kind == "ktss" else ():
            assert set(grammar.section("classes").section(row)) <= set(legend[row].axis)
        for row in grammar.section("variables"):
            descriptors = grammar.section("variables").section(row).section("descriptors")
            assert set(descriptors) <= set(legend[row].values) and legend[row].name


def test_a_grammar_changes_its_legend(drawn):
    def model(**legend):
        settings = {f"legend.VELUM.{key}": value for key, value in legend.items()}
        return gestfsm.compile("english/streams", lexicon={"an": "ae1 n"}, settings=settings)

    texts = drawn(model(axis="CL OP", name="port").explain("an", "ae n"), rows=["VELUM"])
    assert texts["OP"] < texts["CL"]
    assert "VELUM = port" in " ".join(texts) and "OP = open" in " ".join(texts)
    with pytest.raises(gestfsm.Error, match=r"legend\.VELUM\.axes is not a key"):
        model(axes="CL OP")


def test_a_long_recording_is_drawn_by_a_stretch(drawn, caplog):
    sound = Sound(np.random.default_rng(0).normal(0, 0.1, 30 * 16_000), 16_000)
    words = {"words": " ".join(f"w{k}" for k in range(30))}
    explanation = explained("english/phones", words, sound)
    texts = drawn(explanation, start=20, end=22.5, max_hz=8000)
    assert {text for text in texts if text[1:].isdigit() and text[0] == "w"} == {
        "w20",
        "w21",
        "w22",
    }
    assert texts["8000"] < texts["2000"] and not caplog.text
    texts = drawn(explanation, rows="words")
    assert "w9" in texts and "w10" not in texts
    assert "shows 0 to 10 s of 30.0 s; choose with --start and --end" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 5}, "lasts 2.000 s"),
        ({"start": 1, "end": 1}, "later than the start"),
        ({"start": "1"}, "a number"),
        ({"rows": "wrds"}, "no row 'wrds'.*words"),
        ({"rows": []}, "names no row"),
        ({"max_hz": 20_000}, "from 500 to 8000"),
    ],
)
def test_bad_options_are_refused(options, message, drawn):
    with pytest.raises(gestfsm.Error, match=message):
        drawn(explained("english/phones", {"words": "a b"}), **options)


def test_ipa_respells_phones_and_leaves_words():
    tiers = {"words": "uh uh uh uh uh", "phones": "ah0 ah1 ae_n t_fr spn"}
    table = explained("english/phones", tiers).table(ipa=True).splitlines()
    assert table[-2].split()[:2] == ["words", "uh"]
    assert table[-1].split() == ["phones", "ə", "ˈʌ", "æ̃", "t_fr", "spn"]


def test_a_change_in_ipa_names_each_vowel_that_it_pools():
    changes = ["ah>ix", "t>-", "0>q", "flapping"]
    assert [*map(ipa_of_changes(changes), changes)] == ["ʌ/ə>ɨ", "t>-", "0>ʔ", "flapping"]


def test_each_english_phone_is_read_back_from_its_ipa():
    inventory = Inventory(load_grammar("english/language"))
    for phone in inventory.phones:
        sounds, _ = inventory.ipa.read([inventory.to_ipa(phone)], in_lexicon=False)
        assert [sound.phone for sound in sounds] == [{"lg": "l"}.get(phone, phone)]


def test_the_sound_is_the_items_segment_and_outlives_its_file(tmp_path, drawn):
    samples = np.random.default_rng(0).normal(0, 0.1, (16_000, 2)).astype(np.float32)
    soundfile.write(tmp_path / "a.wav", samples, 16_000, "FLOAT")
    item = gestfsm.Item("a", path=tmp_path / "a.wav", start_s=0.25, end_s=0.75, channel=2)
    explanation = gestfsm.compile("english/phones", lexicon={"see": "s iy1"}).explain("see", item)
    (tmp_path / "a.wav").unlink()
    assert np.array_equal(explanation._sound.samples, samples[4000:12_000, 1])
    assert {"amplitude", "(Hz)", "5000"} <= set(drawn(explanation))


def test_options_of_the_picture_warn_without_one(run):
    result = run("explain", "english/rules", "see", "--phones", "s iy", "--rows", "all", "--ipa")
    assert "--rows: has no effect without --plot" in result.stderr
    assert result.stdout.splitlines()[3].split() == ["phones", "s", "i"]


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_nothing_is_printed_over_an_arcs_label(tmp_path, monkeypatch):
    graphviz, sources = pytest.importorskip("graphviz"), []
    monkeypatch.setattr(
        graphviz.Digraph, "pipe", lambda graph, *_, **__: sources.append(graph.source) or b""
    )
    gestfsm.compile("english/phones", lexicon={"at": "ae1 t", "it": "ih1 t"}).draw(
        tmp_path / "a.svg"
    )
    done = subprocess.run(["dot", "-Tjson"], input=sources[0].encode(), capture_output=True)
    layout, boxes, points = json.loads(done.stdout), [], []
    t = np.linspace(0, 1, 30)[:, None]
    for each in (*layout["objects"], *layout["edges"]):
        for step in (*each.get("_ldraw_", ()), *each.get("_draw_", ())):
            if step["op"] == "T":
                (x, y), half = step["pt"], step["width"] / 2
                boxes.append(np.array([[x - half, y - 1], [x + half, y + 6]]))
            elif step["op"] == "b" and "tail" in each:
                knots = np.array(step["points"])
                for a, b, c, d in (knots[k : k + 4] for k in range(0, len(knots) - 1, 3)):
                    points += [
                        (1 - t) ** 3 * a + 3 * t * (1 - t) * ((1 - t) * b + t * c) + t**3 * d
                    ]
    curves = np.concatenate(points)
    assert len(boxes) > 50
    assert not any((a[0] < b[1]).all() and (b[0] < a[1]).all() for a, b in combinations(boxes, 2))
    assert not any(((low < curves) & (curves < high)).all(axis=1).any() for low, high in boxes)
