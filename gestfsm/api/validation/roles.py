"""Detects the type of a file or a folder."""

import os
import struct
from enum import Enum
from pathlib import Path

from gestfsm.api import storage
from gestfsm.formats import arpa, att, tada
from gestfsm.formats.audio_types import AUDIO_SUFFIXES, is_recording
from gestfsm.formats.corpus import is_corpus
from gestfsm.formats.lexicon import KALDI_FILES, has_lexicon_header
from gestfsm.formats.praat import read_text_or_textgrid
from gestfsm.formats.text import is_comment, split_lines, unreadable
from gestfsm.fst.binary import FST_MAGIC
from gestfsm.grammar.settings import shipped_names
from gestfsm.runtime.errors import Error, suggestion


class Role(Enum):
    GRAMMAR = "grammar"
    MODEL = "model"
    LEXICON = "lexicon"
    WORDS = "word list"
    CORPUS = "corpus"
    RULES = "rule file"
    SYNTAX = "syntax"
    SCORES = "source of gestural scores"


TRANSCRIPTS = (".eaf", ".srt", ".vtt")  # which are read only beside their recordings
_BY_SUFFIX = {
    ".toml": Role.GRAMMAR,
    **dict.fromkeys((".rules", ".yaml", ".yml"), Role.RULES),
    ".g": Role.SCORES,
    ".dict": Role.LEXICON,
    **dict.fromkeys((".fst", ".att", ".arpa", ".gz"), Role.SYNTAX),
    **dict.fromkeys((*AUDIO_SUFFIXES, *TRANSCRIPTS, ".npy"), Role.CORPUS),
}


def role_of(name: str) -> Role:
    if os.path.isdir(name) and os.path.exists(Path(name, storage.HEADER)):
        return Role.MODEL
    if name in shipped_names() and not os.path.isfile(name):
        return Role.GRAMMAR
    if os.path.isdir(name):
        return _of_folder(Path(name))
    if not os.path.exists(name):
        cause = "no such file, folder or shipped grammar"
        raise Error(cause + suggestion(name[:100], shipped_names()), name)
    if not os.path.isfile(name):
        raise Error("a pipe or a device, which cannot be read twice; save it as a file", name)
    if is_recording(Path(name)):
        return Role.CORPUS
    return _BY_SUFFIX.get(Path(name).suffix.lower()) or _of_content(name)


def _of_folder(folder: Path) -> Role:
    if any((folder / name).exists() for name in ("graph.fst", "params.npz")):
        return Role.MODEL
    if any((folder / name).exists() for name in KALDI_FILES):
        return Role.LEXICON
    if not (folder / "corpus.tsv").exists() and tada.score_files(folder):
        return Role.SCORES
    return Role.CORPUS


def _of_content(name: str) -> Role:
    try:
        with open(name, "rb") as file:
            if file.read(4) == struct.pack("<i", FST_MAGIC):
                return Role.SYNTAX
    except OSError as error:
        raise unreadable(name, error) from None
    text = read_text_or_textgrid(name)
    if arpa.is_arpa(text):
        return Role.SYNTAX
    if has_lexicon_header(text):
        return Role.LEXICON
    head = text[:100_000]
    lines = [line.strip(" \t,;") for _, line in split_lines(head) if not is_comment(line)]
    # Timed labels, too, begin with two numbers; but a machine has final states.
    if any(map(att.is_integer, lines)) and att.is_att(head):
        return Role.SYNTAX
    if is_corpus(text, name):
        return Role.CORPUS
    if 2 * sum(" -> " in line or "→" in line for line in lines) >= max(1, len(lines)):
        return Role.RULES
    alone = sum(len(line.replace(",", " ").replace(";", " ").split()) == 1 for line in lines)
    return Role.WORDS if 3 * alone > 2 * len(lines) else Role.LEXICON
