"""Several processes, and a Dask cluster on loopback, against one process."""

import itertools
import os
import signal
import socket
from functools import partial
from types import SimpleNamespace

import pytest

from gestfsm.runtime.errors import Error
from gestfsm.runtime.parallel import cluster, map_batches

CORPUS = "text\tphones\n" + "cat\tk ae t\ndog\td ao\ncat\tk eh\nbird\tb er d ax\n" * 40


def local_cluster(workers):
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=50,
    )


@pytest.fixture(scope="module")
def scheduler():
    with local_cluster(2) as local:
        yield local.scheduler_address


def test_results_come_in_order_and_the_corpus_is_not_read_far_ahead():
    source = itertools.count()
    results = map_batches(sum, source, 2, jobs=2)
    assert list(itertools.islice(results, 100)) == [4 * k + 1 for k in range(100)]
    results.close()
    assert next(source) < 400


def test_one_stream_of_batches_can_feed_another():
    inner = itertools.chain.from_iterable(map_batches(list, range(500), 3, jobs=2))
    assert sum(map_batches(sum, inner, 2, jobs=2)) == sum(range(500))


def test_a_worker_keeps_the_work_between_batches():
    count = partial(lambda seen, batch: seen.append(batch) or len(seen), [])
    assert max(map_batches(count, range(40), 1, jobs=2)) >= 20


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("fault_in", ["work", "items"])
def test_bad_input_is_raised_after_the_results_before_it(jobs, fault_in):
    def checked(number):
        if number >= 21:
            raise Error("bad", f"corpus:{number}")
        return number

    if fault_in == "work":
        results = map_batches(lambda batch: checked(*batch), range(60), 1, jobs)
    else:
        results = map_batches(sum, map(checked, range(60)), 1, jobs)
    assert list(itertools.islice(results, 21)) == list(range(21))
    with pytest.raises(Error, match="corpus:21: bad"):
        next(results)


def test_a_cluster_trains_and_decodes_like_one_process(run, tmp_path, scheduler):
    (tmp_path / "corpus.tsv").write_text(CORPUS)
    results = []
    for name, where in (("alone", []), ("cluster", ["--scheduler", scheduler])):
        quick = "--set", "variant=sync-segment", "--set", "training.iterations=2"
        run("train", "english/streams", "corpus.tsv", *quick, *where, "-o", name)
        answers = run("recognize", name, "corpus.tsv", "--nbest", 2, *where).stdout
        results.append(((tmp_path / name / "params.npz").read_bytes(), answers))
    assert results[0] == results[1]
    assert len(results[0][1].splitlines()) > 80


def test_a_cluster_finishes_when_its_workers_are_killed_midway(scheduler, tmp_path, monkeypatch):
    # Both workers may be gone at once, and a slow machine takes long to start others.
    monkeypatch.setattr("gestfsm.runtime.workers._PATIENCE", 300)
    ballast = bytes(100_000)  # if this were scattered, it would be lost with the worker

    def work(batch):
        mark = tmp_path / str(batch[0])
        if batch[0] in (10, 50) and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return os.getpid(), sum(batch) + len(ballast)

    with cluster(scheduler):
        workers, sums = zip(*map_batches(work, range(80), 2), strict=True)
    assert list(sums) == [4 * k + 1 + len(ballast) for k in range(40)]
    assert len(list(tmp_path.iterdir())) == 2
    assert os.getpid() not in workers


def test_a_cluster_of_one_worker_does_the_work():
    with local_cluster(1) as local, cluster(local.scheduler_address):
        (worker,) = set(map_batches(lambda _: os.getpid(), range(20), 2))
    assert worker != os.getpid()


@pytest.mark.parametrize("accepts", [False, True])
def test_a_scheduler_that_does_not_answer_is_one_line(run, accepts):
    pytest.importorskip("distributed")  # first, or leaving `set` would drop its defaults
    dask = pytest.importorskip("dask")
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))
        if accepts:
            deaf.listen()
        address = "tcp://{}:{}".format(*deaf.getsockname())
        result = run("evaluate", "model", "corpus.tsv", "--scheduler", address, status=1)
    (line,) = result.stderr.splitlines()
    assert line.startswith("--scheduler: cannot reach a Dask scheduler")


def test_a_cluster_without_workers_is_an_error(monkeypatch):
    # A clock that races, since a short patience would also give up on a scheduler that is slow.
    clock = SimpleNamespace(monotonic=itertools.count(0, 10).__next__, sleep=lambda _: None)
    monkeypatch.setattr("gestfsm.runtime.workers.time", clock)
    with (
        local_cluster(0) as local,
        cluster(local.scheduler_address),
        pytest.raises(Error, match="has no workers"),
    ):
        list(map_batches(sum, range(4), 2))


def test_a_scheduler_that_stops_midway_is_an_error(monkeypatch):
    monkeypatch.setattr("gestfsm.runtime.workers._PATIENCE", 1)
    with local_cluster(0) as local, cluster(local.scheduler_address):
        local.close()
        with pytest.raises(Error, match="stopped answering"):
            list(map_batches(sum, range(4), 2))


def test_a_killed_worker_is_an_error_and_the_next_call_works():
    with pytest.raises(Error, match="--jobs: a worker was killed"):
        list(map_batches(lambda _: os.kill(os.getpid(), signal.SIGKILL), range(4), 1, jobs=2))
    assert list(map_batches(sum, range(4), 2, jobs=2)) == [1, 5]
