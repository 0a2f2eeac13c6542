"""Each corpus's tables, from a few invented files that lie as its publisher lays them out."""

import runpy
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

import gestfsm

RECIPE = Path(__file__).resolve().parents[2] / "recipes" / "corpora"
VOICES = "client_id\tpath\tsentence_id\tsentence\tup_votes\n"
XLABEL = "signal x\nnfields 1\n#\n"
ICSI = "train-ws96-i/{0}/{1}/{1}01A/sw{1}01A-ws96-i-000{2}.{0}".format

# A number is a recording of so many seconds, and a string a text file.
DOWNLOADS = {
    "librispeech": {
        "LibriSpeech/train-clean-5/19/7/19-7.trans.txt": "19-7-0000 A KETTLE\n19-7-0001 IT'S HOT\n",
        "LibriSpeech/train-clean-5/19/7/19-7-0000.flac": 131,
        "LibriSpeech/train-clean-5/19/7/19-7-0001.flac": 1,
        "LibriSpeech/train-clean-5/6272/8/6272-8.trans.txt": "6272-8-0000 PLUMS\n",
        "LibriSpeech/train-clean-5/6272/8/6272-8-0000.flac": 1,
        "LibriSpeech/dev-clean-2/84/9/84-9.trans.txt": "84-9-0000 MOTHS\n",
    },
    "common-voice-es": {
        "cv/es/validated.tsv": f'{VOICES}f3\ta.mp3\t1\t"Hola, dijo.\t2\nf3\tb.mp3\t2\tSí.\t2\n',
        "cv/es/clips/a.mp3": 1,
        "cv/es/clips/b.mp3": 1,
    },
    "words-en": {"en/words/orange-color.ogg": 1, "en/words/plum.ogg": 1, "es/words/plum.ogg": 1},
    "words-es": {
        "content-es.json": '{"may.ogg": "Mayo", "moth.ogg": ""}',
        "es/words/may.ogg": 1,
        "es/words/moth.ogg": 1,
    },
    "prompts-es": {
        "core-sounds-es.txt": "; Sonidos\n\nhola: Hola, amigo.\nbeep: [tono]\nadios: Adios\n"
        "digits/0: cero\ndigits/0: diez\nletters/a: a\nmenu: Marque 1\nsi: Si\nno: No\nya: Ya\n",
        **{f"{name}.wav": 1 for name in ("hola", "beep", "adios", "menu", "si", "no", "ya")},
        **{f"{name}.wav": 1 for name in ("digits/0", "digits/10", "letters/a")},
    },
    "fsdd": {"recordings/7_theo_32.wav": 1},
    "an4": {
        "etc/an4_train.transcription": "<s> ONE OH </s> (cen1-faaa-b)\n<s> YES </s> (an2-faaa-b)\n",
        "etc/an4_test.transcription": "SIX (cen3-mbbb-b)\n",
        "wav/an4_clstk/faaa/cen1-faaa-b.wav": 1,
        "wav/an4test_clstk/mbbb/cen3-mbbb-b.wav": 1,
    },
    "timit": {
        "timit/dr1-faaa0/sa1.wav": 1,
        "timit/dr1-faaa0/sx9.wav": 1,
        "timit/dr1-faaa0/sx9.wrd": "1600 4800 it\n4000 8000 chat\n",
        "timit/dr1-faaa0/sx9.phn": "0 1 h#\n1 2 ih\n2 3 tcl\n3 4 ch\n4 5 ae\n5 6 tcl\n6 7 h#\n",
        "TEST/DR2/MBBB0/SI5.WAV": 1,
        "TEST/DR2/MBBB0/SI5.WRD": "800 3200 bee\n",
        "TEST/DR2/MBBB0/SI5.PHN": "0 800 bcl\n800 900 b\n900 3200 iy\n",
    },
    "switchboard": {
        ICSI("wrd", 20, 1): XLABEL
        + '0.1 121 H#\n0.3 121 "I\'D"\n0.4 121 [mouth noise]\n0.6 121 GO\n',
        ICSI("phn", 20, 1): XLABEL + "0.1 121 h#\n0.3 121 ay_cr\n0.5 121 g\n0.6 121 ow\n",
        ICSI("wrd", 20, 2): XLABEL + "0.3 121 KIND_OF\n",
        ICSI("phn", 20, 2): XLABEL + "0.3 121 k\n",
        ICSI("wrd", 40, 1): XLABEL + "0.3 121 OH\n",
        ICSI("phn", 40, 1): XLABEL + "0.3 121 ow\n",
        **{ICSI("wav", *each): 1 for each in ((20, 1), (20, 2), (40, 1))},
    },
}
# Each table's id, speaker and text.
TABLES = {
    "librispeech": {
        "train": ["19-7-0000 19 a kettle"],
        "more": ["19-7-0001 19 it's hot"],
        "test": ["6272-8-0000 6272 plums"],
    },
    "common-voice-es": {"all": ['a s001 "Hola, dijo.', "b s001 Sí."]},
    "words-en": {"all": ["orange-color art4apps orange", "plum art4apps plum"]},
    "words-es": {"all": ["may smart4kids mayo"]},
    "prompts-es": {"numbers": ["digits-0 allison cero", "digits-10 allison diez"]},
    "fsdd": {"all": ["7_theo_32 theo seven"]},
    "an4": {"train": ["cen1-faaa-b faaa one oh"], "test": ["cen3-mbbb-b mbbb six"]},
    "timit": {"corpus": ["mbbb0-si5 mbbb0 bee", "faaa0-sx9 faaa0 it chat"]},
    "switchboard": {"corpus": ["sw2001A-ws96-i-0001 2001A i'd go"]},
}


