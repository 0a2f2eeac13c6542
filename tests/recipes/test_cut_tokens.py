import runpy
from pathlib import Path

import pytest
from click.testing import CliRunner

SCRIPT = Path(__file__).resolve().parents[2] / "recipes" / "switchboard" / "cut_tokens.py"


def run(*arguments):
    return CliRunner().invoke(runpy.run_path(str(SCRIPT))["main"], list(map(str, arguments)))


def rows(path):
    return path.read_text().splitlines()[1:]


@pytest.fixture
def release(tmp_path):
    """Invented utterances, whose segments each last 100 ms."""
    utterances = {
        "sw2001A-ws96-i-0001.phn": {"H#": ["h#"], "MOTHS": ["m", "ao_n_!", "h#", "s"], "GO": ["g"]},
        "sw2201A-ws96-i-0001.phn": {"Plums": ["p", "ah"], "[noise]": ["h#"], "OF_IT": ["v"]},
        "sw4001A-ws96-i-0001.phn": {"PLUMS": ["p", "?"], "MOTHS_#": ["m"], "MOTHS": ["m", "aa"]},
        "sw4001B-ws96-i-0001.phn": {"PLUMS": ["p", "l ah"]},
        "sw4001B-ws97-i-0002.syl": {"PLUMS": ["p ah m z"]},
        "sw4002A-ws97-i-0001.syl": {'"KETTLE\'S"': ["k eh", "dx el z"], "SIL": ["sil"]},
    }
    folder = tmp_path / "release"
    folder.mkdir()
    for name, words in utterances.items():
        time, segment_lines, word_lines = 0, "#\n", "#\n"
        for word, segments in words.items():
            for segment in segments:
                time += 0.1
                segment_lines += f"{time:.3f} 121 {segment}\n"
            word_lines += f"{time + 0.01:.3f} 121 {word}\n"
        (folder / name).write_text(segment_lines)
        (folder / name).with_suffix(".wrd").write_text(word_lines)
    return folder


def test_tokens_utterances_and_lexicon(release, tmp_path):
    lexicon = tmp_path / "words.dict"
    lexicon.write_text("moths M AO TH S\nplums P L AH M Z\ngo G OW\nkettle's K EH T AH L Z\n")
    out = tmp_path / "out"
    assert run(release, "-o", out, "--lexicon", lexicon).exit_code == 0
    assert rows(out / "dev.tsv") == ["2001\tmoths\tm ao_n s\t100 100 100"]
    assert rows(out / "test.tsv") == ["2201\tplums\tp ah\t100 100"]
    assert rows(out / "train.tsv") == ["4001\tmoths\tm aa\t100 100"]
    assert rows(out / "extra.tsv") == ["4002\tkettle's\tk eh dx el z"]
    assert [row.split("\t")[:4] for row in rows(out / "utterances.tsv")] == [
        ["sw2001A-ws96-i-0001", "2001", "moths go", "h# m ao_n h# s g"],
        ["sw2201A-ws96-i-0001", "2201", "plums of it", "p ah h# v"],
    ]
    assert not (out / "lexicon.dict").exists()


def test_cmudict_is_cut_to_the_words_spoken(release, tmp_path):
    assert run(release, "-o", tmp_path).exit_code == 0
    tokens, utterances = (
        set((tmp_path / name).read_text().splitlines())
        for name in ("lexicon.dict", "utterances.dict")
    )
    assert "plums\tP L AH1 M Z" in tokens
    assert {line.split()[0] for line in utterances - tokens} == {"go", "it", "of"}


def test_a_missing_release_writes_nothing(tmp_path):
    result = run(tmp_path / "gone", "-o", tmp_path / "out")
    assert (result.exit_code, result.output) == (1, f"{tmp_path / 'gone'}: no such file\n")
    assert not (tmp_path / "out").exists()


def test_the_prepared_tables_are_reproduced(shared, tmp_path):
    prepared = shared / "switchboard"
    run(prepared / "ws96.tar.gz", "-o", tmp_path, "--lexicon", prepared / "lexicon.dict")
    for name in ("train.tsv", "dev.tsv", "test.tsv"):
        assert sorted(rows(tmp_path / name)) == sorted(rows(prepared / name))
