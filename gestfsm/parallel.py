"""Work spread over processes or a Dask cluster, with the same results as in one process."""

import contextlib
import itertools
import pickle
import sys
import tempfile
import threading
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from gestfsm.errors import Error

T = TypeVar("T")
R = TypeVar("R")

# Batches go out in waves of this many for each worker. Two waves are under way at once, so
# workers do not wait, and no more of a corpus than that is in memory.
_WAVE = 8
_KEPT = 4  # kinds of work that a worker remembers: one corpus may feed another's batches
_PATIENCE = 30  # seconds that a cluster may be without workers

_client: ContextVar[Any] = ContextVar("client", default=None)
_unpacked: dict[str, Callable[[Any], Any]] = {}
_unpacking = threading.Lock()


class _Failed(NamedTuple):
    """Bad input comes back as a result, so that it is raised in its turn."""

    error: Error


def map_batches(
    work: Callable[[list[T]], R], items: Iterable[T], size: int, jobs: int = 1
) -> Iterator[R]:
    """`work` on each batch of `size` items, lazily and in order; on the `cluster`, within one.

    The batches do not depend on `jobs`, so neither does the rounding of any sum over them.
    """
    source = iter(items)
    batches = iter(lambda: list(itertools.islice(source, size)), [])
    if jobs == 1 and _client.get() is None:
        return (_on_one_core(work, batch) for batch in batches)
    return _spread(work, batches, jobs, _client.get())


@contextlib.contextmanager
def cluster(address: str) -> Iterator[None]:
    """Sends the work of `train`, `evaluate` and the like to a Dask scheduler, whatever `jobs` is.

    Its workers need the same gestfsm, and the recordings at the same paths.
    """
    try:
        import dask
        from distributed import Client
    except ImportError:
        raise Error("needs Dask; pip install 'gestfsm[cluster]'", "--scheduler") from None
    if not address.strip():  # Dask would start a cluster of its own
        raise Error("the address is empty; give one like tcp://host:8786", "--scheduler")
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        cause = f"cannot reach a Dask scheduler at {address} ({error}); start it, or correct this"
        raise Error(cause, "--scheduler") from None
    token = _client.set(client)
    try:
        # A model is large, and goes as part of a task on purpose.
        with client, dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            yield
    finally:
        _client.reset(token)


def progress(steps: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    """Shows a bar on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        return steps
    from rich.console import Console
    from rich.progress import track

    return track(steps, description, total, console=Console(stderr=True), transient=True)


def _spread(
    work: Callable[[list[T]], R], batches: Iterator[list[T]], jobs: int, client: Any
) -> Iterator[R]:
    import joblib

    workers = _count_workers(client) if client else joblib.effective_n_jobs(jobs)
    wave, fault = _next_wave(batches, _WAVE * workers)
    if len(wave) < 2 and not client:  # starting a process would take longer
        yield from (_on_one_core(work, batch) for batch in wave)
        wave = []
    running: deque[Iterator[Any]] = deque()
    with _shared(work, client) if wave else contextlib.nullcontext() as packed:
        name = uuid.uuid4().hex
        try:
            while wave or running:
                if wave:
                    running.append(_started(name, packed, wave, jobs, client))
                    wave, fault = ([], fault) if fault else _next_wave(batches, _WAVE * workers)
                if len(running) > 1 or not wave:
                    for result in running[0]:
                        if isinstance(result, _Failed):
                            raise result.error
                        yield result
                    running.popleft()
        except (Error, GeneratorExit):
            # joblib answers an abandoned call by killing the workers, which others may share.
            deque(itertools.chain(*running), maxlen=0)
            raise
    if fault:
        raise fault


def _next_wave(batches: Iterator[T], count: int) -> tuple[list[T], Error | None]:
    """The next batches, and the bad input that ended them early, if any did."""
    wave: list[T] = []
    try:
        wave.extend(itertools.islice(batches, count))
    except Error as error:
        return wave, error
    return wave, None


def _count_workers(client: Any) -> int:
    try:
        client.wait_for_workers(1, _PATIENCE)
    except TimeoutError:
        raise Error(
            "the cluster has no workers; start some with dask worker", "--scheduler"
        ) from None
    return sum(client.nthreads().values())


@contextlib.contextmanager
def _shared(work: Callable[..., Any], client: Any) -> Iterator[Any]:
    """`work`, which may hold a whole model, put where each worker can fetch it once."""
    import joblib

    data = pickle.dumps(joblib.wrap_non_picklable_objects(partial(work), keep_wrapper=False))
    if client:
        # As a task's result, and not scattered: Dask can make that again if a worker dies.
        yield client.submit(bytes, data, pure=False)
        return
    with tempfile.NamedTemporaryFile(prefix="gestfsm-") as file:
        file.write(data)
        file.flush()
        del data
        yield Path(file.name)


def _started(name: str, packed: Any, wave: list[Any], jobs: int, client: Any) -> Iterator[Any]:
    import joblib

    batches = [pickle.dumps(batch) for batch in wave]  # neither joblib nor Dask looks into bytes
    if client:
        # Not by joblib's Dask backend, which keeps the work here while only one worker is alive.
        futures = [client.submit(_run, name, packed, batch, pure=False) for batch in batches]
        return (future.result() for future in futures)
    # joblib replaces a worker that has grown by 300 MB. Nothing is lost, so users need no warning.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
    run = joblib.Parallel(jobs, return_as="generator", batch_size=1, pre_dispatch="all")
    return run([joblib.delayed(_run)(name, packed, batch) for batch in batches])


def _run(name: str, packed: bytes | Path, batch: bytes) -> Any:
    """In a worker. It keeps `work` between batches, and with it all that `work` has cached."""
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
