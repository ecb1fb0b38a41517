import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Idle BLAS threads would otherwise spin on the cores of the other test processes.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")

settings.register_profile(
    "quick", max_examples=30, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=1000, derandomize=False)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_collection_finish():
    """The libraries that the tests import hold millions of objects, which every full collection would look through."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets, which may not be redistributed with the project."""
    if not os.environ.get("ROADWATT_DATA"):
        pytest.skip("ROADWATT_DATA is not set")
    return Path(os.environ["ROADWATT_DATA"]).absolute()


@pytest.fixture(scope="session")
def cases():
    """The folder of scenarios that are small enough to check on paper."""
    return Path(__file__).parent / "cases"


@pytest.fixture(autouse=True)
def _own_directory(tmp_path, monkeypatch):
    """Jobs without `out` write under the current directory."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs the command line in this process; gives its exit status and all that it printed."""
    from roadwatt.cli import main

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["roadwatt", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, "".join(capsys.readouterr())

    return run
