"""The program under signals, with commands that say when they have come to the awkward moment."""

import contextlib
import os
import signal
import subprocess
import sys

import pytest

PROGRAM = """
import os, sys, tempfile, time

def wait():
    os.write(1, b"ready\\n")
    time.sleep(600)

class SlowImport:
    def find_spec(self, name, *_):
        if name == "click" and sys.argv[1] == "importing":
            wait()

sys.meta_path.insert(0, SlowImport())

from gestfsm.cli import main
from gestfsm.runtime.parallel import map_batches

@main.command()
def workers():
    with tempfile.TemporaryDirectory(".part"):  # like the draft of an output
        list(map_batches(lambda batch: wait(), range(4), 1, jobs=2))

@main.command()
def swallowing():  # as scikit-learn's MLP does
    try:
        wait()
    except KeyboardInterrupt:
        open("half-trained", "w").close()

@main.command()
def finalising():  # an exception is lost here, as it is in numba's callbacks
    type("Slow", (), {"__del__": lambda self: wait()})()
    time.sleep(600)

@main.command()
def wrapping():  # as extension modules do while they are imported
    try:
        wait()
    except BaseException as error:
        raise ImportError from error

main()
"""


def stopped(folder, command, number, group=False):
    """The status and standard error, once every process that holds the pipes has ended."""
    with subprocess.Popen(
        [sys.executable, "-c", PROGRAM, command],
        cwd=folder,
        env={**os.environ, "TMPDIR": str(folder)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: [signal.signal(n, signal.SIG_DFL) for n in (1, 2)],
    ) as process:
        try:
            # Both workers, so that the signal meets the same moment however slow the machine is.
            for _ in range(2 if command == "workers" else 1):
                assert process.stdout.readline() == b"ready\n", process.stderr.read().decode()
            (os.killpg if group else os.kill)(process.pid, number)
            errors = process.communicate(timeout=180)[1]
        except BaseException:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            raise
    return process.returncode, errors.decode()


@pytest.mark.parametrize("moment", ["importing", "workers", "swallowing", "finalising", "wrapping"])
def test_ctrl_c_prints_one_word_and_leaves_nothing(tmp_path, moment):
    assert stopped(tmp_path, moment, signal.SIGINT, group=True) == (130, "interrupted\n")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_workers_and_temporary_files_end_with_their_parent(tmp_path, number):
    assert stopped(tmp_path, "workers", number) == (-number, "")
    assert not list(tmp_path.glob("gestfsm-*" if number == signal.SIGKILL else "*"))
