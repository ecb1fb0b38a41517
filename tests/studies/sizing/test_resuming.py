"""`size` gives the same tables however it is run or stopped."""

import json
import resource
import subprocess
import time

import pytest
from cli_helpers import COMMAND, assert_same_tables, command

import roadwatt

SCENARIO = {
    "time": {"days": 3, "slot_min": 60},
    "microgrids": {"count": 1, "load_kw": {"uniform": [0, 200]}},
    "market": {"price": 0.1, "tariff": {"demand_per_kw_month": 25}},
    "sizing": {"battery_per_kwh": 300, "battery_per_kw": 100},
    "policy": {"name": "peak-shaving", "limit_kw": 130},
}


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    path = tmp_path_factory.mktemp("scenario") / "site.json"
    path.write_text(json.dumps(SCENARIO))
    return path


@pytest.fixture(scope="module")
def alone(scenario, tmp_path_factory):
    return roadwatt.size(scenario, 3, workers=1, out=tmp_path_factory.mktemp("alone"), report=False).path


@pytest.mark.slow
def test_a_killed_search_resumes_from_what_it_had_stored(scenario, alone, tmp_path):
    out = tmp_path / "out"
    first_round = out / "size_trials" / "part-000000.parquet"
    arguments = ["size", scenario, "-n", 3, "--workers", 1, "--out", out, "--no-report"]
    with subprocess.Popen([*COMMAND, *map(str, arguments)], stderr=subprocess.DEVNULL) as process:
        while not first_round.exists() and process.poll() is None:
            time.sleep(0.002)
        process.kill()
    assert not roadwatt.open_results(out).info["complete"]
    foresight = out / "size_foresight" / "part-000000.parquet"
    written = foresight.stat().st_mtime_ns
    roadwatt.size(scenario, 3, workers=2, out=out, report=False)
    assert foresight.stat().st_mtime_ns == written
    assert_same_tables(alone, out)


@pytest.mark.slow
def test_a_failed_write_is_reported_and_the_job_resumes(scenario, alone, tmp_path):
    most = (alone / "size_trials" / "part-000000.parquet").stat().st_size - 1
    full = command(
        *("size", scenario, "-n", 3, "--workers", 1, "--out", tmp_path / "out"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most, most)),
    )
    assert (full.returncode, "File too large" in full.stderr, "Traceback" in full.stderr) == (1, True, False)
    roadwatt.size(scenario, 3, workers=1, out=tmp_path / "out", report=False)
    assert_same_tables(alone, tmp_path / "out")


def test_dask_gives_the_same_tables(scenario, alone, tmp_path):
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        roadwatt.size(scenario, 3, scheduler=cluster.scheduler_address, out=tmp_path / "out", report=False)
    assert_same_tables(alone, tmp_path / "out")
