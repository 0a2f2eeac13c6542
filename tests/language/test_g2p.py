"""G2P, against a made-up spelling with known rules, brute force and pynini."""

import math
import random
from contextlib import suppress
from pathlib import Path

import numpy as np
import pynini
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from gestfsm import Error
from gestfsm.language.g2p import G2P, g2p_for, network, training
from gestfsm.language.g2p.lattice import best_paths
from gestfsm.language.g2p.letters import case_matters, letters_of, nearest_letters
from gestfsm.language.g2p.ngram import KneserNey
from gestfsm.language.ktss import KTSS
from gestfsm.runtime.arrays import arrays_from_bytes, arrays_to_bytes

ENGLISH = Path(__file__).parents[2] / "grammars" / "english" / "g2p.npz"
ONSETS = {"t": "T", "sh": "ʃ", "x": "K S", "m": "M", "c": "K", "ll": "L"}


def made_up(count):
    """Words in which c is S before i, and the last vowel but one is stressed."""
    rng, words = random.Random(0), {}
    while len(words) < count:
        syllables = [(rng.choice([*ONSETS]), rng.choice("aio")) for _ in range(rng.randint(2, 4))]
        phones = []
        for left, (onset, vowel) in zip(range(len(syllables), 0, -1), syllables, strict=True):
            phones += ["S"] if onset + vowel == "ci" else ONSETS[onset].split()
            phones.append(f"{vowel}{int(left == 2)}")
        words["".join(map("".join, syllables))] = [tuple(phones)]
    return words


WORDS = made_up(250)
KNOWN = dict(list(WORDS.items())[:200])
TINY = {"ab": [["A", "B"], ["E", "B"]], "bax": [["B", "A", "K", "S"]], "abe": [["E", "B"]]}


@pytest.fixture(scope="module")
def model():
    return g2p_for(KNOWN, "made-up.dict")


def test_new_words_follow_the_rules_of_the_lexicon(model):
    new = [word for word in WORDS if word not in KNOWN]
    assert [model.guess(word)[0][0] for word in new] == [WORDS[word][0] for word in new]


def test_guesses_differ_and_their_costs_are_a_distribution(model):
    guesses = model.guess("cacitoxa", 1000)
    costs = [cost for _, cost in guesses]
    assert len(dict(guesses)) == len(guesses) > 10
    assert costs == sorted(costs)
    assert sum(math.exp(-cost) for cost in costs) == pytest.approx(1)
    assert model.guess("cacitoxa", 3)[:1] == model.guess("cacitoxa")


@pytest.mark.parametrize("word", ["bab", "xabeba", "e"])
def test_the_search_finds_the_shortest_paths_of_the_transducer(word):
    model = g2p_for(TINY, "tiny")
    fst, graphones, ngram = model.fst(expand=True), model._graphones, model._ngrams[0]
    letters = pynini.accep(" ".join(word), token_type=fst.input_symbols())
    best = pynini.shortestpath(letters @ fst, nshortest=16)
    expected = sorted(
        (float(cost), said)
        for _, said, cost in best.paths(output_token_type=fst.output_symbols()).items()
    )
    paths = best_paths(ngram, [graphones.of_letter[each] for each in model._spelt(word)], 16)
    said = [" ".join(phone for each in path for phone in graphones.said[each]) for path in paths]
    found = sorted(zip(ngram.costs(paths), said, strict=True))
    assert [cost for cost, _ in found] == pytest.approx([cost for cost, _ in expected], abs=1e-3)
    assert found[0][1] == expected[0][1]


def test_the_transducer_with_epsilons_says_a_known_word(model):
    fst, word = model.fst(), next(iter(KNOWN))
    best = pynini.shortestpath(pynini.accep(" ".join(word), token_type=fst.input_symbols()) @ fst)
    assert fst.verify()
    assert best.string(fst.output_symbols()) == " ".join(KNOWN[word][0])


