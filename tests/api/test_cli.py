import json

import pytest

import roadwatt

SCENARIO = """\
time: {hours: 3}
roads: {edges: [[A, B, 100], [B, C, 100]]}
demand: {flows: [[A, C, 20]]}
grid: {case: ieee33, buses: {B: 3}}
"""


@pytest.fixture(autouse=True)
def _scenario(tmp_path):
    (tmp_path / "s.yaml").write_text(SCENARIO)


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["--set", "demand.flows=[[A, Z, 1]]"], 2, "'Z'"),
        (["--set", "grid.buses.B=99"], 2, "99"),
        (["--set", "roads.edges.0.2=-5"], 2, "-5"),
        (["--set", "vehicles.soc_origin=40"], 2, "0.4"),
        (["--set", "vehicles.rang_km=1"], 2, "range_km"),
        (["--set", "roads={file: absent.csv}"], 2, "absent.csv"),
        (["--set", "vehicles.range_km=50"], 3, "no station is in reach"),
        (["--set", "planner.max_units=1"], 3, "max_units"),
        (["--set", "grid.v_min_pu=0.99"], 3, "v_min_pu"),
        (["--set", "microgrids.battery_kwh=5"], 2, "price"),
        (["--set", "demand=null"], 2, "demand"),
        (["--set", "stations={B: 1}", "--set", "routing=planned"], 2, "planned"),
        (["--policy", "bakup"], 2, "backup"),
        (["--keep", "sesions"], 2, "sessions"),
        (["-n", "0"], 2, "-n"),
        (["--workers", "0"], 2, "--workers"),
        (["--precision", "2", "-n", "20"], 2, "0.02"),
        (["--out", "s.yaml"], 2, "s.yaml"),
    ],
)
def test_bad_input_names_its_cause_and_leaves_nothing(cli, tmp_path, arguments, status, cause):
    found, printed = cli("run", "s.yaml", *arguments)
    assert (found, cause in printed) == (status, True), printed
    assert [path.name for path in tmp_path.iterdir()] == ["s.yaml"]


def test_a_stored_plan_gives_the_same_run_either_way(cli, tmp_path):
    status, printed = cli("plan", "s.yaml", "--no-report")
    plan = json.loads((tmp_path / "runs/s-plan/plan.json").read_text())
    assert status == 0
    assert f"1 station and {plan['units']} units" in printed
    assert (tmp_path / "runs/s-plan/stations.csv").read_text().splitlines()[1].startswith(f"B,{plan['units']},480.0,")
    status, printed = cli("run", "s.yaml", "--no-report")
    planned = roadwatt.open_results("runs/s")
    assert f"lowest voltage is {planned.summary.v_min_pu[0]:.4g} pu" in printed
    assert "Predicted" in printed
    for layout in ("runs/s-plan/plan.json", "runs/s-plan/stations.csv", roadwatt.plan("s.yaml")):
        assert roadwatt.run("s.yaml", set={"stations": layout}, report=False).sessions.equals(planned.sessions)


def test_a_plan_for_other_trips_is_refused():
    plan = roadwatt.plan("s.yaml")
    with pytest.raises(roadwatt.InputError, match="no itinerary for C to A"):
        roadwatt.run("s.yaml", set={"stations": plan, "demand.flows": [["C", "A", 1]]})
    with pytest.raises(roadwatt.InputError, match="cannot be driven"):
        roadwatt.run("s.yaml", set={"stations": plan, "vehicles.range_km": 200})


def test_an_outage_where_the_planner_built_nothing_is_a_warning(cli):
    status, printed = cli("run", "s.yaml", "--no-report", "--set", "outages=[{station: C, availability: 0.5}]")
    assert (status, "the plan has no station at C" in printed) == (0, True)


def test_check_prints_json_and_writes_nothing(cli, tmp_path):
    status, printed = cli("check", "s.yaml", "--json")
    facts = json.loads(printed.splitlines()[0])
    assert (status, facts["links"], facts["link_km"], facts["buses"]) == (0, 4, 400, 33)
    assert facts == roadwatt.check("s.yaml")
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize("name", roadwatt.examples())
def test_a_copied_example_is_the_same_scenario_and_is_not_overwritten(cli, tmp_path, name):
    assert name in cli("examples")[1]
    assert cli("examples", name, "mine")[0] == 0
    copy = tmp_path / "mine" / f"{name}.yaml"
    assert roadwatt.check(copy) == roadwatt.check(name)
    copy.write_text("edited")
    assert (cli("examples", name, "mine")[0], copy.read_text()) == (2, "edited")


def test_names_cannot_give_orders_to_the_terminal(cli):
    status, printed = cli("run", "s.yaml", "--no-report", "--set", "stations={B: 9}", "--set", 'name="[/red]\\e[2J"')
    assert (status, "[/red]\\x1b[2J" in printed) == (0, True)
