"""OpenFst is kept within memory."""

import os
import subprocess
import sys

import numpy as np
import pynini
import pytest

from gestfsm.fst.graph import Graph
from gestfsm.runtime import memory
from gestfsm.runtime.errors import Error
from gestfsm.search.capacity import composition_size, within_memory
from gestfsm.search.openfst import OpenFstSearch, acceptor

SYMBOLS = ["<eps>", "a", "b", "c"]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's /proc")


def random_case(seed, rows):
    random = np.random.default_rng(seed)
    arcs = [(k, 1, 0, k, 0.5) for k in range(12)]
    for source, target in np.sort(random.integers(12, size=(30, 2))).tolist():
        label = int(random.integers(source == target, 4))
        arcs.append((source, label, int(label > 1 and source != target), target, random.random()))
    scores = random.random((rows, 3), np.float32)
    scores[: rows // 2, 1:][random.random((rows // 2, 2)) < 0.6] = np.inf
    return Graph.from_arcs(arcs, [(k, 0) for k in range(12)], SYMBOLS, SYMBOLS), scores


@pytest.mark.parametrize("seed", range(10))
def test_the_size_is_that_of_openfsts_composition(seed):
    graph, scores = random_case(seed, 20)
    fst = pynini.compose(acceptor(scores, SYMBOLS), OpenFstSearch(graph).fst, connect=False)
    size = fst.num_states(), sum(map(fst.num_arcs, fst.states()))
    assert composition_size(graph, scores) == size


def test_a_composition_that_does_not_fit_is_never_begun(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 10_000)
    with pytest.raises(Error, match=r"too large.*needs about.*--engine beam"):
        within_memory(pytest.fail, *random_case(0, 200))


def test_a_child_process_gives_the_same_answers(monkeypatch):
    graph, scores = random_case(1, 20)
    expected = OpenFstSearch(graph).best(scores, 3)
    monkeypatch.setattr("gestfsm.search.capacity._SMALL_BYTES", 0)
    assert within_memory(os.getpid, graph, scores) != os.getpid()
    assert OpenFstSearch(graph).best(scores, 3) == expected != []


@on_linux
def test_a_determinisation_that_outgrows_memory_is_an_error(monkeypatch, capfd):
    either = pynini.union("a", "b").optimize()
    exponential = (either.star + "a" + either**40).rmepsilon()
    monkeypatch.setattr(memory, "available_bytes", lambda: 2_000_000)
    with pytest.raises(Error, match=r"OpenFst ran out.*--engine beam"):
        within_memory(lambda: pynini.determinize(exponential), *random_case(0, 2), count=1000)
    assert capfd.readouterr().err == ""


@on_linux
@pytest.mark.parametrize("flag", ["-v", "-d"])
def test_ulimit_bounds_the_available_memory(flag):
    code = "from gestfsm.runtime.memory import available_bytes; print(available_bytes())"
    command = ["sh", "-c", f'ulimit {flag} 200000; exec "$@"', "sh", sys.executable, "-c", code]
    assert 100e6 < int(subprocess.check_output(command)) < 200_000 * 1024


@pytest.mark.parametrize(
    "files",
    [
        {
            "self/cgroup": "0::/job/step",
            "job/step/memory.max": "max",
            "job/memory.max": "9000",
            "job/memory.current": "5000",
            "job/memory.stat": "anon 4000\ninactive_file 700\nactive_file 300",
        },
        {
            "self/cgroup": "5:cpu:/\n4:memory:/seen/from/outside",
            "memory/memory.limit_in_bytes": "9000",
            "memory/memory.usage_in_bytes": "5000",
            "memory/memory.stat": "total_inactive_file 1000",
        },
    ],
)
def test_a_cgroup_bounds_it_but_its_file_cache_is_free(tmp_path, monkeypatch, files):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(memory, "_PROC", tmp_path)
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    assert memory.available_bytes() == 5000