@pytest.mark.parametrize("k", [1, 2, 4, 9])
def test_kneser_ney_has_the_ngrams_of_ktss_and_sums_to_one(k):
    rng = np.random.default_rng(k)
    lengths = rng.integers(1, 6, 60)
    joined = rng.integers(0, 3, lengths.sum())
    ours = KneserNey.count(joined, lengths, list("abcd"), k)
    plain = KTSS.from_arrays(joined, lengths, list("abcd"), k)
    for name in ("parent", "label", "_suffix", "_history"):
        assert np.array_equal(getattr(ours, name), getattr(plain, name))
    histories = np.unique(ours._history)
    costs = [ours.step(histories, np.full(len(histories), label))[0] for label in range(1, 6)]
    assert np.exp(-np.array(costs)).sum(axis=0) == pytest.approx(1, abs=1e-5)


def test_kneser_ney_backs_off_to_the_symbol_with_more_contexts():
    strings = [[0, 1]] * 20 + [[2, 3], [4, 3], [5, 3]]
    ngram = KneserNey.count(np.ravel(strings), np.full(len(strings), 2), list("abcdef"), 2)
    assert ngram.label_cost[1 + 4] < ngram.label_cost[1 + 2]


def test_a_second_stress_costs_more_than_one(model):
    graphones = model._graphones
    t, weak, strong = map(graphones.names.index, ["t}T", "a}a0", "a}a1"])
    paths = np.array([[t, strong, t, weak], [t, weak, t, strong], [t, strong, t, strong]])
    short = sum(sum(map(str.isdigit, "".join(phones))) == 2 for (phones,) in KNOWN.values())
    expected = -np.log(np.array([short + 0.5, short + 0.5, 0.5]) / (short + 10))
    assert model._marks.costs(paths) == pytest.approx(expected)


def test_the_gradients_are_those_of_the_cross_entropy():
    rng = np.random.default_rng(0)
    layers = [rng.normal(0, 0.5, size).astype("f4") for size in [(6, 4), (5, 3), (4, 3)]]
    rows, classes = np.array([[0, 3, -1], [1, 1, 4]], np.int16), np.array([2, 0])
    gradients = network._gradients(layers, rows, classes)
    for layer, gradient in zip(layers, gradients, strict=True):
        assert gradient.any()
        for place in np.ndindex(layer.shape):
            losses = []
            for change in (1e-3, -2e-3, 1e-3):
                layer[place] += change
                losses.append(-np.log(network._forward(layers, rows)[-1][[0, 1], classes]))
            assert gradient[place] == pytest.approx(sum(losses[0] - losses[1]) / 2e-3, abs=5e-3)


@pytest.mark.parametrize(
    ("word", "known", "read"),
    [
        ("CAFÉ", "cafe", "cafe"),
        ("cafe\u0301", "cafeé", "café"),
        ("Søßœłı", "soeli", "sossoeli"),
        ("ệ", "eẹ", "ẹ"),
        ("o’k.", "ok'", "o'k"),
        ("ﬁｘ", "fix", "fix"),
        ("한", "\u1112\u1161\u11ab", "\u1112\u1161\u11ab"),
    ],
)
def test_letters_fall_back_on_plain_ones(word, known, read):
    assert "".join(nearest_letters(each, set(known)) for each in letters_of(word, False)) == read


def test_capitals_are_letters_only_where_the_lexicon_uses_them_so():
    assert not case_matters(["Haus", "NATO", "und"])
    assert g2p_for({"AB": [["a", "b"]]}, "upper").guess("ba")[0][0] == ("b", "a")
    cased = g2p_for({"aT": [["a", "tˤ"]], "at": [["a", "t"]]}, "cased")
    assert cased.guess("TAt")[0][0] == ("tˤ", "a", "t")


