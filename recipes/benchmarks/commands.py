"""commands.py TASK [CORPUS]: whole commands, each in a process of its own, start-up included."""

import logging
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from measuring import (
    at_most,
    cmudict,
    command,
    duration,
    faster,
    forget_spectra,
    program,
    row,
)

import gestfsm
from gestfsm.formats.audio import read_audio
from gestfsm.formats.corpus import corpus_table

RATE = 16_000


def write_corpus(items: list[gestfsm.Item], path: Path) -> Path:
    path.write_text(corpus_table(items, path.parent), encoding="utf-8")
    return path


def hours(items: list[gestfsm.Item]) -> float:
    return sum(soundfile.info(item.path).duration for item in items) / 3600


def known_words(items: list[gestfsm.Item]) -> list[str]:
    return sorted({word for item in items for word in item.text.split()} & cmudict().keys())


def start_up(folder: Path) -> None:
    demo = [sys.executable, Path(__file__).parent.parent / "demo" / "words.py"]
    words = subprocess.check_output(demo, text=True).split()
    for name, vocabulary, goal in (("the demo model", words, 4), ("all of CMUdict", None, 8)):
        gestfsm.compile("english/streams", words=vocabulary).save(folder / "model")
        python, ours = np.median(
            [
                (
                    program(sys.executable, "-c", "import numpy, pynini").wall,
                    command("recognize", folder / "model", "--phones", "s eh r v ax l").wall,
                )
                for _ in range(9)
            ],
            axis=0,
        )
        at_most(
            f"`recognize --phones`, {name}",
            duration(ours),
            f"importing numpy and pynini: {duration(python)}",
            ours / python,
            "the time",
            goal,
        )


def jobs(folder: Path, items: list[gestfsm.Item]) -> None:
    model, corpus = folder / "model", write_corpus(items, folder / "corpus.tsv")
    words = known_words(items[:20])
    gestfsm.compile("english/phones", words=words, syntax="loop").save(model)
    gestfsm.load(model).recognize(items[0])  # so that neither run compiles a kernel
    runs = []
    for count in (1, 2):
        forget_spectra(folder)
        runs.append(command("recognize", model, corpus, "--jobs", count))
    one, two = runs
    same = one.output == two.output
    row(
        f"`recognize --jobs 2`, {60 * hours(items):.0f} minutes",
        f"{duration(two.wall)} ({'the same' if same else 'OTHER'} results)",
        f"`--jobs 1`: {duration(one.wall)}",
        f"{one.wall / two.wall:.2f}× as fast",
        "1.7×",
        same and one.wall / two.wall >= 1.7,
    )


def mfa(folder: Path, items: list[gestfsm.Item]) -> None:
    """The environment's MFA and MFA_MODEL name the peer and its acoustic model."""
    corpus = write_corpus(items, folder / "corpus.tsv")
    program(sys.executable, Path(__file__).parent.parent / "mfa" / "prepare.py", corpus, folder)
    first = write_corpus(items[:1], folder / "first.tsv")
    command("align", "english/phones", first, "-o", folder / "first")  # compiles the kernels
    forget_spectra(folder)
    ours = command("align", "english/phones", folder / "audio", "-o", folder / "ours", "--jobs", 2)
    lines = (f"{e.word}\t{' '.join(e.phones)}\n" for own in cmudict().values() for e in own)
    (folder / "whole.dict").write_text("".join(lines))
    for name, what in (("whole", "all of CMUdict"), ("plain", "only the corpus's words")):
        os.environ["MFA_ROOT_DIR"] = str(folder / f"{name}-scratch")
        given = folder / "audio", folder / f"{name}.dict", os.environ["MFA_MODEL"], folder / name
        theirs = program(os.environ["MFA"], "align", *given, "--quiet", "-j", 2)
        written = [len(list((folder / side).rglob("*.TextGrid"))) for side in ("ours", name)]
        faster(
            f"`align --jobs 2`, {60 * hours(items):.0f} minutes",
            f"{duration(ours.wall)}, {ours.megabytes:.0f} MB a process",
            f"`mfa align -j 2`, with {what}: {duration(theirs.wall)}",
            theirs.wall / ours.wall,
            3,
            written[0] >= written[1],
        )


def joined(items: list[gestfsm.Item], path: Path) -> gestfsm.Item:
    soundfile.write(path, np.hstack([read_audio(item.path, RATE) for item in items]), RATE)
    return gestfsm.Item(path.stem, "", " ".join(item.text for item in items), path=path)


def long(folder: Path, items: list[gestfsm.Item]) -> None:
    """The corpus, and a tenth of it, each as one recording."""
    whole, tenth = (joined(items[::step], folder / f"{step}.wav") for step in (1, 10))
    runs = []
    for item, count in (tenth, 1), (tenth, 1), (whole, 1), (whole, 2):  # the first compiles kernels
        corpus, output = write_corpus([item], folder / "corpus.tsv"), folder / str(len(runs))
        runs.append(command("align", "english/phones", corpus, "-o", output, "--jobs", count))
    _, short, one, two = runs
    name = f"`align`, one recording of {60 * hours([whole]):.0f} minutes"
    used = f"{duration(one.wall)}, {one.megabytes:.0f} MB"
    at_most(name, used, f"a tenth: {duration(short.wall)}", one.wall / short.wall, "the time", 12)
    same = len({(folder / f"{k}/1.TextGrid").read_bytes() for k in (2, 3)}) == 1
    ours = f"{duration(two.wall)} ({'the same' if same else 'OTHER'} results)"
    against = f"`--jobs 1`: {duration(one.wall)}"
    faster("the same, `--jobs 2`", ours, against, one.wall / two.wall, 1.5, same)


def encoder(folder: Path, items: list[gestfsm.Item]) -> None:
    gestfsm.compile("english/phones-large", words=known_words(items)).save(folder / "model")
    gestfsm.load(folder / "model").recognize(items[0])  # downloads the encoder
    used = command("recognize", folder / "model", write_corpus(items, folder / "corpus.tsv"))
    seconds = 3600 * hours(items)
    ours, against = f"{duration(used.cpu)}, {used.megabytes:.0f} MB", f"real time: {seconds:.0f} s"
    work = f"`recognize english/phones-large`, {len(items)} clips"
    faster(work, ours, against, seconds / used.cpu, 20, used.megabytes <= 2048)


if __name__ == "__main__":
    task, *corpora = sys.argv[1:]
    logging.getLogger("gestfsm").setLevel(logging.ERROR)
    run = {"start-up": start_up, "jobs": jobs, "mfa": mfa, "long": long, "encoder": encoder}[task]
    with tempfile.TemporaryDirectory() as scratch:
        forget_spectra(scratch)
        run(Path(scratch), *map(gestfsm.read_corpus, corpora))
