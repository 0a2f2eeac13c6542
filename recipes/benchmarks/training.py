"""training.py memory|workers CORPUS [WORDS]: how training english/phones scales."""

import logging
import sys
import tempfile
from pathlib import Path

from commands import hours, write_corpus
from measuring import Usage, at_most, command, duration, faster, forget_spectra

import gestfsm


def train(corpus: Path, model: Path, epochs: int, *options: object) -> Usage:
    sizes = f"--set=observation.epochs={epochs}", "--set=boundaries.epochs=1"
    return command("train", "english/phones", corpus, *sizes, *options, "-o", model)


def memory(folder: Path, items: list[gestfsm.Item]) -> None:
    train(write_corpus(items[:3], folder / "3.tsv"), folder / "m", 1)  # compiles the kernels
    tenth, whole = (
        train(write_corpus(items[::step], folder / f"{step}.tsv"), folder / "m", 1)
        for step in (10, 1)
    )
    at_most(
        f"`train`, {60 * hours(items):.0f} minutes",
        f"{whole.megabytes:.0f} MB",
        f"a tenth: {tenth.megabytes:.0f} MB",
        whole.megabytes / tenth.megabytes,
        "the memory",
        1.2,
    )


def workers(folder: Path, items: list[gestfsm.Item], clips: list[gestfsm.Item]) -> None:
    from distributed import LocalCluster

    corpus, results = write_corpus(items, folder / "corpus.tsv"), []
    for count in (1, 2):
        forget_spectra(folder)
        with LocalCluster(
            n_workers=count, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"
        ) as cluster:
            used = train(corpus, folder / "m", 6, "--scheduler", cluster.scheduler_address)
        model = gestfsm.compile(folder / "m", words=sorted({clip.text for clip in clips}))
        results.append((used.wall, model.evaluate(clips[::3]).word_error))
    one, two = (f"{duration(wall)} ({error:.1f}% word error)" for wall, error in results)
    (slow, before), (fast, after) = results
    work = f"`train` on two Dask workers, {60 * hours(items):.0f} minutes"
    faster(work, two, f"one worker: {one}", slow / fast, 1.5, after <= before)


if __name__ == "__main__":
    task, *corpora = sys.argv[1:]
    logging.getLogger("gestfsm").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        forget_spectra(scratch)
        {"memory": memory, "workers": workers}[task](
            Path(scratch), *map(gestfsm.read_corpus, corpora)
        )
