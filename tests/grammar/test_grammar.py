import pytest

from gestfsm.grammar.inventory import Inventory, Phone
from gestfsm.grammar.settings import load_grammar, parse_setting
from gestfsm.language.defaults import default_dictionary
from gestfsm.runtime.errors import Error


def test_tables_merge_and_each_key_keeps_its_own_line(tmp_path):
    (tmp_path / "base.toml").write_text("[a]\nx = 1\ny = 2\n")
    (tmp_path / "top.toml").write_text('extends = "base.toml"\n\n[a]\n"y" = 3\n')
    section = load_grammar(tmp_path / "top.toml").section("a")
    assert section.table == {"x": 1, "y": 3}
    assert section.where("x").endswith("base.toml:2")
    assert section.where("y").endswith("top.toml:4")


def test_a_named_file_is_read_from_beside_its_grammar(tmp_path):
    (tmp_path / "g.toml").write_text('notes_file = "n.txt"\n')
    (tmp_path / "n.txt").write_text("hello\n")
    assert load_grammar(tmp_path / "g.toml").file("notes_file") == (
        str(tmp_path / "n.txt"),
        "hello\n",
    )


def test_a_circle_of_grammars_is_refused(tmp_path):
    (tmp_path / "a.toml").write_text('extends = "b.toml"\n')
    (tmp_path / "b.toml").write_text('extends = ["a.toml"]\n')
    with pytest.raises(Error, match=r"b\.toml:1: extends goes round in a circle"):
        load_grammar(tmp_path / "a.toml")


@pytest.mark.parametrize(
    ("text", "value"), [("a=1", 1), ("a=false", False), ("a=sync-frame", "sync-frame"), ("a=", "")]
)
def test_a_setting_is_toml_or_else_a_string(text, value):
    assert parse_setting(text) == ("a", value)


def test_a_phone_splits_into_base_stress_and_diacritics():
    inventory = Inventory(load_grammar("english/language"))
    assert inventory.parse("AE1_n_cr") == Phone("ae", "1", ("n", "cr"))
    assert inventory.normalize("AXR") == "er"
    assert inventory.is_pause("SIL")


def test_a_key_without_effect_is_named_once_if_the_user_set_it(tmp_path, caplog):
    default_dictionary(load_grammar("spanish/rules").updated({"language.lexicon": "none"}))
    assert not caplog.messages
    path = tmp_path / "g.toml"
    path.write_text(
        'extends = "spanish/rules"\nlanguage.lexicon = "none"\nspelling.letters = "a"\n'
    )
    grammar = load_grammar(path)
    default_dictionary(grammar)
    default_dictionary(grammar)
    (message,) = caplog.messages
    assert message.startswith(f"{path}:3: spelling has no effect unless")
