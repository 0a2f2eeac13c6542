"""Work spread over processes or a Dask cluster, with the same results as in one process."""

import contextlib
import itertools
import logging
import pickle
import sys
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from gestfsm.runtime import arguments
from gestfsm.runtime.errors import Error, attempt_each

T = TypeVar("T")
R = TypeVar("R")

# Batches go out in waves of this many for each worker. Two waves are under way at once, so
# workers do not wait, and no more of a corpus than that is in memory.
_WAVE = 8
_PARTS = 3  # of an item, in one batch
_KEPT = 4  # functions that a worker caches, as one map may feed another

_cluster: ContextVar[Any] = ContextVar("cluster", default=None)
_item_jobs: ContextVar[int] = ContextVar("item_jobs", default=1)  # for the parts of one item
_unpacked: dict[str, Callable[[Any], Any]] = {}
_unpacking = threading.Lock()


class _Failed(NamedTuple):
    """An `Error` returned as a result, so that it is raised in order."""

    error: Error


def map_batches(
    work: Callable[[list[T]], R], items: Iterable[T], size: int, jobs: int = 1
) -> Iterator[R]:
    """Yields `work` of each batch of `size` items, in order. Uses the `cluster`, if any.

    The batches do not depend on `jobs`, so neither does the rounding of any sum over them.
    """
    source = iter(items)
    batches = iter(lambda: list(itertools.islice(source, size)), [])
    if jobs == 1 and _cluster.get() is None:
        return (_on_one_core(work, batch) for batch in batches)
    return _spread(work, batches, jobs, _cluster.get())


def map_items(
    work: Callable[[T], R], items: Iterable[T], size: int, jobs: int, description: str, total: int
) -> Iterable[R | Error]:
    """As `map_batches`, with progress, for `work` on one item. An `Error` is that item's result."""
    batches = map_batches(partial(attempt_each, work), items, size, jobs)
    return progress(itertools.chain.from_iterable(batches), description, total)


def map_by_length(
    work: Callable[[list[T]], R],
    items: Iterable[T],
    size: int,
    jobs: int,
    is_long: Callable[[T], bool],
) -> Iterator[R]:
    """As `map_batches`, but a long item is a batch of its own, and stays in this process.

    There `map_parts` and `map_threads` share it out. So one long item uses every job, and many
    are not in memory together. A cluster's workers get whole items all the same.
    """
    if jobs == 1 or _cluster.get() is not None:
        yield from map_batches(work, items, size, jobs)
        return
    source = iter(items)
    made = iter(lambda: _with_item_jobs(jobs, list, itertools.islice(source, 1)), [])
    for long, run in itertools.groupby(itertools.chain.from_iterable(made), is_long):
        if long:
            yield from (_with_item_jobs(jobs, partial(_on_one_core, work), [i]) for i in run)
        else:
            yield from map_batches(work, run, size, jobs)


def start_workers(jobs: int, prepare: Callable[[], object]) -> None:
    """Starts the processes that a later map will use, and has them `prepare` meanwhile."""
    if jobs > 1 and _cluster.get() is None:
        from gestfsm.runtime.workers import Processes

        workers = Processes(jobs)
        with workers.sharing(b""):
            for _ in range(jobs):
                workers.submit(prepare)


def map_parts(work: Callable[[T], R], parts: Iterable[T]) -> Iterator[R]:
    """Yields `work` of each part of an item; in processes, if `map_by_length` finds it long."""
    if (jobs := _item_jobs.get()) == 1:
        return map(work, parts)
    batches = map_batches(lambda batch: [*map(work, batch)], parts, _PARTS, jobs)
    return itertools.chain.from_iterable(batches)


def map_threads(work: Callable[[T], R], parts: Sequence[T]) -> list[R]:
    """As `map_parts`, in threads, for work that releases the GIL."""
    if (jobs := _item_jobs.get()) == 1 or len(parts) < _PARTS:
        return [*map(work, parts)]
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(jobs) as threads:
        return [*threads.map(work, parts)]


