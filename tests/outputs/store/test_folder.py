"""What may happen to a folder that already holds something."""

import errno
import json

import pytest

import roadwatt


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,length\nA,B,100\nB,C,100\n")
    (tmp_path / "own.yaml").write_text("roads: {file: roads.csv}\ndemand: {flows: [[A, C, 2]]}\nstations: {B: 1}\n")
    return tmp_path / "own.yaml"


def run(scenario, **options):
    return roadwatt.run(scenario, **{"out": "out", "report": False, "workers": 1} | options)


def content(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_changed_key_or_file_is_refused_by_name(scenario, tmp_path):
    before = content(run(scenario).path)
    with pytest.raises(roadwatt.InputError, match=r"stations\.B was 1, and is now 2"):
        run(scenario, set={"stations.B": 2})
    with pytest.raises(roadwatt.InputError, match="keep was"):
        run(scenario, keep="summary")
    (tmp_path / "roads.csv").write_text("from,to,length\nA,B,90\nB,C,100\n")
    with pytest.raises(roadwatt.InputError, match=r"the content of roads\.csv has changed"):
        run(scenario)
    assert content(tmp_path / "out") == before


def test_force_removes_only_what_roadwatt_wrote(scenario, tmp_path):
    out = run(scenario, n=3).path
    own = [out / "notes.txt", out / "trips" / "mine.parquet", out / "figures" / "mine.png"]
    for file in own:
        file.parent.mkdir(exist_ok=True)
        file.write_text("mine")
    results = run(scenario, force=True, keep="summary")
    assert [file.read_text() for file in own] == ["mine"] * 3
    assert results.tables == ["station_summary", "summary"]
    assert len(results.summary) == 1


def test_a_folder_of_other_files_needs_force_and_a_clashing_name_is_never_replaced(scenario, tmp_path):
    with pytest.raises(roadwatt.InputError, match="holds other files"):
        run(scenario, out=tmp_path)
    (tmp_path / "stations.csv").write_text("mine")
    with pytest.raises(roadwatt.InputError, match="was not written by roadwatt"):
        run(scenario, out=tmp_path, force=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["own.yaml", "roads.csv", "stations.csv"]
    (tmp_path / "stations.csv").unlink()
    assert run(scenario, out=tmp_path, force=True).info["complete"]


class Broken(roadwatt.Policy):
    def decide(self, slot):
        raise ValueError("no")


def test_a_job_that_fails_leaves_nothing_and_costs_no_old_results(scenario, tmp_path):
    failing = {"set": {"market.price": 0.1}, "policy": Broken}
    with pytest.raises(roadwatt.PolicyError):
        run(scenario, out="new/deeper", **failing)
    assert not (tmp_path / "new").exists()
    before = content(run(scenario).path)
    with pytest.raises(roadwatt.PolicyError):
        run(scenario, force=True, **failing)
    assert content(tmp_path / "out") == before


def test_a_file_whose_replication_has_no_summary_is_not_read_and_is_made_again(scenario):
    results = run(scenario, n=2)
    whole = results.trips
    (results.path / "summary" / "part-000001.parquet").unlink()
    assert set(results.trips.replication) == {0}
    assert run(scenario, n=2).trips.equals(whole)


def test_without_out_each_job_gets_its_own_folder_whatever_its_name(scenario, tmp_path):
    paths = [run(scenario, out=None, set={"name": "../../x"}).path for _ in range(2)]
    assert paths == [tmp_path / "runs" / "x", tmp_path / "runs" / "x-2"]


def test_a_newer_format_and_a_folder_without_results_are_named(scenario, tmp_path):
    record = run(scenario).path / "run.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | {"format": 99}))
    with pytest.raises(roadwatt.InputError, match="format 99, from a newer roadwatt"):
        roadwatt.open_results("out")
    with pytest.raises(roadwatt.InputError, match="holds no roadwatt results"):
        roadwatt.open_results(tmp_path)


def test_awkward_station_names_stay_text_and_read_back(tmp_path):
    names = ["<script>", "$x^$", "=1+1", "../x", "'=a", "-3", "007", 'a,"b"', "Å[bold]"]
    scenario = {
        "time": {"hours": 1},
        "roads": {"edges": [["hub", name, 50] for name in names]},
        "demand": {"flows": [[name, "hub", 20] for name in names]},
        "stations": dict.fromkeys(names, 2),
    }
    stored = run(scenario).path / "stations.csv"
    assert not any(line.lstrip('"')[0] in "=+-@" for line in stored.read_text(encoding="utf-8").splitlines())
    assert roadwatt.load(scenario, {"stations": str(stored)}).layout == scenario["stations"]


def test_a_report_stays_until_there_is_another(tmp_path, monkeypatch):
    site, page = {"visits": {"D": {"per_hour": 1, "energy_kwh": 30}}, "stations": {"D": 1}}, tmp_path / "report.html"

    def full(*_):
        raise OSError(errno.ENOSPC, "")

    def write_report(results, directory):
        (directory / "report.html").write_text(str(len(results.summary)), encoding="utf-8")

    monkeypatch.setattr("roadwatt.outputs.report.build.write_report", write_report)
    roadwatt.run(site, out=tmp_path)
    for step in ("roadwatt.outputs.store.writer.ParquetSink._flush", "roadwatt.outputs.report.build.write_report"):
        with monkeypatch.context() as patch:
            patch.setattr(step, full)
            with pytest.raises(roadwatt.RoadwattError, match="No space"):
                roadwatt.run(site, 2, out=tmp_path, workers=1)
        assert page.read_text(encoding="utf-8") == "1"
    roadwatt.run(site, 2, out=tmp_path, workers=1)
    assert page.read_text(encoding="utf-8") == "2"
    roadwatt.run(site, 3, out=tmp_path, workers=1, report=False)
    assert not page.exists()
