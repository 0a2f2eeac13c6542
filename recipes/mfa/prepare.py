"""Lays a corpus table out as MFA wants it, and cuts CMUdict down to its words.

usage: prepare.py CORPUS.tsv FOLDER
Writes FOLDER/audio/SPEAKER/ID.{wav,lab}, FOLDER/words.txt and FOLDER/plain.dict.
"""

import sys
from pathlib import Path

import soundfile

from gestfsm.formats.corpus import read_corpus
from gestfsm.formats.lexicon import read_cmudict


def main(table: str, folder: Path) -> None:
    said = set()
    for item in read_corpus(table):
        speaker = folder / "audio" / item.speaker
        speaker.mkdir(parents=True, exist_ok=True)
        soundfile.write(speaker / f"{item.id}.wav", *soundfile.read(item.path, dtype="int16"))
        (speaker / f"{item.id}.lab").write_text(item.text + "\n")
        said.update(item.text.lower().split())
    entries = [entry for entry in read_cmudict() if entry.word in said]
    (folder / "plain.dict").write_text(
        "".join(f"{e.word}\t{' '.join(e.phones)}\n" for e in entries)
    )
    (folder / "words.txt").write_text("".join(dict.fromkeys(f"{e.word}\n" for e in entries)))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
