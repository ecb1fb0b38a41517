"""Monte-Carlo runs: the same tables however they are computed, and whatever befalls them."""

import os
import resource
import signal
import subprocess
import sys
import time

import duckdb
import pandas as pd
import psutil
import pytest
from cli_helpers import COMMAND, assert_same_tables, command
from engine_helpers import simulated

import roadwatt
from roadwatt.outputs.analysis.intervals import estimate
from roadwatt.outputs.store.folder import locked

N = 24


@pytest.fixture(scope="module")
def scenario(cases):
    return cases / "everything.yaml"


@pytest.fixture(scope="module")
def alone(scenario, tmp_path_factory):
    return roadwatt.run(scenario, N, workers=1, out=tmp_path_factory.mktemp("alone"), report=False)


def finished(out):
    return len(list(out.glob("summary/*.parquet")))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def started(scenario, out, *more):
    """A run that has finished three replications and has many left."""
    arguments = ["run", scenario, "-n", N, "--out", out, "--no-report", *more]
    process = subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell makes its background jobs ignore Ctrl-C, and their children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until(lambda: finished(out) >= 3 or process.poll() is not None)
    assert process.poll() is None, process.stderr.read()
    return process


def workers_of(process):
    return [child for child in psutil.Process(process.pid).children() if "LokyProcess" in " ".join(child.cmdline())]


def test_pandas_and_duckdb_read_every_table(alone):
    assert len(alone.tables) == 11
    for table in alone.tables:
        frame = pd.read_parquet(alone.path / table)
        assert set(frame.replication) == set(range(N))
        pd.testing.assert_frame_equal(frame, getattr(alone, table))
        assert duckdb.sql(f"select count(*) from '{alone.path / table}/*.parquet'").fetchall() == [(len(frame),)]
    assert alone.summary.wait_total_min.nunique() == N
    assert alone.info["complete"]


def test_slot_times_run_evenly_through_a_change_of_the_clocks(alone):
    times = alone.table("grid", replications=[0]).time
    assert str(times[0]) == "2024-10-26 22:00:00+02:00"
    assert str(times[15]) == "2024-10-27 02:00:00+01:00"


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_resumes_to_the_same_tables(scenario, alone, tmp_path, how):
    process = started(scenario, tmp_path / "out", "--workers", 2)
    workers = workers_of(process)
    assert len(workers) == 2
    (os.kill if how == signal.SIGKILL else os.killpg)(process.pid, how)
    errors = process.communicate(timeout=60)[1]
    assert how == signal.SIGKILL or (process.returncode == 130 and "Traceback" not in errors)
    wait_until(lambda: not any(w.is_running() and w.status() != psutil.STATUS_ZOMBIE for w in workers))
    stopped, count = roadwatt.open_results(tmp_path / "out"), finished(tmp_path / "out")
    assert count < N
    assert not stopped.info["complete"]
    pd.testing.assert_frame_equal(stopped.sessions, alone.table("sessions", replications=range(count)))
    assert roadwatt.run(scenario, N, workers=1, out=stopped.path, report=False).info["reused"] == count
    assert_same_tables(alone.path, stopped.path)


@pytest.mark.slow
def test_a_killed_worker_is_replaced(scenario, alone, tmp_path):
    process = started(scenario, tmp_path / "out", "--workers", 2)
    workers_of(process)[0].kill()
    assert finished(tmp_path / "out") < N - 6
    errors = process.communicate(timeout=120)[1]
    assert (process.returncode, "Traceback" in errors) == (0, False)
    assert_same_tables(alone.path, tmp_path / "out")


@pytest.mark.slow
def test_dask_with_a_worker_killed_midway(scenario, alone, tmp_path):
    from distributed import Client, LocalCluster

    (tmp_path / "elsewhere").mkdir()
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, processes=True) as cluster:
        worker = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--no-nanny"]
        options = ["--nthreads", "1", "--host", "127.0.0.1", "--no-dashboard"]
        workers = [subprocess.Popen([*worker, *options], cwd=tmp_path / "elsewhere") for _ in range(2)]
        try:
            with Client(cluster) as client:
                client.wait_for_workers(2, timeout=120)
            process = started(scenario, tmp_path / "out", "--scheduler", cluster.scheduler_address)
            workers[0].kill()
            assert finished(tmp_path / "out") < N - 6
            errors = process.communicate(timeout=120)[1]
        finally:
            for one in workers:
                one.kill()
                one.wait()
    assert process.returncode == 0, errors
    assert_same_tables(alone.path, tmp_path / "out")


@pytest.mark.slow
def test_a_failed_write_keeps_what_was_finished_and_raising_n_extends(scenario, alone, tmp_path):
    out = tmp_path / "out"
    roadwatt.run(scenario, 2, workers=1, out=out, report=False)
    limit = (12_000, 12_000)
    full = command(
        *("run", scenario, "-n", N, "--workers", 1, "--out", out),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit),
    )
    assert (full.returncode, "File too large" in full.stderr, "Traceback" in full.stderr) == (1, True, False)
    assert {file.name for file in out.rglob("*.parquet")} == {"part-000000.parquet", "part-000001.parquet"}
    roadwatt.run(scenario, N, workers=1, out=out, report=False)
    assert_same_tables(alone.path, out)


def test_two_runs_cannot_share_a_folder(scenario, tmp_path):
    with locked(tmp_path / "out"), pytest.raises(roadwatt.InputError, match="Another job is writing"):
        roadwatt.run(scenario, out=tmp_path / "out")


def test_keep_drops_tables_but_changes_no_figure(scenario, alone):
    results = roadwatt.run(scenario, 2, workers=1, keep="summary,grid", report=False)
    assert results.tables == ["station_summary", "grid", "bills", "summary"]
    assert not hasattr(results, "sessions")
    pd.testing.assert_frame_equal(results.summary, alone.summary[:2])


def test_precision_stops_at_the_first_replication_that_is_tight_enough(scenario, alone):
    waits = alone.summary.wait_mean_min
    widths = {k: estimate(waits[:k]).high / waits[:k].mean() - 1 for k in range(10, N + 1)}
    wanted = widths[16] * 1.0001
    results = roadwatt.run(scenario, 1000, precision=wanted, workers=2, keep="summary", report=False)
    assert len(results.summary) == min(k for k, width in widths.items() if width <= wanted)


@pytest.mark.slow
def test_intervals_cover_a_known_answer_95_times_in_100():
    # With a unit for every car, a day's trips are Poisson and each takes the same energy.
    station = {
        "time": {"hours": 5, "slot_min": 60},
        "roads": {"edges": [["A", "B", 100]]},
        "demand": {"flows": [["A", "B", 6]]},
        "stations": {"A": 50},
    }
    loaded = roadwatt.load(station)
    covered = 0
    for study in range(200):
        found = estimate(simulated(loaded, replication=4 * study + k).summary.charged_kwh for k in range(4))
        covered += found.low <= 30 * 25.2 <= found.high
    assert 181 <= covered <= 198  # 99.5% of Binomial(200, 0.95)


def test_a_share_never_seen_still_has_an_upper_end():
    assert estimate([0.0] * 59, "share").high == pytest.approx(0.05, abs=1e-3)
    assert estimate([1, 2, 3]).high == pytest.approx(2 + 4.302653 / 3**0.5)
