"""What `align` makes of wrong transcripts and long recordings. See README.md.

usage: measure.py flags|slips|hour GRAMMAR CORPUS...
"""

import csv
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile
from praatio.textgrid import openTextgrid

import gestfsm
from gestfsm.formats.audio import read_audio
from gestfsm.formats.corpus import Item, read_corpus

RATE = 16_000


def table(path: Path) -> list[dict[str, str]]:
    if not path.exists():
        return []
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def flags(grammar: str, items: list[Item], folder: Path) -> None:
    """Aligns every item with its own text, and with another's of the nearest number of words."""
    random, swapped = np.random.default_rng(0), []
    for item in items:
        others = [other.text for other in items if other.text != item.text]
        apart = [abs(len(text.split()) - len(item.text.split())) for text in others]
        swapped.append(replace(item, text=others[np.argmin(apart + random.random(len(apart)))]))
    speakers = sorted({item.speaker for item in items})
    model = gestfsm.compile(grammar, words=items[0].text.split()[:1])
    for name, corpus in ("right", items), ("swapped", swapped):
        failures = model.align(corpus, folder / name).failures
        flagged = {row["id"] for row in table(folder / name / "flagged.tsv")}
        fits = [float(row["fit"]) for row in table(folder / name / "corpus.tsv")]
        halves = ([i.id in flagged for i in items if i.speaker in speakers[k::2]] for k in (0, 1))
        counts = " and ".join(f"{sum(half)} of {len(half)}" for half in halves)
        print(f"{name}: flagged {counts}; {len(failures)} fail; median fit {np.median(fits):.2f}")


def spoken(item: Item) -> str:
    return " ".join(word for word in item.text.split() if word != "sil")  # Switchboard's pauses


def join(items: list[Item], path: Path, seconds: float) -> list[str]:
    """Writes the first items, at one loudness, as one recording. Returns their texts."""
    texts = []
    with soundfile.SoundFile(path, "w", RATE, 1) as file:
        for item in items:
            if file.frames < seconds * RATE:
                samples = read_audio(item.path, RATE)
                file.write(0.5 * samples / np.abs(samples).max())
                texts.append(spoken(item))
    return texts


def slips(grammar: str, items: list[Item], folder: Path) -> None:
    """Holds the words' times under faulty transcripts against those under the right one."""
    texts = join(items, folder / "long.wav", 300)
    a, b, spare = len(texts) // 3, 2 * len(texts) // 3, [spoken(item) for item in items[::-1]]
    faults = {  # for each, the texts put before an utterance, and the utterances left out
        "right": ({}, ()),
        "two unspoken sentences": ({a: spare[:1], b: spare[1:2]}, ()),
        "forty unspoken sentences": ({a: spare[:40]}, ()),
        "two sentences untranscribed": ({}, (a, b)),
        "a third untranscribed": ({}, range(a, b)),
    }
    model, times = gestfsm.compile(grammar, words=items[0].text.split()[:1]), {}
    for name, (added, left_out) in faults.items():
        words = []  # each with its utterance and place, if it was said
        for k, text in enumerate(texts):
            words += [(word, None) for word in " ".join(added.get(k, ())).split()]
            words += [(w, (k, n)) for n, w in enumerate(text.split()) if k not in left_out]
        item = Item("long", "long", " ".join(word for word, _ in words), path=folder / "long.wav")
        grid = model.align([item], folder / "out").textgrids["long"]
        spans = [each[:2] for each in openTextgrid(str(grid), False).getTier("words").entries]
        times[name] = {key: span for (_, key), span in zip(words, spans, strict=True) if key}
        moved = [np.abs(np.subtract(t, times["right"][k])).max() for k, t in times[name].items()]
        kept, count = np.mean(np.array(moved) <= 0.2), len(table(folder / "out" / "flagged.tsv"))
        print(f"{name}: {kept:.1%} of {len(moved)} words within 0.2 s; {count} flags")


def hour(grammar: str, items: list[Item], folder: Path) -> None:
    """Times the whole command on one recording with one untimed transcript."""
    for minutes in 6, 60:
        (corpus := folder / str(minutes)).mkdir()
        (corpus / "a.txt").write_text("\n".join(join(items, corpus / "a.wav", 60 * minutes)))
        command = [sys.executable, "-m", "gestfsm", "-q", "align", grammar, corpus]
        process = subprocess.Popen([*command, "-o", folder / "out"])
        _, status, usage = os.wait4(process.pid, 0)
        seconds, count = usage.ru_utime + usage.ru_stime, len(table(folder / "out" / "flagged.tsv"))
        memory = f"{usage.ru_maxrss / 2**20:.2f} GB"
        print(f"{minutes} minutes: status {status}, {seconds:.1f} s, {memory}, {count} flags")


if __name__ == "__main__":
    measure, grammar, *corpora = sys.argv[1:]
    for corpus in corpora:
        print(corpus)
        with tempfile.TemporaryDirectory() as scratch:
            run = {"flags": flags, "slips": slips, "hour": hour}[measure]
            run(grammar, list(read_corpus(corpus)), Path(scratch))
