"""Keeps OpenFst within the memory that is available: it aborts when an allocation fails.

The size of O ∘ G can be counted beforehand. What epsilon removal and determinisation make of it
cannot, so a large search runs in a child process, whose abort becomes an `Error`.
"""

import ctypes
import faulthandler
import os
import pickle
import resource
import signal
import warnings
from collections.abc import Callable
from typing import NoReturn, TypeVar

import numpy as np

from gestfsm.fst.graph import Graph
from gestfsm.fst.traverse import reachable
from gestfsm.runtime import memory
from gestfsm.runtime.errors import Error

T = TypeVar("T")

# The peak of pynini.compose, set under what was measured, so that whatever fits is tried.
_STATE_BYTES, _ARC_BYTES = 100, 32
_SMALL_BYTES = 2**22  # a search this small takes about as long as starting a process for it
_SHORT_LIST = 100
_PR_SET_PDEATHSIG = 1


def within_memory(search: Callable[[], T], graph: Graph, scores: np.ndarray, count: int = 1) -> T:
    """Returns `search()`, which composes `scores` with `graph` and lists `count` word strings.

    Raises:
        Error: if that does not fit in memory.
    """
    available = memory.available_bytes()
    needed = _bytes((len(scores) + 1) * graph.num_states, (len(scores) + 1) * graph.num_arcs)
    if needed < min(_SMALL_BYTES, available / 50) and count <= _SHORT_LIST:
        return search()
    if needed > available and (needed := _bytes(*composition_size(graph, scores))) > available:
        raise _too_large(available, f"it needs about {memory.format_bytes(needed)}")
    return _in_child(search, available)


def composition_size(graph: Graph, scores: np.ndarray) -> tuple[int, int]:
    """The states and arcs of O ∘ G before its dead ends are removed."""
    epsilon = graph.input == 0
    epsilon_arcs = graph.source[epsilon], graph.target[epsilon]
    active = reachable(np.arange(graph.num_states) == graph.start, *epsilon_arcs)
    states = arcs = 0
    settled, before = False, np.zeros(0, bool)
    # No label can be read after the last row.
    for allowed in (*np.isfinite(scores), np.zeros(scores.shape[1], bool)):
        # Long inputs soon reach the same states at every row, which need counting only once.
        if not (settled and np.array_equal(allowed, before)):
            leaving = active[graph.source]
            read = leaving & np.append(False, allowed)[graph.input]
            row_states, row_arcs = int(active.sum()), int((read | (leaving & epsilon)).sum())
            entered = np.zeros_like(active)
            entered[graph.target[read]] = True
            entered = reachable(entered, *epsilon_arcs)
            settled, before, active = np.array_equal(entered, active), allowed, entered
        states, arcs = states + row_states, arcs + row_arcs
    return states, arcs


def _bytes(states: int, arcs: int) -> int:
    return _STATE_BYTES * states + _ARC_BYTES * arcs


def _too_large(available: int, detail: str) -> Error:
    cause = f"the composition is too large for the {memory.format_bytes(available)} of memory left"
    return Error(f"{cause} ({detail}); use --engine beam", "--engine openfst")


def _in_child(search: Callable[[], T], available: int) -> T:
    reading, writing = os.pipe()
    with open(reading, "rb") as results:
        try:
            with warnings.catch_warnings():
                # Python warns of other threads' locks, and the child takes none of them.
                warnings.simplefilter("ignore", DeprecationWarning)
                child = os.fork()
            if not child:
                _run_child(search, available, writing)
        finally:
            os.close(writing)
        try:
            data = results.read()
        except BaseException:
            os.kill(child, signal.SIGKILL)
            raise
        finally:
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status:
        raise _too_large(available, "OpenFst ran out")
    result = pickle.loads(data)
    if isinstance(result, Exception):
        raise result
    return result


def _run_child(search: Callable[[], object], available: int, pipe: int) -> NoReturn:
    """In the child: writes the result or the exception to `pipe`, unless memory runs out."""
    try:
        # pynini holds the GIL, so only the kernel can end this process along with its parent.
        if prctl := getattr(ctypes.CDLL(None), "prctl", None):
            prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        faulthandler.disable()
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        memory.limit_growth(available)
        try:
            result = search()
        except MemoryError:
            raise
        except Exception as error:
            result = error
        with open(pipe, "wb") as file:
            pickle.dump(result, file)
        os._exit(0)
    finally:
        os._exit(1)
