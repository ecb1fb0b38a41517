from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from tariff_helpers import saved

import roadwatt
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.jobs import findings_of
from roadwatt.policies.registry import resolve
from roadwatt.studies.sizing.draws import site_draw
from roadwatt.studies.sizing.foresight import size_with_foresight
from roadwatt.studies.sizing.past import after
from roadwatt.studies.sizing.trials import SITE_BY_SITE, SizeTrial

PEAK = {
    "time": {"start": "2025-06-01 00:00", "days": 30, "slot_min": 60},
    "microgrids": {
        "count": 1,
        "load_kw": [100] * 8 + [300] + [100] * 3,
        "battery_kwh": 200,
        "charge_efficiency": 1,
        "discharge_efficiency": 1,
    },
    "market": {"price": 0.1, "tariff": {"demand_per_kw_month": 20}},
    "sizing": {"battery_per_kwh": 300, "battery_per_kw": 100},
}
DEPOT = {
    "time": {"days": 4, "slot_min": 30},
    "visits": {"Depot": {"per_hour": [0.2, 1, 2, 0.5], "energy_kwh": 35}},
    "stations": {"Depot": 3},
    "charging": {"model": "power"},
    "market": {"price": 0.1, "tariff": {"demand_per_kw_month": 25}},
    "sizing": {"battery_per_kwh": 300, "battery_per_kw": 100},
    "policy": {"name": "peak-shaving", "limit_kw": 110},
}


def size(scenario, changes=None, **options):
    return roadwatt.size(scenario, set=changes, **{"workers": 1, "report": False, **options})


def said(results):
    return " ".join(finding.text for finding in findings_of(JobData(results)))


def running_cost_per_year(results):
    bills = results.bills.assign(cost=lambda rows: rows.total + rows.other_cost)
    return bills.groupby("replication").cost.sum().to_numpy() * 365 * 1440 / results.info["clock"]["horizon_min"]


def test_foresight_flattens_the_peak_and_the_search_is_no_worse():
    results = size(PEAK, report=True)
    (row,) = results.sizes.to_dict("records")
    assert (row["foresight_battery_kwh"], row["foresight_battery_kw"]) == (366.7, 183.3)
    assert results.size_foresight.saving_per_year[0] == pytest.approx(183.33 * 20 * 365 / 30 - 12_833.3, rel=1e-4)
    assert row["saving_per_year"] >= max(results.summary.foresight_size_saving_per_year[0], 10_000)
    cheapest = results.size_trials.sort_values("cost_per_year").iloc[0]
    assert (cheapest.battery_kwh, cheapest.battery_kw) == (row["battery_kwh"], row["battery_kw"])
    assert results.size_trials["round"].max() > 1
    assert results.size_day.before_kw.max() == 300
    assert len(list(results.path.glob("figures/*.png"))) == 3


def test_the_policy_has_learnt_before_the_horizon_so_its_first_day_buys_no_battery():
    """The mean load is 110, so 330 kW for two hours flatten it."""
    changes = {"microgrids.load_kw": [80] * 8 + [440] + [80] * 3, "sizing": {"battery_per_kwh": 200}}
    results = size(PEAK, changes | {"time": {"start": "2025-06-01", "days": 3, "slot_min": 120}})
    (row,) = results.sizes.to_dict("records")
    assert (row["battery_kwh"], row["saving_per_year"]) == pytest.approx((660, 330 * 20 * 365 / 30 - 13_200), rel=0.01)
    assert "shown 3 days of another draw" in results.info["notes"][-1]


@pytest.mark.parametrize(
    ("policy", "changes"),
    [
        ("peak-shaving", {}),
        ("lookahead", {}),
        ("adaptive", {"market": {"price": [0.1, 0.12, 0.2, 0.4]}}),
    ],
)
def test_every_policy_that_learns_gains_by_the_past(policy, changes):
    scenario = roadwatt.load(PEAK, changes | {"time.days": 2})
    draw = site_draw(scenario, 0)
    taught, new = (
        SizeTrial(scenario, resolve(policy), [(own, np.array([[400, 200, 0.0]]))], None)()[0].cost_per_year[0]
        for own in (replace(draw, before=draw), draw)
    )
    assert taught < 0.99 * new


