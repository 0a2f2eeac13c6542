import unicodedata

import pytest

from gestfsm.formats import text
from gestfsm.formats.text import bare, decode, fold, numbered_lines, read_text
from gestfsm.runtime.errors import Error

CLEAN = "café k ae f ey\nit’s ih t s\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(encoding, newline):
    assert decode(CLEAN.replace("\n", newline).encode(encoding), "f") == CLEAN


def test_ipa_in_utf16_without_a_mark():
    assert decode("ʃɪp\tʃ ɪ p\n".encode("utf-16-le"), "f") == "ʃɪp\tʃ ɪ p\n"


def test_accents_spaces_and_invisible_marks():
    messy = unicodedata.normalize("NFD", CLEAN).replace(" ", "\xa0").replace("\ni", "\n\ufeffi")
    assert decode(messy.encode(), "f") == CLEAN


def test_a_guessed_code_page_is_reported(caplog):
    decode(b"a\nd\xe9j\xe0 x\n", "f")
    assert "f:2: not UTF-8" in caplog.text
    assert "'déjà'" in caplog.text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "f: the file is empty"),
        (b"\xef\xbb\xbf \r\n", "f: the file is empty"),
        (bytes(range(256)), "f: a binary file"),
        (bytes(100), "f: a binary file"),
        (b"PK\x03\x04\x14\0\0\0\xff", "f: a workbook"),
        (b"one\ntw\0o\n", "f:2: the control character"),
        (b"caf\xc3\xa9\ncaf\xe9\n", "f:2: not UTF-8 here"),
        (b"a\n\x81\n", "f:2: neither UTF-8 nor"),
        ("word".encode("utf-16")[:-1], "damaged UTF-16"),
    ],
)
def test_what_is_not_text(data, message):
    with pytest.raises(Error, match=message):
        decode(data, "f")


def test_files_that_cannot_be_read(tmp_path, monkeypatch):
    with pytest.raises(Error, match="gone: no such file"):
        read_text(tmp_path / "gone")
    with pytest.raises(Error, match="is a folder"):
        read_text(tmp_path)
    monkeypatch.setattr(text, "MAX_BYTES", 3)
    (tmp_path / "big").write_text("four")
    with pytest.raises(Error, match="larger than"):
        read_text(tmp_path / "big")


def test_lines_are_numbered_as_in_an_editor(write):
    assert list(numbered_lines(write("f", "\na\fb\n \t\nc"))) == [(2, "a\fb"), (4, "c")]


def test_fold():
    assert fold("IT’S") == fold("it's")
    assert fold("CAFE\u0301") == "café"
    assert fold("Maße") != fold("Masse")


def test_bare():
    words = ["¿Qué?", "“it's,”", "(so-so)...", "—", "#hash", "<eps>", "[noise]", "007."]
    assert " ".join(map(bare, words)) == "Qué it's so-so  #hash <eps> [noise] 007"
