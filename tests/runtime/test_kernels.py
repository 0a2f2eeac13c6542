import os
import subprocess
import sys

SCRIPT = """
import logging, numpy
from gestfsm.fst.traverse import group_by
logging.basicConfig(level=logging.INFO, format="%(message)s")
print(group_by(numpy.arange(10**6, dtype="i4") % 2, 2)[0])
"""


def test_only_the_first_run_says_what_it_is_compiling(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run([sys.executable, "-c", SCRIPT], env=environment, capture_output=True)
        for _ in range(2)
    )
    assert first.stdout.split() == second.stdout.split() == [b"[", b"0", b"500000", b"1000000]"]
    assert first.stderr.startswith(b"compiling inner loops of gestfsm.fst for this machine")
    assert len(first.stderr.splitlines()) == 1
    assert second.stderr == b""
