"""Clean exit on SIGINT, SIGTERM and SIGHUP. It is imported first, so it imports little."""

import contextlib
import os
import signal
import sys
from collections.abc import Iterator

_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
_RETRY_SECONDS = 0.1
_MOST_RETRIES = 50
_CLEAR_PROGRESS = b"\r\x1b[2K\x1b[?25h"  # erases the line, and shows the cursor


class _Stopped(BaseException):
    """Not a KeyboardInterrupt, after which scikit-learn would carry on with a half-trained MLP."""


class _Stopper:
    """Unwinds the stack on a signal, so that `finally` blocks run, and then ends the process."""

    def __init__(self) -> None:
        self.received = 0
        self.unwinds = True
        self._retries = 0
        self._stderr = -1

    def handle(self, number: int, frame: object) -> None:
        if self.received:
            return
        self.received = number
        # Libraries that are stopped midway print tracebacks of their own, from any thread.
        with contextlib.suppress(OSError):
            self._stderr = os.dup(2)
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        if not self.unwinds:
            self.exit()
        # An exception is lost if it lands in a finaliser or a C callback, as numba has many.
        signal.signal(signal.SIGALRM, self._retry)
        signal.setitimer(signal.ITIMER_REAL, _RETRY_SECONDS, _RETRY_SECONDS)
        if not _starting_workers():
            raise _Stopped

    def _retry(self, number: int, frame: object) -> None:
        self._retries += 1
        if self._retries > _MOST_RETRIES:
            self.exit()
        cleaning_up = sys.exc_info()[1] is not None
        if self.unwinds and not cleaning_up and not _starting_workers():
            raise _Stopped

    def exit(self) -> None:
        try:
            if children := getattr(sys.modules.get("multiprocessing"), "active_children", None):
                for worker in children():
                    os.kill(worker.pid, signal.SIGKILL)
            if os.isatty(self._stderr):
                os.write(self._stderr, _CLEAR_PROGRESS)
            if self.received == signal.SIGINT:
                os.write(self._stderr, b"interrupted\n")
        finally:
            if self.received != signal.SIGINT:
                signal.signal(self.received, signal.SIG_DFL)
                signal.raise_signal(self.received)
            os._exit(128 + self.received)


def _starting_workers() -> bool:
    """Detects the SIGINT block under which workers start; a half-started one cannot be killed."""
    return signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, ())


@contextlib.contextmanager
def stopping_cleanly(until_exit: bool = False) -> Iterator[None]:
    """On a signal, unwinds the block, kills workers and exits with no traceback.

    Args:
        until_exit: whether to go on handling signals after the block, while Python shuts down.
    """
    stopper = _Stopper()
    previous = {}
    try:
        with contextlib.suppress(ValueError):  # only the main thread may handle signals
            for number in _SIGNALS:
                # One that is ignored, as under nohup, or that a host program handles, stays so.
                if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    previous[number] = signal.signal(number, stopper.handle)
        yield
    finally:
        stopper.unwinds = False
        if stopper.received:
            stopper.exit()
        if not until_exit:
            for number, handler in previous.items():
                signal.signal(number, handler)