class Witness(roadwatt.Policy):
    """Fails if its past is not as expected, or is the demand that then comes."""

    def __init__(self, knows):
        self.knows = knows

    def start(self, setup):
        self.past, self.slots, self.seen = setup.past, setup.slots, []
        assert self.knows == (self.past and ("demand" if self.past.market_price is None else "all"))

    def decide(self, slot):
        self.seen.append(slot.deficit_kwh)
        if self.past and len(self.seen) == self.slots:
            assert self.past.net_kwh.any()
            assert not np.allclose(self.past.net_kwh, self.seen)
        return slot.balance(0)


RECORD = {"values": [1, 2], "step_min": 1440}


@pytest.mark.parametrize(
    ("changes", "knows"),
    [
        ({}, "all"),
        ({"market.price": RECORD}, "demand"),
        ({"microgrids.load_kw": RECORD}, None),
        ({"visits": [{"arrive_min": 60, "energy_kwh": 5}], "charging.uptime": 0.9}, None),
    ],
)
def test_the_past_is_another_draw_and_never_a_record_of_the_horizon(changes, knows):
    small = {"time": {"days": 2, "slot_min": 720}, "sizing.max_battery_kwh": 0}
    results = size(DEPOT, small | changes, policy=Witness(knows), n=2)
    assert ("nothing learnt" in results.info["notes"][-1]) == (knows is None)


@pytest.mark.parametrize(
    ("rate", "battery_kwh"),
    [
        ({"flatdemandstructure": [[{"rate": 20}]], "demandwindow": 240}, 333.3),
        ({"energyratestructure": [[{"max": 200, "unit": "kWh/kW", "rate": 0.1}, {"rate": 0}]]}, 366.7),
    ],
)
def test_foresight_knows_of_windows_and_of_tiers_by_the_kw(tmp_path, rate, battery_kwh):
    """It flattens the load to its mean of 116.7 kW: for 4 hours from 200, or for 2 hours from 300."""
    scenario = roadwatt.load(PEAK, {"market.tariff": saved(rate, tmp_path), "time.days": 2})
    assert size_with_foresight(scenario, site_draw(scenario, 0), [0]).purchase[0, 0] == battery_kwh


@pytest.mark.parametrize("dear", [{"sizing.battery_per_kwh": 1500}, {"sizing.battery_fixed": 320_000}])
def test_a_dear_battery_is_not_bought(dear):
    results = size(PEAK, dear | {"time.days": 3})
    assert not results.sizes.filter(regex="battery|solar").to_numpy().any()
    assert "Buy nothing" in said(results)


def test_panels_grow_until_their_output_would_be_sold():
    """For 12 hours a day 1 kW peak gives 0.5 kW: worth 438 a year if used and nothing if sold, against 120."""
    sunny = {
        "time": {"days": 2, "slot_min": 60},
        "microgrids": {"count": 1, "load_kw": 40},
        "market": {"price": 0.2, "alpha": 0},
        "sizing": {"solar_per_kw": 1200, "solar": [0, 0.5, 0.5, 0]},
    }
    sizes = size(sunny).sizes
    assert (sizes.solar_kw[0], sizes.foresight_solar_kw[0], sizes.saving_per_year[0]) == pytest.approx((80, 80, 25_440))
    assert size(sunny, {"sizing.max_solar_kw": 30}).sizes.solar_kw[0] == 30
    assert "sizing.max_solar_kw" in said(size(sunny, {"market.alpha": 0.9}))


