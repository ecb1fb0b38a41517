from dataclasses import replace

import pandas as pd
import pytest

from roadwatt.models.preparation import prepare
from roadwatt.sim.engine import simulate
from roadwatt.studies.validation import sample as validation_sample
from roadwatt.studies.validation.cases import Even, MapCell
from roadwatt.studies.validation.sample import observe
from roadwatt.studies.validation.suite import CASES, REPLICATIONS, standard_suite

EVEN = [case for case in CASES if isinstance(case, Even)]


def named(*names):
    return [case for case in CASES if case.name in names]


def suite(cases, replications=REPLICATIONS):
    tables = standard_suite(lambda trials: list(map(observe, trials)), replications, 0, cases)
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}


def one_unit_too_many(scenario):
    return replace(scenario, layout={station: units + 1 for station, units in scenario.layout.items()})


def charges_five_percent_short(scenario):
    charging = scenario.traffic.charging
    charging = replace(charging, minutes=0.95 * charging.minutes, kw=charging.kw / 0.95)
    vehicles = tuple(replace(vehicle, max_kw=vehicle.max_kw / 0.95) for vehicle in scenario.traffic.vehicles)
    return replace(scenario, traffic=replace(scenario.traffic, charging=charging, vehicles=vehicles))


def test_even_arrivals_converge_on_the_fluid_formula():
    table = suite(EVEN)["validation"]
    assert table.agrees.all()
    totals = table.query("method == 'fluid' and measure == 'wait_total_min'").set_index("charge_min")
    assert totals.predicted.tolist() == pytest.approx([10_800] * 5)
    assert totals.simulated[[20, 10, 2]].tolist() == pytest.approx([9916.5, 10_354, 10_710])
    assert totals.error.is_monotonic_decreasing
    longest = table.query("measure == 'wait_max_min' and charge_min == 20").iloc[0]
    assert (longest.predicted, longest.simulated) == pytest.approx((120, 118.5))


def test_every_case_agrees_with_a_sound_engine():
    """Five replications keep this quick, at the price of wide intervals; hence the bound on the error too."""
    tables = suite([case for case in CASES if not isinstance(case, MapCell)], replications=5)
    table = tables["validation"]
    assert table.agrees.all()
    assert table.required.all()
    assert table.error.abs().median() < 0.05
    assert table.error[table.units < 100].abs().max() < 0.25
    assert tables["summary"].to_dict("records") == [{"checks": len(table), "checks_failed": 0}]
    steady = table[table.case.str.startswith("steady") & (table.measure == "wait_mean_min")]
    assert steady.predicted.tolist() == pytest.approx([40, 80, 70, 2.196556, 4.091802, 1.068921, 2.025827])


@pytest.mark.parametrize("fault", [one_unit_too_many, charges_five_percent_short])
def test_a_faulty_engine_is_caught(monkeypatch, fault):
    monkeypatch.setattr(
        validation_sample, "simulate", lambda scenario, *rest: simulate(prepare(fault(scenario)), *rest)
    )
    tables = suite(EVEN + named("steady, fixed, 1 unit"))
    table = tables["validation"]
    assert not table.agrees[table.method == "recursion"].any()
    assert not table.agrees[table.method == "pollaczek-khinchine"].any()
    assert table.verdict[~table.agrees].str.contains("should match").all()
    assert tables["summary"].checks_failed[0] == (~table.agrees).sum()
    assert "disagrees with theory" in tables["validation_notes"].note[0]


def test_the_map_shows_both_directions_of_the_fluid_error():
    tables = suite([*EVEN[:1], *(MapCell(units, load) for units in (1, 30) for load in (1.0, 1.5))])
    cells = tables["fluid_error"].set_index(["method", "units", "peak_load"])
    assert not cells.required.any()
    assert cells.loc["exact"].agrees.all()
    assert cells.error["fluid", 1, 1.0] == -1
    assert "even where the mean rate is under capacity" in cells.verdict["fluid", 1, 1.0]
    assert abs(cells.error["fluid", 30, 1.5]) < 0.15
    notes = " ".join(tables["validation_notes"].note)
    assert "overstates the total wait by 19.1%" in notes
    assert "sees no wait at a peak of 100% of capacity" in notes
