import os
import subprocess
import sys

import pytest

MODULE = """
from gestfsm.runtime.kernels import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), sum(double.compiled.stats.cache_hits.values()))
"""


@pytest.mark.parametrize("user_cache", [True, False])
def test_kernels_run_where_their_folder_takes_no_cache(tmp_path, user_cache):
    (tmp_path / "module.py").write_text(MODULE)
    (tmp_path / "__pycache__").touch()  # a file in the way stops root too, as permissions do not
    cache = tmp_path / ("cache" if user_cache else "__pycache__")
    environment = {**os.environ, "XDG_CACHE_HOME": str(cache), "HOME": str(cache)}
    environment.pop("NUMBA_CACHE_DIR", None)
    call = [sys.executable, tmp_path / "module.py"]
    runs = [
        subprocess.check_output(call, env=environment, text=True) for _ in range(1 + user_cache)
    ]
    assert runs == (["42 0\n", "42 1\n"] if user_cache else ["42 0\n"])