def test_the_stored_scenario_runs_the_result(tmp_path):
    (tmp_path / "sun.csv").write_text("kw\n" + "0\n0.6\n0.4\n0\n" * 4)
    sun = {"sizing.solar_per_kw": 900, "sizing.max_solar_kw": 25, "sizing.solar": {"file": "sun.csv", "step_min": 360}}
    per_unit = {"microgrids": {"per_unit": True, "load_kw": 2}}
    results = size(DEPOT, sun | per_unit, n=3)
    assert results.sizes.battery_kwh[0] > 0
    assert results.sizes.solar_kw[0] == 25
    ran = roadwatt.run(results.path / "sized.yaml", 3, workers=1, report=False)
    capital_per_year = results.sizes.capital[0] / 10
    assert running_cost_per_year(ran) + capital_per_year == pytest.approx(results.summary.cost_after_per_year)


@pytest.mark.slow
def test_on_fresh_draws_the_answer_is_near_the_best_of_a_grid():
    scenario = roadwatt.load(DEPOT, {"time.days": 15})
    results, policy = size(scenario, n=16), resolve(scenario.policy)
    grid = [np.array([[kwh, kw, 0.0]]) for kwh, kw in product(range(50, 601, 75), range(50, 301, 50))]
    pairs = list(product([site_draw(scenario, number) for number in range(16)], grid))
    costs = [outcome.cost_per_year[0] for outcome in SizeTrial(scenario, policy, pairs, None)()]
    totals = np.reshape(costs, (16, -1)).mean(axis=0) + [(300 * kwh + 100 * kw) / 10 for ((kwh, kw, _),) in grid]
    assert results.summary.cost_after_per_year.mean() <= 1.02 * totals.min()


@pytest.mark.parametrize("policy", SITE_BY_SITE)
@pytest.mark.parametrize("market", [{}, {"market": {"price": [0.05, 0.3, 0.1]}}])
def test_purchases_side_by_side_cost_what_they_do_alone(policy, market):
    scenario = roadwatt.load(DEPOT, market)
    purchases = [np.array([[kwh, kwh / 2, 0.0]]) for kwh in (0, 40, 300)]
    draws = [site_draw(scenario, 0), site_draw(scenario, 1)]
    pairs = list(product(after(draws, draws[::-1]), purchases))
    together = [outcome.cost_per_year[0] for outcome in SizeTrial(scenario, resolve(policy), pairs, None)()]
    alone = [SizeTrial(scenario, resolve(policy), [pairs[k]], None)()[0].cost_per_year[0] for k in (1, 5)]
    assert [together[1], together[5]] == pytest.approx(alone)


def test_behind_a_tight_connection_a_battery_is_bought_for_the_drivers_time():
    tight = {"time.days": 1, "policy": "backup", "market": {"price": 0.1}, "microgrids.grid_kw": 50, "visits": None}
    cars = {"roads.edges": [["Depot", "B", 100]], "demand.trips": [["Depot", "B", 600 + k] for k in range(16)]}
    results = size(DEPOT, tight | cars)
    assert results.sizes.battery_kwh[0] > 50
    assert results.sizes.saving_per_year[0] > 100_000
    assert "drivers' time" in said(results)


def test_sites_are_sized_alone_unless_they_are_linked():
    two = {"microgrids.count": 2, "microgrids.sites": {"2": {"load_kw": 100}}, "time.days": 4}
    apart = size(PEAK, two | {"microgrids.link_kw": 0})
    assert apart.sizes.foresight_battery_kwh.tolist() == [366.7, 0]
    assert apart.sizes.battery_kwh[1] == 0
    assert "share energy" in said(size(PEAK, two | {"time.days": 1}))


def test_what_is_missing_is_named():
    with pytest.raises(roadwatt.InputError, match="say what the equipment costs"):
        size(PEAK, {"sizing": None})
    with pytest.raises(roadwatt.InputError, match="needs `solar` beside it"):
        size(PEAK, {"sizing.solar_per_kw": 1000})
    with pytest.raises(roadwatt.InputError, match="output of 1 kW peak"):
        size(PEAK, {"sizing.solar": [0, 700]})
