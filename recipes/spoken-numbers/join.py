"""join.py CORPUS FOLDER: strings of random numbers, joined from recordings of single words."""

import random
import sys
from pathlib import Path

import numpy as np
import soundfile

import gestfsm
from gestfsm.formats.audio import read_audio
from gestfsm.formats.corpus import corpus_table

STRINGS, RATE = 200, 8000
SMALL = """cero uno dos tres cuatro cinco seis siete ocho nueve diez once doce trece catorce quince
    dieciséis diecisiete dieciocho diecinueve veinte veintiuno veintidós veintitrés veinticuatro
    veinticinco veintiséis veintisiete veintiocho veintinueve"""
TENS = "treinta cuarenta cincuenta sesenta setenta ochenta noventa"
HUNDREDS = """ciento doscientos trescientos cuatrocientos quinientos seiscientos setecientos
    ochocientos novecientos"""


def words_of(number):
    if number < 30:
        return [SMALL.split()[number]]
    if number in (100, 1000):
        return ["cien" if number == 100 else "mil"]
    if number < 100:
        tens, rest = divmod(number, 10)
        return [TENS.split()[tens - 3], *(["y", *words_of(rest)] if rest else [])]
    hundreds, rest = divmod(number, 100)
    return [HUNDREDS.split()[hundreds - 1], *(words_of(rest) if rest else [])]


def main(corpus, folder):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    clips = {item.text: read_audio(item.path, RATE) for item in gestfsm.read_corpus(corpus)}
    draw, items = random.Random(0), []
    for count in range(STRINGS):
        words = [word for _ in range(1 + count % 3) for word in words_of(draw.randint(0, 1000))]
        path = folder / f"{count + 1}.wav"
        soundfile.write(path, np.concatenate([clips[word] for word in words]), RATE)
        items.append(gestfsm.Item(path.stem, "", " ".join(words), path=path))
    (folder / "corpus.tsv").write_text(corpus_table(items, folder), "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
