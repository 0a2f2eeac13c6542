import importlib.util
import sys
from pathlib import Path

import pytest

from gestfsm.formats.lexicon import Cmudict, Entry, read_cmudict, read_lexicon, read_words
from gestfsm.runtime.errors import Error


def plain(entries):
    return [(entry.word, " ".join(entry.phones), entry.probability) for entry in entries]


@pytest.mark.parametrize(
    "text",
    [
        ";;; a note\nbot  B AA T\nbot(1)  B OW\n",
        "bot B AA T # name\nbot(2) B OW\n",
        "# a note\nbot\tB AA T\t\n\nbot\tB OW\n",
        "My words\nWord\tPronunciation\nbot\tB AA T\nbot\tB OW\n",
        "My words\n\nbot\tB AA T\nbot\tB OW\n",
        "bot,B AA T\n,\nbot,B OW\n",
        '"word";"phones"\n"bot";"B AA T"\n"bot";"B OW"\n',
        "bot 1 B AA T\nbot 1 B OW\n",
    ],
)
def test_layouts(write, text):
    assert plain(read_lexicon(write("l", text))) == [("bot", "B AA T", 1), ("bot", "B OW", 1)]


@pytest.mark.parametrize(
    "text",
    [
        "bot 1 b o t\nbot 0.25 b o\n",
        "bot 1.0\tb o t\nbot 2.5e-01\tb o\n",
        "bot 1.0 0.2 1.1 0.9 b o t\nbot .25 0.2 2 1 b o\n",
        "bot\tb o t\nbot\t0.25\t0.12\t1.3\t0.95\tb o\n",
        "bot;1;b o t\nbot;0,25;b o\n",
    ],
)
def test_probabilities(write, text):
    assert plain(read_lexicon(write("l", text))) == [("bot", "b o t", 1), ("bot", "b o", 0.25)]


def test_digits_can_be_phones(write):
    assert plain(read_lexicon(write("l", "a 1 2\nb 7 1\n"))) == [("a", "1 2", 1), ("b", "7 1", 1)]
    assert plain(read_lexicon(write("l", "a\t0.5\t1 2\n"))) == [("a", "1 2", 0.5)]


def test_odd_words_stay_words(write):
    words = ["null", "NA", "007", "#hash", "<eps>", ";SEMI", '"QUOTE', "(PAREN", ",COMMA", "(2)"]
    for separator in (" ", "\t"):
        path = write("l", "".join(f"{word}{separator}a b\n" for word in words))
        assert [entry.word for entry in read_lexicon(path)] == words
    assert [word for word, _ in read_words(write("w", "\n".join(words)))] == words


def test_a_word_before_a_tab_may_have_spaces(write):
    path = write("l.tsv", "\nHà Nội\th aː ˨˩ n o j\n")
    assert read_lexicon(path) == [Entry("Hà Nội", ("h", "aː", "˨˩", "n", "o", "j"), 1, f"{path}:2")]


def test_a_kaldi_folder_prefers_probabilities(write, tmp_path):
    with pytest.raises(Error, match="a folder without lexicon"):
        read_lexicon(tmp_path)
    write("lexicon.txt", "bot b o t\n")
    write("lexiconp.txt", "bot 0.5 b o t\n")
    assert plain(read_lexicon(tmp_path)) == [("bot", "b o t", 0.5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a b\nlone\n", ":2: 'lone' has no phones"),
        ("a 0.5\n", ":1: 'a' has no phones"),
        ("a\t12\tb c\n", ":1: the probability 12"),
        ("a -0.5 b\n", ":1: the probability -0.5"),
        ("a\tNA\tb c\n", ":1: 'NA' is not a probability"),
        ("# only a note\n", "no entries"),
    ],
)
def test_faults(write, text, message):
    with pytest.raises(Error, match=message):
        read_lexicon(write("l", text))


def test_cmudict_is_read_without_its_wrapper():
    entries = read_cmudict()
    assert len(entries) > 130_000
    every = [" ".join(entry.phones) for entry in entries if entry.word == "every"]
    assert every == ["EH1 V ER0 IY0", "EH1 V R IY0"]
    assert not any("#" in entry.phones for entry in entries)
    assert "cmudict" not in sys.modules


