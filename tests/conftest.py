import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from gestfsm.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# For the processes that run tests, and those that tests start: the matrices are small, and idle
# BLAS threads spin on the core that another process needs.
for name in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS":
    os.environ.setdefault(name, "1")

# On a clean checkout the first of these compiles most of numba's kernels, while another process
# runs the next three, which need few. Slow files follow, so that the processes finish together.
FIRST = (
    "tests/released/",
    "tests/runtime/",
    "tests/cli/test_signals.py",
    "tests/formats/",
    "tests/test_docs.py",
    "tests/models/",
    "tests/hmm/",
    "tests/cli/",
    "tests/search/",
    "tests/language/",
)


def pytest_collection_modifyitems(items):
    def rank(item):
        return next((k for k, path in enumerate(FIRST) if item.nodeid.startswith(path)), len(FIRST))

    items.sort(key=rank)


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GESTFSM_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of corpora beside the checkout, which the project may not redistribute."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the corpora in ../shared")
    return folder


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a gestfsm command in an empty folder. Any exception but an exit fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        result = CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run