def _with_item_jobs(jobs: int, work: Callable[[Any], R], argument: Any) -> R:
    token = _item_jobs.set(jobs)
    try:
        return work(argument)
    finally:
        _item_jobs.reset(token)


@contextlib.contextmanager
def cluster(address: str) -> Iterator[None]:
    """Sends the work of `train`, `evaluate` and the like to a Dask scheduler, whatever `jobs` is.

    Its workers need the same gestfsm, and the recordings at the same paths.
    """
    from gestfsm.runtime.workers import Cluster

    with Cluster.connected(arguments.string(address, "address")) as workers:
        token = _cluster.set(workers)
        try:
            yield
        finally:
            _cluster.reset(token)


def progress(steps: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    """Shows a bar on standard error, if that is a terminal.

    There is none if the level of the logger ``gestfsm`` has been set above INFO, as by ``-q``.
    """
    return _with_bar(steps, description, total) if shows_progress() else steps


def shows_progress() -> bool:
    return sys.stderr.isatty() and logging.getLogger("gestfsm").level <= logging.INFO


def _with_bar(steps: Iterable[T], description: str, total: int | None) -> Iterator[T]:
    from rich.console import Console
    from rich.progress import Progress

    # Left to itself, rich would send results to the terminal though they were piped to a file.
    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    with bar:
        yield from bar.track(steps, total, description=description)


def _spread(
    work: Callable[[list[T]], R], batches: Iterator[list[T]], jobs: int, remote: Any
) -> Iterator[R]:
    import joblib

    from gestfsm.runtime.workers import Processes

    workers = remote or Processes(joblib.effective_n_jobs(jobs))
    count = workers.count()
    wave, error = _next_wave(batches, _WAVE * count)
    if not wave or (not remote and min(count, len(wave)) < 2):  # not worth starting a process
        rest = () if error else batches
        yield from (_on_one_core(work, batch) for batch in itertools.chain(wave, rest))
    else:
        name = uuid.uuid4().hex
        running: deque[Any] = deque()
        with workers.sharing(_pickled(work)) as packed:
            while wave or running:
                # As bytes, which neither loky nor Dask looks into.
                running.extend(workers.submit(_run, name, packed, pickle.dumps(b)) for b in wave)
                wave, error = ([], error) if error else _next_wave(batches, _WAVE * count)
                while len(running) > (_WAVE * count if wave else 0):
                    result = workers.result(running.popleft())
                    if isinstance(result, _Failed):
                        raise result.error
                    yield result
    if error:
        raise error


def _next_wave(batches: Iterator[T], count: int) -> tuple[list[T], Error | None]:
    """Returns up to `count` batches, and the error that ended them early, if any."""
    wave: list[T] = []
    try:
        wave.extend(itertools.islice(batches, count))
    except Error as error:
        return wave, error
    return wave, None


def _pickled(work: Callable[..., Any]) -> bytes:
    """Pickles with cloudpickle, as `work` may hold closures."""
    import joblib

    return pickle.dumps(joblib.wrap_non_picklable_objects(partial(work), keep_wrapper=False))


def _run(name: str, packed: bytes | Path, batch: bytes) -> Any:
    """Runs a batch in a worker, which keeps `work` and its caches between batches."""
    with _unpacking:
        work = _unpacked.pop(name, None) or pickle.loads(
            packed.read_bytes() if isinstance(packed, Path) else packed
        )
        _unpacked[name] = work
        if len(_unpacked) > _KEPT:
            del _unpacked[next(iter(_unpacked))]
    try:
        return _on_one_core(work, pickle.loads(batch))
    except Error as error:
        return _Failed(error)


def _on_one_core(work: Callable[[T], R], batch: T) -> R:
    # BLAS rounds differently with more threads, and gains little by them on one item's frames.
    with _thread_pools().limit(limits=1, user_api="blas"):
        return work(batch)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