def test_word_list(write):
    path = write("w", '# a note\n one\t\n\n"two"\n')
    assert read_words(path) == [("one", f"{path}:2"), ("two", f"{path}:4")]
    with pytest.raises(Error, match=":1: several columns"):
        read_words(write("w", "one\tw ah n\n"))


@pytest.mark.parametrize("line", ["a b, c d", "a b ; c d", "a b / c d", "a b | c d", "a b/c d"])
@pytest.mark.parametrize("gap", " \t")
def test_a_second_pronunciation_on_a_line_is_read_and_named_once(write, caplog, gap, line):
    path = write("l", f"x{gap}a\ny{gap}{line}\nz{gap}{line}\n")
    assert plain(read_lexicon(path))[1:3] == [("y", "a b", 1), ("y", "c d", 1)]
    (message,) = caplog.messages
    assert message.startswith(f"{path}:2: ")
    assert "first of 2" in message


@pytest.mark.parametrize(
    ("text", "said", "warning"),
    [
        ("the\t/ðə/, /ði/\n", ["/ðə/", "/ði/"], ""),
        ("the\t[ðə]; [ði]\n", ["[ðə]", "[ði]"], ""),
        ("the\t/ðə/ /ði/\n", ["/ðə/", "/ði/"], ":1: '/ðə/ /ði/' is read as several"),
        ("the\tðə/ði\n", ["ðə", "ði"], ":1: 'ðə/ði' is read as several"),
        ("the\t/ð ə/\n", ["/ð ə/"], ""),
        ("the\t/ ð ə /\n", ["/ ð ə /"], ""),
        ("the\tðə\tði\n", ["ðə ði"], ":1: 'ðə ði' is in several columns"),
        ("a | a\nb a | a\n", ["| a", "a | a"], ""),
        ("a a_/ |\\ a\n", ["a_/ |\\ a"], ""),
        ("um [noise] [laugh]\n", ["[noise] [laugh]"], ""),
        ("bit [BIT] 0.5 b i t\n", ["b i t"], ""),
        ("dog [woof] d o g\n", ["d o g"], ":1: '[woof]' is taken for HTK's output symbol"),
        ("icecream ay s # k r iy m\n", ["ay s"], ":1: 'k r iy m' follows a #"),
        ("# HH AE1 SH\nash AE1 SH # a tree\n", ["AE1 SH"], ":1: 'HH AE1 SH' follows a #"),
        ("a b c\td e\n", ["d e"], ":1: 'a b c' is read as one word"),
        ("a 0.5 0.2 1.1 0.9 b\n", ["b"], ":1: 'a' has figures for silence"),
        ("a 0.5 b\na 0.2 b\n", ["b", "b"], ":2: 'a' repeats an entry"),
        ("a\tb\nword\tphones\nc\td\n", ["d"], ":1: 'a\\tb' is taken for a title"),
    ],
)
def test_what_is_reinterpreted_is_named(write, caplog, text, said, warning):
    assert [phones for _, phones, _ in plain(read_lexicon(write("l", text)))] == said
    assert len(caplog.messages) == bool(warning)
    assert warning in caplog.text


@pytest.mark.parametrize(
    "text", ["a\tb c\td e\n", "a\t0.5 b c\td e\n", "a 0.5 0.1 1.0 1.0\tb c\td\n"]
)
def test_two_columns_of_phones_are_not_joined(write, text):
    with pytest.raises(Error, match=r":1: 'b c' .* give each pronunciation a line"):
        read_lexicon(write("l", text))


def test_two_words_on_a_line_of_a_list_are_named(write, caplog):
    assert [word for word, _ in read_words(write("w", "uno\ndos tres\n"))] == ["uno", "dos tres"]
    assert ":2: 'dos tres' is read as one word" in caplog.text


def test_cmudict_word_by_word_equals_the_general_reader():
    folder = Path(importlib.util.find_spec("cmudict").origin).parent
    entries, lazy = read_lexicon(folder / "data" / "cmudict.dict"), Cmudict()
    assert sorted(e[:2] for own in lazy.values() for e in own) == sorted(e[:2] for e in entries)
    assert lazy.symbols() == {phone for entry in entries for phone in entry.phones}
