"""A picture can be read, or a warning says that it cannot."""

import shutil
from xml.etree import ElementTree

import pytest

from gestfsm.fst.graph import Graph
from gestfsm.results.explanation import Explanation
from gestfsm.results.plot.diagram import Diagram, draw
from gestfsm.results.tiers import Description, Tier

font_manager = pytest.importorskip("matplotlib.font_manager")


def tiers(labels, path):
    tier = Tier.from_rows("word", labels, range(len(labels) + 1), range(len(labels)))
    Explanation("title", 0, Description([tier])).plot(path, start=0, end=len(labels))


def chain(labels, path):
    if not shutil.which("dot"):
        pytest.skip("needs Graphviz")
    arcs = [(k, k + 1, 0, k + 1, 0) for k in range(len(labels))]
    graph = Graph.from_arcs(arcs, [(len(labels), 0)], ["<eps>", *labels], ["<eps>"])
    draw(Diagram(graph), str(path), 1000)


def texts(path):
    return [each.text for each in ElementTree.parse(path).iterfind(".//{*}text")]


@pytest.mark.parametrize("picture", [tiers, chain])
def test_users_text_stays_text(picture, tmp_path, caplog):
    labels = ["$a$", "$\\frac$", 'a\\"b', "<b>", "&amp;", "x\\", "\\N", "it's", "ʃə̃"]
    picture([*labels, "bell\a"], tmp_path / "a.svg")
    assert {*labels, "bell\\x07"} <= set(texts(tmp_path / "a.svg"))
    picture(labels, tmp_path / "a.png")
    assert not caplog.text


@pytest.mark.parametrize("picture", [tiers, chain])
def test_a_long_png_warns_and_the_svg_has_every_label(picture, tmp_path, caplog):
    labels = [f"a_rather_long_label_number_{k}" for k in range(60)]
    picture(labels, tmp_path / "a.svg")
    assert set(labels) <= set(texts(tmp_path / "a.svg"))
    assert not caplog.text
    picture(labels, tmp_path / "a.png")
    assert "too small to read" in caplog.text
    assert ".svg" in caplog.text


@pytest.mark.parametrize("picture", [tiers, chain])
def test_characters_that_no_font_has_are_named(picture, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    picture(["日本"], tmp_path / "a.png")
    assert "boxes for 日 本" in caplog.text


def test_an_installed_font_supplies_what_the_usual_one_lacks(tmp_path, caplog, monkeypatch):
    stix = font_manager.findfont("STIXGeneral")  # comes with matplotlib
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [stix])
    tiers(["\N{HIRAGANA LETTER NO}"], tmp_path / "a.pdf")
    assert b"STIXGeneral" in (tmp_path / "a.pdf").read_bytes()
    assert not caplog.text
