"""Work spread over processes, with the same results for any number of them."""

import itertools
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def map_batches(
    work: Callable[[list[T]], R], items: Iterable[T], size: int, jobs: int = 1
) -> Iterator[R]:
    """`work` on each batch of `size` items, lazily and in order.

    The batches do not depend on `jobs`, so neither does the rounding of any sum over them.
    """
    source = iter(items)
    batches = iter(lambda: list(itertools.islice(source, size)), [])
    if jobs == 1:
        return map(work, batches)
    import joblib

    run = joblib.Parallel(n_jobs=jobs, return_as="generator", batch_size=1)
    return run(joblib.delayed(work)(batch) for batch in batches)


def progress(steps: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    """Shows a bar on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        return steps
    from rich.console import Console
    from rich.progress import track

    return track(steps, description, total, console=Console(stderr=True), transient=True)