def test_a_letter_may_stand_for_a_syllable():
    entries = {"山": [["ʃ", "a", "n"]], "天": [["t", "j", "e", "n"]]}
    assert g2p_for(entries, "syllables").guess("天山")[0][0] == tuple("tjenʃan")


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("мама", "no word in made-up.dict has 'м'"),
        ("ta7", "has '7'"),
        ("ta" * 250, "500 letters, and the limit is 256"),
        ("", "no letter with a sound"),
        ("--", "no letter with a sound"),
        (None, "must be a string"),
    ],
)
def test_a_word_that_cannot_be_guessed_is_refused(model, word, message):
    with pytest.raises(Error, match=message):
        model.guess(word)


def test_the_longest_word_is_guessed(model):
    assert len(model.guess("ta" * 128)[0][0]) == 256


@pytest.mark.parametrize("entries", [{}, {"a": []}, {"a": [[]], "": [["a"]]}, {"<unk>": [["spn"]]}])
def test_an_empty_lexicon_is_refused(entries):
    with pytest.raises(Error, match=r"empty\.dict has no words to learn from"):
        g2p_for(entries, "empty.dict")


def test_a_lexicon_is_learned_once_and_always_alike(tmp_path, monkeypatch):
    first = g2p_for(TINY, "tiny").to_bytes()
    monkeypatch.setenv("GESTFSM_CACHE", str(tmp_path))
    assert g2p_for(dict(reversed(TINY.items())), "other").to_bytes() == first
    (cached,) = tmp_path.iterdir()
    cached.write_bytes(arrays_to_bytes({"format": np.array(1)}))
    assert g2p_for(TINY, "tiny").to_bytes() == first
    assert g2p_for({**TINY, "ab": [["O", "B"]]}, "tiny").to_bytes() != first
    monkeypatch.setattr(training, "align", None)
    assert g2p_for(TINY, "tiny").to_bytes() == first


def test_the_networks_run_on_one_thread(monkeypatch):
    forward, threads = network._forward, []

    def watched(*arguments):
        numpy = (each for each in threadpool_info() if "numpy" in each["filepath"])
        threads.extend(each["num_threads"] for each in numpy)
        return forward(*arguments)

    monkeypatch.setattr(network, "_forward", watched)
    with threadpool_limits(2):
        g2p_for({"on": [["O", "N"]]}, "one word").guess("no")
    if not threads:
        pytest.skip("numpy has no BLAS of its own")
    assert set(threads) == {1}


def test_a_large_lexicon_is_sampled(monkeypatch):
    monkeypatch.setattr(training, "MAX_LETTERS", 500)
    pairs = training._usable(KNOWN, False)
    assert 450 < sum(len(word) for word, _ in pairs) <= 500
    assert {word[0] for word, _ in pairs} == {word[0] for word in KNOWN}


def test_a_damaged_file_is_refused_or_still_guesses(tmp_path):
    data, path = g2p_for(TINY, "tiny").to_bytes(), tmp_path / "g2p.npz"
    arrays = arrays_from_bytes(data, "tiny")
    path.write_bytes(data)
    assert G2P.from_file(path).guess("bab", 3) == G2P(arrays, "tiny").guess("bab", 3)
    for damaged in (b"", data[:-30], arrays_to_bytes({"other": np.zeros(1)})):
        path.write_bytes(damaged)
        with pytest.raises(Error, match=r"g2p\.npz: not a"):
            G2P.from_file(path)
    for name, array in arrays.items():
        flat = array.ravel()
        changes = [flat[1:], flat[:0], array * 0, array + 100, array.astype(str), array[None]]
        for changed in [*changes, flat[::-1].reshape(array.shape), np.full(array.shape, np.nan)]:
            with suppress(Error):
                guesses = G2P({**arrays, name: changed}, "damaged").guess("bax")
                assert math.isfinite(guesses[0][1])


def test_the_shipped_model_guesses_english_with_stress():
    assert ENGLISH.stat().st_size < 10e6
    english = G2P.from_file(ENGLISH)
    assert " ".join(english.guess("Blorping")[0][0]) == "B L AO1 R P IH0 NG"
    assert " ".join(english.guess("snorbification")[0][0]).endswith("0 K EY1 SH AH0 N")