@pytest.fixture
def prepare(tmp_path, monkeypatch):
    """Makes a corpus's tables in tmp_path, after `changes` to its files; None removes one."""
    monkeypatch.syspath_prepend(RECIPE)
    main = runpy.run_path(str(RECIPE / "prepare.py"))["main"]

    def prepare(corpus, changes=()):
        for name, content in (DOWNLOADS[corpus] | dict(changes)).items():
            path = tmp_path / "download" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, str):
                path.write_text(content, "utf-8")
            elif content:
                soundfile.write(path, np.zeros(8000 * content), 8000, format="WAV")
        arguments = [corpus, str(tmp_path / "download"), str(tmp_path)]
        return CliRunner().invoke(main, arguments, catch_exceptions=False)

    return prepare


@pytest.mark.parametrize("corpus", DOWNLOADS)
def test_a_download_gives_its_tables(corpus, prepare, tmp_path):
    assert prepare(corpus).exit_code == 0
    for name, rows in TABLES[corpus].items():
        table = tmp_path / corpus / f"{name}.tsv"
        assert table.read_text("utf-8").startswith("id\tpath\tspeaker\ttext\n")
        items = gestfsm.read_corpus(table)
        assert [f"{item.id} {item.speaker} {item.text}" for item in items] == rows
        assert all(item.path.is_file() for item in items)


def test_only_plain_prompts_are_split_into_train_and_test(prepare, tmp_path, caplog):
    prepare("prompts-es")
    tables = (gestfsm.read_corpus(tmp_path / "prompts-es" / f"{n}.tsv") for n in ("train", "test"))
    texts = sorted(item.text for items in tables for item in items)
    assert texts == ["adios", "hola amigo", "no", "si", "ya"]
    assert "left out 3 prompts" in caplog.text


@pytest.mark.parametrize(
    ("corpus", "row"),
    [
        ("timit", "faaa0-sx9\t0.100-0.300 0.250-0.500\th# ih tcl ch ae t h#"),
        ("switchboard", "sw2001A-ws96-i-0001\t0.100-0.300 0.400-0.600\th# ay_cr g ow"),
    ],
)
def test_a_reference_has_peoples_times_and_phones(corpus, row, prepare, tmp_path):
    prepare(corpus)
    header, *rows = (tmp_path / corpus / "reference.tsv").read_text().splitlines()
    assert header == "id\tword_times\tphones" and rows[-1] == row


@pytest.mark.parametrize(
    ("corpus", "changes", "message"),
    [
        ("fsdd", {"recordings/7_theo_32.wav": None}, "no file like recordings/7_jackson_32.wav"),
        ("fsdd", {"copy/recordings/7_theo_32.wav": 1}, "name a folder with one copy"),
        ("an4", {"wav/an4_clstk/faaa/cen1-faaa-b.wav": None}, "transcription:1: its recording"),
        ("an4", {"etc/an4_test.transcription": "\nSIX\n"}, "transcription:2: not a line like"),
        ("an4", {"etc/an4_test.transcription": "NO (a-b-c)\n"}, "nothing for test.tsv"),
        ("common-voice-es", {"cv/es/validated.tsv": "path\n"}, "lacks the column client_id"),
        ("words-es", {"content-es.json": "{\n,"}, "content-es.json:2: not JSON"),
        ("timit", {"TEST/DR2/MBBB0/SI5.WRD": None}, "SI5.WRD: no such file"),
    ],
)
def test_a_faulty_download_is_named_and_writes_nothing(corpus, changes, message, prepare, tmp_path):
    result = prepare(corpus, changes)
    assert result.exit_code == 1 and message in result.output
    assert not (tmp_path / corpus).exists()


def test_a_recipe_says_where_a_missing_table_comes_from(tmp_path):
    command = ["make", "-C", RECIPE, f"SPEECH={tmp_path}", "phone-times"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode and "train.tsv: no such table; make it as ../corpora" in done.stderr
