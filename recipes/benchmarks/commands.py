"""commands.py TASK [CORPUS]: whole commands, each in a process of its own, start-up included."""

import logging
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from measuring import cmudict, command, duration, faster, forget_spectra, program, row, timed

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
    listing = [sys.executable, "-X", "importtime", "-m", "gestfsm", "--help"]
    imported = subprocess.run(listing, capture_output=True, text=True, check=True).stderr
    heavy = [name for name in ("numba", "sklearn") if name in imported]
    seconds = min(command("--help").wall for _ in range(3))
    result = f"imports {' and '.join(heavy) or 'neither'}"
    row("`gestfsm --help`", duration(seconds), "", result, "no numba or scikit-learn", not heavy)

    demo = [sys.executable, Path(__file__).parent.parent / "demo" / "words.py"]
    words = subprocess.check_output(demo, text=True).split()
    gestfsm.compile("english/streams", words=words).save(folder / "demo")
    runs = [command("recognize", folder / "demo", "--phones", "eh r uw ay") for _ in range(4)]
    seconds = float(np.median([run.wall for run in runs[1:]]))
    row("`recognize --phones`, demo model", duration(seconds), "", "", "1 s", seconds <= 1)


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
    os.environ["MFA_ROOT_DIR"] = str(folder / "scratch")
    given = folder / "audio", folder / "plain.dict", os.environ["MFA_MODEL"], folder / "theirs"
    theirs = program(os.environ["MFA"], "align", *given, "--quiet", "-j", 2)
    written = [len(list((folder / side).rglob("*.TextGrid"))) for side in ("ours", "theirs")]
    faster(
        f"`align --jobs 2`, {60 * hours(items):.0f} minutes",
        f"{duration(ours.wall)}, {ours.megabytes:.0f} MB a process",
        f"`mfa align -j 2`: {duration(theirs.wall)}",
        theirs.wall / ours.wall,
        3,
        written[0] >= written[1],
    )


def length(folder: Path, items: list[gestfsm.Item]) -> None:
    """Utterances are joined into one recording, which is aligned with all its words."""
    model = gestfsm.compile("english/phones", words=known_words(items[:5]), syntax="loop")
    model.align(items[:1], folder / "aligned")
    model.recognize(items[0])
    times: dict[str, list[float]] = {"aligning": [], "recognising": []}
    minutes = []
    for count in (4, 40):
        path, text = folder / f"{count}.wav", " ".join(item.text for item in items[:count])
        soundfile.write(path, np.hstack([read_audio(i.path, RATE) for i in items[:count]]), RATE)
        joined = gestfsm.Item("joined", "", text, path=path)
        times["aligning"].append(timed(lambda j=joined: model.align([j], folder / "aligned"))[0])
        times["recognising"].append(timed(lambda j=joined: model.recognize(j))[0])
        minutes.append(60 * hours([joined]))
    for work, (short, long) in times.items():
        ratio = long / short / (minutes[1] / minutes[0])
        row(
            f"{work} one recording of {minutes[1]:.0f} minutes",
            duration(long),
            f"{minutes[0]:.1f} minutes: {duration(short)}",
            f"{ratio:.1f}× the time a minute",
            "1.2× at most",
            ratio <= 1.2,
        )


def memory(folder: Path, items: list[gestfsm.Item]) -> None:
    """A short training and an evaluation, on a tenth of a corpus and on all of it."""
    small = write_corpus(items[::10], folder / "small.tsv")
    large = write_corpus(items, folder / "large.tsv")
    few = ["--set", "observation.model=gmm", "--set", "observation.gaussians=2"]
    few += ["--set", "training.passes=1"]
    gestfsm.compile("english/phones", words=known_words(items[:5]), syntax="loop").save(
        folder / "m"
    )
    for name, before, after in (
        ("train", ["english/phones"], [*few, "-o", folder / "trained"]),
        ("evaluate", [folder / "m"], []),
    ):
        tenth, whole = (command(name, *before, corpus, *after) for corpus in (small, large))
        ratio = whole.megabytes / tenth.megabytes
        row(
            f"`{name}`, {60 * hours(items):.0f} minutes",
            f"{whole.megabytes:.0f} MB, {duration(whole.cpu)}",
            f"a tenth: {tenth.megabytes:.0f} MB, {duration(tenth.cpu)}",
            f"{ratio:.1f}× the memory",
            "3× at most",
            ratio <= 3,
        )


if __name__ == "__main__":
    task, *corpora = sys.argv[1:]
    logging.getLogger("gestfsm").setLevel(logging.ERROR)
    run = {"start-up": start_up, "jobs": jobs, "mfa": mfa, "length": length, "memory": memory}[task]
    with tempfile.TemporaryDirectory() as scratch:
        forget_spectra(scratch)
        run(Path(scratch), *map(gestfsm.read_corpus, corpora))
