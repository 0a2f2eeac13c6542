import pytest
from praatio import textgrid

from gestfsm.formats.corpus import corpus_table, read_corpus
from gestfsm.formats.textgrid import textgrid_text
from gestfsm.runtime.errors import Error


@pytest.fixture
def corpus(tmp_path):
    def corpus(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text, "utf-8")
        return read_corpus(tmp_path)

    return corpus


def facts(items):
    return [(item.id, item.speaker, item.text) for item in items]


def test_recordings_with_their_text_beside_them(corpus):
    items = corpus(
        {
            "a.wav": "",
            "a.lab": "1 2 go\n",
            "._a.wav": "",
            "s1/b.FLAC": "",
            "s1/b.txt": "two\nlines\n",
            "s1/c.mp3": "",
            "s1/c.txt": "",
            "s2/d.wav": "",
            "s2/d.TextGrid": textgrid_text(
                [("words", [(0.1, 0.3, "at")]), ("phones", [(0.1, 0.2, "ae"), (0.2, 0.3, "t")])],
                0.3,
            ),
        }
    )
    assert facts(items) == [
        ("a", "", "1 2 go"),
        ("b", "s1", "two lines"),
        ("c", "s1", ""),
        ("d", "s2", "at"),
    ]
    assert (items[3].phones, items[3].durations_ms) == (("", "ae", "t"), (100, 100, 100))


def test_a_textgrid_of_utterances_gives_segments_that_a_table_keeps(corpus, tmp_path):
    grid = textgrid_text([("A", [(0, 1, "hi"), (3, 4.5, "bye")]), ("B", [(1, 2, "hello")])], 5)
    items = corpus({"talk.wav": "", "talk.TextGrid": grid})
    assert facts(items) == [("talk-1", "A", "hi"), ("talk-2", "B", "hello"), ("talk-3", "A", "bye")]
    again = corpus({"corpus.tsv": corpus_table(items, tmp_path)})
    assert [(item.start_s, item.end_s) for item in again] == [(0, 1), (1, 2), (3, 4.5)]


def test_librispeech(corpus):
    items = corpus({"77/12/77-12-0002.flac": "", "77/12/77-12.trans.txt": "77-12-0002 IT SANG\n"})
    assert facts(items) == [("77-12-0002", "77", "IT SANG")]


def test_timit(corpus):
    files = {"WAV": "", "TXT": "0 6100 Bee.\n", "PHN": "0 2400 h#\n2400 3200 b\n3200 6100 iy\n"}
    items = corpus({f"DR1/{who}/SA1.{k}": v for who in ("FAA0", "MBB0") for k, v in files.items()})
    assert facts(items) == [("DR1-FAA0-SA1", "FAA0", "Bee."), ("DR1-MBB0-SA1", "MBB0", "Bee.")]
    assert items[0].durations_ms == (150, 50, 181.25)


def test_common_voice(corpus, tmp_path):
    table = 'client_id\tpath\tsentence\tage\nf0\tcv_1.mp3\t"Hola, dijo.\t\n'
    items = corpus({"validated.tsv": table, "clips/cv_1.mp3": ""})
    assert facts(items) == [("cv_1", "f0", '"Hola, dijo.')]
    assert items[0].path == tmp_path / "clips/cv_1.mp3"


def test_kaldi(corpus, tmp_path):
    items = corpus(
        {
            "wav.scp": "r1 audio/r 1.wav\nr2 flac -c -d -s r2.flac |\n",
            "segments": "u1 r1 1.25 3.8\nu2 r2 0 -1\n",
            "text": "u1 RAIN AGAIN\nu2\tSUN\n",
            "utt2spk": "u1 s1\n",
            "audio/r 1.wav": "",
            "r2.flac": "",
        }
    )
    assert facts(items) == [("u1", "s1", "RAIN AGAIN"), ("u2", "", "SUN")]
    assert [(item.path, item.start_s, item.end_s) for item in items] == [
        (tmp_path / "audio/r 1.wav", 1.25, 3.8),
        (tmp_path / "r2.flac", 0, None),
    ]


def test_a_command_in_wav_scp_is_never_run(corpus, tmp_path):
    with pytest.raises(Error, match=r"wav\.scp:1: a command"):
        corpus({"wav.scp": f"r1 touch {tmp_path}/ran |\n"})
    assert not (tmp_path / "ran").exists()


def test_praatio_reads_our_textgrid(tmp_path):
    path = tmp_path / "a.TextGrid"
    path.write_text(textgrid_text([("w", [(0.00001, 10, 'a "ñ"'), (10, 10, "none")])], 20), "utf-8")
    entries = textgrid.openTextgrid(str(path), includeEmptyIntervals=True).getTier("w").entries
    assert list(map(tuple, entries)) == [(0, 1e-5, ""), (1e-5, 10, 'a "ñ"'), (10, 20, "")]
