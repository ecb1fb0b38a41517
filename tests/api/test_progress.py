"""A notebook or a server can show a job's progress, stop it, and resume it."""

import threading
import time

import pandas as pd
import pytest

import roadwatt

SITE = {"visits": {"D": {"per_hour": 3, "energy_kwh": 30}}, "stations": {"D": 2}, "market": {"price": [0.1, 0.3]}}
JOBS = {
    "run": lambda **how: roadwatt.run(SITE, 3, workers=1, **how),
    "plan": lambda **how: roadwatt.plan("motorway", **how),
    "compare": lambda **how: roadwatt.compare(SITE | {"microgrids": {"battery_kwh": 50}}, 2, workers=1, **how),
    "size": lambda **how: roadwatt.size(SITE | {"sizing": {"battery_per_kwh": 100}}, workers=1, **how),
    "sweep": lambda **how: roadwatt.sweep(SITE, {"stations.D": [2, 3]}, workers=1, **how),
    "validate": lambda **how: roadwatt.validate(SITE, 4, workers=1, **how),
}


@pytest.mark.parametrize("job", JOBS)
def test_every_job_reports_to_the_caller_and_stops_when_told(job, tmp_path, capsys):
    cancel, seen = threading.Event(), []

    def progress(text, done, total):
        seen.append(text)
        cancel.set()

    with pytest.raises(roadwatt.CancelledError):
        JOBS[job](out=tmp_path, progress=progress, cancel=cancel)
    assert 1 <= len(seen) <= 2
    assert not (tmp_path / "report.html").exists()
    assert capsys.readouterr().err == ""


def test_a_cancelled_run_keeps_what_it_finished_and_resumes(tmp_path):
    cancel = threading.Event()
    with pytest.raises(roadwatt.CancelledError):
        JOBS["run"](out=tmp_path / "a", progress=lambda text, done, total: done == 2 and cancel.set(), cancel=cancel)
    resumed, whole = (JOBS["run"](out=tmp_path / name, report=False) for name in "ab")
    assert resumed.info["reused"] == 2
    pd.testing.assert_frame_equal(resumed.sessions, whole.sessions)


def test_a_job_is_stopped_while_it_waits_for_its_workers(tmp_path):
    class Endless(roadwatt.Policy):
        def decide(self, slot):
            time.sleep(3600)

    cancel, site = threading.Event(), SITE | {"microgrids": {"battery_kwh": 50}}
    threading.Timer(1, cancel.set).start()
    with pytest.raises(roadwatt.CancelledError):
        roadwatt.run(site, 2, policy=Endless(), workers=2, out=tmp_path, cancel=cancel)


@pytest.mark.parametrize("name", ["progress", "cancel"])
def test_a_flag_in_place_of_either_is_refused(name):
    with pytest.raises(roadwatt.InputError, match=f"{name} must"):
        roadwatt.run(SITE, **{name: True})
