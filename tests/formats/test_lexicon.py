import sys

import pytest

from gestfsm.errors import Error
from gestfsm.formats.lexicon import Entry, read_cmudict, read_lexicon, read_words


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
