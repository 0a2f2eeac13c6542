"""Where batches run: processes on this machine, or a Dask cluster. Their failures are `Error`s."""

import asyncio
import contextlib
import logging
import multiprocessing.resource_tracker
import os
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

from joblib.externals import loky
from joblib.externals.loky.backend import resource_tracker

from gestfsm.runtime.errors import Error

_IDLE_SECONDS = 300  # after which an idle worker exits
_PATIENCE = 30  # seconds that a cluster may be without workers, or its scheduler silent
_TIMEOUTS = TimeoutError, asyncio.TimeoutError  # one class only since Python 3.11
_THREAD_LIMITS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"

_executors: dict[int, Any] = {}  # by their number of processes, which take a second to start


class Processes:
    """Processes of joblib's executor, loky, that end when this one does, however it ends."""

    def __init__(self, count: int) -> None:
        self._count = count

    def count(self) -> int:
        return self._count

    @contextlib.contextmanager
    def sharing(self, data: bytes) -> Iterator[Path]:
        """Yields a file that holds `data`. Submit work and await it within the block."""
        _start_trackers()
        with tempfile.NamedTemporaryFile(prefix="gestfsm-") as file:
            resource_tracker.register(file.name, "file")  # which removes it if we are killed
            try:
                file.write(data)
                file.flush()
                del data
                yield Path(file.name)
            except BrokenExecutor:
                self._stop()
                cause = "a worker was killed, most likely for lack of memory; try fewer jobs"
                raise Error(cause, "--jobs") from None
            except KeyboardInterrupt:
                self._stop()
                raise
            finally:
                resource_tracker.unregister(file.name, "file")

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if self._count not in _executors:
            threads = str(max(1, loky.cpu_count() // self._count))
            _executors[self._count] = loky.ProcessPoolExecutor(
                self._count,
                timeout=_IDLE_SECONDS,
                initializer=_start_worker,
                initargs=(os.getpid(),),
                env={name: os.environ.get(name, threads) for name in _THREAD_LIMITS},
            )
            # loky replaces a worker that has grown by 300 MB. Nothing is lost by that.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
        with _blocking_terminal_signals():
            return _executors[self._count].submit(function, *arguments)

    def result(self, future: Any) -> Any:
        return future.result()

    def _stop(self) -> None:
        if executor := _executors.pop(self._count, None):
            executor.shutdown(kill_workers=True)


@contextlib.contextmanager
def _blocking_terminal_signals() -> Iterator[None]:
    """Processes started within inherit the block, and so leave Ctrl-C and hang-ups to this one."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


@cache
def _start_trackers() -> None:
    """Starts the processes that remove semaphores and files after a kill, without warnings."""
    option = "ignore:resource_tracker"
    sys.warnoptions.append(option)  # they are started with these options
    try:
        for tracker in (resource_tracker, multiprocessing.resource_tracker):
            with _blocking_terminal_signals():  # one at a time, since each unblocks Ctrl-C
                tracker.ensure_running()
    finally:
        sys.warnoptions.remove(option)


def _start_worker(parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()
    logging.getLogger("gestfsm").setLevel(logging.WARNING)  # progress is the parent's to show


class Cluster:
    """The workers of a Dask scheduler."""

    def __init__(self, client: Any) -> None:
        self._client = client

    @classmethod
    @contextlib.contextmanager
    def connected(cls, address: str) -> Iterator["Cluster"]:
        try:
            import dask
            from distributed import Client
        except ImportError:
            raise Error("needs Dask; pip install 'gestfsm[cluster]'", "--scheduler") from None
        if not address.strip():  # Dask would start a cluster of its own
            raise Error("the address is empty; give one like tcp://host:8786", "--scheduler")
        try:
            _check_connection(address)
            client = Client(address, set_as_default=False)
        except Exception as error:  # what answers at a wrong port can cause any exception
            reason = str(error) or "no answer"
            cause = f"cannot reach a Dask scheduler at {address} ({reason})"
            raise Error(f"{cause}; start it, or correct this", "--scheduler") from None
        # A model is large, and goes as part of a task on purpose.
        with client, dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            yield cls(client)

    def count(self) -> int:
        """The number of the workers' threads, once there are any."""
        deadline = time.monotonic() + _PATIENCE
        while True:
            try:
                threads = self._client.sync(
                    self._client.scheduler.ncores, callback_timeout=_PATIENCE
                )
            except (*_TIMEOUTS, OSError, AttributeError):  # a closed client has no scheduler
                raise _scheduler_lost() from None
            if threads:
                return sum(threads.values())
            if time.monotonic() > deadline:
                cause = "the cluster has no workers; start some with dask worker"
                raise Error(cause, "--scheduler")
            time.sleep(0.1)

    @contextlib.contextmanager
    def sharing(self, data: bytes) -> Iterator[Any]:
        """Yields what a task receives as `data`."""
        # As a task's result, and not scattered: Dask can make that again if a worker dies.
        yield self.submit(bytes, data)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if self._client.status != "running":
            raise _scheduler_lost()
        return self._client.submit(function, *arguments, pure=False)

    def result(self, future: Any) -> Any:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        while True:
            try:
                return future.result(_PATIENCE)
            except _TIMEOUTS:
                if future.status == "error":  # the work's own
                    raise
                self.count()  # or Dask would wait for ever for workers that have all left
            except KilledWorker:
                cause = "workers keep dying on one batch, most likely for lack of memory"
                raise Error(f"{cause}; give each more", "--scheduler") from None
            except (CancelledError, asyncio.CancelledError, CommClosedError):
                raise _scheduler_lost() from None


def _check_connection(address: str) -> None:
    """Raises unless Dask answers there in time. Its own client waits for ever on a silent port."""
    import dask
    from distributed import Security
    from distributed.comm import connect

    seconds = dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))

    async def handshake() -> None:
        connecting = connect(address, **Security().get_connection_args("client"))
        comm = await asyncio.wait_for(connecting, seconds)
        await comm.close()

    thread = ThreadPoolExecutor(1)  # in a notebook, this one already runs an event loop
    try:
        thread.submit(asyncio.run, handshake()).result()
    finally:
        thread.shutdown(wait=False)


def _scheduler_lost() -> Error:
    return Error("the Dask scheduler has stopped answering; start it again", "--scheduler")
