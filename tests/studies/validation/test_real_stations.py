import pandas as pd
import pytest

from roadwatt.models.preparation import prepare
from roadwatt.scenarios.load import load
from roadwatt.studies.validation.cases import Failing
from roadwatt.studies.validation.sample import observe
from roadwatt.studies.validation.study import validation_tables
from roadwatt.studies.validation.suite import CASES, standard_suite

DEPOT = {
    "time": {"days": 3, "slot_min": 60},
    "visits": {"Depot": {"per_hour": [3, 9, 12, 6], "energy_kwh": 30}},
    "stations": {"Depot": 4},
}
TWO_WAYS = {
    "time": {"days": 2, "slot_min": 60},
    "roads": {"edges": [["A", "B", 100], ["B", "C", 100], ["A", "D", 100], ["D", "C", 108]]},
    "demand": {"flows": [["A", "C", 26]]},
    "charging": {"model": "exponential"},
    "stations": {"B": 6, "D": 8},
}


def rows(scenario, changes, replications=20):
    table = pd.DataFrame(validation_tables(prepare(load(scenario, changes)), replications)["validation"])
    return table[table.method != "fluid"].set_index("measure")


def test_visits_at_a_rate_with_overhead_are_exact():
    table = rows(DEPOT, {"charging": {"minutes": 15, "overhead_min": 4}})
    assert table.method["wait_total_min"].tolist() == ["exact", "recursion"]
    assert table.agrees[table.required].all()
    assert table.charge_min.eq(19).all()


@pytest.mark.parametrize(
    ("station", "reason"),
    [
        ({"units": 4, "site_kw": 330}, "share the site's power"),
        ({"units": 6, "site_kw": 330, "sharing": "first-come"}, "share the site's power"),
        ({"units": 4, "kw": 100, "uptime": 0.95, "repair_hours": 3}, "units fail"),
    ],
)
def test_time_lost_to_sharing_and_failures_is_estimated(station, reason):
    lost = rows(DEPOT, {"charging.model": "power", "stations.Depot": station}).loc["lost_total_min"]
    assert (lost.method, lost.required) == ("estimate", False)
    assert reason in lost.verdict
    assert abs(lost.error) < 0.3


def test_mixed_units_are_estimated():
    units = [{"count": 1, "kw": 150}, {"count": 3, "kw": 75}]
    total = rows(DEPOT, {"charging.model": "power", "stations.Depot": {"units": units}}).loc["wait_total_min"]
    assert "differ in power" in total.verdict
    assert abs(total.error) < 0.2


@pytest.mark.parametrize("routing", ["choice", {"choice": 0.9, "quickest": 0.1}])
def test_drivers_who_choose_split_a_poisson_flow_exactly(routing):
    totals = rows(TWO_WAYS, {"routing": routing}).loc["wait_total_min"]
    assert totals.method.tolist() == ["exact", "exact"]
    assert totals.agrees.all()
    assert (totals.predicted > 100).all()


def test_a_mixture_with_queue_aware_drivers_is_only_estimated():
    totals = rows(TWO_WAYS, {"routing": {"choice": 0.7, "queue-aware": 0.3}}, 2).loc["wait_total_min"]
    assert not totals.required.any()
    assert totals.verdict.str.contains("queue-aware").all()


def test_the_failure_case_of_the_suite_tells_failures_from_none():
    cases = [case for case in CASES if isinstance(case, Failing)]
    table = standard_suite(lambda trials: list(map(observe, trials)), 8, 0, cases)["validation"]
    assert table["predicted"][0] == pytest.approx(27.450, abs=5e-4)
    assert table["agrees"][0]
    assert table["low"][0] > 22.362
