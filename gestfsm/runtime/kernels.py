"""Inner loops, which numba compiles. A small job does without it, as it takes a second to start."""

import logging
from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from typing import Any

log = logging.getLogger(__name__)


class Allowance:
    """The work that a process may do without numba, in steps of about a microsecond.

    It is counted and not timed, so that a job takes the same route on every run.
    """

    def __init__(self, steps: float) -> None:
        self.left = steps

    def spend(self, steps: float) -> bool:
        """Returns whether there is room for so many steps. After a refusal there never is."""
        self.left -= steps
        return self.left > 0


allowance = Allowance(500_000)


class Kernel:
    """A function that numba compiles at its first call, and that then runs without the GIL."""

    def __init__(self, function: Callable[..., Any], steps: Callable[..., float] | None) -> None:
        update_wrapper(self, function)
        self._function, self._steps = function, steps

    def __call__(self, *arguments: Any) -> Any:
        if allowance.left > 0 and self._steps and allowance.spend(self._steps(*arguments)):
            return self._function(*arguments)
        return self.compiled(*arguments)

    def __reduce__(self) -> str:
        return self._function.__qualname__

    @cached_property
    def compiled(self) -> Any:
        # numba keeps the code beside the module or, if that is read-only, in the user's cache.
        numba = _start_numba()
        try:
            return numba.njit(cache=True, nogil=True)(self._function)
        except RuntimeError:  # neither can be written to, so every process compiles for itself
            return numba.njit(nogil=True)(self._function)


def kernel(function: Callable[..., Any]) -> Any:
    return Kernel(function, None)


def small_kernel(steps: Callable[..., float]) -> Callable[[Callable[..., Any]], Any]:
    """As `kernel`, for a function that Python may run as it stands, within the `allowance`.

    Args:
        steps: from the function's arguments to an estimate of that work.
    """
    return lambda function: Kernel(function, steps)


@cache
def _start_numba() -> Any:
    import numba
    from numba.core import event
    from numba.extending import typeof_impl

    allowance.left = 0

    @typeof_impl.register(Kernel)
    def type_of_kernel(value: Kernel, context: Any) -> Any:  # for one that calls another
        return numba.typeof(value.compiled)

    class Announcer(event.Listener):
        def on_start(self, started: Any) -> None:
            package, _, module = started.data["dispatcher"].py_func.__module__.partition(".")
            if package == "gestfsm":
                _announce(module.rpartition(".")[0])

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
    return numba


@cache
def _announce(package: str) -> None:
    log.info(f"compiling inner loops of gestfsm.{package} for this machine, once after an install")
