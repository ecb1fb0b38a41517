import numpy as np
import pandas as pd
import pytest
from engine_helpers import simulated
from scipy import stats

from roadwatt.models.traffic.station_loads import station_loads
from roadwatt.sim.recording.tally import WaitSample, percentiles

BASE = {
    "time": {"hours": 24},
    "roads": {"edges": [["A", "B", 100], ["B", "C", 100]]},
    "demand": {"flows": [["A", "C", 6], ["C", "A", 3]]},
    "stations": {"B": 4},
    "microgrids": {"renewable_kw": {"solar": 50}, "battery_kwh": 50},
    "market": {"price": {"uniform": [0.1, 0.3]}},
    "outages": [{"station": "all", "availability": 0.9}],
    "policy": "backup",
}
CHANGES = {
    "traffic": {"demand.flows.0.2": 9},
    "weather": {"microgrids.renewable_kw": {"uniform": [0, 50]}},
    "prices": {"market.price": 0.2},
    "outages": {"outages.0": {"station": "all", "per_year": 900, "mean_min": 60}},
}


def draws(run):
    energy = run.energy.query("slot < 72 and site == 'B'")
    return {
        "traffic": run.trips.depart_min.tolist(),
        "weather": energy.renewable_kwh.tolist(),
        "prices": energy.price.tolist(),
        "outages": energy.connected.tolist(),
    }


@pytest.mark.parametrize("changed", CHANGES)
def test_changing_one_input_leaves_the_other_draws(changed):
    before, after = draws(simulated(BASE)), draws(simulated(BASE, CHANGES[changed]))
    assert [stream for stream in before if before[stream] != after[stream]] == [changed]


def test_a_new_station_leaves_all_draws_and_a_new_replication_none():
    before = draws(simulated(BASE))
    assert draws(simulated(BASE, {"stations": {"A": 1, "B": 4}})) == before
    other = draws(simulated(BASE, replication=1))
    assert all(other[stream] != before[stream] for stream in before)


TRAFFIC = {key: BASE[key] for key in ("time", "roads", "demand", "stations")}


def test_poisson_departures_follow_the_profile_and_the_flows():
    profile = [0, 2, 1, 0.5]
    flows = [["A", "C", 600], ["C", "A", 300]]
    trips = simulated(TRAFFIC, {"demand": {"flows": flows, "profile": profile}, "stations": {}}).trips
    counts = np.bincount((trips.depart_min // 360).astype(int))
    assert counts[0] == 0
    expected = 900 * 6 * np.array(profile[1:])
    assert (np.abs(counts[1:] - expected) < 4 * np.sqrt(expected)).all()
    assert stats.binomtest(int((trips.origin == "A").sum()), len(trips), 2 / 3).pvalue > 1e-3
    gaps = np.diff(trips.depart_min[trips.depart_min.between(360, 720)])
    assert stats.kstest(gaps, "expon", args=(0, 60 / 1800)).pvalue > 1e-3


def test_even_departures_of_each_pair_across_blocks():
    demand = {"flows": [["A", "C", 600], ["C", "A", 0.5]], "arrivals": "even"}
    trips = simulated(TRAFFIC, {"demand": demand, "stations": {}}).trips
    assert trips.query("origin == 'A'").depart_min.tolist() == pytest.approx((np.arange(14400) + 0.5) / 10)
    assert trips.query("origin == 'C'").depart_min.tolist() == pytest.approx((np.arange(12) + 0.5) * 120)
    assert trips.sort_values("trip").depart_min.is_monotonic_increasing


def test_random_times_have_the_stated_laws_and_go_by_trip():
    random = {"roads.travel_time_cv": 0.2, "charging.model": "exponential", "demand.flows": [["A", "C", 200]]}
    roomy, tight = (simulated(TRAFFIC, {**random, "stations.B": units}) for units in (200, 68))
    factor = (roomy.sessions.arrive_min - roomy.trips.depart_min) / 75
    assert (factor.mean(), factor.std()) == pytest.approx((1, 0.2), abs=0.012)
    minutes = roomy.sessions.end_min - roomy.sessions.start_min
    assert stats.kstest(minutes, "expon", args=(0, 20)).pvalue > 1e-3
    assert tight.summary.wait_total_min > 0
    pd.testing.assert_series_equal(tight.sessions.end_min - tight.sessions.start_min, minutes)


@pytest.mark.parametrize(
    "demand",
    [
        {"flows": [["A", "C", 600]], "arrivals": "even", "profile": [1, 0, 2]},
        {"trips": [["A", "C", 3], ["C", "A", 50]]},
    ],
)
def test_expected_loads_are_what_an_uncongested_station_sees(demand):
    run = simulated(TRAFFIC, {"demand": demand, "stations.B": 1000})
    loads, slots = station_loads(run.scenario), len(run.stations)
    assert loads.arrivals[:slots, 0].tolist() == pytest.approx(run.stations.arrivals.tolist(), abs=1e-6)
    assert loads.energy_kwh[:slots, 0].tolist() == pytest.approx(
        run.stations.charged_kwh.tolist(), abs=0.03 * run.stations.charged_kwh.max()
    )
    assert loads.energy_kwh.sum() == pytest.approx(run.summary.charged_kwh)


def test_summary_percentiles_are_those_of_the_sessions():
    run = simulated(BASE)
    expected = run.sessions.wait_min.quantile([0.95, 0.99, 1]).tolist()
    assert [run.summary[f"wait_{kind}_min"] for kind in ("p95", "p99", "max")] == pytest.approx(expected)
    assert run.summary.wait_over_limit_share == pytest.approx((run.sessions.wait_min > 20).mean())


def test_percentiles_stay_close_once_the_sample_is_thinned():
    waits, sample = np.random.default_rng(0).exponential(10, 400_000), WaitSample()
    for block in np.split(waits, 50):
        sample.add(block)
    assert len(sample.minutes) <= 40_000
    exact = np.quantile(np.append(waits, np.zeros(100_000)), [0.5, 0.95, 0.99])
    assert percentiles([sample], 500_000, np.array([0.5, 0.95, 0.99])) == pytest.approx(exact, rel=0.002)
