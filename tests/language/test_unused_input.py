"""What rule files and TADA's scores hold that is not used gets a warning."""

import pytest

import gestfsm
from gestfsm.formats import tada


@pytest.mark.parametrize(
    ("comment", "warned"),
    [("k -> g", True), ("n _", True), ("[0.5]", True), ("as in atom -> adam", False), ("", False)],
)
def test_more_rule_after_a_semicolon(tmp_path, caplog, comment, warned):
    path = tmp_path / "my.rules"
    path.write_text(f"t -> d / ae _ ; {comment}\n")
    gestfsm.compile(
        "english/rules", lexicon={"at": "ae t"}, settings={"rules.rules_file": str(path)}
    )
    assert len(caplog.messages) == warned
    assert (f"my.rules:1: '{comment}' follows a semicolon" in caplog.text) == warned


def test_a_scores_header_and_a_misnamed_score(tmp_path, caplog):
    for name in ("TVb.G", "p.G"):
        (tmp_path / name).write_text("10 0 5\n'LA' 0 0 9 0 -2 8 1 JA=8,UH=5,LH=1 100 0.01\n")
    (path,) = tada.score_files(tmp_path).values()
    tada.read_score(path)
    stray, header = caplog.messages
    assert "p.G: left out" in stray
    assert "TVb.G:1: the header's last frame and times of phonation" in header
